//! The ℓ2 norm, plain or centered, from running sums.

use super::Wear;
use crate::math::ValueNorm;
use crate::math::simplex::accurate_sum;
use crate::real::Real;

/// N² = Σd² − (Σd)²/|S| for d = v − pivot. A pivot near the mean keeps the two from cancelling.
#[derive(Clone, Debug)]
pub(super) struct Squares {
    pivot: f64,
    sum: f64,
    squares: f64,
    /// 1/|S|, unless the norm is plain.
    share: Option<f64>,
    wear: Wear,
}

impl Squares {
    pub(super) fn new<T: Real>(norm: ValueNorm, values: &[T]) -> Self {
        // Relative to one of them, equal values have exactly their own mean.
        let (first, share) = (values[0].as_f64(), (values.len() as f64).recip());
        let from = |pivot: f64| values.iter().map(move |value| value.as_f64() - pivot);
        let share = norm.is_centered().then_some(share);
        let pivot = share.map_or(0.0, |share| first + share * from(first).sum::<f64>());
        let sum = share.map_or(0.0, |_| accurate_sum(from(pivot)));
        let squares = accurate_sum(from(pivot).map(|d| d * d));
        Self { pivot, sum, squares, share, wear: Wear::new(values.len()) }
    }

    #[inline(always)]
    pub(super) fn replace(&mut self, old: f64, new: f64) {
        let (old, new) = (old - self.pivot, new - self.pivot);
        self.sum += new - old;
        self.wear.add(self.squares + new * new);
        self.squares = (self.squares - old * old) + new * new;
    }

    #[inline(always)]
    pub(super) fn norm(&self) -> Option<f64> {
        let square = match self.share {
            Some(share) => self.squares - self.sum * (share * self.sum),
            None => self.squares,
        };
        self.wear.vouch(square).map(f64::sqrt)
    }
}
