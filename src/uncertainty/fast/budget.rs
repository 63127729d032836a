//! Sets in which changing a row has a convex cost, and nature has a budget for the cost of one row
//! or for the total cost of a state's rows.

use super::multiplier_search::{Response, Target, search};
use super::state_memo::StateMemo;
use crate::math::kernel::entrywise;
use crate::math::scratch::with_scratch;
use crate::math::simplex::{argmax, choose_best, inner, max, normalize};
use crate::real::{Real, larger};
use crate::regularizer::Backup;
use crate::uncertainty::row::Row;
use crate::uncertainty::rows::Rows;

const MAX_STEPS: usize = 150;
/// After this many steps, Newton's method alternates with bisection.
const PURE_NEWTON_STEPS: usize = 12;

/// A convex cost of changing a row, which is 0 for the nominal row. One method is required, and the
/// worst cases and the saddle point follow from it.
pub(in crate::uncertainty) trait Cost<T: Real> {
    /// Writes the choice that minimizes `multiplier`·mean + cost. The multiplier is positive, and
    /// may be infinite.
    fn at_multiplier(&self, row: &Row<T>, multiplier: T, worst: &mut [T]) -> Response<T>;

    /// Writes the best choice that meets `target`, which the nominal row falls short of. The
    /// default searches from the row's last multiplier.
    #[inline]
    fn solve_for(&self, row: &Row<T>, target: Target<T>, worst: &mut [T]) -> Response<T> {
        let respond = |multiplier, worst: &mut [T]| self.respond(row, multiplier, worst);
        let response = search(target, row.memo(), tolerance(row), worst, respond);
        row.remember(response.multiplier);
        response
    }

    /// The least mean at any cost. It is 0 if all probability can be moved to the lowest value.
    #[inline]
    fn least_mean(&self, _: &Row<T>) -> T {
        T::zero()
    }

    /// Like [`at_multiplier`](Self::at_multiplier), but the multiplier may also be 0.
    #[inline]
    fn respond(&self, row: &Row<T>, multiplier: T, worst: &mut [T]) -> Response<T> {
        if multiplier > T::zero() {
            self.at_multiplier(row, multiplier, worst)
        } else {
            nominal_response(row, worst)
        }
    }

    /// The worst case of one row.
    #[inline]
    fn worst_case(&self, row: &Row<T>, budget: T, worst: &mut [T]) -> Backup<T> {
        if budget == T::zero() || row.max_abs_value() == T::zero() {
            return Backup::exact(nominal_response(row, worst).mean);
        }
        let response = self.solve_for(row, Target::Cost(budget), worst);
        Backup::within(response.mean, response.gap(budget))
    }

    /// The worst case against a policy. The shared budget has one multiplier, and each row responds
    /// to that multiplier times its action's probability.
    fn joint_worst_case(
        &self,
        rows: &Rows<T>,
        budget: T,
        policy: &[T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Backup<T> {
        if budget == T::zero() || policy.len() == 1 {
            return rows.separate_worst_cases(policy, worst, means, |row, worst| {
                self.worst_case(row, budget, worst)
            });
        }
        let respond = |multiplier: T, choice: &mut [T]| {
            let (worst, means) = choice.split_at_mut(choice.len() - policy.len());
            let mut sum = Response { multiplier, ..Response::default() };
            for ((index, row), &p) in rows.iter().enumerate().zip(policy) {
                let row_multiplier = if p > T::zero() { multiplier * p } else { T::zero() };
                let part = self.respond(&row, row_multiplier, &mut worst[rows.span(index)]);
                means[index] = part.mean;
                sum.mean += p * part.mean;
                sum.least_mean += p * part.least_mean;
                sum.descent_rate += p * p * part.descent_rate;
                (sum.cost, sum.lagrangian_gap) =
                    (sum.cost + part.cost, sum.lagrangian_gap + part.lagrangian_gap);
            }
            sum
        };
        let tolerance = rows.iter().zip(policy).map(|(row, &p)| p * tolerance(&row)).sum();
        with_scratch(worst.len() + means.len(), |choice: &mut [T]| {
            let guess = match StateMemo::load(rows) {
                StateMemo::Multiplier(multiplier) => multiplier,
                StateMemo::ValueLoss(_) => T::zero(),
            };
            let response = search(Target::Cost(budget), guess, tolerance, choice, respond);
            StateMemo::Multiplier(response.multiplier).store(rows);
            worst.copy_from_slice(&choice[..worst.len()]);
            means.copy_from_slice(&choice[worst.len()..]);
            Backup::within(inner(policy, means), response.gap(budget))
        })
    }

    /// The saddle point. The state's value is the smallest u for which nature can afford to make
    /// every q-value at most u.
    ///
    /// This is the formulation of Ho, Petrik and Wiesemann ("Fast Bellman Updates for Robust
    /// MDPs"), who find u by bisection. Here Newton's method comes first. The total cost is convex
    /// in u, so each Newton step is a lower bound on the value. The policy that earns that bound is
    /// in proportion to the rows' multipliers.
    fn saddle_point(
        &self,
        rows: &Rows<T>,
        budget: T,
        policy: &mut [T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Backup<T> {
        with_scratch(2 * policy.len(), |buffer: &mut [T]| {
            let (nominal, multipliers) = buffer.split_at_mut(policy.len());
            rows.iter().zip(&mut *nominal).for_each(|(row, mean)| {
                *mean = row.expectation(row.nominal()).value();
            });
            let value = |index: usize, means: &[T]| rows.get(index).offset() + means[index];
            let (best_action, best_nominal) = argmax((0..policy.len()).map(|i| value(i, nominal)));
            let mut best_action_mean = T::zero();
            let memo = StateMemo::load(rows);
            if let StateMemo::Multiplier(_) = memo {
                // There is no warm start, so the search starts from the best action's worst case.
                let deterministic = self.worst_case(
                    &rows.get(best_action),
                    budget,
                    &mut worst[rows.span(best_action)],
                );
                best_action_mean =
                    larger(best_action_mean, deterministic.value() - deterministic.gap());
            }
            let guaranteed = |(index, row): (usize, Row<T>)| {
                let own = if index == best_action { best_action_mean } else { T::zero() };
                row.offset() + larger(own, self.least_mean(&row))
            };
            let mut lower_bound = choose_best(rows.iter().enumerate().map(guaranteed), policy);
            let gap_tolerance =
                rows.iter().map(|row| row.rounding()).fold(rows.get(0).tolerance(), larger);
            let mut trial_value = match memo {
                StateMemo::ValueLoss(loss) if !loss.is_nan() => {
                    larger(lower_bound, best_nominal - loss)
                }
                _ => lower_bound,
            };
            let (mut upper_bound, mut achieved, mut inner_gap, mut untried) =
                (best_nominal, best_nominal, T::zero(), trial_value > lower_bound);
            for step in 0..MAX_STEPS {
                let (mut cost, mut lagrangian_gap) = (T::zero(), T::zero());
                for (index, row) in rows.iter().enumerate() {
                    let (target_mean, worst) =
                        (trial_value - row.offset(), &mut worst[rows.span(index)]);
                    let response = match target_mean < nominal[index] && budget > T::zero() {
                        true => self.solve_for(
                            &row,
                            Target::Mean(larger(target_mean, T::zero())),
                            worst,
                        ),
                        false => nominal_response(&row, worst),
                    };
                    (means[index], multipliers[index]) = (response.mean, response.multiplier);
                    (cost, lagrangian_gap) =
                        (cost + response.cost, lagrangian_gap + response.lagrangian_gap);
                }
                let (before, total) = (lower_bound, normalize(multipliers));
                inner_gap = T::zero();
                if total > T::zero() && total.is_finite() {
                    let mean: T = (0..policy.len()).map(|i| multipliers[i] * value(i, means)).sum();
                    inner_gap = lagrangian_gap / total;
                    if mean + (cost - budget) / total - inner_gap > lower_bound {
                        lower_bound = mean + (cost - budget) / total - inner_gap;
                        policy.copy_from_slice(multipliers);
                    }
                }
                // A choice that is over the budget is scaled back toward the nominal rows. The cost
                // is convex, so that makes it feasible.
                let scale = if cost > budget { budget / cost } else { T::one() };
                (0..policy.len())
                    .for_each(|i| means[i] = nominal[i] + scale * (means[i] - nominal[i]));
                let q = &mut *multipliers;
                (0..policy.len()).for_each(|index| q[index] = value(index, means));
                achieved = max(q);
                upper_bound = upper_bound.min(achieved);
                // Newton's step goes to the lower bound, so it is of use only if that has risen.
                untried |= lower_bound > before;
                let newton = untried && (step < PURE_NEWTON_STEPS || step % 2 == 0);
                untried &= !newton;
                let next = if newton {
                    lower_bound + inner_gap
                } else {
                    T::of(0.5) * (lower_bound + upper_bound)
                };
                let converged = achieved - lower_bound <= gap_tolerance + T::of(4.0) * inner_gap;
                if converged || next == trial_value || next.is_nan() || step + 1 == MAX_STEPS {
                    for (index, row) in rows.iter().enumerate().filter(|_| scale < T::one()) {
                        let entries = worst[rows.span(index)].iter_mut().zip(row.nominal());
                        entries.for_each(|(p, &nominal)| {
                            *p = scale * *p + (T::one() - scale) * nominal
                        });
                    }
                    break;
                }
                trial_value = next;
            }
            StateMemo::ValueLoss(best_nominal - achieved).store(rows);
            Backup::within(achieved, (achieved - lower_bound).abs() + inner_gap)
        })
    }
}

#[inline]
fn nominal_response<T: Real>(row: &Row<T>, worst: &mut [T]) -> Response<T> {
    worst.copy_from_slice(row.nominal());
    let [mean] = entrywise::sums([row.nominal(), row.values()], |[p, value]| [p * value]);
    Response { mean, ..Response::default() }
}

#[inline]
fn tolerance<T: Real>(row: &Row<T>) -> T {
    larger(T::of(32.0) * T::epsilon() * row.max_abs_value(), T::of(0.125) * row.tolerance())
}
