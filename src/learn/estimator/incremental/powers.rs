//! An ℓq norm about a fixed center, from a running sum.

use super::Wear;
use crate::math::simplex::accurate_sum;
use crate::math::{Norm, ValueNorm};
use crate::real::Real;

/// Up to this many states, finding the center at every change is cheap enough.
const FEW_STATES: usize = 16;

/// Σ (|v − center|/unit)^q. The unit keeps a large exponent from overflowing.
#[derive(Clone, Debug)]
pub(super) struct Powers {
    exponent: f64,
    center: f64,
    unit: f64,
    sum: f64,
    /// The changes that may come before the center is found anew.
    life: usize,
    wear: Wear,
}

impl Powers {
    pub(super) fn new<T: Real>(norm: ValueNorm, values: &[T]) -> Self {
        let (states, center) = (values.len(), norm.center(values));
        let life = match norm.is_centered() {
            true if states <= FEW_STATES => 1,
            true => states / 4,
            false => usize::MAX,
        };
        let unit = Norm::LINF.distance(values, center).as_f64().max(f64::MIN_POSITIVE);
        let (exponent, center) = (norm.norm().exponent(), center.as_f64());
        let empty = Self { exponent, center, unit, sum: 0.0, life, wear: Wear::new(states) };
        Self { sum: accurate_sum(values.iter().map(|value| empty.term(value.as_f64()))), ..empty }
    }

    pub(super) fn replace(&mut self, old: f64, new: f64) {
        let (old, new) = (self.term(old), self.term(new));
        self.wear.add(self.sum + new);
        (self.sum, self.life) = ((self.sum - old) + new, self.life.saturating_sub(1));
    }

    pub(super) fn norm(&self) -> Option<f64> {
        let sum = self.wear.vouch(self.sum).filter(|_| self.life > 0)?;
        Some(self.unit * if self.exponent == 1.0 { sum } else { sum.powf(self.exponent.recip()) })
    }

    fn term(&self, value: f64) -> f64 {
        let size = (value - self.center).abs() / self.unit;
        if self.exponent == 1.0 { size } else { size.powf(self.exponent) }
    }
}
