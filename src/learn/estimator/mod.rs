//! The [`ValueNormEstimator`] trait and its built-in members.

mod batch;
mod batch_estimate;
mod count_weighted;
mod exact_norm;
mod incremental;
mod moving_average;
mod unbiased;

pub use batch::Batch;
pub use batch_estimate::BatchEstimate;
pub use count_weighted::CountWeighted;
pub use exact_norm::ExactNorm;
pub use incremental::IncrementalNorm;
pub use moving_average::MovingAverage;
pub use unbiased::UnbiasedEstimate;

use crate::error::{Error, Result};
use crate::math::ValueNorm;
use crate::real::Real;

/// How an estimate relates to N(v).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Accuracy {
    /// It scales with the values, and promises no more.
    Rough,
    /// It is N(v) if each batch has every state once: at once, and in time after the values change.
    #[default]
    Consistent,
    /// For ℓ2, the mean of its square is N(v)² if each batch is two or more states, drawn uniformly
    /// and independently.
    Unbiased,
    /// It is N of the latest value of each state, where that of a state never shown is 0.
    Exact,
}

/// The value term N(v), from the values that it has been shown.
///
/// Only [`estimate`](Self::estimate) is required. This is a whole plug-in:
///
/// ```
/// use r2mdp::prelude::*;
///
/// /// Follows a rise at once, and a fall slowly.
/// #[derive(Clone)]
/// struct Wary(f64);
///
/// impl ValueNormEstimator for Wary {
///     fn estimate(&mut self, norm: ValueNorm, batch: &Batch) -> f64 {
///         self.0 = norm.of(batch.values()).max(0.99 * self.0);
///         self.0
///     }
/// }
///
/// laws::norm_estimator(Wary(0.0)).assert();
/// ```
#[allow(unused_variables)]
pub trait ValueNormEstimator<T: Real = f64> {
    /// Takes in a batch, and returns the estimate so far. `norm` is the same in every call.
    fn estimate(&mut self, norm: ValueNorm, batch: &Batch<T>) -> T;

    /// What the estimate promises. By default, [`Accuracy::Consistent`].
    fn accuracy(&self) -> Accuracy {
        Accuracy::Consistent
    }

    /// Checks, once, that it can estimate `norm` over this many `states`, which are `None` if they
    /// are observations.
    fn check(&self, norm: ValueNorm, states: Option<usize>) -> Result<()> {
        Ok(())
    }

    /// All that it remembers, as numbers, for a checkpoint.
    ///
    /// By default only an estimator with no fields can be saved. Override
    /// [`restore`](Self::restore) too.
    fn save(&self) -> Option<Vec<f64>> {
        (size_of_val(self) == 0).then(Vec::new)
    }

    /// Takes back what [`save`](Self::save) gave, and returns whether it could.
    fn restore(&mut self, saved: &[f64]) -> bool {
        saved.is_empty()
    }
}

/// The check of an estimator that cannot do with observations.
fn needs_indices(name: &str, states: Option<usize>) -> Result<()> {
    states.map(drop).ok_or_else(|| Error::unsupported(format!("{name} needs states with indices")))
}
