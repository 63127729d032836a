//! The centered ℓ1 norm: the sum of the upper half of the values minus the sum of the lower half.

use super::rounding_bound::RoundingBound;
use crate::math::simplex::accurate_sum;
use crate::math::tournament::Tournament;
use crate::real::Real;

/// A half's entry for a state that is in the other half.
const ABSENT: f64 = f64::INFINITY;

/// The values, split at their median. If their number is odd, the median is in the upper half.
#[derive(Clone, Debug)]
pub(super) struct Halves {
    upper: Tournament,
    /// These values are negated, so that the tournament's minimum is the largest of them.
    lower: Tournament,
    odd: bool,
    /// The sums are of v − pivot, which keeps them from cancelling.
    pivot: f64,
    difference: f64,
    rounding: RoundingBound,
}

impl Halves {
    pub(super) fn new<T: Real>(values: &[T]) -> Self {
        let (states, value) = (values.len(), |state: usize| values[state].as_f64());
        let mut order = Vec::from_iter(0..states);
        let (_, &mut middle, _) =
            order.select_nth_unstable_by(states / 2, |&a, &b| value(a).total_cmp(&value(b)));
        let mut is_upper = vec![false; states];
        order[states / 2..].iter().for_each(|&state| is_upper[state] = true);
        let difference =
            accurate_sum((0..states).map(|state| (value(state) - value(middle)).abs()));
        Self::split(values, &is_upper, [value(middle), difference, 0.0])
    }

    fn split<T: Real>(
        values: &[T],
        is_upper: &[bool],
        [pivot, difference, magnitude]: [f64; 3],
    ) -> Self {
        let half = |upper: bool, sign: f64| {
            let entry = |(value, &own): (&T, &bool)| {
                if own == upper { sign * value.as_f64() } else { ABSENT }
            };
            Tournament::new(values.iter().zip(is_upper).map(entry))
        };
        let (odd, rounding) =
            (values.len() % 2 == 1, RoundingBound::after(magnitude, values.len()));
        Self { upper: half(true, 1.0), lower: half(false, -1.0), odd, pivot, difference, rounding }
    }

    pub(super) fn save(&self, states: usize) -> Vec<f64> {
        let is_upper = (0..states).map(|state| f64::from(self.upper.get(state) != ABSENT));
        [self.pivot, self.difference, self.rounding.total_magnitude]
            .into_iter()
            .chain(is_upper)
            .collect()
    }

    pub(super) fn restore<T: Real>(saved: &[f64], values: &[T]) -> Option<Self> {
        let (&sums, is_upper) =
            saved.split_first_chunk().filter(|it| it.1.len() == values.len())?;
        Some(Self::split(values, &Vec::from_iter(is_upper.iter().map(|&flag| flag != 0.0)), sums))
    }

    pub(super) fn replace(&mut self, state: usize, old: f64, new: f64) {
        if self.upper.get(state) == ABSENT {
            self.lower.set(state, -new);
            self.add(old - new);
        } else {
            self.upper.set(state, new);
            self.add(new - old);
        }
        let (lower_max, upper_min) = (-self.lower.least(), self.upper.least());
        if lower_max > upper_min {
            let (to_upper, to_lower) = (self.lower.winner(), self.upper.winner());
            self.upper.set(to_upper, lower_max);
            self.upper.set(to_lower, ABSENT);
            self.lower.set(to_lower, -upper_min);
            self.lower.set(to_upper, ABSENT);
            self.add(2.0 * (lower_max - upper_min));
        }
    }

    pub(super) fn norm(&self) -> Option<f64> {
        let middle = if self.odd { self.upper.least() - self.pivot } else { 0.0 };
        self.rounding.if_accurate(self.difference - middle)
    }

    fn add(&mut self, change: f64) {
        self.difference += change;
        self.rounding.add(self.difference.abs() + change.abs());
    }
}
