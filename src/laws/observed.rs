//! A regularizer that is shown an observation, as a deep learner would show it one.

use crate::error::Result;
use crate::math::ValueNorm;
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::{Backup, Context, Regularizer, RobustTerms};

pub(super) struct Observed<'a, T>(pub(super) &'a dyn Regularizer<T>, pub(super) &'a [T]);

impl<T: Real> Regularizer<T> for Observed<'_, T> {
    fn penalty(&self, policy: &[T], at: &Context<T>) -> T {
        self.0.penalty(policy, &at.with_observation(self.1))
    }

    fn greedy(&self, q: &[T], at: &Context<T>, policy: &mut [T]) -> Backup<T> {
        self.0.greedy(q, &at.with_observation(self.1), policy)
    }

    fn penalty_gradient(&self, policy: &[T], at: &Context<T>, gradient: &mut [T]) {
        self.0.penalty_gradient(policy, &at.with_observation(self.1), gradient);
    }

    fn action_penalty(&self, action: usize, probability: T, at: &Context<T>) -> Option<T> {
        self.0.action_penalty(action, probability, &at.with_observation(self.1))
    }

    fn robust_terms(&self, at: &Context<T>, terms: &mut RobustTerms<T>) -> bool {
        self.0.robust_terms(&at.with_observation(self.1), terms)
    }

    fn value_norm(&self) -> Option<ValueNorm> {
        self.0.value_norm()
    }

    fn transition_radius(&self, at: &Context<T>) -> Option<T> {
        self.0.transition_radius(&at.with_observation(self.1))
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        self.0.check(model)
    }
}
