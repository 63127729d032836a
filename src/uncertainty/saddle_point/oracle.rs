//! What the searches may ask of nature, and the answers that they get.

use crate::math::kernel::vector::add_scaled;
use crate::real::{Real, larger};
use crate::regularizer::Backup;

/// Nature's probabilities for all the rows of one state.
#[derive(Clone)]
pub(in crate::uncertainty) struct Choice<T> {
    /// Each action's q-value under these probabilities.
    pub(in crate::uncertainty) q: Vec<T>,
    pub(in crate::uncertainty) worst: Vec<T>,
    /// How far the choice may be from the worst for its policy, or outside the set. It is NaN if
    /// the set failed.
    pub(in crate::uncertainty) gap: T,
}

/// Nature, in one state.
pub(in crate::uncertainty) trait NatureOracle<T> {
    /// The worst case against a policy.
    fn worst_case(&mut self, policy: &[T]) -> Choice<T>;

    /// The saddle point if each action has a cost. It is `None` unless the set has its own method.
    fn saddle_point(&mut self, costs: &[T], policy: &mut [T]) -> Option<Choice<T>>;

    /// The saddle point against an agent that pays a penalty, if the set has its own method. That starts
    /// from `policy`.
    fn penalized_saddle_point(&mut self, agent: &Agent<T>, policy: &mut [T]) -> Option<Backup<T>>;

    /// Makes `choice` nature's last one.
    fn keep(&mut self, choice: &Choice<T>);
}

/// A regularizer's greedy step: given q-values, it writes the policy and returns its value.
pub(in crate::uncertainty) type Greedy<'a, T> = dyn Fn(&[T], &mut [T]) -> Backup<T> + 'a;

/// An agent that pays a penalty, as a set with its own search sees it.
#[derive(Clone, Copy)]
pub struct Agent<'a, T> {
    pub(in crate::uncertainty) greedy: &'a Greedy<'a, T>,
    pub(in crate::uncertainty) penalty: &'a dyn Fn(&[T]) -> T,
    /// The weight, if the penalty is a multiple of ‖π‖∞.
    pub(in crate::uncertainty) max_norm_weight: Option<T>,
    /// A gap that is not worth narrowing.
    pub(in crate::uncertainty) tolerance: T,
}

/// The weighted average of the `choices`.
pub(super) fn mix<T: Real>(choices: &[Choice<T>], weights: &[T]) -> Choice<T> {
    let zeros = |like: &[T]| vec![T::zero(); like.len()];
    let mut sum =
        Choice { q: zeros(&choices[0].q), worst: zeros(&choices[0].worst), gap: T::zero() };
    for (part, &weight) in choices.iter().zip(weights).filter(|(_, weight)| **weight > T::zero()) {
        add_scaled(&mut sum.q, weight, &part.q);
        add_scaled(&mut sum.worst, weight, &part.worst);
        sum.gap = larger(sum.gap, part.gap);
    }
    sum
}
