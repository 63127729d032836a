//! A learner's answer.

use std::fmt;

use crate::model::Policy;
use crate::real::Real;

/// Learned values, with their q-function and their greedy policy. They carry no error bound.
///
/// Actions have the environment's numbers. A state's lists end at its last allowed action.
#[derive(Clone, PartialEq)]
pub struct Learned<T = f64> {
    pub(super) values: Vec<T>,
    pub(super) policy: Policy<T>,
    /// Laid out as the policy is.
    pub(super) robust_q: Vec<T>,
    pub(super) value_norm: Option<T>,
    pub(super) unvisited_pairs: usize,
    pub(super) episodes: u64,
}

impl<T: Real> Learned<T> {
    /// Each state's value, which estimates [`Solution::values`](crate::plan::Solution::values).
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// The greedy policy, without exploration. A masked action has probability 0.
    pub fn policy(&self) -> &Policy<T> {
        &self.policy
    }

    /// For each state, each action's value under nature's worst case, which estimates
    /// [`Solution::robust_q`](crate::plan::Solution::robust_q). A masked action has −∞.
    ///
    /// For (s,a)-rectangular R² it is the table of the paper's Algorithm 2.
    pub fn robust_q(&self) -> Vec<Vec<T>> {
        let of_state = |state| self.robust_q[self.policy.layout().pairs(state)].to_vec();
        (0..self.values.len()).map(of_state).collect()
    }

    /// The last estimate of N(v), if the regularizer has a value term.
    pub fn value_norm(&self) -> Option<T> {
        self.value_norm
    }

    /// The number of pairs that were never tried, and so still have their initial q-value.
    pub fn unvisited_pairs(&self) -> usize {
        self.unvisited_pairs
    }

    /// The number of whole episodes, or of whole passes through a log.
    pub fn episodes(&self) -> u64 {
        self.episodes
    }
}

impl<T: Real> fmt::Debug for Learned<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Learned")
            .field("episodes", &self.episodes)
            .field("unvisited_pairs", &self.unvisited_pairs)
            .field("values", &self.values)
            .field("policy", &self.policy)
            .finish_non_exhaustive()
    }
}
