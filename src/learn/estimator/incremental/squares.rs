//! The ℓ2 norm, plain or centered, from running sums.

use super::rounding_bound::RoundingBound;
use crate::math::ValueNorm;
use crate::math::simplex::accurate_sum;
use crate::real::Real;

/// N² = Σd² − (Σd)²/|S| for d = v − pivot. A pivot near the mean keeps the two terms from cancelling.
#[derive(Clone, Debug)]
pub(super) struct SumOfSquares {
    pivot: f64,
    sum: f64,
    squares: f64,
    /// 1/|S| for the centered norm, and `None` for the plain norm.
    mean_weight: Option<f64>,
    rounding: RoundingBound,
}

impl SumOfSquares {
    pub(super) fn new<T: Real>(norm: ValueNorm, values: &[T]) -> Self {
        // The mean is taken relative to the first value, so that it is exact if all values are equal.
        let (first, mean_weight) = (values[0].as_f64(), (values.len() as f64).recip());
        let from = |pivot: f64| values.iter().map(move |value| value.as_f64() - pivot);
        let mean_weight = norm.is_centered().then_some(mean_weight);
        let pivot =
            mean_weight.map_or(0.0, |mean_weight| first + mean_weight * from(first).sum::<f64>());
        let sum = mean_weight.map_or(0.0, |_| accurate_sum(from(pivot)));
        let squares = accurate_sum(from(pivot).map(|d| d * d));
        Self { pivot, sum, squares, mean_weight, rounding: RoundingBound::new(values.len()) }
    }

    pub(super) fn save(&self) -> Vec<f64> {
        let is_centered = self.mean_weight.is_some().into();
        vec![self.pivot, self.sum, self.squares, is_centered, self.rounding.total_magnitude]
    }

    pub(super) fn restore(saved: &[f64], states: usize) -> Option<Self> {
        let &[pivot, sum, squares, is_centered, magnitude] = saved else { return None };
        let mean_weight = (is_centered != 0.0).then(|| (states as f64).recip());
        Some(Self {
            pivot,
            sum,
            squares,
            mean_weight,
            rounding: RoundingBound::after(magnitude, states),
        })
    }

    #[inline(always)]
    pub(super) fn replace(&mut self, old: f64, new: f64) {
        let (old, new) = (old - self.pivot, new - self.pivot);
        self.sum += new - old;
        self.rounding.add(self.squares + new * new);
        self.squares = (self.squares - old * old) + new * new;
    }

    #[inline(always)]
    pub(super) fn norm(&self) -> Option<f64> {
        let square = match self.mean_weight {
            Some(mean_weight) => self.squares - self.sum * (mean_weight * self.sum),
            None => self.squares,
        };
        self.rounding.if_accurate(square).map(f64::sqrt)
    }
}
