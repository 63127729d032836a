//! The operator's backups as rows of the game, each with proved bounds on its advantage.

use super::{Oracle, View};
use crate::error::Result;
use crate::math::simplex::inner;
use crate::operator::form::{Role, is_removed};
use crate::plan::components::game::{Link, Reply};
use crate::real::{Real, larger, smaller};

impl<T: Real> Oracle<'_, T> {
    /// Adds `share` times the row of one action, whose backup is a mean under a distribution.
    pub(super) fn add_action(
        &mut self,
        from: usize,
        action: usize,
        share: f64,
        view: &View,
        reply: &mut Reply,
    ) -> Result<()> {
        let (task, state) = (self.task, self.states[from] as usize);
        let (model, form, epsilon) = (task.sweeper.model, task.sweeper.form, task.epsilon());
        let (pair, discount) = (model.pair(state, action), task.discount);
        let (successors, nominal) = model.rows().row(pair);
        let is_uncertain = task.is_uncertain(successors.len());
        let own_rewards =
            model.transition_rewards(pair).filter(|_| is_uncertain && !form.has_mean_rewards);
        // Beyond the successors, a row has only nearby states.
        let reward_at = |entry: usize| match own_rewards {
            Some(rewards) => rewards.get(entry).map_or_else(|| least(rewards), |it| it.as_f64()),
            None => model.rewards()[pair].as_f64(),
        };
        let (mut backup, mut gap) = (0.0, 0.0);
        if is_uncertain {
            let rewards =
                (0..successors.len()).map(|entry| reward_at(entry).abs()).fold(0.0, f64::max);
            self.show(from, successors, rewards, view);
            let answer = self.operator.action(&self.shown, state, action)?;
            (backup, gap) = (answer.value().as_f64(), answer.gap().as_f64());
        } else {
            self.operator.row.clear();
            self.operator.row.extend(successors.iter().copied().zip(nominal.iter().copied()));
        }

        // What one transition adds to the advantage, as an interval.
        let leak = if discount < 1.0 { (1.0 - discount) * view.level(from) } else { 0.0 };
        let step = |next: u32, reward: f64| {
            let node = self.node(next);
            let (difference, size) = view.difference(from, node);
            let (mean, size) =
                (reward + discount * difference - leak, reward.abs() + size + leak.abs());
            (mean, size, view.gain_difference(from, node))
        };
        let bounds = |(mean, size, gain): (f64, f64, f64)| match gain {
            0.0 => [mean - 4.0 * epsilon * size, mean + 4.0 * epsilon * size],
            _ => [gain * f64::INFINITY; 2],
        };
        let widen = |range: [f64; 2], [low, high]: [f64; 2]| {
            [smaller(range[0], low), larger(range[1], high)]
        };
        const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];
        let (mut possible, mut reached) = (EMPTY, EMPTY);
        let (mut reward, mut advantage, mut size, mut shown_mean) = (0.0, 0.0, 0.0, 0.0);
        let row = &self.operator.row;
        let rounding = (row.len() + 6) as f64 * epsilon;
        for (entry, &(next, probability)) in row.iter().enumerate() {
            let (probability, step) = (probability.as_f64(), step(next, reward_at(entry)));
            possible = widen(possible, bounds(step));
            if probability > 0.0 {
                reached = widen(reached, bounds(step));
                reward += probability * reward_at(entry);
                shown_mean += probability * self.shown[next as usize].as_f64();
                (advantage, size) = (advantage + probability * step.0, size + probability * step.1);
                let probability = share * discount * probability;
                reply.links.push(Link { next: self.node(next) as u32, probability });
            }
        }
        if self.shows_once {
            possible = [f64::NEG_INFINITY, f64::INFINITY];
            let shown = row.iter().map(|entry| self.shown[entry.0 as usize].abs().as_f64());
            gap += 2.0 * epsilon * shown.fold(0.0, f64::max);
        } else {
            let others = self.all_states.iter();
            let others = others.map(|&next| bounds(step(next, reward_at(successors.len()))));
            possible = others.fold(possible, widen);
        }
        if own_rewards.is_none() {
            reward = reward_at(0);
        }
        if form.has_own_rewards {
            possible = [f64::NEG_INFINITY, f64::INFINITY];
            let change = backup - reward - discount * shown_mean;
            if change.abs() > gap + rounding * size {
                (reward, advantage, reached) = (reward + change, advantage + change, possible);
            }
        } else if view.only_gains {
            gap = 0.0;
        }
        // A mean lies among the values that it is the mean of, however it was rounded.
        let [least, most] = match form.nature {
            Role::Helps => [reached[0], possible[1]],
            _ => [possible[0], reached[1]],
        };
        let error = gap + rounding * size;
        let [low, high] = [(advantage - error).max(least), (advantage + error).min(most)];
        reply.reward += share * reward;
        reply.advantage = [reply.advantage[0] + share * low, reply.advantage[1] + share * high];
        let gaps = [advantage - low, high - advantage].map(|it| share * it.clamp(0.0, error));
        reply.gaps = [reply.gaps[0] + gaps[0], reply.gaps[1] + gaps[1]];
        Ok(())
    }

    /// Adds the row of a policy under any operator. Its reward is what the row leaves of the backup.
    pub(super) fn add_policy(
        &mut self,
        from: usize,
        policy: &mut [T],
        optimize: bool,
        view: &View,
        reply: &mut Reply,
    ) -> Result<()> {
        let (task, state) = (self.task, self.states[from] as usize);
        let (model, discount, epsilon) = (task.sweeper.model, task.discount, task.epsilon());
        let rewards = &model.rewards()[model.layout().pairs(state)];
        let largest_reward =
            rewards.iter().fold(0f64, |most, reward| most.max(reward.abs().as_f64()));
        self.show(from, model.next_states(state), largest_reward, view);
        let backup = self.operator.backup(&self.shown, state, policy, optimize)?;
        if optimize {
            task.sweeper.check_distribution(state, policy)?;
        }
        let is_own = self.operator.follow(&self.shown, state, policy)?;
        let own = model.layout().pairs(state);
        let nominal = |next: u32| {
            let entries = own
                .clone()
                .flat_map(|pair| model.rows().row(pair).0.iter().zip(model.rows().row(pair).1));
            entries.filter(|entry| *entry.0 == next).map(|entry| *entry.1).fold(T::one(), T::min)
        };
        self.operator
            .row
            .retain(|&(next, p)| p > T::zero() && !(is_own && is_removed(p, 0, || nominal(next))));
        let total: f64 = self.operator.row.iter().map(|entry| entry.1.as_f64()).sum();
        let (mut onward, mut size, mut spread) = (0.0, 0.0, 0.0);
        for &(next, probability) in &self.operator.row {
            let Some(node) = self.nodes[next as usize].checked_sub(1) else {
                return Err(task.sweeper.not_local(state));
            };
            let (probability, shown) =
                (discount * probability.as_f64() / total, self.shown[next as usize].as_f64());
            (onward, size) = (onward + probability * shown, size + probability * shown.abs());
            spread += probability * view.difference(from, node as usize).1;
            reply.links.push(Link { next: node, probability });
        }
        let (value, level) = (backup.value().as_f64(), view.level(from));
        let own = if self.shows_differences { (1.0 - discount) * level } else { level };
        let played = |action: usize| optimize || policy[action] > T::zero();
        let rivals = (0..rewards.len()).filter(|&action| played(action));
        // The largest reward of an action that the backup may have played, had it been exact.
        let reward_size = rivals.fold(0f64, |most, action| {
            let q = model.q(model.pair(state, action), task.sweeper.discount, &self.shown).as_f64();
            let reward = rewards[action].abs().as_f64();
            let is_near = policy[action] > T::zero() || q + 1e3 * epsilon * reward >= value;
            if is_near { most.max(reward) } else { most }
        });
        let rounding = (reply.links.len() + rewards.len() + 16) as f64 * epsilon;
        let gap = backup.gap().as_f64()
            + rounding * (size + spread + reward_size + value.abs() + own.abs());
        // A reward that is found by subtraction is noisy, so it gives way to one that is known.
        let nominal = inner(policy, rewards);
        let known = if is_own { nominal } else { self.operator.reward(state, policy) }.as_f64();
        let found = value - onward;
        reply.reward =
            [known, 0.0].into_iter().find(|it| (found - it).abs() <= gap).unwrap_or(found);
        let rests = value == 0.0 && level == 0.0 && spread == 0.0 && reply.reward == 0.0;
        let gap = if rests { 0.0 } else { gap };
        (reply.gaps, reply.advantage) = ([gap; 2], [value - own - gap, value - own + gap]);
        Ok(())
    }
}

fn least<T: Real>(rewards: &[T]) -> f64 {
    rewards.iter().copied().fold(T::infinity(), smaller).as_f64()
}
