//! The batch estimate, scaled to all states.

use super::{Accuracy, Batch, ValueNormEstimator, needs_indices};
use crate::error::Result;
use crate::math::{Norm, ValueNorm};
use crate::real::Real;

/// N of a batch of n among |S| states, times (|S|/n)^(1/q).
///
/// If the states are drawn uniformly and independently, its q-th power is unbiased for a plain norm's.
/// For the centered ℓ2 norm it takes n − 1 for n, which makes its square unbiased from n = 2. For ℓ∞,
/// and the other centered norms, it is too low on average.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct UnbiasedEstimate;

impl<T: Real> ValueNormEstimator<T> for UnbiasedEstimate {
    fn estimate(&mut self, norm: ValueNorm, batch: &Batch<T>) -> T {
        let Some(total) = batch.total_states() else { return T::nan() };
        let spent_on_center = usize::from(norm == ValueNorm::centered(Norm::L2));
        let free = batch.values().len().saturating_sub(spent_on_center).max(1);
        norm.of(batch.values()) * T::of(norm.norm().of_ones(total) / norm.norm().of_ones(free))
    }

    fn accuracy(&self) -> Accuracy {
        Accuracy::Unbiased
    }

    fn check(&self, _: ValueNorm, states: Option<usize>) -> Result<()> {
        needs_indices("an unbiased estimate", states)
    }
}
