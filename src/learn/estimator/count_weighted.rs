//! The paper's estimate that does not grow with the batch.

use super::{Accuracy, Batch, ValueNormEstimator};
use crate::math::ValueNorm;
use crate::real::Real;

/// (Σ nₛ/n·|v(s)|^q)^(1/q), where the state s is nₛ of the batch's n. For ℓ2 it is the root mean square.
///
/// It is the size of a typical value, which is N(v) only up to a scale.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CountWeighted;

impl<T: Real> ValueNormEstimator<T> for CountWeighted {
    fn estimate(&mut self, norm: ValueNorm, batch: &Batch<T>) -> T {
        norm.of(batch.values()) / T::of(norm.norm().of_ones(batch.values().len().max(1)))
    }

    fn accuracy(&self) -> Accuracy {
        Accuracy::Rough
    }
}
