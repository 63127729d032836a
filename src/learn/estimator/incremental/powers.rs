//! An ℓq norm about a fixed center, from a running sum.

use super::rounding_bound::RoundingBound;
use crate::math::simplex::accurate_sum;
use crate::math::{Norm, ValueNorm};
use crate::real::Real;

/// Up to this many states, finding the center at every change is cheap enough.
const MAX_STATES_WITH_EXACT_CENTER: usize = 16;

/// Σ (|v − center|/scale)^q. The scale keeps a large exponent from overflowing.
#[derive(Clone, Debug)]
pub(super) struct SumOfPowers {
    exponent: f64,
    center: f64,
    scale: f64,
    sum: f64,
    /// The number of changes until the center is recomputed, or `usize::MAX` if it never is.
    changes_left: usize,
    rounding: RoundingBound,
}

impl SumOfPowers {
    pub(super) fn new<T: Real>(norm: ValueNorm, values: &[T]) -> Self {
        let (states, center) = (values.len(), norm.center(values));
        let changes_left = match norm.is_centered() {
            true if states <= MAX_STATES_WITH_EXACT_CENTER => 1,
            true => states / 4,
            false => usize::MAX,
        };
        let scale = Norm::LINF.distance(values, center).as_f64().max(f64::MIN_POSITIVE);
        let (exponent, center) = (norm.norm().exponent(), center.as_f64());
        let empty = Self {
            exponent,
            center,
            scale,
            sum: 0.0,
            changes_left,
            rounding: RoundingBound::new(states),
        };
        Self { sum: accurate_sum(values.iter().map(|value| empty.term(value.as_f64()))), ..empty }
    }

    pub(super) fn save(&self) -> Vec<f64> {
        let Self { exponent, center, scale, sum, changes_left, rounding } = *self;
        vec![exponent, center, scale, sum, changes_left as f64, rounding.total_magnitude]
    }

    pub(super) fn restore(saved: &[f64], states: usize) -> Option<Self> {
        let &[exponent, center, scale, sum, changes_left, magnitude] = saved else { return None };
        let (changes_left, rounding) =
            (changes_left as usize, RoundingBound::after(magnitude, states));
        Some(Self { exponent, center, scale, sum, changes_left, rounding })
    }

    pub(super) fn replace(&mut self, old: f64, new: f64) {
        let (old, new) = (self.term(old), self.term(new));
        self.rounding.add(self.sum + new);
        (self.sum, self.changes_left) = (
            (self.sum - old) + new,
            self.changes_left.saturating_sub(usize::from(self.changes_left < usize::MAX)),
        );
    }

    pub(super) fn norm(&self) -> Option<f64> {
        let sum = self.rounding.if_accurate(self.sum).filter(|_| self.changes_left > 0)?;
        Some(self.scale * if self.exponent == 1.0 { sum } else { sum.powf(self.exponent.recip()) })
    }

    fn term(&self, value: f64) -> f64 {
        let size = (value - self.center).abs() / self.scale;
        if self.exponent == 1.0 { size } else { size.powf(self.exponent) }
    }
}
