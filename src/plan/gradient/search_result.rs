//! The answer of a method that improves a policy little by little.

use crate::error::Result;
use crate::model::Policy;
use crate::operator::BellmanOperator;
use crate::plan::options::{Method, Stop};
use crate::plan::planner::Planner;
use crate::plan::solution::Solution;
use crate::real::Real;

/// Where a [`PolicySearch`](super::PolicySearch) or a [`MirrorDescent`](super::MirrorDescent) ended.
#[derive(Clone, Debug)]
pub struct SearchResult<T: Real = f64> {
    pub(super) policy: Policy<T>,
    /// The last values, with the error bound that one greedy sweep gives them.
    pub(super) checked: Solution<T>,
    pub(super) returns: Vec<T>,
    pub(super) stop: Stop,
}

impl<T: Real> SearchResult<T> {
    /// The last policy, or the best one of a policy search that gave up.
    pub fn policy(&self) -> &Policy<T> {
        &self.policy
    }

    /// The last values. In a policy search they are the policy's own.
    pub fn values(&self) -> &[T] {
        self.checked.values()
    }

    /// The mean of the values under the model's initial distribution.
    pub fn expected_return(&self) -> T {
        self.checked.expected_return()
    }

    /// That mean at the start, and after each iteration.
    pub fn returns(&self) -> &[T] {
        &self.returns
    }

    /// No value is further than this from the operator's fixed point. It is `None` if the operator
    /// does not promise to contract.
    pub fn error_bound(&self) -> Option<T> {
        self.checked.error_bound()
    }

    /// Why it stopped.
    pub fn stop(&self) -> Stop {
        self.stop
    }

    /// Whether the error bound meets the tolerance.
    pub fn converged(&self) -> bool {
        self.stop == Stop::Converged
    }

    /// The number of iterations.
    pub fn iterations(&self) -> usize {
        self.returns.len() - 1
    }
}

/// A planner that takes `sweeps` steps of value iteration from `values`, or fewer if they converge.
pub(super) fn value_iteration_from<'a, T: Real>(values: &[T], sweeps: usize) -> Planner<'a, T> {
    Planner::new().method(Method::ValueIteration).max_iterations(sweeps).warm_start(values)
}

/// Makes one greedy sweep, to bound how far `values` are from the fixed point. The solution's stop is
/// [`Stop::IterationCap`] if they do not meet the tolerance.
pub(super) fn check_values<T: Real>(
    operator: &dyn BellmanOperator<T>,
    values: &[T],
    tolerance: Option<T>,
) -> Result<Solution<T>> {
    tolerance.into_iter().fold(value_iteration_from(values, 0), Planner::tolerance).solve(operator)
}

#[cfg(feature = "serde")]
crate::serialization::store_fields! {
    SearchResult<T> { policy: Policy<T>, returns: Vec<T>, stop: Stop, checked: Solution<T> }
    where |it| !it.returns.is_empty() && it.policy.fits(it.checked.model(), it.checked.values())
}
