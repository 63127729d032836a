//! Transitions in any order, grouped by pair. Every way of making a model comes through here.

use super::labels::{ActionIds, Ids};
use super::table::Table;
use super::{Layout, Mdp};
use crate::error::{Error, Result, finite, non_negative};
use crate::real::Real;

/// The most states, or transitions, that 32-bit indices can hold.
pub(super) const MOST: usize = u32::MAX as usize - 1;

/// One transition, by ids.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Record<T> {
    pub(crate) state: i64,
    pub(crate) action: i64,
    pub(crate) next_state: i64,
    pub(crate) probability: T,
    pub(crate) reward: T,
}

impl<T: Real> Record<T> {
    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        let checked =
            non_negative("probability", self.probability).and(finite("reward", self.reward));
        checked.map(drop).map_err(|error| self.blame(error))
    }

    pub(crate) fn blame(&self, error: Error) -> Error {
        error.at_pair(self.state, self.action).at_next_state(self.next_state)
    }
}

/// Consecutive records of one pair.
#[derive(Clone, Copy, Debug)]
struct Run<T> {
    pair: (i64, i64),
    start: usize,
    /// The reward of the run's first record.
    reward: T,
}

/// Checked records, stored compactly where they come pair by pair, as most do.
#[derive(Clone, Debug, Default)]
pub(crate) struct Records<T> {
    runs: Vec<Run<T>>,
    next_states: Vec<i64>,
    probabilities: Vec<T>,
    /// Each record's reward. Empty for as long as each run has only one.
    rewards: Vec<T>,
}

impl<T: Real> Records<T> {
    #[inline]
    pub(crate) fn push(&mut self, record: Record<T>) {
        let (pair, reward) = ((record.state, record.action), record.reward);
        match self.runs.last() {
            Some(run) if run.pair == pair && run.reward == reward => {}
            Some(run) if run.pair == pair => self.spell_out_rewards(),
            _ => self.runs.push(Run { pair, start: self.next_states.len(), reward }),
        }
        if !self.rewards.is_empty() {
            self.rewards.push(reward);
        }
        self.next_states.push(record.next_state);
        self.probabilities.push(record.probability);
    }

    /// Moves all of `other` to the end, and leaves it its memory.
    pub(crate) fn append(&mut self, other: &mut Self) {
        if !self.rewards.is_empty() || !other.rewards.is_empty() {
            self.spell_out_rewards();
            other.spell_out_rewards();
        }
        let offset = self.next_states.len();
        self.runs.extend(other.runs.drain(..).map(|run| Run { start: run.start + offset, ..run }));
        self.next_states.append(&mut other.next_states);
        self.probabilities.append(&mut other.probabilities);
        self.rewards.append(&mut other.rewards);
    }

    pub(crate) fn clear(&mut self) {
        self.runs.clear();
        self.next_states.clear();
        self.probabilities.clear();
        self.rewards.clear();
    }

    /// The model whose states are those that the records mention.
    pub(crate) fn into_labelled_model(self) -> Result<Mdp<T>> {
        let mentioned =
            || self.runs.iter().map(|run| run.pair.0).chain(self.next_states.iter().copied());
        let (low, high) =
            mentioned().fold((i64::MAX, i64::MIN), |(low, high), id| (low.min(id), high.max(id)));
        // A table over the range of ids is fastest, but memory must not follow the size of an id.
        let ids = if high.abs_diff(low) / 8 < self.next_states.len() as u64 {
            let mut seen = vec![false; high.abs_diff(low) as usize + 1];
            mentioned().for_each(|id| seen[id.abs_diff(low) as usize] = true);
            (low..=high).zip(seen).filter_map(|(id, seen)| seen.then_some(id)).collect()
        } else {
            let mut ids: Vec<i64> = mentioned().collect();
            ids.sort_unstable();
            ids.dedup();
            ids
        };
        self.into_model(ids.len(), Ids::new(ids))
    }

    /// The model with these states, which include all that the records mention.
    pub(super) fn into_model(mut self, states: usize, state_ids: Ids) -> Result<Mdp<T>> {
        if self.runs.is_empty() {
            return Err(Error::mismatch("the model has no transitions"));
        }
        if states.max(self.next_states.len()) > MOST {
            return Err(Error::unsupported(format!(
                "a model has at most {MOST} states and transitions"
            )));
        }
        if !self.runs.is_sorted_by_key(|run| run.pair) {
            self = self.sorted();
        }
        if self
            .runs
            .windows(2)
            .any(|two| two[0].pair == two[1].pair && two[0].reward != two[1].reward)
        {
            self.spell_out_rewards();
        }
        let index = |id: i64| state_ids.index(id, states).expect("every id is listed") as u32;
        let columns = std::mem::take(&mut self.next_states).iter().map(|&id| index(id)).collect();
        let len = self.probabilities.len();
        let mut table = Table::new(columns, self.probabilities, self.rewards);
        let (mut state_starts, mut action_ids) = (vec![0u32; states + 1], Vec::new());
        let mut pairs = self.runs.chunk_by(|a, b| a.pair == b.pair).peekable();
        while let Some(runs) = pairs.next() {
            let (state, action) = runs[0].pair;
            let end = pairs.peek().map_or(len, |next| next[0].start);
            table
                .add_pair(runs[0].start..end, runs[0].reward)
                .map_err(|error| error.at_pair(state, action))?;
            state_starts[index(state) as usize + 1] += 1;
            action_ids.push(action);
        }
        (0..states).for_each(|state| state_starts[state + 1] += state_starts[state]);
        let action_ids = ActionIds::new(&action_ids, &state_starts);
        Ok(table.into_model(Layout::new(state_starts), state_ids, action_ids))
    }

    fn spell_out_rewards(&mut self) {
        if self.rewards.is_empty() {
            for (index, run) in self.runs.iter().enumerate() {
                self.rewards.resize(self.run_end(index), run.reward);
            }
        }
    }

    fn run_end(&self, run: usize) -> usize {
        self.runs.get(run + 1).map_or(self.next_states.len(), |next| next.start)
    }

    fn sorted(self) -> Self {
        let mut order: Vec<_> = self.runs.iter().map(|run| run.pair).zip(0..).collect();
        order.sort_unstable();
        let mut sorted = Self::default();
        for ((state, action), index) in order {
            let run = self.runs[index];
            for entry in run.start..self.run_end(index) {
                let (next_state, probability) =
                    (self.next_states[entry], self.probabilities[entry]);
                let reward = *self.rewards.get(entry).unwrap_or(&run.reward);
                sorted.push(Record { state, action, next_state, probability, reward });
            }
        }
        sorted
    }
}
