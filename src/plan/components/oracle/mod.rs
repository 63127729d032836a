//! The operator, asked for the row that it follows in one state of a component.
//!
//! A shift-invariant operator is shown each value's difference from the state's own. Nature then sees
//! differences that are far below the rounding of the values, and a gap is relative to those.

mod replies;

use super::game::{Link, Reply};
use super::task::Task;
use crate::error::Result;
use crate::math::double_double::DoubleDouble;
use crate::operator::single_state::SingleState;
use crate::real::{Real, larger};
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
}
