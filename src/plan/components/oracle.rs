//! The operator, asked for the row that it follows in one state of a component.
//!
//! A shift-invariant operator is shown each value's difference from the state's own. Nature then sees
//! differences that are far below the rounding of the values, and a gap is relative to those.

use super::game::{Link, Reply};
use super::task::Task;
use crate::error::Result;
use crate::math::double_double::DoubleDouble;
use crate::operator::form::{Role, is_removed};
use crate::operator::single_state::SingleState;
use crate::real::{Real, larger, smaller};
use crate::regularizer::Backup;

/// An operator that may read any value is shown differences only in a model of up to so many states.
const MAX_STATES_FOR_DIFFERENCES: usize = 256;
/// A higher gain is shown as a value that is this many times all the other differences.
const GAIN_WEIGHT: f64 = (1u64 << 20) as f64;
/// The same where only the gains matter, and the operator's rewards need not be found by subtraction.
const GAIN_ONLY_WEIGHT: f64 = (1u64 << 50) as f64;

/// It stands for the state at the discount's exit.
const NO_STATE: u32 = u32::MAX;

/// The node that the discount leads to. It is the first exit.
pub(super) fn discount_exit(states: usize) -> u32 {
    states as u32
}

/// The values at which the operator is asked. A difference in gain outweighs any in the other two.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub(super) values: &'a [DoubleDouble],
    /// It is added to the values, unless it is empty.
    pub(super) base: &'a [DoubleDouble],
    /// It is empty if all are 0.
    pub(super) gains: &'a [DoubleDouble],
    pub(super) only_gains: bool,
}

impl View<'_> {
    #[inline]
    pub(super) fn level(&self, node: usize) -> f64 {
        match self.base.get(node) {
            Some(&base) => self.values[node].minus(-base),
            None => self.values[node].rounded(),
        }
    }

    /// A node's value minus the state's, and the size of that difference.
    #[inline(always)]
    fn difference(&self, state: usize, node: usize) -> (f64, f64) {
        let own = self.values[node].difference(self.values[state]);
        let base = self.base.get(node).map_or((0.0, 0.0), |it| it.difference(self.base[state]));
        (own.0 + base.0, own.1 + base.1)
    }

    #[inline(always)]
    fn gain_difference(&self, state: usize, node: usize) -> f64 {
        self.gains.get(node).map_or(0.0, |gain| gain.minus(self.gains[state]))
    }
}

/// What the agent does in a state.
pub(super) enum Play<'a, T> {
    Action(usize),
    Policy(&'a [T]),
    /// The greedy policy, which is written here.
    Greedy(&'a mut [T]),
}

/// Its memory is reused from one component to the next.
pub(super) struct Oracle<'a, T: Real> {
    pub(super) task: &'a Task<'a, T>,
    pub(super) operator: SingleState<'a, T>,
    /// The model's state at each node. The discount's exit has none.
    pub(super) states: Vec<u32>,
    /// The number of nodes that are no exits.
    pub(super) members: usize,
    /// For each of the model's states, 1 + its node, or 0.
    nodes: Vec<u32>,
    /// The values that the operator is shown.
    shown: Vec<T>,
    /// Every state of the model, if the operator may read them all.
    all_states: Vec<u32>,
    /// Whether all states are shown the same values, which are then set once for each pass.
    pub(super) shows_once: bool,
    shows_differences: bool,
}

impl<'a, T: Real> Oracle<'a, T> {
    pub(super) fn new(task: &'a Task<'a, T>) -> Self {
        let (sweeper, states) = (task.sweeper, task.sweeper.model.states());
        let may_shift = sweeper.promises.is_shift_invariant() && sweeper.value_norm.is_none();
        let shows_once = !(sweeper.is_local || (may_shift && states <= MAX_STATES_FOR_DIFFERENCES));
        Self {
            task,
            operator: SingleState::new(sweeper),
            states: Vec::new(),
            members: 0,
            nodes: vec![0; states],
            shown: vec![T::zero(); states],
            all_states: if sweeper.is_local { Vec::new() } else { (0..states as u32).collect() },
            shows_once,
            shows_differences: may_shift && !shows_once,
        }
    }

    /// Starts on the component of `members`, which are the first nodes.
    pub(super) fn enter(&mut self, members: &[u32]) {
        let earlier = self.states.iter().filter(|&&state| state != NO_STATE);
        earlier.for_each(|&state| self.nodes[state as usize] = 0);
        self.states.clear();
        self.states.extend_from_slice(members);
        self.states.push(NO_STATE);
        members.iter().zip(1..).for_each(|(&state, node)| self.nodes[state as usize] = node);
        self.members = members.len();
    }

    /// The node of a state, which becomes an exit if it has none yet.
    #[inline(always)]
    pub(super) fn add_node(&mut self, state: u32) -> u32 {
        if self.nodes[state as usize] == 0 {
            self.states.push(state);
            self.nodes[state as usize] = self.states.len() as u32;
        }
        self.nodes[state as usize] - 1
    }

    /// The backup of one action of a local robust operator, which is shown the values of its successors
    /// as they are. Nature's row is left with the operator.
    #[inline]
    pub(super) fn ask_plainly(
        &mut self,
        from: usize,
        action: usize,
        values: impl Iterator<Item = T>,
    ) -> Result<Backup<T>> {
        let (model, state) = (self.task.sweeper.model, self.states[from] as usize);
        let successors = model.rows().row(model.pair(state, action)).0;
        successors.iter().zip(values).for_each(|(&next, value)| self.shown[next as usize] = value);
        self.operator.action(&self.shown, state, action)
    }

    #[inline(always)]
    fn node(&self, state: u32) -> usize {
        self.nodes[state as usize] as usize - 1
    }

    /// Must be called before the operator is asked at a new view.
    pub(super) fn begin_pass(&mut self, view: &View) {
        if !self.shows_once {
            return;
        }
        let sweeper = self.task.sweeper;
        for (shown, &node) in self.shown.iter_mut().zip(&self.nodes) {
            *shown = T::of(view.level(node as usize - 1));
        }
        self.operator.restart(sweeper.value_norm.map_or(T::nan(), |norm| norm.of(&self.shown)));
        let largest_gain =
            view.gains.iter().fold(0f64, |most, gain| most.max(gain.rounded().abs()));
        if largest_gain > 0.0 {
            let size = self.shown.iter().fold(1f64, |most, value| most.max(value.abs().as_f64()));
            let weight = GAIN_WEIGHT * (size + sweeper.model.extent().best_reward) / largest_gain;
            for (shown, &node) in self.shown.iter_mut().zip(&self.nodes) {
                *shown += T::of(weight * view.gains[node as usize - 1].rounded());
            }
        }
    }

    /// Writes to `reply` what the operator does in the state at the node `from`.
    pub(super) fn ask(
        &mut self,
        from: usize,
        play: Play<T>,
        view: &View,
        reply: &mut Reply,
    ) -> Result<()> {
        reply.links.clear();
        (reply.reward, reply.gaps, reply.advantage) = (0.0, [0.0; 2], [0.0; 2]);
        match play {
            Play::Action(action) => self.add_action(from, action, 1.0, view, reply)?,
            Play::Policy(policy) if self.task.sweeper.form.is_max_of_actions => {
                for (action, share) in policy.iter().enumerate().filter(|it| *it.1 > T::zero()) {
                    self.add_action(from, action, share.as_f64(), view, reply)?;
                }
            }
            Play::Policy(policy) => {
                self.add_policy(from, &mut policy.to_vec(), false, view, reply)?
            }
            Play::Greedy(policy) => self.add_policy(from, policy, true, view, reply)?,
        }
        if self.task.discount < 1.0 {
            reply.links.push(Link {
                next: discount_exit(self.members),
                probability: 1.0 - self.task.discount,
            });
        }
        let gain =
            if view.gains.is_empty() { 0.0 } else { reply.row().drift(view.gains, from).mean };
        if gain != 0.0 {
            reply.advantage = [gain * f64::INFINITY; 2];
        }
        Ok(())
    }

    /// Sets the values that the state at `from` may read, of which `successors` are the model's.
    /// `rewards` is the size of its rewards. Returns the largest of those values.
    #[inline(always)]
    fn show(&mut self, from: usize, successors: &[u32], rewards: f64, view: &View) -> f64 {
        let read = if self.all_states.is_empty() { successors } else { &self.all_states[..] };
        if self.shows_once {
            let size = |&state: &u32| self.shown[state as usize].abs().as_f64();
            return successors.iter().map(size).fold(0.0, f64::max);
        }
        let node = |state: u32| self.nodes[state as usize] as usize - 1;
        let level = if self.shows_differences { 0.0 } else { view.level(from) };
        let (mut largest, mut largest_gain) = (0f64, 0f64);
        for &state in read {
            let value =
                if view.only_gains { 0.0 } else { level + view.difference(from, node(state)).0 };
            self.shown[state as usize] = T::of(value);
            largest = larger(largest, value.abs());
            largest_gain = larger(largest_gain, view.gain_difference(from, node(state)).abs());
        }
        if largest_gain > 0.0 {
            let form = self.task.sweeper.form;
            let is_exact = view.only_gains && form.is_max_of_actions && !form.has_own_rewards;
            // A penalty may have any size, and is taken to be about 1.
            let size = match largest + rewards {
                size if size > 0.0 && form.is_max_of_actions => size,
                size => size.max(1.0),
            };
            largest = size * if is_exact { GAIN_ONLY_WEIGHT } else { GAIN_WEIGHT };
            for &state in read {
                let gain = view.gain_difference(from, node(state));
                if gain != 0.0 {
                    let share = if view.only_gains { gain / largest_gain } else { gain.signum() };
                    self.shown[state as usize] = T::of(largest * share);
                }
            }
        }
        if !self.all_states.is_empty() {
            self.operator.restart(T::nan());
        }
        largest
    }

    /// Adds `share` times the row of one action, whose backup is a mean under a distribution.
    fn add_action(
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
            model.transition_rewards(pair).filter(|_| is_uncertain && task.sweeper.is_local);
        let reward_at =
            |entry: usize| own_rewards.map_or(model.rewards()[pair], |it| it[entry]).as_f64();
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
            let others = self.all_states.iter().map(|&next| bounds(step(next, reward_at(0))));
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
    fn add_policy(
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
        let nominal = crate::math::simplex::inner(policy, rewards);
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
