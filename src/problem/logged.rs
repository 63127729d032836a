//! The description of what is known beside a log, and of what a guarantee from it assumes.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use super::error::ProblemError;
use super::reading::ReadSpec;
use super::solver::SolverSpec;
use super::warning::Warning;
use crate::model::{Estimate, Mdp, ModelEstimator, list_ids};
use crate::offline::{OfflinePlanner, OfflineSolution};

/// A guarantee is called empty if it covers less than this share of the way from the least possible value
/// to the estimate.
const MIN_USEFUL_SHARE: f64 = 0.05;

/// The settings for a model, or for a policy, from a log. A model has no use for the last two.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LoggedSpec {
    pub confidence: Option<f64>,
    pub states: Option<usize>,
    pub actions: Option<usize>,
    pub reward_range: Option<(f64, f64)>,
    pub hedge: Option<f64>,
    pub successors: Option<PathBuf>,
}

/// What an estimate and an offline solution both know of their log.
pub trait FromLog {
    fn model(&self) -> &Mdp;
    fn visits(&self, state: usize, action: usize) -> u64;
    fn reward_range(&self) -> RangeInclusive<f64>;
}

macro_rules! from_log {
    ($($result:ty),+) => {$(
        impl FromLog for $result {
            fn model(&self) -> &Mdp {
                self.model()
            }

            fn visits(&self, state: usize, action: usize) -> u64 {
                self.visits(state, action)
            }

            fn reward_range(&self) -> RangeInclusive<f64> {
                self.reward_range()
            }
        }
    )+};
}

from_log!(Estimate, OfflineSolution);

impl LoggedSpec {
    pub fn confidence(&self) -> f64 {
        self.confidence.unwrap_or(OfflinePlanner::DEFAULT_CONFIDENCE)
    }

    pub fn hedge(&self) -> f64 {
        self.hedge.unwrap_or(OfflinePlanner::DEFAULT_HEDGE)
    }

    pub fn estimator(&self) -> ModelEstimator {
        let mut estimator = ModelEstimator::new(self.confidence());
        estimator = self.states.into_iter().fold(estimator, ModelEstimator::states);
        estimator = self.actions.into_iter().fold(estimator, ModelEstimator::actions);
        self.range().into_iter().fold(estimator, ModelEstimator::reward_range)
    }

    /// The planner, for which this reads the model of the successors.
    pub fn planner(
        &self,
        discount: f64,
        solver: &SolverSpec,
        reading: &ReadSpec,
        warn: &mut impl FnMut(Warning),
    ) -> Result<OfflinePlanner, ProblemError> {
        let mut planner =
            OfflinePlanner::new(discount).hedge(self.hedge()).confidence(self.confidence());
        planner = solver.threads.into_iter().fold(
            solver.tolerance.into_iter().fold(planner, OfflinePlanner::tolerance),
            OfflinePlanner::threads,
        );
        planner = self.states.into_iter().fold(planner, OfflinePlanner::states);
        planner = self.actions.into_iter().fold(planner, OfflinePlanner::actions);
        planner = self.range().into_iter().fold(planner, OfflinePlanner::reward_range);
        let Some(source) = &self.successors else { return Ok(planner) };
        for (flag, _) in self.stated().into_iter().filter(|flag| flag.1) {
            warn(Warning::Unused(flag, "a guarantee with --successors"));
        }
        Ok(planner.successors(&super::source::load_successors(source, reading, warn)?))
    }

    pub fn warn_of_assumptions(&self, result: &impl FromLog, warn: &mut impl FnMut(Warning)) {
        let model = result.model();
        let tried =
            || model.each_pair().filter(|&(state, action)| result.visits(state, action) > 0);
        if self.successors.is_none() {
            let unstated: Vec<_> =
                self.stated().into_iter().filter(|flag| !flag.1).map(|flag| flag.0).collect();
            if !unstated.is_empty() {
                warn(Warning::Unstated(unstated));
            }
            let is_seen = |(state, action)| {
                state == 0 || model.successors(state, action).any(|it| it.next_state == 0)
            };
            if self.states.is_some()
                && model.state_code(0) == 0
                && !model.is_terminal(0)
                && !tried().any(is_seen)
            {
                warn(Warning::UnseenZero("state"));
            }
            let has_zero = |(state, action)| model.action_code(state, action) == 0;
            if model.each_pair().any(has_zero) && !tried().any(has_zero) && self.actions.is_some() {
                warn(Warning::UnseenZero("action"));
            }
        }
        let never_left = list_states(model, |state| {
            !model.is_terminal(state)
                && !model.action_label(state, 0).is_end()
                && (0..model.actions(state)).all(|action| result.visits(state, action) == 0)
        });
        if !never_left.is_empty() {
            warn(Warning::NeverLeft(never_left));
        }
    }

    /// What the guarantee assumes, as clauses that follow "It assumes that".
    pub fn assumptions(&self, result: &impl FromLog) -> Vec<String> {
        let model = result.model();
        let source =
            |is_stated: bool, stated| if is_stated { stated } else { "a guess from the samples" };
        let mut clauses = Vec::new();
        if let Some(path) = &self.successors {
            clauses.push(format!(
                "{} has every possible transition, each with its true reward",
                path.display()
            ));
        } else {
            let (states, guess) =
                (list_states(model, |_| true), source(self.states.is_some(), "as many as stated"));
            clauses.push(format!("the only states are {states} ({guess})"));
        }
        clauses.push(match list_states(model, |state| model.is_terminal(state)) {
            states if states.is_empty() => "none of the states is terminal".to_owned(),
            states => format!("the terminal ones are {states}, and the others never end"),
        });
        if self.successors.is_none() {
            let mut codes: Vec<i64> =
                model.each_pair().map(|(s, a)| model.action_code(s, a)).collect();
            codes.sort_unstable();
            codes.dedup();
            clauses.push(match self.actions {
                Some(actions) => format!("there are {actions} actions (as stated)"),
                None => {
                    let actions =
                        list_ids(codes.into_iter().map(|code| model.names().actions.label(code)));
                    format!("the only actions are {actions} ({})", source(false, ""))
                }
            });
            let ends = <[f64; 2]>::from(result.reward_range().into_inner())
                .map(|end| model.as_stated(end));
            clauses.push(format!(
                "every {} is from {} to {} ({})",
                if model.has_costs() { "cost" } else { "reward" },
                ends[0].min(ends[1]),
                ends[0].max(ends[1]),
                source(self.reward_range.is_some(), "as stated")
            ));
        }
        if model.extent().terminal_states > 0 {
            clauses.push(
                "each episode that is taken to end really did, and was not just cut off".to_owned(),
            );
        }
        clauses.push("each step's result depends on its state and action alone".to_owned());
        clauses.push("no step was left out or repeated because of its result".to_owned());
        clauses
    }

    fn range(&self) -> Option<RangeInclusive<f64>> {
        self.reward_range.map(|(low, high)| low..=high)
    }

    fn stated(&self) -> [(&'static str, bool); 3] {
        [
            ("--states", self.states.is_some()),
            ("--actions", self.actions.is_some()),
            ("--reward-range", self.reward_range.is_some()),
        ]
    }
}

/// The number of states in which the guarantee says hardly more than the least reward does.
pub fn states_without_guarantee(solution: &OfflineSolution) -> usize {
    let (least, error) = (solution.least_value(), solution.error_bound());
    let is_empty = |&state: &usize| {
        let gain = solution.guaranteed()[state] - least;
        !solution.model().is_terminal(state)
            && gain <= MIN_USEFUL_SHARE * (solution.values()[state] - least) + error
    };
    (0..solution.model().states()).filter(is_empty).count()
}

fn list_states(model: &Mdp, wanted: impl Fn(usize) -> bool) -> String {
    list_ids(
        (0..model.states()).filter(|&state| wanted(state)).map(|state| model.state_label(state)),
    )
}
