//! The description of a planner, and its defaults.

use super::choice::choice;
use super::error::UsageError;
use super::validate::refuse_first;
use crate::plan::{Method, Planner};

const DEFAULT_EVALUATION_STEPS: usize = 20;

/// The settings of a [`Planner`].
#[derive(Clone, Debug, PartialEq)]
pub struct SolverSpec {
    pub method: MethodName,
    /// The m of modified policy iteration.
    pub evaluation_steps: Option<usize>,
    /// The default follows the size of the rewards.
    pub tolerance: Option<f64>,
    pub relative: bool,
    pub max_iterations: usize,
    pub threads: Option<usize>,
}

choice! {
    /// A planning algorithm.
    pub enum MethodName {
        /// Whatever is fastest on this model
        Auto = "auto",
        /// Value iteration
        ValueIteration = "vi",
        /// Modified policy iteration, the paper's Algorithm 1
        ModifiedPolicyIteration = "mpi",
        /// Policy iteration
        PolicyIteration = "pi",
        /// The paper's linear and convex programs, for small models
        LinearProgram = "lp",
    }
}

impl Default for SolverSpec {
    fn default() -> Self {
        Self {
            method: MethodName::Auto,
            evaluation_steps: None,
            tolerance: None,
            relative: false,
            max_iterations: 1_000_000,
            threads: None,
        }
    }
}

impl SolverSpec {
    /// Refuses settings that would be ignored.
    pub fn check_usage(&self) -> Result<(), UsageError> {
        let has_own_method = !matches!(self.method, MethodName::Auto | MethodName::PolicyIteration);
        refuse_first([
            (
                self.relative && has_own_method,
                UsageError::Needs("--relative", "--method auto or pi"),
            ),
            (
                self.evaluation_steps.is_some()
                    && self.method != MethodName::ModifiedPolicyIteration,
                UsageError::Needs("--evaluation-steps", "--method mpi"),
            ),
        ])
    }

    /// The planner, which validates the numbers when it runs.
    pub fn planner<'a>(&self) -> Planner<'a> {
        let method = match self.method {
            MethodName::Auto => Method::Auto,
            MethodName::ValueIteration => Method::ValueIteration,
            MethodName::ModifiedPolicyIteration => Method::ModifiedPolicyIteration(
                self.evaluation_steps.unwrap_or(DEFAULT_EVALUATION_STEPS),
            ),
            MethodName::PolicyIteration => Method::PolicyIteration,
            MethodName::LinearProgram => Method::LinearProgram,
        };
        let planner = Planner::new()
            .method(method)
            .relative(self.relative)
            .max_iterations(self.max_iterations);
        let planner = self.tolerance.into_iter().fold(planner, Planner::tolerance);
        self.threads.into_iter().fold(planner, Planner::threads)
    }
}
