//! Collecting transitions in any order, and grouping them by pair. Every model is built from these
//! records.

use std::collections::HashSet;
use std::sync::Arc;

use super::assembler::RowAssembler;
use super::key_index::KeyIndex;
use super::labels::{ActionIds, Ids};
use super::layout::Layout;
use super::mdp::{Mdp, ModelData};
use super::names::Vocabulary;
use super::sums::Sums;
use crate::error::{Error, Result, non_negative, require, reserve};
use crate::real::Real;

/// The most states, or transitions, that 32-bit indices can hold.
pub(super) const MAX_COUNT: usize = u32::MAX as usize - 1;

/// One transition. Its states and action are codes (see [`Names`](super::Names)), not indices.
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
        let reward = require(
            self.reward < T::infinity(),
            "reward",
            self.reward,
            "finite, or −∞ to forbid the action",
        );
        let checked = non_negative("probability", self.probability).and(reward);
        checked.map(drop).map_err(|error| self.blame(error))
    }

    pub(crate) fn blame(&self, error: Error) -> Error {
        error.at_pair(self.state, self.action).at_next_state(self.next_state)
    }
}

/// Records that belong to the same pair.
#[derive(Clone, Copy, Debug)]
struct Segment<T> {
    pair: [i64; 2],
    /// The position of the segment's first record.
    start: usize,
    /// The reward of that record.
    reward: T,
}

/// Validated records, which store each pair only once.
///
/// Most sources list their transitions pair by pair, so each segment's records are consecutive. Once
/// a pair comes out of order, each record also stores its segment.
#[derive(Clone, Debug, Default)]
pub(crate) struct Records<T> {
    segments: Vec<Segment<T>>,
    /// Each record's segment, and each pair's. Both are empty while the pairs are in order.
    owners: Vec<u32>,
    index: KeyIndex,
    next_states: Vec<i64>,
    probabilities: Vec<T>,
    /// Each record's reward. It stays empty while all records of each segment have the same reward.
    rewards: Vec<T>,
    /// States that belong to the model even if no record has them.
    pub(crate) extra_states: Vec<i64>,
    pub(crate) names: Vocabulary,
}

impl<T: Real> Records<T> {
    pub(crate) fn named(names: Vocabulary) -> Self {
        Self { names, ..Self::default() }
    }

    /// Makes room for `more` records. Fails if they exceed a model's size, or the memory.
    pub(crate) fn reserve(&mut self, more: usize) -> Result<()> {
        const WHAT: &str = "the model";
        check_size(self.next_states.len() + more)?;
        reserve(WHAT, &mut self.next_states, more)?;
        reserve(WHAT, &mut self.probabilities, more)?;
        reserve(WHAT, &mut self.segments, more)
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, record: Record<T>) {
        let repeats_last = |last: &Segment<T>| {
            last.pair == [record.state, record.action] && last.reward == record.reward
        };
        if !(self.owners.is_empty()
            && self.rewards.is_empty()
            && self.segments.last().is_some_and(repeats_last))
        {
            self.push_pair_and_reward(record);
        }
        self.next_states.push(record.next_state);
        self.probabilities.push(record.probability);
    }

    fn push_pair_and_reward(&mut self, record: Record<T>) {
        let (pair, reward) = ([record.state, record.action], record.reward);
        let new = Segment { pair, start: self.next_states.len(), reward };
        let mut owner = match self.owners.last() {
            Some(&owner) => owner as usize,
            None => self.segments.len().saturating_sub(1),
        };
        match self.segments.get(owner) {
            Some(last) if last.pair == pair => {}
            Some(last) if last.pair > pair || !self.owners.is_empty() => owner = self.find(new),
            _ => {
                owner = self.segments.len();
                self.segments.push(new);
            }
        }
        if self.rewards.is_empty() && self.segments[owner].reward != reward {
            self.rewards = self.owner_of_each().map(|it| self.segments[it].reward).collect();
        }
        if !self.rewards.is_empty() {
            self.rewards.push(reward);
        }
        if !self.owners.is_empty() {
            self.owners.push(owner as u32);
        }
    }

    /// The index of the segment with the pair of `new`, which is added if there is none.
    fn find(&mut self, new: Segment<T>) -> usize {
        if self.owners.is_empty() {
            self.owners = self.owner_of_each().map(|owner| owner as u32).collect();
            for segment in &self.segments {
                self.index.position(segment.pair, |at| self.segments[at].pair);
            }
        }
        let owner = self.index.position(new.pair, |at| self.segments[at].pair);
        if owner == self.segments.len() {
            self.segments.push(new);
        }
        owner
    }

    fn owner_of_each(&self) -> impl Iterator<Item = usize> {
        let mut in_order = 0;
        (0..self.probabilities.len()).map(move |record| {
            let starts_next = self.segments.get(in_order + 1).is_some_and(|it| it.start == record);
            in_order += usize::from(starts_next);
            self.owners.get(record).map_or(in_order, |&owner| owner as usize)
        })
    }

    /// The records, in the order in which they came.
    pub(crate) fn iter(&self) -> impl Iterator<Item = Record<T>> {
        self.owner_of_each().enumerate().map(|(record, owner)| {
            let Segment { pair: [state, action], reward, .. } = self.segments[owner];
            Record {
                state,
                action,
                next_state: self.next_states[record],
                probability: self.probabilities[record],
                reward: *self.rewards.get(record).unwrap_or(&reward),
            }
        })
    }

    /// Builds the model whose states are those that appear in the records.
    pub(crate) fn into_labelled_model(self, sums: &mut Sums) -> Result<Mdp<T>> {
        let mentioned = || {
            self.segments
                .iter()
                .map(|segment| segment.pair[0])
                .chain(self.next_states.iter().chain(&self.extra_states).copied())
        };
        let (low, high) =
            mentioned().fold((i64::MAX, i64::MIN), |(low, high), id| (low.min(id), high.max(id)));
        // Flags over the whole range of ids are fastest, but would take too much memory if the ids
        // are sparse.
        let ids = if high.abs_diff(low) / 8 < self.next_states.len() as u64 {
            let mut seen = vec![false; high.abs_diff(low) as usize + 1];
            mentioned().for_each(|id| seen[id.abs_diff(low) as usize] = true);
            (low..=high).zip(seen).filter_map(|(id, seen)| seen.then_some(id)).collect()
        } else {
            let mut seen = HashSet::new();
            mentioned().for_each(|id| _ = seen.insert(id));
            let mut ids = Vec::from_iter(seen);
            ids.sort_unstable();
            ids
        };
        self.assemble(ids.len(), Ids::new(ids), sums)
    }

    /// Builds the model with the given states, which must include all that appear in the records.
    pub(super) fn into_model(self, states: usize, state_ids: Ids) -> Result<Mdp<T>> {
        self.assemble(states, state_ids, &mut Sums::default())
    }

    fn assemble(mut self, states: usize, state_ids: Ids, sums: &mut Sums) -> Result<Mdp<T>> {
        if self.segments.is_empty() {
            return Err(Error::mismatch("the model has no transitions"));
        }
        check_size(states.max(self.next_states.len()))?;
        let index = |id: i64| state_ids.index(id, states).expect("every id is listed") as u32;
        self.index = KeyIndex::default();
        let mut columns =
            std::mem::take(&mut self.next_states).iter().map(|&id| index(id)).collect();
        if !self.owners.is_empty() {
            self.sort(&mut columns);
        }
        let (len, names) = (self.probabilities.len(), self.names);
        let mut assembler = RowAssembler::new(columns, self.probabilities, self.rewards);
        let (mut state_starts, mut action_ids) = (vec![0u32; states + 1], Vec::new());
        let mut segments = self.segments.iter().peekable();
        while let Some(&Segment { pair: [state, action], start, reward }) = segments.next() {
            let next = segments.peek();
            let records = start..next.map_or(len, |next| next.start);
            let locate = |error: Error| names.decode(error.at_pair(state, action));
            let actions = &mut state_starts[index(state) as usize + 1];
            if assembler.is_forbidden(records.clone(), reward) {
                if *actions == 0 && next.is_none_or(|next| next.pair[0] != state) {
                    let reason = "a reward of −∞ forbids each of its actions; a terminal state has \
                                  none at all";
                    return Err(names.decode(Error::mismatch(reason).at_state(state)));
                }
                continue;
            }
            let (next_states, probabilities) = assembler.entries(records.clone());
            let locate_entry = |error: Error, entry: usize| {
                let next_state = state_ids.code(next_states[entry] as usize);
                locate(error.at_next_state(next_state))
            };
            if sums.mend_transitions(probabilities, reward, locate, locate_entry) {
                assembler.add_pair(records, reward).map_err(locate)?;
                action_ids.push(action);
                *actions += 1;
            }
        }
        if action_ids.is_empty() {
            return Err(Error::mismatch("the model has no transitions"));
        }
        (0..states).for_each(|state| state_starts[state + 1] += state_starts[state]);
        let action_ids = ActionIds::new(&action_ids, &state_starts);
        Ok(assembler.into_model(Layout::new(state_starts), state_ids, action_ids, names))
    }

    /// A counting sort of the records by pair. The arrays are permuted one at a time, to limit peak
    /// memory.
    fn sort(&mut self, columns: &mut Vec<u32>) {
        fn scatter<X: Copy>(items: &mut Vec<X>, positions: &[u32]) {
            let mut sorted = items.clone();
            items.iter().zip(positions).for_each(|(&item, &at)| sorted[at as usize] = item);
            *items = sorted;
        }
        let mut positions = std::mem::take(&mut self.owners);
        let mut cursors = vec![0u32; self.segments.len()];
        positions.iter().for_each(|&owner| cursors[owner as usize] += 1);
        // While the segments are sorted, `start` holds the index by which the records know each.
        self.segments.iter_mut().enumerate().for_each(|(owner, segment)| segment.start = owner);
        self.segments.sort_unstable_by_key(|segment| segment.pair);
        let mut start = 0;
        for segment in &mut self.segments {
            let length = std::mem::replace(&mut cursors[segment.start], start);
            (segment.start, start) = (start as usize, start + length);
        }
        for position in &mut positions {
            let cursor = &mut cursors[*position as usize];
            (*position, *cursor) = (*cursor, *cursor + 1);
        }
        scatter(columns, &positions);
        scatter(&mut self.probabilities, &positions);
        scatter(&mut self.rewards, &positions);
    }
}

impl<T: Real> Mdp<T> {
    /// The same model, with its rewards taken for [costs](Self::has_costs), which a planner minimizes.
    pub fn rewards_as_costs(&self) -> Result<Self> {
        let mut records = Records::default();
        for (state, action) in self.each_pair() {
            for step in self.successors(state, action) {
                let [state, action, next_state] =
                    [state, action, step.next_state].map(|index| index as i64);
                let (probability, reward) = (step.probability, T::zero() - step.reward);
                records.push(Record { state, action, next_state, probability, reward });
            }
        }
        self.with_records(records).map(|model| model.with_costs(true))
    }

    /// A model with the same states, actions and ids as this one, but with the transitions in
    /// `records`, whose states and actions are indices.
    pub(crate) fn with_records(&self, records: Records<T>) -> Result<Self> {
        let ModelData { state_ids, action_ids, .. } = &*self.data;
        let mut model = records.into_model(self.states(), Ids::From(0))?;
        model.layout().check_fits(self.layout(), "table of transitions")?;
        let data = Arc::get_mut(&mut model.data).expect("just made");
        (data.state_ids, data.action_ids) = (state_ids.clone(), action_ids.clone());
        data.names = self.names().clone();
        Ok(Self { data: model.data, ..self.clone() })
    }
}

fn check_size(count: usize) -> Result<()> {
    match count <= MAX_COUNT {
        true => Ok(()),
        false => Err(Error::unsupported(format!(
            "a model has at most {MAX_COUNT} states and transitions"
        ))),
    }
}
