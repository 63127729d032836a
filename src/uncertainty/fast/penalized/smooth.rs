//! The saddle point of a shared budget with a smooth cost, against an agent that pays a penalty.
//!
//! Near a multiplier m, a row's mean is about b − D·m, where D is its descent rate. Against such rows,
//! nature's worst case for a policy is a weighted ℓ2 norm of that policy. The best policy under the penalty
//! plus that norm gives the next multipliers, as in sequential quadratic programming.

use smallvec::{SmallVec, smallvec};

use crate::math::Norm;
use crate::math::root::find_root;
use crate::math::scratch::with_scratch;
use crate::math::simplex::{inner, normalize};
use crate::real::{Real, count, larger};
use crate::regularizer::{Backup, estimate_greedy, water_fill};
use crate::uncertainty::fast::budget::Cost;
use crate::uncertainty::fast::multiplier_search::Response;
use crate::uncertainty::fast::state_memo::StateMemo;
use crate::uncertainty::rows::Rows;
use crate::uncertainty::saddle_point::Agent;

const MAX_ROUNDS: usize = 16;

/// Like [`Cost::saddle_point`], starting from `policy`. It gives up if the search does not converge, as
/// it may at a kink of the penalty.
pub(in crate::uncertainty) fn saddle_point<T: Real>(
    (cost, budget): (&dyn Cost<T>, T),
    rows: &Rows<T>,
    agent: &Agent<T>,
    policy: &mut [T],
    worst: &mut [T],
    means: &mut [T],
) -> Option<Backup<T>> {
    let size = rows.iter().map(|row| row.max_abs_value()).fold(T::zero(), larger);
    let rounding = rows.iter().map(|row| row.rounding()).fold(T::zero(), larger);
    let size = if size > T::min_positive_value().sqrt() { size } else { T::one() };
    // At these multipliers, nature does next to nothing, and next to all that it can.
    let (least, most) = (T::epsilon().sqrt() / size, T::of(0.25) / (T::epsilon() * size));
    let mut multiplier = match StateMemo::load(rows) {
        StateMemo::Multiplier(last) => last.max(least).min(most),
        StateMemo::ValueLoss(_) => least,
    };
    let mut answers: SmallVec<[Response<T>; 16]> = smallvec![Response::default(); policy.len()];
    let allowed_drift = T::of(0.1) * agent.tolerance / count(policy.len());
    with_scratch(4 * policy.len(), |buffer: &mut [T]| {
        let mut vectors = buffer.chunks_exact_mut(policy.len());
        let [intercepts, rates, q, response] =
            std::array::from_fn(|_| vectors.next().unwrap_or_default());
        for round in 0..MAX_ROUNDS {
            let (mut spent, mut inner_gap, mut free_budget) = (T::zero(), T::zero(), budget);
            for (index, row) in rows.iter().enumerate() {
                let own = larger(multiplier * policy[index], T::epsilon() * least);
                // The answer for an action that is hardly played stays good, to within this.
                let mut drift = (own - answers[index].multiplier).abs() * row.max_abs_value();
                if round == 0 || drift > multiplier * allowed_drift {
                    let answer = cost.at_multiplier(&row, own, &mut worst[rows.span(index)]);
                    (answers[index], drift) = (Response { multiplier: own, ..answer }, T::zero());
                }
                let answer = answers[index];
                (means[index], q[index]) = (answer.mean, row.offset() + answer.mean);
                rates[index] = larger(answer.descent_rate, T::zero());
                intercepts[index] = q[index] + rates[index] * own;
                free_budget -= answer.cost - T::of(0.5) * rates[index] * own * own;
                (spent, inner_gap) =
                    (spent + answer.cost, inner_gap + answer.lagrangian_gap + drift);
            }
            // By weak duality, the policy earns this much against every choice within the budget.
            let penalty = (agent.penalty)(policy);
            let noise = rounding + T::of(4.0) * T::epsilon() * penalty.abs();
            let lower_bound =
                inner(policy, q) - penalty + (spent - budget - inner_gap) / multiplier;
            let scale = if spent > budget { budget / spent } else { T::one() };
            for (index, row) in rows.iter().enumerate().filter(|_| scale < T::one()) {
                let nominal = row.expectation(row.nominal()).value();
                means[index] = nominal + scale * (means[index] - nominal);
                q[index] = row.offset() + means[index];
            }
            let upper_bound = (agent.greedy)(q, response);
            let gap = upper_bound.value() - lower_bound;
            let tolerance = agent.tolerance + T::of(8.0) * (noise + upper_bound.gap());
            if gap <= tolerance {
                for (index, row) in rows.iter().enumerate().filter(|_| scale < T::one()) {
                    let entries = worst[rows.span(index)].iter_mut().zip(row.nominal());
                    entries.for_each(|(p, &nominal)| *p = nominal + scale * (*p - nominal));
                }
                StateMemo::Multiplier(multiplier).store(rows);
                return Some(upper_bound.widened(gap.abs() + noise));
            }
            // Rows that are past the budget already say nothing of how to stay within it.
            if free_budget <= T::of(0.01) * budget {
                multiplier = if round == 0 { least } else { T::of(0.25) * multiplier };
                continue;
            }
            let model = LinearRows { intercepts, rates, reach: (free_budget + free_budget).sqrt() };
            match agent.max_norm_weight {
                Some(weight) => model.best_capped_policy(weight, policy),
                None => model.best_policy(agent, response, policy)?,
            }
            multiplier = (model.reach / model.norm(policy)).max(least).min(most);
        }
        None
    })
}

/// Rows against which a policy earns ⟨π, `intercepts`⟩ − `reach`·√(Σ `rates`·π²).
struct LinearRows<'a, T> {
    intercepts: &'a [T],
    rates: &'a [T],
    reach: T,
}

impl<T: Real> LinearRows<'_, T> {
    fn norm(&self, policy: &[T]) -> T {
        policy.iter().zip(self.rates).map(|(&p, &rate)| rate * p * p).sum::<T>().sqrt()
    }

    /// Improves `policy` under a smooth penalty. `response` is a greedy policy at nearby q-values.
    fn best_policy(&self, agent: &Agent<T>, response: &[T], policy: &mut [T]) -> Option<()> {
        if self.rates.iter().all(|&rate| rate == T::zero()) {
            (agent.greedy)(self.intercepts, policy);
            return Some(());
        }
        let penalty = |policy: &[T]| (agent.penalty)(policy) + self.reach * self.norm(policy);
        estimate_greedy(&penalty, self.intercepts, agent.tolerance.as_f64(), policy)?;
        // The search leaves a trace of every action, which would make each of them count as played.
        let traces = policy
            .iter_mut()
            .zip(response)
            .filter(|(p, exact)| **exact == T::zero() && **p < T::of(0.1) * T::epsilon().sqrt());
        traces.for_each(|(p, _)| *p = T::zero());
        normalize(policy);
        Some(())
    }

    /// The best policy under the penalty `weight`·‖π‖∞. The likeliest actions share one multiplier, the
    /// cap, and each other row is brought down to the level at which they end.
    fn best_capped_policy(&self, weight: T, policy: &mut [T]) {
        with_scratch(policy.len(), |capped: &mut [T]| {
            let mut excess = |cap: T| {
                let rows = || self.intercepts.iter().zip(self.rates);
                capped.iter_mut().zip(rows()).for_each(|(q, (&b, &rate))| *q = b - rate * cap);
                let level = water_fill(capped, weight, Norm::L1, policy);
                for (multiplier, (&b, &rate)) in policy.iter_mut().zip(rows()) {
                    *multiplier = if b > level { cap.min((b - level) / rate) } else { T::zero() };
                }
                self.norm(policy) - self.reach
            };
            let total: T = self.rates.iter().copied().sum();
            let start = (self.reach / total.sqrt()).min(T::max_value().sqrt().sqrt());
            let mut bracket = [(start, excess(start)); 2];
            for _ in 0..24 {
                if bracket[1].1 >= T::zero() {
                    break;
                }
                let cap = T::of(4.0) * bracket[1].0;
                bracket = [bracket[1], (cap, excess(cap))];
            }
            if bracket[1].1 > T::zero() {
                let accuracy = T::of(16.0) * T::epsilon() * self.reach;
                let cap = find_root(bracket[0], bracket[1], T::zero(), accuracy, &mut excess);
                excess(cap);
            }
        });
        normalize(policy);
    }
}
