//! The value term of a whole table, kept up to date as its entries change.

mod halves;
mod powers;
mod squares;

use super::{Accuracy, Batch, ValueNormEstimator, needs_indices};
use crate::error::Result;
use crate::math::tournament::Tournament;
use crate::math::{Norm, ValueNorm};
use crate::real::Real;
use halves::Halves;
use powers::Powers;
use squares::Squares;

/// N of the latest value of every state, at a cost that follows the batch and not the table.
///
/// A change takes constant time, or logarithmic time for ℓ∞ and the centered ℓ1 norm. Running sums
/// carry a bound on their rounding, and are summed anew before it passes 2·10⁻¹⁵·|S| of their size,
/// or 10⁻¹² if that is more. So they do not drift, and a huge value leaves no trace once it is gone.
///
/// One case is not exact at every step: a centered norm other than ℓ1, ℓ2 and ℓ∞, over more than 16
/// states. Its center has no closed form, and is found anew after every |S|/4 changes. In between the
/// estimate is the norm about the last center, which is never below N(v).
///
/// It is NaN for a batch that lacks a valid index for some value. It cannot be saved in a checkpoint,
/// as [`ExactNorm`](super::ExactNorm) can.
#[derive(Clone, Debug, Default)]
pub struct IncrementalNorm<T = f64> {
    values: Vec<T>,
    /// The ℓ2 norm's summary, apart from the others so that its update can be inlined.
    squares: Option<Squares>,
    summary: Option<Summary>,
}

#[derive(Clone, Debug)]
enum Summary {
    Powers(Powers),
    Halves(Halves),
    /// The values, and their negatives.
    Extremes([Tournament; 2]),
}

impl<T: Real> IncrementalNorm<T> {
    /// Starts with every value at 0.
    pub fn new() -> Self {
        Self::default()
    }

    #[inline(never)]
    fn take_in_one(&mut self, norm: ValueNorm, state: usize, total: usize, value: T) -> T {
        T::of(self.take_in(norm, Batch::new(&[value]).with_states(&[state], total)))
    }

    #[inline(always)]
    fn take_in(&mut self, norm: ValueNorm, batch: Batch<T>) -> f64 {
        let Some((states, total)) = batch.indexed() else { return f64::NAN };
        if total != self.values.len() {
            *self = Self { values: vec![T::zero(); total], ..Self::default() };
        }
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
        self.read(norm).unwrap_or_else(|| self.start_over(norm))
    }

    /// N, unless the summary must be made anew.
    fn read(&self, norm: ValueNorm) -> Option<f64> {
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
    fn start_over(&mut self, norm: ValueNorm) -> f64 {
        let values = &self.values;
        if norm.norm() == Norm::L2 {
            self.squares = Some(Squares::new(norm, values));
        } else if norm.norm() == Norm::LINF {
            let signed = |sign: f64| Tournament::new(values.iter().map(|v| sign * v.as_f64()));
            self.summary = Some(Summary::Extremes([1.0, -1.0].map(signed)));
        } else if norm == ValueNorm::centered(Norm::L1) {
            self.summary = Some(Summary::Halves(Halves::new(values)));
        } else {
            self.summary = Some(Summary::Powers(Powers::new(norm, values)));
        }
        // A fresh summary fails only at the ends of the range of floats.
        self.read(norm).unwrap_or_else(|| norm.of(&self.values).as_f64())
    }
}

impl<T: Real> ValueNormEstimator<T> for IncrementalNorm<T> {
    #[inline(always)]
    fn estimate(&mut self, norm: ValueNorm, batch: &Batch<T>) -> T {
        if let (Some(squares), Some((&[state], total)), &[value]) =
            (&mut self.squares, batch.indexed(), batch.values())
            && total == self.values.len()
        {
            squares.replace(
                std::mem::replace(&mut self.values[state], value).as_f64(),
                value.as_f64(),
            );
            return T::of(squares.norm().unwrap_or_else(|| self.start_over(norm)));
        }
        match (batch.indexed(), batch.values()) {
            // By value, so that the caller's batch can stay in registers.
            (Some((&[state], total)), &[value]) => self.take_in_one(norm, state, total, value),
            _ => T::of(self.take_in(norm, *batch)),
        }
    }

    fn accuracy(&self) -> Accuracy {
        Accuracy::Exact
    }

    fn check(&self, _: ValueNorm, states: Option<usize>) -> Result<()> {
        needs_indices("an exact norm", states)
    }
}

/// The total size of the numbers that a running sum has rounded, which bounds its error.
#[derive(Clone, Copy, Debug)]
struct Wear {
    total: f64,
    /// How many times the result it may be. That grows with the table, so summing anew costs each
    /// change a constant.
    allowed: f64,
}

impl Wear {
    fn new(states: usize) -> Self {
        Self { total: 0.0, allowed: 4.0 * states.max(512) as f64 }
    }

    #[inline(always)]
    fn add(&mut self, size: f64) {
        self.total += size;
    }

    /// The `result`, if it can be trusted.
    #[inline(always)]
    fn vouch(&self, result: f64) -> Option<f64> {
        (self.total <= self.allowed * result && result < f64::INFINITY).then_some(result)
    }
}
