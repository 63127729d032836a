//! The cost KL(p‖p₀): at price t, p ∝ p₀·exp(−t·value).

use super::budget::{Cost, Response};
use crate::math::kernel::entrywise;
use crate::math::kernel::exp::softmax_weight;
use crate::real::{Real, count};
use crate::uncertainty::Row;

pub(in crate::uncertainty) struct RelativeEntropy;

impl<T: Real> Cost<T> for RelativeEntropy {
    #[inline]
    fn at_price(&self, row: &Row<T>, price: T, worst: &mut [T]) -> Response<T> {
        let (nominal, values) = (row.nominal(), row.values());
        if price.is_infinite() {
            entrywise::fill(worst, [nominal, values], |[p, value]| match value == T::zero() {
                true => p,
                false => T::zero(),
            });
            let [total] = entrywise::sums([worst], |part| part);
            entrywise::update(worst, |p| p / total);
            return Response { price, cost: -total.ln(), ..Response::default() };
        }
        entrywise::fill_wide(
            worst,
            [nominal, values],
            #[inline(always)]
            |[p, value]| p * softmax_weight(-price * value),
        );
        let [total, sum, squares] =
            entrywise::sums([worst, values], |[p, value]| [p, p * value, p * value * value]);
        let scale = total.recip();
        entrywise::update(worst, |p| p * scale);
        let (mean, tilt) = (sum * scale, price * row.span());
        // A slight tilt leaves a total of 1 less a trace, and that trace is the whole answer.
        let (log_total, size) = if tilt < T::of(1.0 / 16.0) {
            let [trace] = entrywise::sums([nominal, values], |[p, v]| [p * (-price * v).exp_m1()]);
            (trace.ln_1p(), tilt)
        } else {
            (total.ln(), T::one() - total.ln())
        };
        Response {
            price,
            mean,
            cost: (-price * mean - log_total).max(T::zero()),
            fall: squares * scale - mean * mean,
            slack: count::<T>(entrywise::sums_depth(values.len()) + 4) * T::epsilon() * size,
        }
    }
}
