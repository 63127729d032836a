//! How far a computed backup may be from the exact one.

use crate::math::kernel::sparse::SparseRows;
use crate::model::Mdp;
use crate::real::Real;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rounding {
    /// For each unit of the values' size.
    pub(super) relative: f64,
    absolute: f64,
    /// The size of the rewards that matter.
    pub(super) reward: f64,
}

impl Rounding {
    /// `excess` is how far a value term puts the modulus above the discount.
    pub(super) fn new<T: Real>(model: &Mdp<T>, fixed_policy: Option<&[T]>, excess: f64) -> Self {
        let (extent, epsilon) = (model.extent(), T::epsilon().as_f64());
        let reward =
            fixed_policy.map_or(extent.best_reward, |policy| mean_reward_size(model, policy));
        // In half-epsilons: the additions in a row, then over the actions, then 16 for the products,
        // the rescaled probabilities and the regularizer's formula. N(v) is a sum over all states.
        let row = SparseRows::<T>::rounding_depth(extent.most_successors) as f64;
        let rest = (extent.most_actions + 16) as f64;
        Self {
            relative: 0.5 * epsilon * (row + rest + 128.0 * excess.max(0.0)),
            absolute: 0.5 * epsilon * rest * reward + T::min_positive_value().as_f64(),
            reward,
        }
    }

    /// In a sweep whose values are up to this `size`.
    pub(super) fn at(&self, size: f64) -> f64 {
        self.relative * size + self.absolute
    }
}

/// Rounds a bound up, through a few operations and the conversion to `T`.
pub(super) fn margin<T: Real>() -> f64 {
    1.0 + 4.0 * T::epsilon().as_f64()
}

/// The largest Σ π·|r| of any state.
fn mean_reward_size<T: Real>(model: &Mdp<T>, policy: &[T]) -> f64 {
    let size = |pair: usize| (policy[pair] * model.rewards()[pair].abs()).as_f64();
    let states = model.layout().within(0..model.states());
    states.map(|(_, pairs)| pairs.map(size).sum()).fold(0.0, f64::max)
}
