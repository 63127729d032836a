//! The value term of a whole table.

use super::{Accuracy, Batch, ValueNormEstimator, needs_indices};
use crate::error::Result;
use crate::math::ValueNorm;
use crate::real::Real;

/// N of the latest value of every state, computed anew for each batch.
///
/// It is NaN for a batch that lacks a valid index for some value.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ExactNorm<T = f64> {
    values: Vec<T>,
}

impl<T: Real> ExactNorm<T> {
    /// Starts with every value at 0.
    pub fn new() -> Self {
        Self::default()
    }
}

impl<T: Real> ValueNormEstimator<T> for ExactNorm<T> {
    fn estimate(&mut self, norm: ValueNorm, batch: &Batch<T>) -> T {
        let Some((states, total)) = batch.indexed() else { return T::nan() };
        self.values.resize(total, T::zero());
        states.iter().zip(batch.values()).for_each(|(&state, &value)| self.values[state] = value);
        norm.of(&self.values)
    }

    fn accuracy(&self) -> Accuracy {
        Accuracy::Exact
    }

    fn check(&self, _: ValueNorm, states: Option<usize>) -> Result<()> {
        needs_indices("an exact norm", states)
    }

    fn save(&self) -> Option<Vec<f64>> {
        Some(self.values.iter().map(|value| value.as_f64()).collect())
    }

    fn restore(&mut self, saved: &[f64]) -> bool {
        self.values = saved.iter().map(|&value| T::of(value)).collect();
        true
    }
}
