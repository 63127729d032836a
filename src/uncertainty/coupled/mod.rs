//! Saddle points for which an s-rectangular set has no fast way: its own, or with a regularizer.
//!
//! Any mixture of nature's moves is in the set, so the best reply to it is a ceiling on the value.
//! Any policy's worst case is a floor. Both searches report the distance between the two.

mod cutting_planes;
mod decomposition;

pub(super) use cutting_planes::cut;
pub(super) use decomposition::decompose;

use crate::math::kernel::vector::add_scaled;
use crate::real::{Real, larger};

/// One choice of nature's.
#[derive(Clone)]
pub(super) struct Move<T> {
    /// Each action's value under it.
    pub(super) q: Vec<T>,
    pub(super) worst: Vec<T>,
    /// How far it may be from the worst for its policy, or outside the set. NaN if the set failed.
    pub(super) gap: T,
}

/// Nature's worst case against a policy.
type Respond<'a, T> = dyn FnMut(&[T]) -> Move<T> + 'a;

fn mix<T: Real>(moves: &[Move<T>], weights: &[T]) -> Move<T> {
    let zeros = |like: &[T]| vec![T::zero(); like.len()];
    let mut sum = Move { q: zeros(&moves[0].q), worst: zeros(&moves[0].worst), gap: T::zero() };
    for (part, &weight) in moves.iter().zip(weights).filter(|(_, weight)| **weight > T::zero()) {
        add_scaled(&mut sum.q, weight, &part.q);
        add_scaled(&mut sum.worst, weight, &part.worst);
        sum.gap = larger(sum.gap, part.gap);
    }
    sum
}
