//! The cost ½·Σ (p − p₀)²/w, with w = 1 for ℓ2 and w = p₀ for χ², by an active-set method.
//!
//! If it were known which probabilities end at 0, the others would have a closed form. A
//! probability that this form makes negative does end at 0. So dropping such entries and solving
//! again finds the answer in a few rounds, as in Michelot's projection onto the simplex.

use std::hint::select_unpredictable;

use super::budget::Cost;
use super::multiplier_search::{Response, Target};
use crate::math::kernel::entrywise;
use crate::real::{Real, larger};
use crate::uncertainty::row::Row;

/// The rounds allowed for dropping unlisted states, beyond one for each listed entry. Each round
/// drops a fraction of them.
const EXTRA_ROUNDS: usize = 200;

/// `RELATIVE` is true for χ².
pub(in crate::uncertainty) struct Quadratic<const RELATIVE: bool>;

impl<T: Real, const RELATIVE: bool> Cost<T> for Quadratic<RELATIVE> {
    #[inline]
    fn at_multiplier(&self, row: &Row<T>, multiplier: T, worst: &mut [T]) -> Response<T> {
        Self::solve(row, multiplier.is_infinite(), worst, &|_| multiplier)
    }

    #[inline]
    fn solve_for(&self, row: &Row<T>, target: Target<T>, worst: &mut [T]) -> Response<T> {
        let to_least_mean = matches!(target, Target::Mean(target_mean) if target_mean <= T::zero());
        Self::solve(row, to_least_mean, worst, &|at_zero| match target {
            Target::Cost(budget) => {
                (T::of(2.0) * (budget - at_zero.cost) / at_zero.descent_rate).sqrt()
            }
            Target::Mean(target_mean) => (at_zero.mean - target_mean) / at_zero.descent_rate,
        })
    }
}

impl<const RELATIVE: bool> Quadratic<RELATIVE> {
    /// `multiplier_for` gives the multiplier that meets the target, from the response at multiplier
    /// 0 with the entries that remain. With `to_least_mean`, all probability goes to the lowest
    /// entries.
    #[inline(always)]
    fn solve<T: Real>(
        row: &Row<T>,
        to_least_mean: bool,
        worst: &mut [T],
        multiplier_for: &dyn Fn(&Response<T>) -> T,
    ) -> Response<T> {
        if to_least_mean || row.unlisted().is_none() {
            let cutoff = if to_least_mean { T::zero() } else { row.max_abs_value() };
            return Self::active_set(row, [cutoff; 2], worst, multiplier_for).0;
        }
        // Most unlisted states are far above the last sweep's threshold, and would take many rounds
        // to drop. So the first attempt starts without them.
        let guess = T::of(1.1) * row.memo();
        let mut attempt =
            |cutoff| Self::active_set(row, [row.max_abs_value(), cutoff], worst, multiplier_for);
        let warm = (guess > T::zero()).then(|| attempt(guess)).filter(|answer| answer.1 <= guess);
        let (response, threshold) = warm.unwrap_or_else(|| attempt(row.max_abs_value()));
        row.remember(threshold.min(row.max_abs_value()));
        response
    }

    /// Starts from the listed entries with values up to `highest`, and the unlisted ones up to
    /// `cutoff`. Also returns the threshold: the value below which entries gain probability.
    #[inline(never)]
    fn active_set<T: Real>(
        row: &Row<T>,
        [highest, mut cutoff]: [T; 2],
        worst: &mut [T],
        multiplier_for: &dyn Fn(&Response<T>) -> T,
    ) -> (Response<T>, T) {
        let (nominal, values, zero, half) = (row.nominal(), row.values(), T::zero(), T::of(0.5));
        let unlisted = row.unlisted();
        let unlisted_moments =
            |cutoff| unlisted.map_or([zero; 3], |states| states.moments_up_to(cutoff));
        // Until the end, `worst` holds w for the entries that remain, and 0 for the others.
        entrywise::fill(worst, [nominal, values], |[p, value]| match value <= highest {
            true if RELATIVE => p,
            true => T::one(),
            false => zero,
        });
        let (mut multiplier, mut moments) = (zero, unlisted_moments(cutoff));
        for _ in 0..values.len() + EXTRA_ROUNDS {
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
            let weight = weight + moments[0];
            let (center, redistributed) = ((sum + moments[1]) / weight, freed / weight);
            let [deviations, center_error] = entrywise::sums([worst, values], |[w, v]| {
                [w * (v - center) * (v - center), w * (v - center)]
            });
            // A large multiplier would turn the rounding in the center into lost probability, so it
            // is corrected.
            let center_error = if RELATIVE { center_error / weight } else { zero };
            let unlisted_deviations =
                moments[2] + center * (center * moments[0] - T::of(2.0) * moments[1]);
            let at_zero = Response {
                mean: kept + freed * center,
                cost: half * (squares + freed * redistributed),
                descent_rate: larger(deviations - weight * center_error * center_error, zero)
                    + larger(unlisted_deviations, zero),
                ..Response::default()
            };
            let at_least_mean = at_zero.descent_rate == zero;
            multiplier =
                if at_least_mean { zero } else { larger(multiplier, multiplier_for(&at_zero)) };
            let entry = |[w, p, value]: [T; 3]| {
                p + w * (redistributed + multiplier * ((center - value) + center_error))
            };
            let negative = |entries: [T; 3]| (entries[0] > zero) & (entry(entries) < zero);
            let [dropped] = entrywise::sums(
                [worst, nominal, values],
                #[inline(always)]
                |entries| [select_unpredictable(negative(entries), T::one(), zero)],
            );
            let before = moments;
            if unlisted.is_some() && multiplier > zero {
                cutoff = cutoff.min(center + redistributed / multiplier);
                moments = unlisted_moments(cutoff);
            }
            if dropped > zero || moments[0] != before[0] {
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
                multiplier: if at_least_mean { T::infinity() } else { multiplier },
                mean: larger(at_zero.mean - multiplier * at_zero.descent_rate, zero),
                cost: at_zero.cost + half * multiplier * (multiplier * at_zero.descent_rate),
                descent_rate: at_zero.descent_rate,
                // The unlisted states' squared deviations are a difference of larger sums, so they
                // carry more rounding.
                lagrangian_gap: T::of(8.0) * T::epsilon() * multiplier * (multiplier * moments[2]),
                least_mean: zero,
            };
            return (
                response,
                if at_least_mean { zero } else { center + redistributed / multiplier },
            );
        }
        let mean = row.fail("the active-set search did not end").value();
        (Response { mean, ..Response::default() }, zero)
    }
}
