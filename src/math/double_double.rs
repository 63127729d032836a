//! Numbers with twice the digits of an `f64`.

use std::ops::Neg;

/// The unevaluated sum of two `f64` (Dekker). Values that agree in their first 16 digits still have a
/// difference with 16 digits of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct DoubleDouble {
    high: f64,
    low: f64,
}

impl DoubleDouble {
    pub(crate) const ZERO: Self = Self { high: 0.0, low: 0.0 };

    /// The nearest `f64`.
    #[inline]
    pub(crate) fn rounded(self) -> f64 {
        self.high
    }

    /// The difference from `other`, and the size to which its rounding error is proportional. Both are
    /// 0 only if the numbers are equal.
    #[inline]
    pub(crate) fn difference(self, other: Self) -> (f64, f64) {
        let (high, low) = (self.high - other.high, self.low - other.low);
        (high + low, high.abs() + low.abs())
    }

    #[inline]
    pub(crate) fn minus(self, other: Self) -> f64 {
        self.difference(other).0
    }

    /// Adds a `term` that has been rounded. A low part that is smaller than that rounding is dropped,
    /// so that the low parts of nearby numbers are free to hold their tiny differences from this one.
    #[inline]
    pub(crate) fn plus(self, term: f64) -> Self {
        let sum = self.high + term;
        let from_term = sum - self.high;
        let error = (self.high - (sum - from_term)) + (term - from_term) + self.low;
        let high = sum + error;
        let low = error - (high - sum);
        Self { high, low: if low.abs() <= f64::EPSILON * term.abs() { 0.0 } else { low } }
    }
}

impl From<f64> for DoubleDouble {
    #[inline]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Neg for DoubleDouble {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}
