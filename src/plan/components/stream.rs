//! A component's transitions as one stream, which a Gauss-Seidel sweep reads without a branch.
//!
//! In the models of real systems most rows have one or two entries and most states a few actions, in no
//! pattern. Loops over them spend most of their time on mispredicted ends.

use std::hint::select_unpredictable;

use super::oracle::Oracle;
use crate::error::Result;
use crate::real::{Real, larger, smaller};

/// A row is fetched this many states before it is read.
const PREFETCH_DISTANCE: usize = 8;

#[derive(Clone, Copy)]
struct Entry<T> {
    /// The node that it leads to.
    next: u32,
    /// It is −∞ in a state's last entry, and otherwise 0.
    reset: f32,
    /// The probability times the discount.
    weight: T,
    /// It is the reward in a row's last entry, and otherwise −∞.
    reward: T,
}

/// A row that nature chooses.
struct UncertainRow<T> {
    node: u32,
    action: u32,
    first_entry: u32,
    len: u32,
    /// The pair, if its transitions have rewards that differ.
    pair_with_rewards: Option<u32>,
    /// The nominal reward.
    reward: T,
    gap: T,
    /// With two successors, nature's choice depends only on which is worth more. These are the two
    /// choices, once they are known, each with its gap for a unit of difference.
    extremes: [Option<([T; 2], T)>; 2],
}

impl<T: Real> UncertainRow<T> {
    /// Writes nature's choice at the `values` to the `row`, and records its gap.
    #[inline]
    fn answer(&mut self, row: &mut [Entry<T>], values: &[T], oracle: &mut Oracle<T>) -> Result<()> {
        let (node, action, sweeper) =
            (self.node as usize, self.action as usize, oracle.task.sweeper);
        let rewards =
            self.pair_with_rewards.and_then(|pair| sweeper.model.transition_rewards(pair as usize));
        let value = |entry: &Entry<T>| values[entry.next as usize];
        let extreme;
        let chosen: &[(u32, T)] = if let [first, second] = row {
            let bonus = rewards.map_or(T::zero(), |rewards| rewards[1] - rewards[0]);
            let difference = bonus + sweeper.discount * (value(second) - value(first));
            let better = usize::from(difference > T::zero());
            if self.extremes[better].is_none() {
                // The probe outweighs the rewards, so that its own difference is at least half of it.
                let size =
                    rewards.map_or(T::zero(), |it| it[0].abs() + it[1].abs()) + self.reward.abs();
                let probe = T::of(4.0) * size + T::one();
                let shown = (0..2).map(|entry| {
                    if entry == better {
                        probe / larger(sweeper.discount, T::epsilon())
                    } else {
                        T::zero()
                    }
                });
                let gap = oracle.ask_plainly(node, action, shown)?.gap();
                self.extremes[better] = Some((
                    [oracle.operator.row[0].1, oracle.operator.row[1].1],
                    (gap + gap) / probe,
                ));
            }
            let (probabilities, gap) = self.extremes[better].unwrap_or_default();
            self.gap = gap * (bonus.abs() + value(first).abs() + value(second).abs());
            extreme = probabilities.map(|probability| (0, probability));
            &extreme
        } else {
            self.gap = oracle.ask_plainly(node, action, row.iter().map(value))?.gap();
            &oracle.operator.row
        };
        let (mut reward, mut is_zero) = (T::zero(), rewards.is_none());
        for (index, (entry, chosen)) in row.iter_mut().zip(chosen).enumerate() {
            let probability = chosen.1;
            entry.weight = sweeper.discount * probability;
            reward += rewards.map_or(T::zero(), |rewards| probability * rewards[index]);
            is_zero &= value(entry).is_zero();
        }
        row[row.len() - 1].reward = if rewards.is_some() { reward } else { self.reward };
        // Among values of 0 there is nothing to round.
        self.gap = if is_zero { T::zero() } else { self.gap };
        Ok(())
    }
}

/// Its memory is reused from one component to the next.
#[derive(Default)]
pub(super) struct Stream<T> {
    entries: Vec<Entry<T>>,
    uncertain: Vec<UncertainRow<T>>,
    /// Each node's value. One more takes the writes that are not wanted.
    pub(super) values: Vec<T>,
    /// The least and the largest of 0, the rewards and the values at the start.
    pub(super) range: [f64; 2],
    /// The most entries in a row.
    pub(super) longest_row: usize,
}

impl<T: Real> Stream<T> {
    /// Starts on the oracle's component, with the nominal rows and the values in `known`.
    pub(super) fn load(&mut self, oracle: &mut Oracle<T>, known: &[T]) {
        let (task, model) = (oracle.task, oracle.task.sweeper.model);
        self.entries.clear();
        self.uncertain.clear();
        let members = oracle.states[..oracle.members]
            .iter()
            .map(|&state| model.layout().pairs(state as usize));
        let entries = |pairs: std::ops::Range<usize>| {
            model.rows().start(pairs.end) - model.rows().start(pairs.start)
        };
        self.entries.reserve(members.map(entries).sum());
        let (mut range, mut longest_row) = ([T::zero(); 2], 0);
        let mut include = |number: T| range = [smaller(range[0], number), larger(range[1], number)];
        for node in 0..oracle.members as u32 {
            if let Some(&ahead) =
                oracle.states[..oracle.members].get(node as usize + PREFETCH_DISTANCE)
            {
                model.rows().prefetch_row(model.layout().start(ahead as usize));
            }
            for (pair, action) in
                model.layout().pairs(oracle.states[node as usize] as usize).zip(0..)
            {
                let ((successors, probabilities), first) =
                    (model.rows().row(pair), self.entries.len());
                let mut stays = false;
                for (&next, &probability) in successors.iter().zip(probabilities) {
                    let (next, weight) =
                        (oracle.add_node(next), task.sweeper.discount * probability);
                    stays |= next == node;
                    self.entries.push(Entry {
                        next,
                        reset: 0.0,
                        weight,
                        reward: T::neg_infinity(),
                    });
                }
                let (row, reward) = (&mut self.entries[first..], model.rewards()[pair]);
                row[row.len() - 1].reward = reward;
                include(reward);
                longest_row = longest_row.max(row.len());
                if task.is_uncertain(row.len()) {
                    model
                        .transition_rewards(pair)
                        .into_iter()
                        .flatten()
                        .for_each(|&it| include(it));
                    let differ = model
                        .transition_rewards(pair)
                        .is_some_and(|all| all.iter().any(|&it| it != reward));
                    let pair_with_rewards = differ.then_some(pair as u32);
                    let (first_entry, len) = (first as u32, row.len() as u32);
                    self.uncertain.push(UncertainRow {
                        node,
                        action,
                        first_entry,
                        len,
                        pair_with_rewards,
                        reward,
                        gap: T::zero(),
                        extremes: [None; 2],
                    });
                } else if stays {
                    remove_self_loop(row, node, task.sweeper.discount);
                }
            }
            self.entries.last_mut().into_iter().for_each(|last| last.reset = f32::NEG_INFINITY);
        }
        self.values.clear();
        self.values.extend(
            oracle
                .states
                .iter()
                .map(|&state| known.get(state as usize).copied().unwrap_or_default()),
        );
        self.values.iter().for_each(|&value| include(value));
        self.values.push(T::zero());
        (self.range, self.longest_row) = (range.map(T::as_f64), longest_row);
    }

    pub(super) fn is_uncertain(&self) -> bool {
        !self.uncertain.is_empty()
    }

    /// Gives each uncertain row nature's choice at the present values.
    pub(super) fn ask_nature(&mut self, oracle: &mut Oracle<T>) -> Result<()> {
        self.uncertain.iter_mut().try_for_each(|row| {
            let entries = &mut self.entries[row.first_entry as usize..][..row.len as usize];
            row.answer(entries, &self.values, oracle)
        })
    }

    /// Raises the reward of each uncertain row by more than nature's choice may have been off.
    pub(super) fn add_gaps(&mut self) {
        for row in &self.uncertain {
            self.entries[(row.first_entry + row.len - 1) as usize].reward += T::of(4.0) * row.gap;
        }
    }

    /// Replaces each state's value, in order, by `adjust` of its greedy backup.
    #[inline(never)]
    pub(super) fn sweep(&mut self, adjust: impl Fn(T) -> T) {
        let (values, none) = (&mut self.values[..], T::neg_infinity());
        let (unwanted, mut node, mut carried, mut best) = (values.len() - 1, 0, T::zero(), none);
        for entry in &self.entries {
            let sum = carried + entry.weight * values[entry.next as usize];
            carried = if entry.reward == none { sum } else { T::zero() };
            best = larger(best, sum + entry.reward);
            let is_last = entry.reset.to_bits() != 0;
            values[select_unpredictable(is_last, node, unwanted)] = adjust(best);
            best += T::of(f64::from(entry.reset));
            node += usize::from(is_last);
        }
    }

    /// Each state's best action at the present values.
    pub(super) fn greedy_actions(&self, states: usize) -> Vec<u32> {
        let (mut actions, none) = (vec![0; states], T::neg_infinity());
        let (mut carried, mut best, mut node, mut action, mut chosen) = (T::zero(), none, 0, 0, 0);
        for entry in &self.entries {
            let sum = carried + entry.weight * self.values[entry.next as usize];
            carried = if entry.reward == none { sum } else { T::zero() };
            chosen = select_unpredictable(sum + entry.reward > best, action, chosen);
            best = larger(best, sum + entry.reward) + T::of(f64::from(entry.reset));
            let is_last = entry.reset.to_bits() != 0;
            actions[node] = chosen;
            action = select_unpredictable(is_last, 0, action + u32::from(entry.reward != none));
            node += usize::from(is_last);
        }
        actions
    }

    /// Drops every row but those of the `actions`, so that sweeps are that policy's.
    pub(super) fn keep_only(&mut self, actions: &[u32]) {
        self.uncertain.retain(|row| actions[row.node as usize] == row.action);
        let (mut node, mut action, mut kept) = (0, 0, 0);
        for index in 0..self.entries.len() {
            let entry = self.entries[index];
            let (ends_row, ends_state) =
                (entry.reward != T::neg_infinity(), entry.reset.to_bits() != 0);
            let reset = select_unpredictable(ends_row, f32::NEG_INFINITY.to_bits(), 0);
            self.entries[kept] = Entry { reset: f32::from_bits(reset), ..entry };
            kept += usize::from(actions[node] == action);
            action = select_unpredictable(ends_state, 0, action + u32::from(ends_row));
            node += usize::from(ends_state);
        }
        self.entries.truncate(kept);
    }

    /// Like [`sweep`](Self::sweep) after [`keep_only`](Self::keep_only), but nature answers in each state,
    /// and its gap is subtracted.
    pub(super) fn sweep_against_nature(
        &mut self,
        oracle: &mut Oracle<T>,
        adjust: impl Fn(T) -> T,
    ) -> Result<()> {
        let mut uncertain = self.uncertain.iter_mut().peekable();
        for (node, row) in self.entries.split_inclusive_mut(|entry| entry.reset != 0.0).enumerate()
        {
            let mut backup = T::zero();
            if let Some(uncertain) = uncertain.next_if(|it| it.node as usize == node) {
                uncertain.answer(row, &self.values, oracle)?;
                backup = -uncertain.gap;
            }
            let onward: T =
                row.iter().map(|entry| entry.weight * self.values[entry.next as usize]).sum();
            self.values[node] = adjust(backup + (onward + row[row.len() - 1].reward));
        }
        Ok(())
    }
}

/// Makes a row that may stay at `node` into the one that is followed until it leaves, if it ever does.
#[cold]
fn remove_self_loop<T: Real>(row: &mut [Entry<T>], node: u32, discount: T) {
    let onward: T = row.iter().filter(|entry| entry.next != node).map(|entry| entry.weight).sum();
    let leaving = (T::one() - discount) + onward;
    if leaving > T::zero() {
        for entry in row {
            entry.weight = if entry.next == node { T::zero() } else { entry.weight / leaving };
            entry.reward /= leaving;
        }
    }
}
