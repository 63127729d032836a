//! The estimator that picks a running summary for its norm, and rebuilds the summary when needed.

use super::halves::Halves;
use super::powers::SumOfPowers;
use super::squares::SumOfSquares;
use crate::error::Result;
use crate::learn::estimator::batch::Batch;
use crate::learn::estimator::value_norm_estimator::{
    Accuracy, ValueNormEstimator, require_indices,
};
use crate::math::tournament::Tournament;
use crate::math::{Norm, ValueNorm};
use crate::real::Real;

/// Stores the latest value of every state, and updates their norm as each value changes.
///
/// It gives the estimate of [`ExactNorm`](crate::learn::ExactNorm) without going through all |S|
/// states. One change takes constant time, or logarithmic time for ℓ∞ and the centered ℓ1 norm.
///
/// Each running sum tracks a bound on its rounding error. The sum is recomputed before its relative
/// error passes 2·10⁻¹⁵·|S|, or 10⁻¹² if that is larger. So the estimate does not drift, even after a
/// huge value has been added and removed.
///
/// One case is not exact at every step: a centered norm other than ℓ1, ℓ2 and ℓ∞, over more than 16
/// states. Its center has no closed form, and is recomputed after every |S|/4 changes. In between, the
/// estimate is the distance of the values from the last center, which is never below N(v).
///
/// The estimate is NaN if some value of the batch has no valid index.
#[derive(Clone, Debug, Default)]
pub struct IncrementalNorm<T = f64> {
    values: Vec<T>,
    /// The ℓ2 norm's summary, apart from the others so that its update can be inlined.
    squares: Option<SumOfSquares>,
    summary: Option<Summary>,
}

#[derive(Clone, Debug)]
enum Summary {
    Powers(SumOfPowers),
    Halves(Halves),
    /// For ℓ∞: the minimum of the values, and the minimum of their negatives.
    Extremes([Tournament; 2]),
}

impl<T: Real> IncrementalNorm<T> {
    /// Starts with every value at 0.
    pub fn new() -> Self {
        Self::default()
    }

    #[inline(never)]
    fn update_one(&mut self, norm: ValueNorm, state: usize, total: usize, value: T) -> T {
        T::of(self.update(norm, Batch::new(&[value]).with_states(&[state], total)))
    }

    #[inline(always)]
    fn update(&mut self, norm: ValueNorm, batch: Batch<T>) -> f64 {
        let Some((states, total)) = batch.valid_indices() else { return f64::NAN };
        if total != self.values.len() {
            *self = Self { values: vec![T::zero(); total], ..Self::default() };
        }
        // For a batch this large, rebuilding the summary is cheaper than updating it.
        if states.len() > total / 2 {
            (self.squares, self.summary) = (None, None);
        }
        for (&state, &value) in states.iter().zip(batch.values()) {
            let (old, new) =
                (std::mem::replace(&mut self.values[state], value).as_f64(), value.as_f64());
            match (&mut self.squares, &mut self.summary) {
                (Some(squares), _) => squares.replace(old, new),
                (_, Some(Summary::Powers(powers))) => powers.replace(old, new),
                (_, Some(Summary::Halves(halves))) => halves.replace(state, old, new),
                (_, Some(Summary::Extremes([lows, highs]))) => {
                    lows.set(state, new);
                    highs.set(state, -new);
                }
                (None, None) => {}
            }
        }
        self.summary_norm(norm).unwrap_or_else(|| self.rebuild_summary(norm))
    }

    /// N(v) from the summary, or `None` if the summary must be rebuilt.
    fn summary_norm(&self, norm: ValueNorm) -> Option<f64> {
        match (&self.squares, &self.summary) {
            (Some(squares), _) => squares.norm(),
            (_, Some(Summary::Powers(powers))) => powers.norm(),
            (_, Some(Summary::Halves(halves))) => halves.norm(),
            (_, Some(Summary::Extremes([lows, highs]))) => Some(match norm.is_centered() {
                true => (0.5 * lows.least() + 0.5 * highs.least()).abs(),
                false => lows.least().min(highs.least()).abs(),
            }),
            (None, None) => None,
        }
    }

    #[cold]
    fn rebuild_summary(&mut self, norm: ValueNorm) -> f64 {
        let values = &self.values;
        if norm.norm() == Norm::L2 {
            self.squares = Some(SumOfSquares::new(norm, values));
        } else if norm.norm() == Norm::LINF {
            let signed = |sign: f64| Tournament::new(values.iter().map(|v| sign * v.as_f64()));
            self.summary = Some(Summary::Extremes([1.0, -1.0].map(signed)));
        } else if norm == ValueNorm::centered(Norm::L1) {
            self.summary = Some(Summary::Halves(Halves::new(values)));
        } else {
            self.summary = Some(Summary::Powers(SumOfPowers::new(norm, values)));
        }
        // A fresh summary fails only if it overflows or underflows.
        self.summary_norm(norm).unwrap_or_else(|| norm.of(&self.values).as_f64())
    }
}

impl<T: Real> ValueNormEstimator<T> for IncrementalNorm<T> {
    #[inline(always)]
    fn estimate(&mut self, norm: ValueNorm, batch: &Batch<T>) -> T {
        if let (Some(squares), Some((&[state], total)), &[value]) =
            (&mut self.squares, batch.valid_indices(), batch.values())
            && total == self.values.len()
        {
            squares.replace(
                std::mem::replace(&mut self.values[state], value).as_f64(),
                value.as_f64(),
            );
            return T::of(squares.norm().unwrap_or_else(|| self.rebuild_summary(norm)));
        }
        match (batch.valid_indices(), batch.values()) {
            // The entry is passed by value, so that the caller's batch can stay in registers.
            (Some((&[state], total)), &[value]) => self.update_one(norm, state, total, value),
            _ => T::of(self.update(norm, *batch)),
        }
    }

    fn accuracy(&self) -> Accuracy {
        Accuracy::Exact
    }

    fn check(&self, _: ValueNorm, states: Option<usize>) -> Result<()> {
        require_indices("an exact norm", states)
    }

    /// The kind of summary, the number of values, the values, and the summary with its rounding errors.
    fn save(&self) -> Option<Vec<f64>> {
        let (kind, summary) = match (&self.squares, &self.summary) {
            (Some(squares), _) => (1.0, squares.save()),
            (_, Some(Summary::Powers(powers))) => (2.0, powers.save()),
            (_, Some(Summary::Halves(halves))) => (3.0, halves.save(self.values.len())),
            // The extremes follow exactly from the values.
            (_, Some(Summary::Extremes(_)) | None) => (0.0, Vec::new()),
        };
        let values = self.values.iter().map(|value| value.as_f64());
        Some([kind, self.values.len() as f64].into_iter().chain(values).chain(summary).collect())
    }

    fn restore(&mut self, saved: &[f64]) -> bool {
        let read = || {
            let (&[kind, states], rest) = saved.split_first_chunk()?;
            let (values, rest) = rest.split_at_checked(states as usize)?;
            let values = Vec::from_iter(values.iter().map(|&value| T::of(value)));
            let (squares, summary) = match kind {
                0.0 if rest.is_empty() => (None, None),
                _ if values.is_empty() => return None,
                1.0 => (Some(SumOfSquares::restore(rest, values.len())?), None),
                2.0 => (None, Some(Summary::Powers(SumOfPowers::restore(rest, values.len())?))),
                3.0 => (None, Some(Summary::Halves(Halves::restore(rest, &values)?))),
                _ => return None,
            };
            Some(Self { values, squares, summary })
        };
        read().map(|read| *self = read).is_some()
    }
}
