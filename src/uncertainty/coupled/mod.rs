//! Saddle points for which an s-rectangular set has no fast way: its own, or with a regularizer.
//!
//! Any mixture of nature's moves is in the set, so the best reply to it is a ceiling on the value.
//! Any policy's worst case is a floor. Both searches report the distance between the two.

mod cutting_planes;
mod decomposition;
mod hull;

pub(super) use decomposition::decompose;

use crate::math::Norm;
use crate::math::kernel::vector::add_scaled;
use crate::real::{Real, larger};
use crate::regularizer::{Backup, water_fill};

/// One choice of nature's.
#[derive(Clone)]
pub(super) struct Move<T> {
    /// Each action's value under it.
    pub(super) q: Vec<T>,
    pub(super) worst: Vec<T>,
    /// How far it may be from the worst for its policy, or outside the set. NaN if the set failed.
    pub(super) gap: T,
}

/// Nature, in one state.
pub(super) trait Opponent<T> {
    /// The worst case against a policy.
    fn respond(&mut self, policy: &[T]) -> Move<T>;

    /// The saddle point if each action has a cost, where the set has a fast way to it.
    fn saddle(&mut self, costs: &[T], policy: &mut [T]) -> Option<Move<T>>;

    /// A gap that is not worth narrowing.
    fn tolerance(&self) -> T;
}

type Greedy<'a, T> = dyn Fn(&[T], &mut [T]) -> Backup<T> + 'a;

/// Maximizes the worst case less the weighted `norms`. Returns the value and nature's half.
pub(super) fn under_norms<T: Real>(
    norms: &[(T, Norm)],
    nature: &mut dyn Opponent<T>,
    policy: &mut [T],
) -> (Backup<T>, Move<T>) {
    // One round norm makes the greedy policy continuous, which needs far fewer moves.
    if let [(weight, norm)] = *norms
        && norm != Norm::LINF
    {
        let greedy =
            |q: &[T], policy: &mut [T]| Backup::exact(water_fill(q, weight, norm.dual(), policy));
        let (backup, choice) =
            decompose(&greedy, &|policy| weight * norm.of(policy), nature, policy);
        if backup.gap() <= T::of(64.0) * choice.gap + nature.tolerance() {
            return (backup, choice);
        }
    }
    cutting_planes::cut(norms, nature, policy)
}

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
