//! Q-learning on a problem's model or on a log, and the error of what it learned.

use super::error::UsageError;
use super::operator::{OperatorVisitor, Problem, WorstCaseModel};
use super::plug_ins::StepSource;
use super::validate::refuse_first;
use super::warning::Warning;
use crate::env::Simulator;
use crate::error::Result;
use crate::learn::{Episode, Learned, QLearning, Schedule};
use crate::model::Log;
use crate::operator::BellmanOperator;
use crate::plan::{Method, Planner, Solution};

/// The settings of [`QLearning`]. Those that are left out keep the learner's own defaults.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct QLearningSpec {
    pub steps: u64,
    pub seed: u64,
    pub double: bool,
    pub step_size: Option<Schedule>,
    pub exploration: Option<Schedule>,
    pub time_limit: Option<u64>,
}

impl QLearningSpec {
    /// Refuses settings that would be ignored. `from_samples` says whether a log will be replayed.
    pub fn check_usage(&self, from_samples: bool) -> Result<(), UsageError> {
        let conflict = |flag| UsageError::Conflict("--from-samples", flag);
        refuse_first([
            (self.steps == 0, UsageError::Needs("--steps", "a number of at least 1")),
            (from_samples && self.exploration.is_some(), conflict("--exploration")),
            (from_samples && self.time_limit.is_some(), conflict("--time-limit")),
        ])
    }

    pub fn learner<'a>(&self, discount: f64) -> QLearning<'a> {
        let mut learner = QLearning::new(discount).seed(self.seed).double(self.double);
        learner = self.step_size.into_iter().fold(learner, QLearning::step_size);
        learner = self.exploration.into_iter().fold(learner, QLearning::exploration);
        self.time_limit.into_iter().fold(learner, QLearning::time_limit)
    }
}

impl Problem<'_> {
    /// Replays the `log`, whose model must be this problem's, or else acts in a simulator of the model.
    pub fn learn(
        &self,
        spec: &QLearningSpec,
        log: Option<&Log>,
        observer: impl FnMut(&Episode),
    ) -> Result<Learned> {
        let simulator;
        let source = match log {
            Some(log) => StepSource::Log(log),
            None => {
                simulator = Simulator::new(self.model);
                StepSource::Environment(&simulator)
            }
        };
        let learner = spec.learner(self.discount).observer(observer);
        self.plug_ins.run_q_learning(learner, source, spec.steps)
    }

    /// The residual and the error bound of the learned values, from one sweep of the model that the
    /// learner only sampled.
    pub fn check_learned(
        &self,
        learned: &Learned,
        warn: &mut impl FnMut(Warning),
    ) -> Result<Solution> {
        let solution = self.with_operator(BoundError(learned.values()))??;
        let (unvisited, pairs) = (learned.unvisited_pairs(), self.model.pairs());
        if unvisited > 0 {
            warn(Warning::UnvisitedPairs { unvisited, pairs });
        }
        Ok(solution)
    }
}

/// Bounds the error of these values without changing them.
struct BoundError<'a>(&'a [f64]);

impl OperatorVisitor for BoundError<'_> {
    type Output = Result<Solution>;

    fn visit(self, operator: &impl BellmanOperator, _: Option<WorstCaseModel>) -> Self::Output {
        let planner = Planner::new().method(Method::ValueIteration);
        planner.max_iterations(0).warm_start(self.0).solve(operator)
    }
}
