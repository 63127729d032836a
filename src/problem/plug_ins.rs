//! The set and the regularizer of a description, and how the learners take them.

use super::error::ProblemError;
use super::own::OwnRegularizer;
use super::spec::{DEFAULT_TEMPERATURE, ProblemSpec, RegularizerName};
use super::uncertainty::{BoxedSet, BuiltUncertainty, ModelContext};
use super::warning::Warning;
use crate::env::Tabular;
use crate::error::Result;
#[cfg(feature = "deep")]
use crate::learn::{DoubleDqn, DqnSettings};
use crate::learn::{Learned, QLearning};
use crate::model::Log;
use crate::regularizer::{Kl, R2, Regularizer, Shannon, Tsallis};
use crate::uncertainty::UncertaintySet;

/// The uncertainty set and the terms of the regularizer that a [`ProblemSpec`] describes.
pub struct PlugIns {
    pub(super) set: Option<BoxedSet>,
    pub(super) r2: Option<R2>,
    pub(super) regularizer: Option<RegularizerName>,
    pub(super) temperature: f64,
    pub(super) own_regularizer: Option<OwnRegularizer>,
    pub(super) uses_conic_solver: bool,
}

/// The sum of the named regularizer and R², for users that need few types of regularizer.
pub(super) enum TotalRegularizer {
    Zero,
    /// R² alone is so cheap that a virtual call would slow q-learning down.
    R2(R2),
    Boxed(Box<dyn Regularizer + Send>),
}

/// Where q-learning gets its steps.
pub enum StepSource<'a, E> {
    Environment(&'a E),
    Log(&'a Log),
}

impl PlugIns {
    /// The plug-ins of a learner that has no model, and so can use no file of radii or weights.
    pub fn model_free(
        spec: &ProblemSpec,
        warn: &mut impl FnMut(Warning),
    ) -> Result<Self, ProblemError> {
        Self::new(spec, None, false, warn)
    }

    /// The set alone, even at a radius of 0, for rows that belong to no model.
    pub fn set_for_rows(
        spec: &ProblemSpec,
        warn: &mut impl FnMut(Warning),
    ) -> Result<Option<Box<dyn UncertaintySet + Send>>, ProblemError> {
        Ok(Self::new(spec, None, true, warn)?.set)
    }

    pub(super) fn new(
        spec: &ProblemSpec,
        context: Option<ModelContext>,
        worst_case: bool,
        warn: &mut impl FnMut(Warning),
    ) -> Result<Self, ProblemError> {
        let mut uses_conic_solver = spec.uncertainty.conic;
        let warn = &mut |warning| {
            uses_conic_solver |= warning == Warning::ConicFallback;
            warn(warning);
        };
        let BuiltUncertainty { set, r2 } = spec.uncertainty.build(context, worst_case, warn)?;
        let temperature = spec.temperature.unwrap_or(DEFAULT_TEMPERATURE);
        let (regularizer, own_regularizer) = (spec.regularizer, spec.own_regularizer.clone());
        Ok(Self { set, r2, regularizer, own_regularizer, temperature, uses_conic_solver })
    }

    /// Gives the plug-ins to `learner`, and runs it for this many steps.
    pub fn run_q_learning<'a>(
        &'a self,
        learner: QLearning<'a>,
        source: StepSource<impl Tabular>,
        steps: u64,
    ) -> Result<Learned> {
        let learner = self.set.as_deref().into_iter().fold(learner, QLearning::uncertainty_set);
        match self.total_regularizer()? {
            TotalRegularizer::Zero => source.train(learner, steps),
            TotalRegularizer::R2(r2) => source.train(learner.regularizer(r2), steps),
            TotalRegularizer::Boxed(sum) => source.train(learner.regularizer(sum), steps),
        }
    }

    /// Double DQN with these plug-ins.
    #[cfg(feature = "deep")]
    #[inline]
    pub fn into_double_dqn<'a>(self, settings: DqnSettings) -> Result<DoubleDqn<'a>> {
        let learner = DoubleDqn::new(settings);
        let learner = match self.total_regularizer()? {
            TotalRegularizer::Zero => learner,
            TotalRegularizer::R2(r2) => learner.regularizer(r2),
            TotalRegularizer::Boxed(sum) => learner.regularizer(sum),
        };
        Ok(self.set.into_iter().fold(learner, DoubleDqn::uncertainty_set))
    }

    #[inline]
    pub(super) fn total_regularizer(&self) -> Result<TotalRegularizer> {
        let r2 = self.r2.clone();
        let named: Box<dyn Regularizer + Send> = match self.regularizer {
            _ if let Some(own) = &self.own_regularizer => Box::new(own.0.clone()),
            None => return Ok(r2.map_or(TotalRegularizer::Zero, TotalRegularizer::R2)),
            Some(RegularizerName::Shannon) => Box::new(Shannon::new(self.temperature)?),
            Some(RegularizerName::Kl) => Box::new(Kl::new(self.temperature)?),
            Some(RegularizerName::Tsallis) => Box::new(Tsallis::new(self.temperature)?),
        };
        Ok(TotalRegularizer::Boxed(match r2 {
            Some(r2) => Box::new(named.plus(r2)),
            None => named,
        }))
    }
}

impl<E: Tabular> StepSource<'_, E> {
    fn train(self, mut learner: QLearning<f64, impl Regularizer>, steps: u64) -> Result<Learned> {
        match self {
            Self::Environment(environment) => learner.learn(environment, steps),
            Self::Log(log) => learner.replay(log, steps),
        }
    }
}
