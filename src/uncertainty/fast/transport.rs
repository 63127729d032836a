//! The cost Σ mass·distance of moving each successor's probability to the states near it.
//!
//! This is a knapsack problem with a choice for each successor. The greedy method solves it: always make
//! the move that lowers the mean most for its cost.

use smallvec::SmallVec;

use super::budget::Cost;
use super::multiplier_search::{Response, Target};
use crate::math::simplex::argmax;
use crate::real::Real;
use crate::uncertainty::metric::Metric;
use crate::uncertainty::row::Row;

/// Where a successor's probability is, and how far it has come.
#[derive(Clone, Copy)]
struct Place<T> {
    entry: usize,
    distance: T,
}

/// A successor's best next move, and how much it lowers the mean for each unit of cost.
#[derive(Clone, Copy)]
struct Move<T> {
    from: Place<T>,
    to: Place<T>,
    rate: T,
}

impl<T: Real> Metric<T> {
    /// The places near a successor, from the nearest to the farthest.
    #[inline(always)]
    fn places<'a>(&'a self, row: &Row<'a, T>, successor: usize) -> impl Iterator<Item = Place<T>> {
        let distances = self.distances(row.next_state(successor));
        row.nearby(successor).zip(distances).map(|(entry, &distance)| Place { entry, distance })
    }

    #[inline(always)]
    fn best_move(&self, row: &Row<T>, successor: usize, from: Place<T>) -> Move<T> {
        let (values, stay) = (row.values(), Move { from, to: from, rate: T::zero() });
        self.places(row, successor).fold(stay, |best, to| {
            let rate = (values[from.entry] - values[to.entry]) / (to.distance - from.distance);
            // Rates may tie only by rounding, and at discount 1 the smallest difference can matter.
            let wins_tie = (rate == best.rate) & (values[to.entry] < values[best.to.entry]);
            let is_better = (to.distance > from.distance) & ((rate > best.rate) | wins_tie);
            std::hint::select_unpredictable(is_better, Move { from, to, rate }, best)
        })
    }
}

impl<T: Real> Cost<T> for Metric<T> {
    fn at_multiplier(&self, row: &Row<T>, multiplier: T, worst: &mut [T]) -> Response<T> {
        let (values, mut response) = (row.values(), Response { multiplier, ..Response::default() });
        worst.fill(T::zero());
        for (successor, &mass) in row.nominal()[..row.successors()].iter().enumerate() {
            let home = Place { entry: successor, distance: T::zero() };
            let best = self.places(row, successor).fold(home, |best, to| {
                let gain = multiplier * (values[best.entry] - values[to.entry]);
                if gain > to.distance - best.distance { to } else { best }
            });
            worst[best.entry] += mass;
            response.mean += mass * values[best.entry];
            response.cost += mass * best.distance;
        }
        let least_mean = if multiplier.is_infinite() { response.mean } else { T::zero() };
        Response { least_mean, ..response }
    }

    #[inline]
    fn solve_for(&self, row: &Row<T>, target: Target<T>, worst: &mut [T]) -> Response<T> {
        let (masses, values) = (&row.nominal()[..row.successors()], row.values());
        let first_move = |entry| self.best_move(row, entry, Place { entry, distance: T::zero() });
        let mut moves: SmallVec<[Move<T>; 8]> = (0..masses.len()).map(first_move).collect();
        let mut mean: T = masses.iter().zip(values).map(|(&mass, &value)| mass * value).sum();
        let (mut cost, mut multiplier, mut is_spent) = (T::zero(), T::infinity(), false);
        worst.fill(T::zero());
        let mut split = (usize::MAX, T::zero());
        // Each move takes a successor's probability farther than it was.
        for _ in 0..masses.len() * values.len() {
            let (successor, rate) = argmax(moves.iter().map(|it| it.rate));
            if rate <= T::zero() || rate.is_nan() {
                break;
            }
            let (Move { from, to, .. }, mass) = (moves[successor], masses[successor]);
            let (fall, way) = (values[from.entry] - values[to.entry], to.distance - from.distance);
            let wanted = match target {
                Target::Cost(budget) => (budget - cost) / way,
                Target::Mean(target_mean) => (mean - target_mean) / fall,
            };
            let moved = wanted.max(T::zero()).min(mass);
            (mean, cost, multiplier) = (mean - moved * fall, cost + moved * way, rate.recip());
            if wanted < mass {
                worst[to.entry] = moved;
                (split, is_spent) = ((successor, moved), true);
                break;
            }
            moves[successor] = self.best_move(row, successor, to);
        }
        for (successor, (it, &mass)) in moves.iter().zip(masses).enumerate() {
            worst[it.from.entry] += if successor == split.0 { mass - split.1 } else { mass };
        }
        let mean = row.expectation(worst).value();
        let response = Response { multiplier, mean, cost, ..Response::default() };
        match target {
            // The last move meets the budget exactly, so rounding in the cost must not widen the gap.
            Target::Cost(budget) if is_spent => Response { cost: budget, ..response },
            Target::Cost(_) => Response { multiplier: T::infinity(), least_mean: mean, ..response },
            Target::Mean(_) => response,
        }
    }

    fn least_mean(&self, row: &Row<T>) -> T {
        let least =
            |entry| row.nearby(entry).fold(row.values()[entry], |v, to| v.min(row.values()[to]));
        (0..row.successors()).map(|entry| row.nominal()[entry] * least(entry)).sum()
    }
}
