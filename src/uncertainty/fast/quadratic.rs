//! The cost ½·Σ (p − p₀)²/w, with w = 1 for ℓ2 and w = p₀ for χ².
//!
//! If the entries that end at 0 were known, the rest would have a closed form. An entry that this
//! form makes negative does end at 0, so dropping such entries finds the answer in a few rounds.

use std::hint::select_unpredictable;

use super::budget::{Cost, Response};
use super::price::Goal;
use crate::math::kernel::entrywise;
use crate::real::{Real, larger};
use crate::uncertainty::Row;

/// The rounds allowed for dropping unlisted states. Each drops a share of them.
const SPARE_ROUNDS: usize = 200;

/// `RELATIVE` is true for χ².
pub(in crate::uncertainty) struct Quadratic<const RELATIVE: bool>;

impl<T: Real, const RELATIVE: bool> Cost<T> for Quadratic<RELATIVE> {
    #[inline]
    fn at_price(&self, row: &Row<T>, price: T, worst: &mut [T]) -> Response<T> {
        Self::solve(row, price.is_infinite(), worst, &|_| price)
    }

    #[inline]
    fn meet(&self, row: &Row<T>, goal: Goal<T>, worst: &mut [T]) -> Response<T> {
        let to_the_end = matches!(goal, Goal::Mean(level) if level <= T::zero());
        Self::solve(row, to_the_end, worst, &|free| match goal {
            Goal::Cost(budget) => (T::of(2.0) * (budget - free.cost) / free.fall).sqrt(),
            Goal::Mean(level) => (free.mean - level) / free.fall,
        })
    }
}

impl<const RELATIVE: bool> Quadratic<RELATIVE> {
    /// `price_for` is shown the response at price 0 of the entries that remain.
    #[inline(always)]
    fn solve<T: Real>(
        row: &Row<T>,
        to_the_end: bool,
        worst: &mut [T],
        price_for: &dyn Fn(&Response<T>) -> T,
    ) -> Response<T> {
        if to_the_end || row.unlisted().is_none() {
            let cutoff = if to_the_end { T::zero() } else { row.span() };
            return Self::drop_entries(row, [cutoff; 2], worst, price_for).0;
        }
        // Most unlisted states are far above the last sweep's level, and take many rounds to drop.
        let guess = T::of(1.1) * row.memo();
        let mut attempt = |cutoff| Self::drop_entries(row, [row.span(), cutoff], worst, price_for);
        let warm = (guess > T::zero()).then(|| attempt(guess)).filter(|answer| answer.1 <= guess);
        let (response, level) = warm.unwrap_or_else(|| attempt(row.span()));
        row.remember(level.min(row.span()));
        response
    }

    /// Starts from the listed and the unlisted entries up to two cutoffs. Also returns the value
    /// below which entries gain mass.
    #[inline(never)]
    fn drop_entries<T: Real>(
        row: &Row<T>,
        [highest, mut cutoff]: [T; 2],
        worst: &mut [T],
        price_for: &dyn Fn(&Response<T>) -> T,
    ) -> (Response<T>, T) {
        let (nominal, values, zero, half) = (row.nominal(), row.values(), T::zero(), T::of(0.5));
        let unlisted = row.unlisted();
        let outside = |cutoff| unlisted.map_or([zero; 3], |states| states.moments_up_to(cutoff));
        // Until the end, `worst` holds w for the entries that remain, and 0 for the others.
        entrywise::fill(worst, [nominal, values], |[p, value]| match value <= highest {
            true if RELATIVE => p,
            true => T::one(),
            false => zero,
        });
        let (mut price, mut others) = (zero, outside(cutoff));
        for _ in 0..values.len() + SPARE_ROUNDS {
            let [weight, sum, kept, freed, squares] = entrywise::sums(
                [worst, nominal, values],
                #[inline(always)]
                |[w, p, value]| {
                    let lost = select_unpredictable(w == zero, p, zero);
                    [
                        w,
                        w * value,
                        (p - lost) * value,
                        lost,
                        if RELATIVE { lost } else { lost * lost },
                    ]
                },
            );
            let weight = weight + others[0];
            let (center, lift) = ((sum + others[1]) / weight, freed / weight);
            let [spread, drift] = entrywise::sums([worst, values], |[w, v]| {
                [w * (v - center) * (v - center), w * (v - center)]
            });
            // The rounding in the centre, which a high price would turn into lost mass.
            let drift = if RELATIVE { drift / weight } else { zero };
            let far = others[2] + center * (center * others[0] - T::of(2.0) * others[1]);
            let free = Response {
                mean: kept + freed * center,
                cost: half * (squares + freed * lift),
                fall: larger(spread - weight * drift * drift, zero) + larger(far, zero),
                ..Response::default()
            };
            let exhausted = free.fall == zero;
            price = if exhausted { zero } else { larger(price, price_for(&free)) };
            let entry = |[w, p, value]: [T; 3]| p + w * (lift + price * ((center - value) + drift));
            let negative = |entries: [T; 3]| (entries[0] > zero) & (entry(entries) < zero);
            let [dropped] = entrywise::sums(
                [worst, nominal, values],
                #[inline(always)]
                |entries| [select_unpredictable(negative(entries), T::one(), zero)],
            );
            let before = others;
            if unlisted.is_some() && price > zero {
                cutoff = cutoff.min(center + lift / price);
                others = outside(cutoff);
            }
            if dropped > zero || others[0] != before[0] {
                entrywise::revise(
                    worst,
                    [nominal, values],
                    #[inline(always)]
                    |w, [p, value]| select_unpredictable(negative([w, p, value]), zero, w),
                );
                continue;
            }
            entrywise::revise(
                worst,
                [nominal, values],
                #[inline(always)]
                |w, [p, value]| select_unpredictable(w == zero, zero, entry([w, p, value])),
            );
            let response = Response {
                price: if exhausted { T::infinity() } else { price },
                mean: larger(free.mean - price * free.fall, zero),
                cost: free.cost + half * price * (price * free.fall),
                fall: free.fall,
                // The unlisted states' spread is a difference of larger sums.
                slack: T::of(8.0) * T::epsilon() * price * (price * others[2]),
            };
            return (response, if exhausted { zero } else { center + lift / price });
        }
        let mean = row.fail("the active-set search did not end").value();
        (Response { mean, ..Response::default() }, zero)
    }
}
