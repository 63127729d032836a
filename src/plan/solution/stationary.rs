//! A planner's answer for an infinite horizon.

use std::fmt;

use super::occupancy::occupancy;
use crate::error::{Error, Result, require};
use crate::math::simplex::accurate_sum;
use crate::model::{Mdp, Policy};
use crate::operator::BellmanOperator;
use crate::operator::blockwise::InBlocks;
use crate::operator::sweep::Sweeper;
use crate::plan::goal::Goal;
use crate::plan::options::{Method, Mode, Outcome, SolveOptions, Stop};
use crate::plan::state::SolverState;
use crate::real::Real;

/// Values, their q-functions and their policy, with how good they are and why the planner stopped.
#[derive(Clone)]
pub struct Solution<T = f64> {
    pub(super) model: Mdp<T>,
    /// The model whose rewards counted towards the goal.
    pub(super) scored: Mdp<T>,
    pub(super) goal: Goal,
    pub(super) discount: T,
    pub(super) values: Vec<T>,
    pub(super) policy: Policy<T>,
    pub(super) options: SolveOptions,
    pub(super) outcome: Outcome,
}

impl<T: Real> Solution<T> {
    pub(in crate::plan) fn new(
        model: &Mdp<T>,
        goal: Goal,
        solver: SolverState<T>,
        options: SolveOptions,
        outcome: Outcome,
    ) -> Self {
        let SolverState { sweeper, values, policy, .. } = solver;
        let (scored, policy) = (sweeper.model.clone(), Policy::trusted(sweeper.model, policy));
        Self {
            model: model.clone(),
            scored,
            goal,
            discount: sweeper.discount,
            values,
            policy,
            options,
            outcome,
        }
    }

    pub(in crate::plan) fn scored_model(&self) -> &Mdp<T> {
        &self.scored
    }

    pub(crate) fn tolerance(&self) -> f64 {
        self.options.tolerance
    }

    pub(in crate::plan) fn is_optimized(&self) -> bool {
        self.options.mode == Mode::Optimize
    }

    /// Fails unless `operator` has the model and the discount of the one that was solved, and every
    /// value is finite.
    pub(in crate::plan) fn check_operator(
        &self,
        operator: &(impl BellmanOperator<T> + ?Sized),
    ) -> Result<()> {
        if let Some(state) = self.values.iter().position(|value| value.is_infinite()) {
            let error =
                Error::unsupported("nature's choice is not defined beside an infinite value");
            return Err(self.model.blame_state(error, state));
        }
        operator.model().check_same(&self.model, "solution's values")?;
        let same = operator.discount() == self.discount;
        require(same, "operator's discount", operator.discount(), "the solution's").map(drop)
    }

    /// The model that was solved.
    pub fn model(&self) -> &Mdp<T> {
        &self.model
    }

    /// What the values mean.
    pub fn goal(&self) -> &Goal {
        &self.goal
    }

    /// The mean reward for each step, if the goal is [`Goal::Average`]. The error bound is then its own.
    pub fn gain(&self) -> Option<T> {
        self.outcome.gain.map(T::of)
    }

    /// Each state's value.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// The policy that is greedy for [`values`](Self::values), or the one that was evaluated.
    pub fn policy(&self) -> &Policy<T> {
        &self.policy
    }

    /// For each state, each action's value under the nominal model: Q(s,a) = r(s,a) + γ⟨P(s,a), v⟩.
    /// It is computed on each call.
    pub fn nominal_q(&self) -> Vec<Vec<T>> {
        self.nominal_q_minus(|_| T::zero())
    }

    /// For each state, each action's value under nature's worst case against the policy. It is
    /// computed on each call, by the `operator` that was solved.
    ///
    /// For (s,a)-rectangular R² it is Q − αʳ − γ·αᴾ·N(v), which the paper's q-learning learns.
    /// Without uncertainty it equals [`nominal_q`](Self::nominal_q).
    pub fn robust_q(&self, operator: &(impl BellmanOperator<T> + ?Sized)) -> Result<Vec<Vec<T>>> {
        self.check_operator(operator)?;
        let backups = InBlocks(operator);
        let sweeper = Sweeper::new(&backups).on_model(Some(&self.scored));
        let loss = sweeper.robust_loss(self.policy.flat(), &self.values, self.is_optimized())?;
        Ok(self.nominal_q_minus(|pair| loss[pair]))
    }

    fn nominal_q_minus(&self, loss: impl Fn(usize) -> T) -> Vec<Vec<T>> {
        let q = |pair| self.scored.q(pair, self.discount, &self.values) - loss(pair);
        (0..self.model.states())
            .map(|state| self.model.layout().pairs(state).map(q).collect())
            .collect()
    }

    /// The mean of the values under the model's initial distribution.
    pub fn expected_return(&self) -> T {
        let starts = (0..self.values.len()).filter(|&state| self.model.initial(state) > T::zero());
        let terms = starts.map(|state| (self.model.initial(state) * self.values[state]).as_f64());
        let plain: f64 = terms.clone().sum();
        T::of(if plain.is_finite() { accurate_sum(terms) } else { plain })
    }

    /// The policy's discounted visits to each state, Σₜ γᵗ·Pr(sₜ = s), under the nominal model and
    /// its initial distribution. It is computed on each call.
    ///
    /// A pair's occupancy is its state's times its probability. A terminal state is visited once.
    /// Fails at discount 1.
    pub fn occupancy(&self) -> Result<Vec<T>> {
        let initial = |state| self.model.initial(state);
        let visits = occupancy(&self.model, self.discount.as_f64(), &self.policy, &initial)?;
        Ok(visits.into_iter().map(|visits| T::of(visits.max(0.0))).collect())
    }

    /// No value is further than this from the exact one, rounding included.
    ///
    /// The bound holds however the planner stopped. It is proved if the operator keeps its promises
    /// and reports true gaps. Where a set calls the conic solver, that solver's part of the bound is
    /// an estimate.
    ///
    /// Below discount 1 it is `None` if the operator does not promise to contract. At discount 1 it
    /// is `None` if the planner stopped early, or found no proof.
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

    /// Whether the error bound meets the tolerance.
    pub fn converged(&self) -> bool {
        self.stop() == Stop::Converged
    }

    /// The number of the method's steps that were taken.
    pub fn iterations(&self) -> usize {
        self.outcome.iterations
    }

    /// The method that was asked for or, at discount 1 or for a relative tolerance, policy iteration.
    pub fn method(&self) -> Method {
        self.options.method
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
