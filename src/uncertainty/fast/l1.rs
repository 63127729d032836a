//! The cost ‖p − p₀‖₁: mass moves from the best successors to the worst.

use super::budget::{Cost, Response};
use super::price::Goal;
use crate::math::kernel::entrywise;
use crate::math::select::End;
use crate::math::simplex::argmax;
use crate::real::{Real, count};
use crate::uncertainty::{Row, Weights};

pub(in crate::uncertainty) struct L1;

impl<T: Real> Cost<T> for L1 {
    #[inline]
    fn at_price(&self, row: &Row<T>, price: T, worst: &mut [T]) -> Response<T> {
        let level = T::of(2.0) / price;
        let taken = |value| if value > level { T::one() } else { T::zero() };
        Response { price, ..move_down(row, taken, worst) }
    }

    #[inline(always)]
    fn meet(&self, row: &Row<T>, goal: Goal<T>, worst: &mut [T]) -> Response<T> {
        let cut = match goal {
            Goal::Cost(budget) => row.select(row.nominal(), T::of(0.5) * budget, End::High),
            Goal::Mean(level) => {
                entrywise::fill(worst, [row.nominal(), row.values()], |[p, value]| p * value);
                let [mean] = entrywise::sums([worst], |part| part);
                row.select(worst, mean - level, End::High)
            }
        };
        let mut response = move_down(row, |value| cut.share(value), worst);
        if cut.level == T::zero() {
            // What the lowest entries gave to one another was not worth paying for.
            response = move_down(row, |value| count(usize::from(value > T::zero())), worst);
        }
        // Selection meets a budget exactly. Rounding in its cost is no reason to doubt the mean.
        let cost = match goal {
            Goal::Cost(budget) if cut.level > T::zero() => budget,
            _ => response.cost,
        };
        Response { price: T::of(2.0) / cut.level, cost, ..response }
    }
}

/// Moves the share `taken(value)` of each entry to the lowest one.
#[inline(always)]
fn move_down<T: Real>(row: &Row<T>, taken: impl Fn(T) -> T + Copy, worst: &mut [T]) -> Response<T> {
    let (nominal, values) = (row.nominal(), row.values());
    entrywise::fill(
        worst,
        [nominal, values],
        #[inline(always)]
        |[p, value]| p - p * taken(value),
    );
    let [moved, mean] =
        entrywise::sums([nominal, values, worst], |[p, value, kept]| [p - kept, kept * value]);
    worst[row.lowest()] += moved;
    Response { mean, cost: moved + moved, ..Response::default() }
}

/// The cost Σ w·|p − p₀|. Which successor receives the mass depends on the price.
pub(in crate::uncertainty) struct WeightedL1<'a, T: Real>(
    pub(in crate::uncertainty) &'a Weights<T>,
);

impl<T: Real> Cost<T> for WeightedL1<'_, T> {
    #[inline]
    fn at_price(&self, row: &Row<T>, price: T, worst: &mut [T]) -> Response<T> {
        self.0.with_row(row, |weights| {
            let (nominal, values) = (row.nominal(), row.values());
            let worth = |value: T| if value > T::zero() { price * value } else { T::zero() };
            let (receiver, gain) =
                argmax(values.iter().zip(weights).map(|(&value, &w)| -worth(value) - w));
            entrywise::fill(worst, [nominal, values, weights], |[p, value, w]| {
                if worth(value) - w > -gain { T::zero() } else { p }
            });
            let [moved, cost, mean] =
                entrywise::sums([nominal, values, weights, worst], |[p, value, w, kept]| {
                    [p - kept, (p - kept) * w, kept * value]
                });
            worst[receiver] += moved;
            let (mean, cost) = (mean + moved * values[receiver], cost + moved * weights[receiver]);
            Response { price, mean, cost, fall: T::zero(), slack: T::zero() }
        })
    }
}
