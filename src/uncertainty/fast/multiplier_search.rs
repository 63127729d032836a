//! A search for the Lagrange multiplier at which nature's response meets a target.
//!
//! Nature trades a low mean against the cost of changing the row. At the multiplier t, its response
//! minimizes the Lagrangian t·mean + cost. By weak duality, each response bounds what any choice
//! can achieve. A mixture of the responses on both sides of the target meets the target exactly.
//! The difference between the two tells the search how far from optimal it is.

use crate::math::scratch::with_scratch;
use crate::real::Real;

const MAX_STEPS: usize = 150;
/// After this many steps, Newton's method alternates with the slope of the bracket's chord, which
/// cannot stall.
const PURE_NEWTON_STEPS: usize = 8;

/// The mean and the cost of the choice that minimizes the Lagrangian at one multiplier.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::uncertainty) struct Response<T> {
    /// It is infinite for the choice with the least mean at any cost.
    pub(super) multiplier: T,
    pub(super) mean: T,
    pub(super) cost: T,
    /// How fast the mean falls as the multiplier rises. It is 0 where the mean moves in jumps.
    pub(super) descent_rate: T,
    /// How far multiplier·mean + cost may be from its minimum.
    pub(super) lagrangian_gap: T,
    /// No choice has a lower mean than this, which is at least 0.
    pub(super) least_mean: T,
}

impl<T: Real> Response<T> {
    /// How far the mean may be from the least mean within `budget`.
    #[inline]
    pub(super) fn gap(&self, budget: T) -> T {
        let duality_gap = (self.lagrangian_gap + (budget - self.cost).abs()) / self.multiplier;
        let room = self.mean - self.least_mean;
        if self.multiplier.is_finite() && duality_gap < room { duality_gap } else { room }
    }
}

/// The constraint that the response must meet.
#[derive(Clone, Copy, Debug)]
pub(in crate::uncertainty) enum Target<T> {
    /// The least mean at this cost.
    Cost(T),
    /// The least cost for this mean.
    Mean(T),
}

impl<T: Real> Target<T> {
    /// It is 0 where the target is met, and rises with the multiplier.
    #[inline]
    fn residual(self, response: &Response<T>) -> T {
        match self {
            Self::Cost(budget) => response.cost - budget,
            Self::Mean(target_mean) => target_mean - response.mean,
        }
    }

    /// The next multiplier by Newton's method, applied to √cost or to ln(mean) where those are
    /// closer to linear.
    #[inline]
    fn newton_step(
        self,
        &Response { multiplier, mean, cost, descent_rate, .. }: &Response<T>,
    ) -> T {
        let step = match self {
            Self::Cost(budget) => T::of(2.0) * ((budget * cost).sqrt() - cost) / multiplier,
            Self::Mean(target_mean)
                if target_mean > T::zero() && mean > T::of(2.0) * target_mean =>
            {
                mean * (mean / target_mean).ln()
            }
            Self::Mean(target_mean) => mean - target_mean,
        };
        multiplier + step / descent_rate
    }
}

/// Writes a choice that meets `target` and is optimal to within `tolerance` in the mean. The search
/// starts from the multiplier `guess` if that is positive. `respond` must also work for the
/// multipliers 0 and infinity.
#[inline]
pub(super) fn search<T: Real>(
    target: Target<T>,
    guess: T,
    tolerance: T,
    choice: &mut [T],
    mut respond: impl FnMut(T, &mut [T]) -> Response<T>,
) -> Response<T> {
    let mut high = respond(T::infinity(), choice);
    if target.residual(&high) <= T::zero() {
        return high;
    }
    with_scratch(3 * choice.len(), |buffer: &mut [T]| {
        let (mut at_low, rest) = buffer.split_at_mut(choice.len());
        let (mut at_high, mut at_next) = rest.split_at_mut(choice.len());
        at_high.copy_from_slice(choice);
        let mut low = respond(T::zero(), at_low);
        let (mut best, mut weight, mut multiplier) = (low, T::zero(), guess);
        for step in 0..if target.residual(&low) < T::zero() { MAX_STEPS } else { 0 } {
            let chord = (high.cost - low.cost) / (low.mean - high.mean);
            let middle =
                (T::of(0.5) * (low.multiplier + high.multiplier)).min(T::of(4.0) * low.multiplier);
            let inside =
                |&multiplier: &T| low.multiplier < multiplier && multiplier < high.multiplier;
            let Some(next) = [multiplier, chord, middle].into_iter().find(inside) else { break };
            let response = respond(next, at_next);
            if target.residual(&response) <= T::zero() {
                (low, at_low, at_next) = (response, at_next, at_low);
            } else {
                (high, at_high, at_next) = (response, at_next, at_high);
            }
            weight = target.residual(&low) / (target.residual(&low) - target.residual(&high));
            let between = |low: T, high: T| low + weight * (high - low);
            let (mean, cost) = (between(low.mean, high.mean), between(low.cost, high.cost));
            let mixture_gap = next * (mean - response.mean) + (cost - response.cost);
            let lagrangian_gap = mixture_gap.abs() + T::of(2.0) * response.lagrangian_gap;
            best = Response { mean, cost, lagrangian_gap, ..response };
            if mixture_gap <= next * tolerance + response.lagrangian_gap || mixture_gap.is_nan() {
                break;
            }
            let use_newton = step < PURE_NEWTON_STEPS || step % 2 == 0;
            multiplier = if use_newton { target.newton_step(&response) } else { T::zero() };
        }
        if best.multiplier == T::zero() && target.residual(&low) < T::zero() {
            best.lagrangian_gap = T::infinity();
        }
        for (entry, (&low, &high)) in choice.iter_mut().zip(at_low.iter().zip(at_high.iter())) {
            *entry = (T::one() - weight) * low + weight * high;
        }
        best
    })
}
