//! A problem on a model, and its Bellman operator.

use super::error::ProblemError;
use super::plug_ins::{PlugIns, TotalRegularizer};
use super::reading::ReadSpec;
use super::spec::{ProblemSpec, RegularizerName};
use super::warning::Warning;
use crate::error::Result;
use crate::io::ModelFile;
use crate::model::Mdp;
use crate::operator::{BellmanOperator, Nominal, Promises, Regularized, Robust};
use crate::plan::Solution;
use crate::regularizer::{Kl, Regularizer, Shannon, Tsallis};
use crate::uncertainty::UncertaintySet;

/// Makes the model that nature plays against a solution.
pub type WorstCaseModel<'a> = &'a dyn Fn(&Solution) -> Result<Mdp>;

/// Work to do with an operator whose type the description decides, so that sweeps dispatch
/// statically. Each visitor is compiled once for each of the eleven types of operator.
pub trait OperatorVisitor {
    type Output;

    /// There is a `worst_case` if the operator has an uncertainty set.
    fn visit(
        self,
        operator: &impl BellmanOperator,
        worst_case: Option<WorstCaseModel>,
    ) -> Self::Output;
}

/// A model and a discount, with the plug-ins that a [`ProblemSpec`] describes.
pub struct Problem<'a> {
    pub(super) model: &'a Mdp,
    pub(super) discount: f64,
    pub(super) plug_ins: PlugIns,
}

impl<'a> Problem<'a> {
    /// Builds the set of a `spec` that passed [`check_usage`](ProblemSpec::check_usage) with the same
    /// `worst_case`, and reads its files.
    pub fn new(
        spec: &ProblemSpec,
        file: &'a ModelFile,
        discount: f64,
        worst_case: bool,
        reading: &ReadSpec,
        warn: &mut impl FnMut(Warning),
    ) -> Result<Self, ProblemError> {
        let plug_ins = PlugIns::new(spec, Some((file, reading)), worst_case, warn)?;
        Ok(Self { model: &file.model, discount, plug_ins })
    }

    /// Builds the operator, which validates the discount and the temperature, and visits it.
    pub fn with_operator<V: OperatorVisitor>(&self, visitor: V) -> Result<V::Output> {
        let PlugIns { set, r2, regularizer, temperature, .. } = &self.plug_ins;
        if let Some(set) = set {
            return self.visit_robust(set.as_ref(), visitor);
        }
        match (regularizer, r2) {
            _ if self.plug_ins.own_regularizer.is_some()
                && let TotalRegularizer::Boxed(sum) = self.plug_ins.total_regularizer()? =>
            {
                self.visit_regularized(sum, visitor)
            }
            (None, None) => Ok(visitor.visit(&Nominal::new(self.model, self.discount)?, None)),
            (None, Some(r2)) => self.visit_regularized(r2.clone(), visitor),
            (Some(RegularizerName::Shannon), _) => {
                self.visit_plus_r2(Shannon::new(*temperature)?, visitor)
            }
            (Some(RegularizerName::Kl), _) => self.visit_plus_r2(Kl::new(*temperature)?, visitor),
            (Some(RegularizerName::Tsallis), _) => {
                self.visit_plus_r2(Tsallis::new(*temperature)?, visitor)
            }
        }
    }

    /// What the operator promises.
    #[inline]
    pub fn promises(&self) -> Result<Promises> {
        self.with_operator(GetPromises)
    }

    fn visit_plus_r2<V: OperatorVisitor>(
        &self,
        regularizer: impl Regularizer,
        visitor: V,
    ) -> Result<V::Output> {
        match &self.plug_ins.r2 {
            Some(r2) => self.visit_regularized(regularizer.plus(r2.clone()), visitor),
            None => self.visit_regularized(regularizer, visitor),
        }
    }

    fn visit_regularized<V: OperatorVisitor>(
        &self,
        regularizer: impl Regularizer,
        visitor: V,
    ) -> Result<V::Output> {
        Ok(visitor.visit(&Regularized::new(self.model, self.discount, regularizer)?, None))
    }

    fn visit_robust<V: OperatorVisitor>(
        &self,
        set: &(dyn UncertaintySet + Send),
        visitor: V,
    ) -> Result<V::Output> {
        let robust = Robust::new(self.model, self.discount, set)?;
        // A worst case costs far more than a virtual call, so one operator serves every regularizer.
        let regularizer = match self.plug_ins.total_regularizer()? {
            TotalRegularizer::Zero => return Ok(visit_with_worst_case(&robust, visitor)),
            TotalRegularizer::R2(r2) => Box::new(r2),
            TotalRegularizer::Boxed(sum) => sum,
        };
        Ok(visit_with_worst_case(&robust.with_regularizer(regularizer)?, visitor))
    }
}

fn visit_with_worst_case<V: OperatorVisitor>(
    operator: &Robust<impl UncertaintySet, impl Regularizer>,
    visitor: V,
) -> V::Output {
    visitor.visit(operator, Some(&|solution| operator.worst_case_model(solution)))
}

struct GetPromises;

impl OperatorVisitor for GetPromises {
    type Output = Promises;

    fn visit(self, operator: &impl BellmanOperator, _: Option<WorstCaseModel>) -> Promises {
        operator.promises()
    }
}
