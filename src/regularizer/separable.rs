//! A regularizer that is a sum with one term for each action.

use std::fmt;

use super::context::Context;
use super::interface::Regularizer;
use crate::real::Real;

/// The penalty Ω(π) = Σₐ φ(a, π(a)), made from a closure φ that gives one action's term.
///
/// This is the shortest way to write such a regularizer. Its greedy step is faster and far more
/// exact than the search for a general [`penalty`](Regularizer::penalty).
///
/// The closure must be convex in the probability, and finite wherever the probability is positive.
/// It may also be called with a probability of 0. It cannot depend on the values:
/// [`Context::value_norm`] is NaN here, unless another regularizer in a sum asks for it.
///
/// ```
/// use r2mdp::prelude::*;
///
/// let cubes = Separable::new(|_position, probability: f64, _at| 0.5 * probability.powi(3));
/// let model = env::maze();
/// let solution = Planner::new().tolerance(1e-10).solve(&Regularized::new(&model, 0.9, cubes)?)?;
/// assert!(solution.converged());
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Separable<F>(F);

impl<F> Separable<F> {
    /// The regularizer that sums `term(position, probability, context)` over a state's actions. If a state lacks
    /// some, [`Context::action_id`] gives the action at a position.
    pub fn new<T: Real>(term: F) -> Self
    where
        F: Fn(usize, T, &Context<T>) -> T + Sync,
    {
        Self(term)
    }
}

impl<T: Real, F: Fn(usize, T, &Context<T>) -> T + Sync> Regularizer<T> for Separable<F> {
    fn penalty(&self, policy: &[T], at: &Context<T>) -> T {
        policy.iter().enumerate().map(|(action, &p)| (self.0)(action, p, at)).sum()
    }

    fn action_penalty(&self, action: usize, probability: T, at: &Context<T>) -> Option<T> {
        Some((self.0)(action, probability, at))
    }
}

impl<F> fmt::Debug for Separable<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Separable").finish_non_exhaustive()
    }
}
