//! Skipping the rows of actions whose reward is too low for any successor to make up.
//!
//! Such an action is given the q-value r + γ·max v, which is at least its own. If the greedy step
//! still does not play it, its true value would have changed nothing.

use std::ops::Range;

use super::lookahead::Input;
use crate::math::kernel::{simd, vector};
use crate::math::sample;
use crate::real::Real;

/// With fewer actions, too few rows can be skipped.
const FEWEST_ACTIONS: usize = 12;
/// Scattered rows cost more than consecutive ones, so at most this share may remain.
const MOST_KEPT: f64 = 0.25;

/// One sweep's rule for which rows to skip.
#[derive(Clone, Copy)]
pub(super) struct Pruning<T> {
    /// γ·max v.
    ceiling: T,
    /// γ·(max v − min v).
    span: T,
}

impl<T: Real> Pruning<T> {
    /// The rule, if a sample shows that it skips most rows and that the last policy obeys it.
    pub(super) fn worthwhile(input: &Input<T>, policy: &[T]) -> Option<Self> {
        let model = input.model;
        if model.pairs() < FEWEST_ACTIONS * model.states() {
            return None;
        }
        let ceiling = input.discount * vector::max_by(input.values, |v| v);
        let rule =
            Self { ceiling, span: ceiling + input.discount * vector::max_by(input.values, |v| -v) };
        let (mut kept, mut all) = (0, 0);
        for pairs in sample(model.states()).take(16).map(|state| model.layout().pairs(state)) {
            let (rewards, policy) = (&model.rewards()[pairs.clone()], &policy[pairs]);
            let least = rule.least_reward(rewards);
            if rewards.iter().zip(policy).any(|(&reward, &p)| reward < least && p != T::zero()) {
                return None;
            }
            kept += rewards.iter().filter(|&&reward| reward >= least).count();
            all += rewards.len();
        }
        (kept as f64 <= MOST_KEPT * all as f64).then_some(rule)
    }

    /// Writes the q-values of `states`, with upper bounds for the skipped ones.
    pub(super) fn fill_q(&self, input: &Input<T>, states: Range<usize>, q: &mut [T]) {
        let first = input.model.layout().start(states.start);
        let rewards = &input.model.rewards()[first..];
        // A few rows are fetched while the ones before them are summed.
        let (mut queue, mut queued) = ([0; 8], 0);
        simd(
            #[inline(always)]
            || q.iter_mut().zip(rewards).for_each(|(q, &reward)| *q = reward + self.ceiling),
        );
        for (_, pairs) in input.model.layout().within(states) {
            let least = self.least_reward(&rewards[pairs.clone()]);
            for (pair, _) in
                pairs.clone().zip(&rewards[pairs]).filter(|(_, reward)| **reward >= least)
            {
                input.model.rows().prefetch_row(first + pair);
                let due = std::mem::replace(&mut queue[queued % 8], pair);
                if queued >= queue.len() {
                    q[due] = input.q(first + due);
                }
                queued += 1;
            }
        }
        queue.iter().take(queued).for_each(|&pair| q[pair] = input.q(first + pair));
    }

    /// Whether a state's policy plays only actions that were not skipped.
    pub(super) fn respects(&self, rewards: &[T], policy: &[T]) -> bool {
        let least = self.least_reward(rewards);
        let skipped_mass = |reward: T, p: T| if reward < least { p.abs() } else { T::zero() };
        let mass = simd(
            #[inline(always)]
            || vector::reduce(rewards, policy, T::zero(), skipped_mass, |a, b| a + b),
        );
        mass == T::zero()
    }

    fn least_reward(&self, rewards: &[T]) -> T {
        vector::max_by(rewards, |reward| reward) - self.span
    }
}
