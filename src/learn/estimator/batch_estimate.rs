//! The paper's estimate of the value term.

use super::{Batch, ValueNormEstimator};
use crate::math::ValueNorm;
use crate::real::Real;

/// N of the latest batch alone. It grows with the batch, so it is N(v) only up to a scale.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BatchEstimate;

impl<T: Real> ValueNormEstimator<T> for BatchEstimate {
    fn estimate(&mut self, norm: ValueNorm, batch: &Batch<T>) -> T {
        norm.of(batch.values())
    }
}
