//! The kinds of plug-in, and which judge hears each of their laws.

use std::rc::Rc;

use super::cases::{Case, list};
use super::judges::{
    Finding, Probe, Verdict, estimators, greedy, promises, regularizers, relabelling, sets,
    shortcuts, worst_cases,
};
use super::{Law, panics};
use crate::error::Result;
use crate::learn::ValueNormEstimator;
use crate::model::Mdp;
use crate::operator::{BellmanOperator, Regularized, Robust};
use crate::real::Real;
use crate::regularizer::Regularizer;
use crate::uncertainty::UncertaintySet;

pub(super) const FOREIGN: &str = "it is no law of this kind of plug-in";

/// Makes a plug-in for a model and a discount.
type Make<'a, T, P> = Box<dyn Fn(&Mdp<T>, T) -> Result<Rc<P>> + 'a>;

pub(super) enum Subject<'a, T: Real> {
    Regularizer(Make<'a, T, dyn Regularizer<T> + 'a>),
    Set(Make<'a, T, dyn UncertaintySet<T> + 'a>),
    Operator(Make<'a, T, dyn BellmanOperator<T> + 'a>),
    Equivalence(Box<dyn UncertaintySet<T> + 'a>, Box<dyn Regularizer<T> + 'a>),
    Estimator(Box<dyn Fn() -> Box<dyn ValueNormEstimator<T> + 'a> + 'a>),
}

impl<T: Real> Subject<'_, T> {
    /// In an order in which each law may rest on those before it.
    pub(super) fn laws(&self) -> &'static [Law] {
        use Law::*;
        match self {
            Self::Regularizer(_) => &[
                Finite,
                Convexity,
                GreedyIsDistribution,
                GreedyIsBest,
                GreedyAttainsValue,
                GreedyIsGradient,
                Overrides,
                Stability,
                Contraction,
                Monotonicity,
                SubDistributivity,
                ShiftInvariance,
                StateRelabelling,
                ActionRelabelling,
            ],
            Self::Set(_) => &[
                Finite,
                WorstCaseIsDistribution,
                WorstCaseIsInSet,
                WorstCaseAttainsMean,
                WorstCaseIsLeast,
                GreedyIsDistribution,
                GreedyIsBest,
                GreedyAttainsValue,
                Overrides,
                Stability,
                RobustEqualsRegularized,
                Contraction,
                Monotonicity,
                SubDistributivity,
                ShiftInvariance,
                StateRelabelling,
                ActionRelabelling,
            ],
            Self::Operator(_) => &[
                Finite,
                GreedyIsDistribution,
                GreedyIsBest,
                GreedyAttainsValue,
                Stability,
                Contraction,
                Monotonicity,
                SubDistributivity,
                ShiftInvariance,
                IgnoresUnplayed,
                StateRelabelling,
                ActionRelabelling,
            ],
            Self::Equivalence(..) => &[RobustEqualsRegularized],
            Self::Estimator(_) => {
                &[Finite, Homogeneity, ShiftInvariance, StateRelabelling, Accuracy]
            }
        }
    }

    pub(super) fn judge(&self, law: Law, case: &Case<T>) -> Verdict {
        match (self, law) {
            (Self::Estimator(make), _) => {
                let shown = || estimators::setting(case);
                guarded(&shown, || estimators::judge(law, &**make, case))
            }
            (_, Law::StateRelabelling) => relabelling::states(case, &|case| self.backups(case)),
            (_, Law::ActionRelabelling) => relabelling::actions(case, &|case| self.backups(case)),
            _ => self.probe(case, &|probe| self.judge_backups(law, probe)),
        }
    }

    fn judge_backups(&self, law: Law, probe: &Probe<T>) -> Verdict {
        match (law, probe.regularizer, probe.set) {
            (Law::Finite, _, Some(set)) => {
                worst_cases::finite(probe, set).and(greedy::finite(probe))
            }
            (Law::Finite, ..) => greedy::finite(probe),
            (Law::GreedyIsDistribution, ..) => greedy::is_distribution(probe),
            (Law::GreedyIsBest, ..) => greedy::is_best(probe),
            (Law::GreedyAttainsValue, ..) => greedy::attains_value(probe),
            (Law::Stability, ..) => greedy::stability(probe, &|probe| {
                use Law::*;
                greedy::attains_value(probe)?;
                let others =
                    [GreedyIsBest, WorstCaseIsDistribution, WorstCaseIsInSet, WorstCaseIsLeast];
                others.into_iter().try_for_each(|law| match self.judge_backups(law, probe) {
                    Err(Finding::NotTested(_)) => Ok(()),
                    verdict => verdict,
                })
            }),
            (Law::Contraction, ..) => promises::contraction(probe),
            (Law::Monotonicity, ..) => promises::monotonicity(probe),
            (Law::SubDistributivity, ..) => promises::sub_distributivity(probe),
            (Law::ShiftInvariance, ..) => promises::shift_invariance(probe),
            (Law::IgnoresUnplayed, ..) => promises::ignores_unplayed(probe),
            (Law::Convexity, Some(own), _) => regularizers::convexity(probe, own),
            (Law::GreedyIsGradient, ..) => regularizers::greedy_is_gradient(probe),
            (Law::Overrides, Some(own), _) => regularizers::overrides(probe, own),
            (Law::WorstCaseIsDistribution, _, Some(set)) => sets::is_distribution(probe, set),
            (Law::WorstCaseIsInSet, _, Some(set)) => sets::is_in_set(probe, set),
            (Law::WorstCaseAttainsMean, _, Some(set)) => sets::attains_mean(probe, set),
            (Law::WorstCaseIsLeast, _, Some(set)) => sets::is_least(probe, set),
            (Law::Overrides, _, Some(set)) => shortcuts::overrides(probe, set),
            (Law::RobustEqualsRegularized, _, Some(set)) => match self {
                Self::Equivalence(_, regularizer) => shortcuts::equals(probe, &**regularizer),
                _ => shortcuts::equals_support_function(probe, set),
            },
            _ => Err(Finding::not_tested(FOREIGN)),
        }
    }

    /// What breaks no law in this case, but may not be meant.
    pub(super) fn remark(&self, case: &Case<T>) -> Option<String> {
        let Self::Regularizer(_) = self else { return None };
        let policy = &case.policies[0];
        let backup = self.probe(case, &|probe| probe.evaluate(&case.values[0], policy)).ok()?;
        backup.value().is_infinite().then(|| {
            format!(
                "Ω({}) is +∞. A barrier may be, but a policy like this one then has no value. If \
                 that is not meant, look for a logarithm of 0, or a division by it.",
                list(policy)
            )
        })
    }

    fn backups(&self, case: &Case<T>) -> Verdict<relabelling::Backups<T>> {
        self.probe(case, &|probe| probe.backups(&case.values[0]))
    }

    /// Runs `work` on the plug-in's operator for this case.
    fn probe<R>(&self, case: &Case<T>, work: &dyn Fn(&Probe<T>) -> Verdict<R>) -> Verdict<R> {
        let (model, discount) = (&case.model, case.discount);
        let robust = |set: &dyn UncertaintySet<T>| {
            let operator = Robust::new(model, discount, set)?;
            work(&Probe { set: Some(set), ..Probe::new(&operator, case) })
        };
        let shown = || format!("{}\nv = {}", case.describe(discount), case.show(&case.values[0]));
        guarded(&shown, || match self {
            Self::Regularizer(make) => {
                let own = make(model, discount)?;
                let operator = Regularized::new(model, discount, &*own)?;
                work(&Probe { regularizer: Some(&*own), ..Probe::new(&operator, case) })
            }
            Self::Set(make) => robust(&*make(model, discount)?),
            Self::Equivalence(set, _) => robust(&**set),
            Self::Operator(make) => {
                let operator = make(model, discount)?;
                if operator.model().check_same(model, "backups").is_err() {
                    let reason = "the operator has a model of its own: give that to `Check::on`";
                    return Err(Finding::not_tested(reason));
                }
                work(&Probe::new(&*operator, case))
            }
            Self::Estimator(_) => Err(Finding::not_tested("an estimator has no backups")),
        })
    }
}

/// Reports a panic in `work`, with the case as `shown`.
fn guarded<R>(shown: &dyn Fn() -> String, work: impl FnOnce() -> Verdict<R>) -> Verdict<R> {
    panics::catch(work).unwrap_or_else(|panic| {
        let cause = "it assumes some number of states, actions or successors, which all vary and \
                     may be 1, or it unwraps what may be `None`. If it has tables, make them in \
                     `set_for` or `regularizer_for`, or check it `.on(&model)`";
        Err(Finding::Unusable((format!("{}\nit {panic}", shown()), cause)))
    })
}
