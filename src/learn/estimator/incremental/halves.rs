//! The centered ℓ1 norm: the upper half's sum less the lower half's.

use super::Wear;
use crate::math::simplex::accurate_sum;
use crate::math::tournament::Tournament;
use crate::real::Real;

/// What a half has for the states of the other.
const ABSENT: f64 = f64::INFINITY;

/// The upper half also has the middle value of an odd number.
#[derive(Clone, Debug)]
pub(super) struct Halves {
    upper: Tournament,
    /// Negated, so that its largest wins.
    lower: Tournament,
    odd: bool,
    /// The sums are of v − pivot, which keeps them from cancelling.
    pivot: f64,
    difference: f64,
    wear: Wear,
}

impl Halves {
    pub(super) fn new<T: Real>(values: &[T]) -> Self {
        let (states, value) = (values.len(), |state: usize| values[state].as_f64());
        let mut order = Vec::from_iter(0..states);
        let (_, &mut middle, _) =
            order.select_nth_unstable_by(states / 2, |&a, &b| value(a).total_cmp(&value(b)));
        let mut is_upper = vec![false; states];
        order[states / 2..].iter().for_each(|&state| is_upper[state] = true);
        let half = |upper: bool, sign: f64| {
            let entry = |state| if is_upper[state] == upper { sign * value(state) } else { ABSENT };
            Tournament::new((0..states).map(entry))
        };
        Self {
            upper: half(true, 1.0),
            lower: half(false, -1.0),
            odd: states % 2 == 1,
            pivot: value(middle),
            difference: accurate_sum((0..states).map(|state| (value(state) - value(middle)).abs())),
            wear: Wear::new(states),
        }
    }

    pub(super) fn replace(&mut self, state: usize, old: f64, new: f64) {
        if self.upper.get(state) == ABSENT {
            self.lower.set(state, -new);
            self.add(old - new);
        } else {
            self.upper.set(state, new);
            self.add(new - old);
        }
        let (rising, falling) = (-self.lower.least(), self.upper.least());
        if rising > falling {
            let (riser, faller) = (self.lower.winner(), self.upper.winner());
            self.upper.set(riser, rising);
            self.upper.set(faller, ABSENT);
            self.lower.set(faller, -falling);
            self.lower.set(riser, ABSENT);
            self.add(2.0 * (rising - falling));
        }
    }

    pub(super) fn norm(&self) -> Option<f64> {
        let middle = if self.odd { self.upper.least() - self.pivot } else { 0.0 };
        self.wear.vouch(self.difference - middle)
    }

    fn add(&mut self, change: f64) {
        self.difference += change;
        self.wear.add(self.difference.abs() + change.abs());
    }
}
