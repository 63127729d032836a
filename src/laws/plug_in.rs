//! The kinds of plug-in, their laws, and the function that checks each law.

use std::rc::Rc;

use super::cases::Case;
use super::checks::fixture::Fixture;
use super::checks::result::{CheckError, CheckResult};
use super::checks::{
    equivalence, estimators, fast_paths, greedy, promises, regularizers, relabelling, sets,
};
use super::law::Law;
use super::observed::Observed;
use super::show::show_list;
use crate::error::Result;
use crate::learn::ValueNormEstimator;
use crate::model::Mdp;
use crate::operator::{BellmanOperator, Regularized, Robust};
use crate::panics;
use crate::real::Real;
use crate::regularizer::Regularizer;
use crate::uncertainty::{Support, UncertaintySet};

pub(super) const NOT_APPLICABLE: &str = "it is no law of this kind of plug-in";

/// Makes a plug-in for a model and a discount.
type Make<'a, T, P> = Box<dyn Fn(&Mdp<T>, T) -> Result<Rc<P>> + 'a>;

pub(super) enum PlugIn<'a, T: Real> {
    Regularizer(Make<'a, T, dyn Regularizer<T> + 'a>),
    Set(Make<'a, T, dyn UncertaintySet<T> + 'a>),
    Operator(Make<'a, T, dyn BellmanOperator<T> + 'a>),
    Equivalence(Box<dyn UncertaintySet<T> + 'a>, Box<dyn Regularizer<T> + 'a>),
    Estimator(Box<dyn Fn() -> Box<dyn ValueNormEstimator<T> + 'a> + 'a>),
}

impl<T: Real> PlugIn<'_, T> {
    /// The laws of this kind of plug-in, ordered so that each may assume those before it.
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
                Locality,
                StateRelabelling,
                ActionRelabelling,
            ],
            Self::Equivalence(..) => &[RobustEqualsRegularized],
            Self::Estimator(_) => {
                &[Finite, Homogeneity, ShiftInvariance, StateRelabelling, Accuracy]
            }
        }
    }

    pub(super) fn check(&self, law: Law, case: &Case<T>) -> CheckResult {
        match (self, law) {
            (Self::Estimator(make), _) => {
                let describe_case = || estimators::describe_case(case);
                catch_panic(&describe_case, || estimators::check(law, &**make, case))
            }
            (_, Law::StateRelabelling) => relabelling::states(case, &|case| self.backups(case)),
            (_, Law::ActionRelabelling) => relabelling::actions(case, &|case| self.backups(case)),
            _ => self.with_fixture(case, &|fixture| self.check_backups(law, fixture)),
        }
    }

    fn check_backups(&self, law: Law, fixture: &Fixture<T>) -> CheckResult {
        match (law, fixture.regularizer, fixture.set) {
            (Law::Finite, _, Some(set)) => sets::finite(fixture, set).and(greedy::finite(fixture)),
            (Law::Finite, ..) => greedy::finite(fixture),
            (Law::GreedyIsDistribution, ..) => greedy::is_distribution(fixture),
            (Law::GreedyIsBest, ..) => greedy::is_best(fixture),
            (Law::GreedyAttainsValue, ..) => greedy::attains_value(fixture),
            (Law::Stability, ..) => greedy::stability(fixture, &|fixture| {
                use Law::*;
                greedy::attains_value(fixture)?;
                let others =
                    [GreedyIsBest, WorstCaseIsDistribution, WorstCaseIsInSet, WorstCaseIsLeast];
                others.into_iter().try_for_each(|law| match self.check_backups(law, fixture) {
                    Err(CheckError::NotTested(_)) => Ok(()),
                    result => result,
                })
            }),
            (Law::Contraction, ..) => promises::contraction(fixture),
            (Law::Monotonicity, ..) => promises::monotonicity(fixture),
            (Law::SubDistributivity, ..) => promises::sub_distributivity(fixture),
            (Law::ShiftInvariance, ..) => promises::shift_invariance(fixture),
            (Law::IgnoresUnplayed, ..) => promises::ignores_unplayed(fixture),
            (Law::Locality, ..) => promises::locality(fixture),
            (Law::Convexity, Some(regularizer), _) => regularizers::convexity(fixture, regularizer),
            (Law::GreedyIsGradient, ..) => regularizers::greedy_is_gradient(fixture),
            (Law::Overrides, Some(regularizer), _) => regularizers::overrides(fixture, regularizer),
            (Law::WorstCaseIsDistribution, _, Some(set)) => sets::is_distribution(fixture, set),
            (Law::WorstCaseIsInSet, _, Some(set)) => sets::is_in_set(fixture, set),
            (Law::WorstCaseAttainsMean, _, Some(set)) => sets::attains_mean(fixture, set),
            (Law::WorstCaseIsLeast, _, Some(set)) => sets::is_least(fixture, set),
            (Law::Overrides, _, Some(set)) => fast_paths::overrides(fixture, set),
            (Law::RobustEqualsRegularized, _, Some(set)) => match self {
                Self::Equivalence(_, regularizer) => {
                    equivalence::equals_regularizer(fixture, &**regularizer)
                }
                _ => equivalence::equals_support_function(fixture, set),
            },
            _ => Err(CheckError::not_tested(NOT_APPLICABLE)),
        }
    }

    /// A note for the report about behaviour that breaks no law, but may be unintended.
    pub(super) fn note(&self, case: &Case<T>) -> Option<String> {
        match self {
            Self::Regularizer(_) => self.note_on_infinite_penalty(case),
            Self::Set(_) => self.note_on_full_support(case),
            _ => None,
        }
    }

    fn note_on_full_support(&self, case: &Case<T>) -> Option<String> {
        let is_full = |set: &dyn UncertaintySet<T>| {
            set.support() == Support::All
                && !set.perturbs_actions()
                && set.signed_bound(&case.model).is_none()
        };
        let is_full =
            self.with_fixture(case, &|fixture| Ok(fixture.set.is_some_and(is_full))).ok()?;
        (is_full && case.model.has_transition_rewards()).then(|| {
            "With `Support::All`, an action earns its nominal expected reward wherever nature leads. \
             For rewards that depend on the next state, use `Support::Nearby`."
                .to_owned()
        })
    }

    fn note_on_infinite_penalty(&self, case: &Case<T>) -> Option<String> {
        let policy = &case.policies[0];
        let backup =
            self.with_fixture(case, &|fixture| fixture.evaluate(&case.values[0], policy)).ok()?;
        backup.value().is_infinite().then(|| {
            format!(
                "Ω({}) is +∞. A barrier may be, but a policy like this one then has no value. If \
                 that is not meant, look for a logarithm of 0, or a division by it.",
                show_list(policy)
            )
        })
    }

    fn backups(&self, case: &Case<T>) -> CheckResult<relabelling::Backups<T>> {
        self.with_fixture(case, &|fixture| fixture.backups(&case.values[0]))
    }

    /// Runs `work` on the plug-in's operator for this case.
    fn with_fixture<R>(
        &self,
        case: &Case<T>,
        work: &dyn Fn(&Fixture<T>) -> CheckResult<R>,
    ) -> CheckResult<R> {
        let (model, discount) = (&case.model, case.discount);
        let robust = |set: &dyn UncertaintySet<T>| {
            let operator = Robust::new(model, discount, set)?;
            work(&Fixture { set: Some(set), ..Fixture::new(&operator, case) })
        };
        let describe_case =
            || format!("{}\nv = {}", case.describe(discount), case.show_values(&case.values[0]));
        catch_panic(&describe_case, || match self {
            Self::Regularizer(make) => {
                let regularizer = make(model, discount)?;
                let regularizer: &dyn Regularizer<T> = &Observed(&*regularizer, case.observation);
                let operator = Regularized::new(model, discount, regularizer)?;
                work(&Fixture { regularizer: Some(regularizer), ..Fixture::new(&operator, case) })
            }
            Self::Set(make) => robust(&*make(model, discount)?),
            Self::Equivalence(set, _) => robust(&**set),
            Self::Operator(make) => {
                let operator = make(model, discount)?;
                if operator.model().check_same(model, "backups").is_err() {
                    let reason = "the operator has a model of its own: give that to `Check::on`";
                    return Err(CheckError::not_tested(reason));
                }
                work(&Fixture::new(&*operator, case))
            }
            Self::Estimator(_) => Err(CheckError::not_tested("an estimator has no backups")),
        })
    }
}

/// Turns a panic in `work` into a failure, which starts with the text from `describe_case`.
fn catch_panic<R>(
    describe_case: &dyn Fn() -> String,
    work: impl FnOnce() -> CheckResult<R>,
) -> CheckResult<R> {
    panics::catch(work).unwrap_or_else(|panic| {
        let cause = "it assumes some number of states, actions or successors, which all vary and \
                     may be 1, or it unwraps what may be `None`. If it has tables, make them in \
                     `set_for` or `regularizer_for`, or check it `.on(&model)`. If it reads an \
                     observation, give it some with `.observations(…)`";
        Err(CheckError::InvalidOutput((format!("{}\nit {panic}", describe_case()), cause)))
    })
}
