//! The cost ‖p − p₀‖₁. Probability moves from the highest-valued successors to the lowest-valued
//! one.
//!
//! Weighted selection finds how many successors it is taken from, in linear time and without
//! sorting.

use super::budget::Cost;
use super::multiplier_search::{Response, Target};
use crate::math::kernel::entrywise;
use crate::math::select::End;
use crate::math::simplex::argmax;
use crate::real::{Real, count};
use crate::uncertainty::row::Row;
use crate::uncertainty::weights::Weights;

pub(in crate::uncertainty) struct L1;

impl<T: Real> Cost<T> for L1 {
    #[inline]
    fn at_multiplier(&self, row: &Row<T>, multiplier: T, worst: &mut [T]) -> Response<T> {
        let threshold = T::of(2.0) / multiplier;
        let taken = |value| if value > threshold { T::one() } else { T::zero() };
        Response { multiplier, ..move_to_lowest(row, taken, worst) }
    }

    #[inline(always)]
    fn solve_for(&self, row: &Row<T>, target: Target<T>, worst: &mut [T]) -> Response<T> {
        let cut = match target {
            Target::Cost(budget) => row.select(row.nominal(), T::of(0.5) * budget, End::High),
            Target::Mean(target_mean) => {
                entrywise::fill(worst, [row.nominal(), row.values()], |[p, value]| p * value);
                let [mean] = entrywise::sums([worst], |part| part);
                row.select(worst, mean - target_mean, End::High)
            }
        };
        let mut response = move_to_lowest(row, |value| cut.share(value), worst);
        if cut.level == T::zero() {
            // Moving probability between entries that tie for the lowest value has a cost and no
            // effect, so it is undone.
            response = move_to_lowest(row, |value| count(usize::from(value > T::zero())), worst);
        }
        // Selection meets a budget exactly, so rounding in the summed cost must not widen the gap.
        let cost = match target {
            Target::Cost(budget) if cut.level > T::zero() => budget,
            _ => response.cost,
        };
        Response { multiplier: T::of(2.0) / cut.level, cost, ..response }
    }
}

/// Moves the fraction `taken(value)` of each entry's probability to the lowest-valued entry.
#[inline(always)]
fn move_to_lowest<T: Real>(
    row: &Row<T>,
    taken: impl Fn(T) -> T + Copy,
    worst: &mut [T],
) -> Response<T> {
    let (nominal, values) = (row.nominal(), row.values());
    entrywise::fill(
        worst,
        [nominal, values],
        #[inline(always)]
        |[p, value]| p - p * taken(value),
    );
    let [moved, mean] =
        entrywise::sums([nominal, values, worst], |[p, value, kept]| [p - kept, kept * value]);
    worst[row.lowest_entry()] += moved;
    Response { mean, cost: moved + moved, ..Response::default() }
}

/// The cost Σ w·|p − p₀|. Which successor receives the probability depends on the multiplier.
pub(in crate::uncertainty) struct WeightedL1<'a, T: Real>(
    pub(in crate::uncertainty) &'a Weights<T>,
);

impl<T: Real> Cost<T> for WeightedL1<'_, T> {
    #[inline]
    fn at_multiplier(&self, row: &Row<T>, multiplier: T, worst: &mut [T]) -> Response<T> {
        self.0.with_row(row, |weights| {
            let (nominal, values) = (row.nominal(), row.values());
            let scaled = |value: T| if value > T::zero() { multiplier * value } else { T::zero() };
            let (receiver, negated_minimum) =
                argmax(values.iter().zip(weights).map(|(&value, &w)| -scaled(value) - w));
            entrywise::fill(worst, [nominal, values, weights], |[p, value, w]| {
                if scaled(value) - w > -negated_minimum { T::zero() } else { p }
            });
            let [moved, cost, mean] =
                entrywise::sums([nominal, values, weights, worst], |[p, value, w, kept]| {
                    [p - kept, (p - kept) * w, kept * value]
                });
            worst[receiver] += moved;
            let (mean, cost) = (mean + moved * values[receiver], cost + moved * weights[receiver]);
            Response { multiplier, mean, cost, ..Response::default() }
        })
    }
}
