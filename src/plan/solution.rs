//! A planner's answer.

use std::fmt;

use super::iterate::{Goal, Outcome, Run};
use super::{Method, Stop};
use crate::model::Policy;
use crate::operator::BellmanOperator;
use crate::real::Real;

/// Values, their q-functions and their policy, with how good they are and why the planner stopped.
///
/// Methods that take a state panic if it is out of range, as slices do.
#[derive(Clone)]
pub struct Solution<T = f64> {
    values: Vec<T>,
    q: Vec<T>,
    /// The nominal q-values less the robust ones.
    loss: Vec<T>,
    policy: Policy<T>,
    method: Method,
    outcome: Outcome,
}

impl<T: Real> Solution<T> {
    pub(super) fn new<O: BellmanOperator<T> + ?Sized>(
        run: Run<T, O>,
        goal: Goal,
        method: Method,
        outcome: Outcome,
    ) -> Self {
        let Run { sweeper, values, mut q, policy, .. } = run;
        if goal == Goal::Evaluate {
            sweeper.q(&values, &mut q);
        }
        let mut loss = vec![T::zero(); q.len()];
        sweeper.robust_loss(&policy, &values, &mut loss);
        Self { values, q, loss, policy: Policy::trusted(sweeper.model, policy), method, outcome }
    }

    /// Each state's value.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// The policy that is greedy for [`values`](Self::values), or the one that was evaluated.
    pub fn policy(&self) -> &Policy<T> {
        &self.policy
    }

    /// Each action's value under the nominal model: Q(s,a) = r(s,a) + γ⟨P(s,a), v⟩.
    pub fn nominal_q(&self, state: usize) -> &[T] {
        &self.q[self.policy.layout().pairs(state)]
    }

    /// Each action's value under nature's worst case against the policy.
    ///
    /// For (s,a)-rectangular R² it is Q − αʳ − γ·αᴾ·N(v), which the paper's q-learning learns.
    /// Without uncertainty it equals [`nominal_q`](Self::nominal_q).
    pub fn robust_q(&self, state: usize) -> Vec<T> {
        let loss = &self.loss[self.policy.layout().pairs(state)];
        self.nominal_q(state).iter().zip(loss).map(|(&q, &loss)| q - loss).collect()
    }

    /// A guarantee, rounding included: no value is further than this from the exact one.
    ///
    /// It holds however the planner stopped. It is `None` if the operator does not promise to
    /// contract, or if a numeric greedy step found that the penalty is not convex.
    pub fn error_bound(&self) -> Option<T> {
        self.outcome.error_bound.map(T::of)
    }

    /// The Bellman residual ‖Tv − v‖∞.
    pub fn residual(&self) -> T {
        T::of(self.outcome.residual)
    }

    /// Why the planner stopped.
    pub fn stop(&self) -> Stop {
        self.outcome.stop
    }

    /// Whether the tolerance was met.
    pub fn converged(&self) -> bool {
        self.stop() == Stop::Converged
    }

    /// The number of the method's steps that were taken.
    pub fn iterations(&self) -> usize {
        self.outcome.iterations
    }

    /// The method that was asked for.
    pub fn method(&self) -> Method {
        self.method
    }
}

impl<T: Real> fmt::Debug for Solution<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("stop", &self.stop())
            .field("error_bound", &self.error_bound())
            .field("iterations", &self.iterations())
            .field("values", &self.values)
            .field("policy", &self.policy)
            .finish_non_exhaustive()
    }
}
