//! The terms of a penalty that come from uncertainty.

use smallvec::SmallVec;

use crate::math::Norm;
use crate::math::scratch::with_scratch;
use crate::math::simplex::inner;
use crate::real::Real;

/// A sum of terms in one state: Σₐ π(a)·cost(a), and multiples of norms of π.
///
/// [`Regularizer::robust_terms`](super::Regularizer::robust_terms) fills it. An (s,a)-rectangular
/// ball gives a cost for each action, and an s-rectangular one gives a norm.
#[derive(Debug)]
pub struct RobustTerms<'a, T = f64> {
    pub(super) costs: &'a mut [T],
    /// Positive weights, and distinct norms other than ℓ1.
    pub(super) norms: SmallVec<[(T, Norm); 2]>,
}

impl<T: Real> RobustTerms<'_, T> {
    /// Adds Σₐ π(a)·`cost(a)`.
    #[inline]
    pub fn add_costs(&mut self, cost: impl Fn(usize) -> T) {
        self.costs.iter_mut().enumerate().for_each(|(action, total)| *total += cost(action));
    }

    /// Adds `weight`·‖π‖. The weight is at least 0.
    #[inline]
    pub fn add_norm(&mut self, weight: T, norm: Norm) {
        if norm == Norm::L1 || weight.is_nan() {
            // Every policy has ℓ1 norm 1.
            self.add_costs(|_| weight);
        } else if let Some(term) = self.norms.iter_mut().find(|term| term.1 == norm) {
            term.0 += weight;
        } else if weight != T::zero() {
            self.norms.push((weight, norm));
        }
    }

    /// Runs `work` on an empty sum for a state with `actions` actions.
    #[inline]
    pub(crate) fn with<R>(actions: usize, work: impl FnOnce(&mut RobustTerms<T>) -> R) -> R {
        with_scratch(actions, |costs| work(&mut RobustTerms { costs, norms: SmallVec::new() }))
    }

    /// Adds to `loss` what nature's worst case against `policy` takes from each action.
    pub(crate) fn add_loss(&self, policy: &[T], loss: &mut [T]) {
        loss.iter_mut().zip(self.costs.iter()).for_each(|(loss, &cost)| *loss += cost);
        for &(weight, norm) in &self.norms {
            norm.add_gradient(policy, T::zero(), weight, loss);
        }
    }

    pub(crate) fn costs(&self) -> &[T] {
        self.costs
    }

    pub(crate) fn norms(&self) -> &[(T, Norm)] {
        &self.norms
    }

    /// The sum at `policy`.
    pub(crate) fn penalty(&self, policy: &[T]) -> T {
        inner(self.costs, policy) + self.norms.iter().map(|&(w, norm)| w * norm.of(policy)).sum()
    }
}
