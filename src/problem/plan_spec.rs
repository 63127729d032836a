//! The description of what a planner should compute.

use super::error::{ProblemError, UsageError};
use super::goal::GoalSpec;
use super::operator::Problem;
use super::reading::ReadSpec;
use super::solver::{MethodName, SolverSpec};
use super::spec::{ConstraintName, ProblemSpec};
use super::validate::refuse_first;
use super::warning::Warning;
use crate::io::ModelFile;
use crate::plan::Planner;
use crate::uncertainty::Optimistic;

/// A problem to plan for, how to solve it, and which results are wanted beside values and a policy.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PlanSpec {
    pub problem: ProblemSpec,
    pub goal: GoalSpec,
    /// It may be left out if the goal has none.
    pub discount: Option<f64>,
    /// The number of steps, if it is finite.
    pub horizon: Option<usize>,
    pub solver: SolverSpec,
    pub q_values: bool,
    pub occupancy: bool,
    pub worst_case: bool,
}

impl PlanSpec {
    pub fn discount(&self) -> f64 {
        self.discount.unwrap_or(1.0)
    }

    /// Refuses settings that would be ignored or that contradict each other.
    pub fn check_usage(&self, warn: &mut impl FnMut(Warning)) -> Result<(), UsageError> {
        self.problem.check_usage(self.worst_case, warn)?;
        self.solver.check_usage()?;
        self.goal.check_usage()?;
        self.warn_of_unused(warn);
        let (goal, set) = (&self.goal, &self.problem.uncertainty);
        let not_with_horizon = |is_given: bool, flag| {
            (is_given && self.horizon.is_some(), UsageError::Conflict("--horizon", flag))
        };
        let goal_needs = |is_lacking: bool, need| {
            (
                is_lacking && goal.flag().is_some(),
                UsageError::Needs(goal.flag().unwrap_or_default(), need),
            )
        };
        let keeps_distributions = set.constraint() == ConstraintName::Simplex;
        let may_be_infinite = self.discount() == 1.0 && goal.reach.is_none() && !goal.average;
        refuse_first([
            (self.discount.is_none() && goal.flag().is_none(), UsageError::NoDiscount),
            goal_needs(self.discount() != 1.0, "--discount 1, or none"),
            goal_needs(!keeps_distributions, "--constraint simplex"),
            not_with_horizon(self.q_values, "--q-values"),
            not_with_horizon(self.occupancy, "--occupancy"),
            not_with_horizon(self.worst_case, "--worst-case"),
            not_with_horizon(goal.until.is_some(), "--until"),
            not_with_horizon(goal.average, "--average"),
            not_with_horizon(goal.allow_infinite, "--allow-infinite"),
            not_with_horizon(self.solver.relative, "--relative"),
            (
                self.occupancy && self.discount() == 1.0,
                UsageError::Needs("--occupancy", "a discount below 1"),
            ),
            (
                goal.allow_infinite && !may_be_infinite,
                UsageError::Needs("--allow-infinite", "a total reward at discount 1"),
            ),
            (
                goal.allow_infinite && !keeps_distributions,
                UsageError::Needs("--allow-infinite", "--constraint simplex"),
            ),
            (goal.optimistic && set.set.is_none(), UsageError::Needs("--optimistic", "--set")),
            (
                goal.optimistic && !keeps_distributions,
                UsageError::Needs("--optimistic", "--constraint simplex"),
            ),
            (
                goal.optimistic && self.solver.method == MethodName::LinearProgram,
                UsageError::Conflict("--optimistic", "--method lp"),
            ),
        ])
    }

    /// Release 0.1 accepted these settings, so they are not refused.
    fn warn_of_unused(&self, warn: &mut impl FnMut(Warning)) {
        let (usual, has_horizon) = (SolverSpec::default(), self.horizon.is_some());
        if self.solver.method != usual.method && (has_horizon || self.discount() == 1.0) {
            warn(Warning::Unused("--method", if has_horizon { "a horizon" } else { "discount 1" }));
        }
        if self.solver.max_iterations != usual.max_iterations && has_horizon {
            warn(Warning::Unused("--max-iterations", "a horizon"));
        }
    }

    /// How to read the model for this goal.
    pub fn reading(&self, reading: ReadSpec) -> Result<ReadSpec, UsageError> {
        let ignores_rewards = self.goal.reach.is_some();
        refuse_first([
            (
                ignores_rewards && reading.rewards.is_some(),
                UsageError::Conflict("--reach", "--rewards"),
            ),
            (
                ignores_rewards && reading.reward_file.is_some(),
                UsageError::Conflict("--reach", "--reward-file"),
            ),
        ])?;
        Ok(ReadSpec { ignores_rewards, stops: self.goal.names(), ..reading })
    }

    /// The problem on the model of `file`, and a planner for it.
    pub fn build<'a, 'p>(
        &self,
        file: &'a ModelFile,
        reading: &ReadSpec,
        warn: &mut impl FnMut(Warning),
    ) -> Result<(Problem<'a>, Planner<'p>), ProblemError> {
        let mut problem =
            Problem::new(&self.problem, file, self.discount(), self.worst_case, reading, warn)?;
        let plug_ins = &mut problem.plug_ins;
        let has_penalty = plug_ins.regularizer.is_some()
            || plug_ins.own_regularizer.is_some()
            || plug_ins.r2.is_some();
        refuse_first([
            (self.goal.reach.is_some() && has_penalty, UsageError::PenaltyOnProbability),
            (
                self.goal.optimistic && plug_ins.r2.is_some(),
                UsageError::Conflict("--optimistic", "a reward radius"),
            ),
        ])?;
        if self.goal.optimistic {
            plug_ins.set = plug_ins.set.take().map(|set| Box::new(Optimistic(set)) as _);
        }
        let planner = self.solver.planner().goal(self.goal.build(file)?);
        Ok((problem, planner.allow_infinite(self.goal.allow_infinite)))
    }
}
