//! Sets in which each row has a convex cost, and nature has a budget for one row or for a state.

pub(in crate::uncertainty) use super::price::Response;
use super::price::{Goal, search};
use crate::math::kernel::entrywise;
use crate::math::scratch::with_scratch;
use crate::math::simplex::{argmax, choose_best, inner, max, normalize};
use crate::real::{Real, larger};
use crate::regularizer::Backup;
use crate::uncertainty::{Row, Rows};

const MAX_STEPS: usize = 150;
/// After this many steps, Newton's method takes turns with bisection.
const TRUSTED_STEPS: usize = 12;

/// A convex cost of changing a row, which is 0 for the nominal one.
pub(in crate::uncertainty) trait Cost<T: Real> {
    /// Writes the choice with the least `price`·mean + cost. The price is above 0, or infinite.
    fn at_price(&self, row: &Row<T>, price: T, worst: &mut [T]) -> Response<T>;

    /// Writes the choice that meets `goal`, which the nominal row falls short of.
    #[inline]
    fn meet(&self, row: &Row<T>, goal: Goal<T>, worst: &mut [T]) -> Response<T> {
        let respond = |price, worst: &mut [T]| self.respond(row, price, worst);
        let response = search(goal, row.memo(), tolerance(row), worst, respond);
        row.remember(response.price);
        response
    }

    #[inline]
    fn respond(&self, row: &Row<T>, price: T, worst: &mut [T]) -> Response<T> {
        if price > T::zero() { self.at_price(row, price, worst) } else { leave(row, worst) }
    }

    /// The worst case of one row.
    #[inline]
    fn spend(&self, row: &Row<T>, budget: T, worst: &mut [T]) -> Backup<T> {
        if budget == T::zero() || row.span() == T::zero() {
            return Backup::exact(leave(row, worst).mean);
        }
        let response = self.meet(row, Goal::Cost(budget), worst);
        Backup::within(response.mean, response.gap(budget))
    }

    /// The worst case against a policy: each row has one common price, times its probability.
    fn share(
        &self,
        rows: &Rows<T>,
        budget: T,
        policy: &[T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Backup<T> {
        if budget == T::zero() || policy.len() == 1 {
            return rows.each_alone(policy, worst, means, |row, p| self.spend(row, budget, p));
        }
        let respond = |price: T, choice: &mut [T]| {
            let (worst, means) = choice.split_at_mut(choice.len() - policy.len());
            let mut sum = Response { price, ..Response::default() };
            for ((index, row), &share) in rows.iter().enumerate().zip(policy) {
                let own = if share > T::zero() { price * share } else { T::zero() };
                let part = self.respond(&row, own, &mut worst[rows.span(index)]);
                means[index] = part.mean;
                sum.mean += share * part.mean;
                sum.fall += share * share * part.fall;
                (sum.cost, sum.slack) = (sum.cost + part.cost, sum.slack + part.slack);
            }
            sum
        };
        let tolerance = rows.iter().zip(policy).map(|(row, &share)| share * tolerance(&row)).sum();
        with_scratch(worst.len() + means.len(), |choice: &mut [T]| {
            let response = search(Goal::Cost(budget), -rows.memo(), tolerance, choice, respond);
            // Negative, so that it is not taken for the depth that `level` keeps.
            rows.remember(-response.price);
            worst.copy_from_slice(&choice[..worst.len()]);
            means.copy_from_slice(&choice[worst.len()..]);
            Backup::within(inner(policy, means), response.gap(budget))
        })
    }

    /// The saddle point: the lowest level that the budget can push every action down to.
    ///
    /// The total cost is convex in the level, so each Newton step is a floor on the value, and the
    /// policy that earns it is in proportion to the rows' prices.
    fn level(
        &self,
        rows: &Rows<T>,
        budget: T,
        policy: &mut [T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Backup<T> {
        with_scratch(2 * policy.len(), |buffer: &mut [T]| {
            let (nominal, prices) = buffer.split_at_mut(policy.len());
            rows.iter().zip(&mut *nominal).for_each(|(row, mean)| {
                *mean = row.expectation(row.nominal()).value();
            });
            let value = |index: usize, means: &[T]| rows.get(index).offset() + means[index];
            let (leader, top) = argmax((0..policy.len()).map(|i| value(i, nominal)));
            let mut assured = T::zero();
            // How far below the top the level was last time.
            let depth = rows.memo();
            if depth <= T::zero() {
                let alone = self.spend(&rows.get(leader), budget, &mut worst[rows.span(leader)]);
                assured = larger(assured, alone.value() - alone.gap());
            }
            let least = |(index, row): (usize, Row<T>)| {
                row.offset() + if index == leader { assured } else { T::zero() }
            };
            let mut floor = choose_best(rows.iter().enumerate().map(least), policy);
            let enough =
                rows.iter().map(|row| row.rounding()).fold(rows.get(0).tolerance(), larger);
            let mut level = if depth > T::zero() { larger(floor, top - depth) } else { floor };
            let (mut ceiling, mut reached, mut noise, mut untried) =
                (top, top, T::zero(), level > floor);
            for step in 0..MAX_STEPS {
                let (mut cost, mut slack) = (T::zero(), T::zero());
                for (index, row) in rows.iter().enumerate() {
                    let (goal, worst) = (level - row.offset(), &mut worst[rows.span(index)]);
                    let response = match goal < nominal[index] && budget > T::zero() {
                        true => self.meet(&row, Goal::Mean(larger(goal, T::zero())), worst),
                        false => leave(&row, worst),
                    };
                    (means[index], prices[index]) = (response.mean, response.price);
                    (cost, slack) = (cost + response.cost, slack + response.slack);
                }
                let (before, total) = (floor, normalize(prices));
                noise = T::zero();
                if total > T::zero() && total.is_finite() {
                    let mean: T = (0..policy.len()).map(|i| prices[i] * value(i, means)).sum();
                    noise = slack / total;
                    if mean + (cost - budget) / total - noise > floor {
                        floor = mean + (cost - budget) / total - noise;
                        policy.copy_from_slice(prices);
                    }
                }
                let kept = if cost > budget { budget / cost } else { T::one() };
                (0..policy.len())
                    .for_each(|i| means[i] = nominal[i] + kept * (means[i] - nominal[i]));
                (0..policy.len()).for_each(|index| prices[index] = value(index, means));
                reached = max(prices);
                ceiling = ceiling.min(reached);
                untried |= floor > before;
                let newton = untried && (step < TRUSTED_STEPS || step % 2 == 0);
                untried &= !newton;
                let next = if newton { floor + noise } else { T::of(0.5) * (floor + ceiling) };
                let close = reached - floor <= enough + T::of(4.0) * noise;
                if close || next == level || next.is_nan() || step + 1 == MAX_STEPS {
                    for (index, row) in rows.iter().enumerate().filter(|_| kept < T::one()) {
                        let entries = worst[rows.span(index)].iter_mut().zip(row.nominal());
                        entries.for_each(|(p, &was)| *p = kept * *p + (T::one() - kept) * was);
                    }
                    break;
                }
                level = next;
            }
            rows.remember(top - reached);
            Backup::within(reached, (reached - floor).abs() + noise)
        })
    }
}

#[inline]
fn leave<T: Real>(row: &Row<T>, worst: &mut [T]) -> Response<T> {
    worst.copy_from_slice(row.nominal());
    let [mean] = entrywise::sums([row.nominal(), row.values()], |[p, value]| [p * value]);
    Response { mean, ..Response::default() }
}

#[inline]
fn tolerance<T: Real>(row: &Row<T>) -> T {
    larger(T::of(32.0) * T::epsilon() * row.span(), T::of(0.125) * row.tolerance())
}
