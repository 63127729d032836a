//! A regularizer from one action's penalty.

use std::fmt;

use super::{Context, Regularizer};
use crate::real::Real;

/// Ω(π) = Σₐ φ(a, π(a)), for a closure φ that is convex in the probability.
///
/// Its greedy step is a root search, which is faster and far more exact than the general one.
///
/// ```
/// use r2mdp::prelude::*;
///
/// let cubes = Separable::new(|_action, probability: f64, _at| 0.5 * probability.powi(3));
/// let model = env::maze();
/// let solution = Planner::new().tolerance(1e-10).solve(&Regularized::new(&model, 0.9, cubes)?)?;
/// assert!(solution.converged());
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Separable<F>(F);

impl<F> Separable<F> {
    /// The regularizer that sums `term(action, probability, context)` over the actions.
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
