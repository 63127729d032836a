//! The cost KL(p‖p₀). At the multiplier t, the response is the exponential tilt p ∝
//! p₀·exp(−t·value).
//!
//! The search for t solves the one-dimensional dual problem of Iyengar, and of Nilim and El Ghaoui.

use super::budget::Cost;
use super::multiplier_search::Response;
use crate::math::kernel::entrywise;
use crate::math::kernel::exp::softmax_weight;
use crate::real::{Real, count};
use crate::uncertainty::row::Row;

pub(in crate::uncertainty) struct RelativeEntropy;

impl<T: Real> Cost<T> for RelativeEntropy {
    #[inline]
    fn at_multiplier(&self, row: &Row<T>, multiplier: T, worst: &mut [T]) -> Response<T> {
        let (nominal, values) = (row.nominal(), row.values());
        if multiplier.is_infinite() {
            entrywise::fill(worst, [nominal, values], |[p, value]| match value == T::zero() {
                true => p,
                false => T::zero(),
            });
            let [total] = entrywise::sums([worst], |part| part);
            entrywise::update(worst, |p| p / total);
            return Response { multiplier, cost: -total.ln(), ..Response::default() };
        }
        entrywise::fill_wide(
            worst,
            [nominal, values],
            #[inline(always)]
            |[p, value]| p * softmax_weight(-multiplier * value),
        );
        let [total, sum, squares] =
            entrywise::sums([worst, values], |[p, value]| [p, p * value, p * value * value]);
        let scale = total.recip();
        entrywise::update(worst, |p| p * scale);
        let (mean, tilt) = (sum * scale, multiplier * row.max_abs_value());
        // After a slight tilt the total is just below 1, and only its distance from 1 matters.
        // `exp_m1` and `ln_1p` keep the digits of that distance.
        let (log_total, size) = if tilt < T::of(1.0 / 16.0) {
            let [total_minus_one] =
                entrywise::sums([nominal, values], |[p, v]| [p * (-multiplier * v).exp_m1()]);
            (total_minus_one.ln_1p(), tilt)
        } else {
            (total.ln(), T::one() - total.ln())
        };
        Response {
            multiplier,
            mean,
            cost: (-multiplier * mean - log_total).max(T::zero()),
            descent_rate: squares * scale - mean * mean,
            lagrangian_gap: count::<T>(entrywise::sums_depth(values.len()) + 4)
                * T::epsilon()
                * size,
            least_mean: T::zero(),
        }
    }
}
