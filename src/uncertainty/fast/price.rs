//! The search for the price at which nature's cheapest response meets a goal.
//!
//! At price t, nature minimizes t·mean + cost. Each response bounds what any choice can do, and
//! a mixture of two responses is a choice, so the search knows how far off it is.

use crate::math::scratch::with_scratch;
use crate::real::Real;

const MAX_STEPS: usize = 150;
/// After this many steps, Newton's method takes turns with chords, which cannot stall.
const TRUSTED_STEPS: usize = 8;

/// A choice of nature's, and the price for which it is the cheapest.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::uncertainty) struct Response<T> {
    /// Infinite for the choice with the least mean.
    pub(super) price: T,
    pub(super) mean: T,
    pub(super) cost: T,
    /// How fast the mean falls as the price rises. 0 where it moves in jumps.
    pub(super) fall: T,
    /// How far price·mean + cost may be from its least.
    pub(super) slack: T,
}

impl<T: Real> Response<T> {
    /// How far the mean may be from the least that `budget` buys.
    #[inline]
    pub(super) fn gap(&self, budget: T) -> T {
        let by_price = (self.slack + (budget - self.cost).abs()) / self.price;
        if self.price.is_finite() && by_price < self.mean { by_price } else { self.mean }
    }
}

#[derive(Clone, Copy, Debug)]
pub(in crate::uncertainty) enum Goal<T> {
    /// The least mean at this cost.
    Cost(T),
    /// The least cost for this mean.
    Mean(T),
}

impl<T: Real> Goal<T> {
    /// It rises with the price.
    #[inline]
    fn excess(self, response: &Response<T>) -> T {
        match self {
            Self::Cost(budget) => response.cost - budget,
            Self::Mean(level) => level - response.mean,
        }
    }

    /// Newton's step, on a scale where the curve is nearly straight.
    #[inline]
    fn next_price(self, &Response { price, mean, cost, fall, .. }: &Response<T>) -> T {
        let step = match self {
            Self::Cost(budget) => T::of(2.0) * ((budget * cost).sqrt() - cost) / price,
            Self::Mean(level) if level > T::zero() && mean > T::of(2.0) * level => {
                mean * (mean / level).ln()
            }
            Self::Mean(level) => mean - level,
        };
        price + step / fall
    }
}

/// Writes a choice that meets `goal` to within `tolerance` in the mean, starting from the price
/// `guess`. `respond` must also answer for the prices 0 and infinity.
#[inline]
pub(super) fn search<T: Real>(
    goal: Goal<T>,
    guess: T,
    tolerance: T,
    choice: &mut [T],
    mut respond: impl FnMut(T, &mut [T]) -> Response<T>,
) -> Response<T> {
    let mut high = respond(T::infinity(), choice);
    if goal.excess(&high) <= T::zero() {
        return high;
    }
    with_scratch(3 * choice.len(), |buffer: &mut [T]| {
        let (mut at_low, rest) = buffer.split_at_mut(choice.len());
        let (mut at_high, mut fresh) = rest.split_at_mut(choice.len());
        at_high.copy_from_slice(choice);
        let mut low = respond(T::zero(), at_low);
        let (mut best, mut weight, mut price) = (low, T::zero(), guess);
        for step in 0..if goal.excess(&low) < T::zero() { MAX_STEPS } else { 0 } {
            let chord = (high.cost - low.cost) / (low.mean - high.mean);
            let middle = (T::of(0.5) * (low.price + high.price)).min(T::of(4.0) * low.price);
            let inside = |&price: &T| low.price < price && price < high.price;
            let Some(next) = [price, chord, middle].into_iter().find(inside) else { break };
            let response = respond(next, fresh);
            if goal.excess(&response) <= T::zero() {
                (low, at_low, fresh) = (response, fresh, at_low);
            } else {
                (high, at_high, fresh) = (response, fresh, at_high);
            }
            weight = goal.excess(&low) / (goal.excess(&low) - goal.excess(&high));
            let between = |low: T, high: T| low + weight * (high - low);
            let (mean, cost) = (between(low.mean, high.mean), between(low.cost, high.cost));
            let miss = next * (mean - response.mean) + (cost - response.cost);
            let slack = miss.abs() + T::of(2.0) * response.slack;
            best = Response { mean, cost, slack, ..response };
            if miss <= next * tolerance + response.slack || miss.is_nan() {
                break;
            }
            let trusted = step < TRUSTED_STEPS || step % 2 == 0;
            price = if trusted { goal.next_price(&response) } else { T::zero() };
        }
        if best.price == T::zero() && goal.excess(&low) < T::zero() {
            best.slack = T::infinity();
        }
        for (entry, (&low, &high)) in choice.iter_mut().zip(at_low.iter().zip(at_high.iter())) {
            *entry = (T::one() - weight) * low + weight * high;
        }
        best
    })
}
