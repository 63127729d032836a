//! A planner's answer for a finite horizon.

use std::fmt;

use crate::model::{Mdp, Policy};
use crate::plan::goal::Goal;
use crate::real::Real;

/// The values and the policy of each step, where step 0 is the first.
#[derive(Clone)]
pub struct FiniteSolution<T = f64> {
    pub(in crate::plan) model: Mdp<T>,
    pub(in crate::plan) goal: Goal,
    /// There is one more of these than there are steps.
    pub(in crate::plan) values: Vec<Vec<T>>,
    pub(in crate::plan) policies: Vec<Policy<T>>,
    pub(in crate::plan) error_bound: Option<f64>,
}

impl<T: Real> FiniteSolution<T> {
    /// The model that was solved.
    pub fn model(&self) -> &Mdp<T> {
        &self.model
    }

    /// What the values mean.
    pub fn goal(&self) -> &Goal {
        &self.goal
    }

    /// The number of steps.
    pub fn horizon(&self) -> usize {
        self.policies.len()
    }

    /// Each state's value just before this step. Panics if that is past the horizon itself.
    pub fn values(&self, step: usize) -> &[T] {
        &self.values[step]
    }

    /// The policy of each step.
    pub fn policies(&self) -> &[Policy<T>] {
        &self.policies
    }

    /// A bound on the error of every step's values, from their rounding and their backups' gaps. It
    /// is `None` unless the operator promises a modulus, which may be 1 or more.
    pub fn error_bound(&self) -> Option<T> {
        self.error_bound.map(T::of).filter(|bound| bound.is_finite())
    }
}

impl<T: Real> fmt::Debug for FiniteSolution<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FiniteSolution")
            .field("horizon", &self.horizon())
            .field("error_bound", &self.error_bound())
            .field("values", &self.values[0])
            .finish_non_exhaustive()
    }
}

#[cfg(feature = "serde")]
crate::serialization::store_fields! {
    FiniteSolution<T> {
        values: Vec<Vec<T>>,
        policies: Vec<Policy<T>>,
        error_bound: Option<f64>,
        goal: Goal,
        model: Mdp<T>,
    }
    where |it| it.values.len() == it.policies.len() + 1
        && it.values[0].len() == it.model.states()
        && it.policies.iter().zip(&it.values[1..]).all(|(policy, next)| policy.fits(&it.model, next))
        && it.goal.fits(&it.model)
}
