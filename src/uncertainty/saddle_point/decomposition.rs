//! Simplicial decomposition, for a regularizer whose greedy policy is continuous in the q-values.
//!
//! Each round finds the best mixture of nature's choices so far, and adds up to two new choices.
//! One is the worst case against that mixture's greedy policy, which is nearly optimal if the
//! penalty matters more than the set. The other is the set's own saddle point with the penalty
//! linearized, which is nearly optimal if the set matters more.

use super::oracle::{Agent, Choice, NatureOracle};
use super::restricted_master::RestrictedMaster;
use crate::math::simplex::{inner, max};
use crate::real::{Real, count, larger};
use crate::regularizer::{Backup, numeric_gradient};

const MAX_ROUNDS_PER_ACTION: usize = 60;
/// After this many rounds without a narrower gap, plus two for each action, the search takes
/// rounding to be the cause and stops.
const MAX_STALLED_ROUNDS: usize = 8;

/// Maximizes the worst case minus the penalty. Returns the maximum, and nature's choice at the
/// saddle point.
pub(super) fn simplicial_decomposition<T: Real>(
    agent: &Agent<T>,
    nature: &mut dyn NatureOracle<T>,
    policy: &mut [T],
) -> (Backup<T>, Choice<T>) {
    let (Agent { greedy, penalty, .. }, actions) = (*agent, policy.len());
    let mut incumbent = Incumbent { value: T::neg_infinity(), penalty, policy };
    let (mut costs, mut trial) =
        (vec![T::zero(); actions], vec![count::<T>(actions).recip(); actions]);
    let first =
        nature.saddle_point(&costs, &mut trial).unwrap_or_else(|| nature.worst_case(&trial));
    if first.gap.is_nan() {
        return (Backup::exact(T::nan()), first);
    }
    incumbent.policy.copy_from_slice(&trial);
    incumbent.update(&trial, &first);
    let (mut master, mut best_gap, mut stalled_rounds, mut round) =
        (RestrictedMaster::new(greedy, first), T::infinity(), 0, 0);
    loop {
        let choice = master.mixture();
        let upper_bound = greedy(&choice.q, &mut trial);
        let inner_gap = choice.gap + upper_bound.gap();
        let tolerance = larger(T::of(8.0) * inner_gap, agent.tolerance);
        let mut new_choices = Vec::new();
        if upper_bound.value() - incumbent.value > tolerance {
            new_choices.push(nature.worst_case(&trial));
            incumbent.update(&trial, &new_choices[0]);
        }
        if upper_bound.value().is_nan() || new_choices.iter().any(|answer| answer.gap.is_nan()) {
            return (Backup::exact(T::nan()), choice);
        }
        let gap = larger(upper_bound.value() - incumbent.value, T::zero());
        (best_gap, stalled_rounds) =
            if gap < T::of(0.9) * best_gap { (gap, 0) } else { (best_gap, stalled_rounds + 1) };
        round += 1;
        if gap <= tolerance
            || stalled_rounds >= MAX_STALLED_ROUNDS + 2 * actions
            || round >= MAX_ROUNDS_PER_ACTION * actions
        {
            return (Backup::within(upper_bound.value(), gap + inner_gap), choice);
        }
        // The q-values are a gradient of the penalty at their own greedy policy.
        if round % 3 == 0 {
            costs.copy_from_slice(&choice.q);
        } else {
            numeric_gradient(penalty, incumbent.policy, &mut costs);
            let not_finite = costs.iter_mut().zip(&choice.q).filter(|(cost, _)| !cost.is_finite());
            not_finite.for_each(|(cost, &q)| *cost = q - max(&choice.q));
        }
        if let Some(answer) = nature.saddle_point(&costs, &mut trial) {
            if answer.gap.is_nan() {
                return (Backup::exact(T::nan()), choice);
            }
            incumbent.update(&trial, &answer);
            let beats_mixture = greedy(&answer.q, &mut trial).value() < upper_bound.value();
            master.add(answer, beats_mixture);
        }
        new_choices.into_iter().for_each(|answer| master.add(answer, false));
        master.minimize(larger(inner_gap, T::of(0.01) * gap));
    }
}

/// The best policy so far. What it is sure to earn is the lower bound on the value.
struct Incumbent<'a, T> {
    value: T,
    penalty: &'a dyn Fn(&[T]) -> T,
    policy: &'a mut [T],
}

impl<T: Real> Incumbent<'_, T> {
    fn update(&mut self, policy: &[T], worst: &Choice<T>) {
        let penalty = (self.penalty)(policy);
        let rounding = T::of(4.0) * T::epsilon() * penalty.abs();
        let value = inner(policy, &worst.q) - penalty - worst.gap - rounding;
        if value > self.value {
            self.value = value;
            self.policy.copy_from_slice(policy);
        }
    }
}
