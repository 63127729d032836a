//! The last step in making a model: each pair's records become one validated row.

use std::ops::Range;
use std::sync::Arc;

use super::labels::{ActionIds, Ids};
use super::layout::Layout;
use super::mdp::{Extent, Mdp, ModelData};
use super::names::Vocabulary;
use crate::error::Result;
use crate::math::kernel::sparse::SparseRows;
use crate::math::kernel::streaming_is_faster;
use crate::math::simplex::{accurate_sum, max, renormalize};
use crate::real::Real;

/// Turns the sorted records into the model's arrays in place. The finished rows are at the front of
/// the arrays, and the records that are still to be processed follow them.
pub(super) struct RowAssembler<T> {
    columns: Vec<u32>,
    probabilities: Vec<T>,
    /// Empty if each pair's records have one reward.
    transition_rewards: Vec<T>,
    starts: Vec<u32>,
    rewards: Vec<T>,
    rewards_vary: bool,
    sort_buffer: Vec<(u32, T, T)>,
}

impl<T: Real> RowAssembler<T> {
    pub(super) fn new(
        columns: Vec<u32>,
        probabilities: Vec<T>,
        transition_rewards: Vec<T>,
    ) -> Self {
        Self {
            columns,
            probabilities,
            transition_rewards,
            starts: vec![0],
            rewards: Vec::new(),
            rewards_vary: false,
            sort_buffer: Vec::new(),
        }
    }

    pub(super) fn is_forbidden(&self, records: Range<usize>, reward: T) -> bool {
        match self.transition_rewards.get(records.clone()) {
            Some(rewards) => {
                forbids(self.probabilities[records].iter().copied().zip(rewards.iter().copied()))
            }
            None => reward == T::neg_infinity(),
        }
    }

    /// The next states and the probabilities of some records.
    pub(super) fn entries(&mut self, records: Range<usize>) -> (&[u32], &mut [T]) {
        (&self.columns[records.clone()], &mut self.probabilities[records])
    }

    /// Makes the next row from the range `records`. `reward` applies to all of them, unless each
    /// record has its own.
    pub(super) fn add_pair(&mut self, records: Range<usize>, reward: T) -> Result<()> {
        let start = self.starts[self.rewards.len()] as usize;
        let is_canonical = start == records.start
            && self.columns[records.clone()].is_sorted_by(|a, b| a < b)
            && !self.probabilities[records.clone()].contains(&T::zero());
        let end = if is_canonical { records.end } else { self.merge(records, start, reward) };
        let probabilities = &mut self.probabilities[start..end];
        renormalize("transition", probabilities)?;
        self.rewards.push(match self.transition_rewards.get(start..end) {
            None => reward,
            Some(rewards) => {
                self.rewards_vary |= rewards.iter().any(|&reward| reward != rewards[0]);
                weighted_mean(probabilities.iter().copied().zip(rewards.iter().copied()))
            }
        });
        self.starts.push(end as u32);
        Ok(())
    }

    /// Sorts `records` by next state, merges repeats, drops zero probabilities, and writes the
    /// result from `start` on. Returns where the result ends.
    fn merge(&mut self, records: Range<usize>, start: usize, reward: T) -> usize {
        self.sort_buffer.clear();
        self.sort_buffer.extend(records.filter(|&i| self.probabilities[i] > T::zero()).map(|i| {
            let reward = *self.transition_rewards.get(i).unwrap_or(&reward);
            (self.columns[i], self.probabilities[i], reward)
        }));
        self.sort_buffer.sort_by_key(|entry| entry.0);
        let mut end = start;
        for repeats in self.sort_buffer.chunk_by(|a, b| a.0 == b.0) {
            self.columns[end] = repeats[0].0;
            self.probabilities[end] = T::of(accurate_sum(repeats.iter().map(|e| e.1.as_f64())));
            if let Some(reward) = self.transition_rewards.get_mut(end) {
                *reward = weighted_mean(repeats.iter().map(|entry| (entry.1, entry.2)));
            }
            end += 1;
        }
        end
    }

    pub(super) fn into_model(
        self,
        layout: Layout,
        state_ids: Ids,
        action_ids: ActionIds,
        names: Vocabulary,
    ) -> Mdp<T> {
        let pairs = self.rewards.len();
        let len = self.starts[pairs] as usize;
        let rows = SparseRows::new(
            truncated(self.starts, pairs + 1),
            truncated(self.columns, len),
            truncated(self.probabilities, len),
            layout.states(),
        );
        let rewards = [
            truncated(self.rewards, pairs),
            truncated(self.transition_rewards, if self.rewards_vary { len } else { 0 }),
        ];
        model_of_rows(layout, rows, rewards, (state_ids, action_ids, names))
    }
}

/// The model of rows that are already validated.
pub(super) fn model_of_rows<T: Real>(
    layout: Layout,
    mut rows: SparseRows<T>,
    [rewards, transition_rewards]: [Vec<T>; 2],
    (state_ids, action_ids, names): (Ids, ActionIds, Vocabulary),
) -> Mdp<T> {
    rows.set_streamed(streaming_is_faster() && should_stream(&layout, &rows));
    let extent = extent_of(&layout, &rows, &rewards);
    let data = ModelData {
        layout,
        rows,
        rewards,
        transition_rewards,
        state_ids,
        action_ids,
        names,
        extent,
    };
    Mdp { data: Arc::new(data), initial: Arc::default(), has_costs: false }
}

/// Whether a pair with these `(probability, reward)` entries is forbidden. It is if a reward of −∞
/// has a positive probability, or if some reward is −∞ and every probability is 0.
pub(crate) fn forbids<T: Real>(mut entries: impl Iterator<Item = (T, T)> + Clone) -> bool {
    let forbidding =
        entries.clone().filter(|entry| entry.1 == T::neg_infinity()).map(|entry| entry.0);
    forbidding
        .reduce(T::max)
        .is_some_and(|p| p > T::zero() || entries.all(|entry| entry.0 == T::zero()))
}

/// The weighted mean of `(weight, reward)` entries. If all rewards are equal, it is exactly that
/// reward.
fn weighted_mean<T: Real>(entries: impl Iterator<Item = (T, T)> + Clone) -> T {
    let first = entries.clone().next().map_or(T::zero(), |entry| entry.1);
    if entries.clone().all(|entry| entry.1 == first) {
        return first;
    }
    let total = accurate_sum(entries.clone().map(|entry| entry.0.as_f64()));
    T::of(accurate_sum(entries.map(|(weight, reward)| weight.as_f64() / total * reward.as_f64())))
}

fn truncated<T>(mut items: Vec<T>, len: usize) -> Vec<T> {
    items.truncate(len);
    items.shrink_to_fit();
    items
}

fn extent_of<T: Real>(layout: &Layout, rows: &SparseRows<T>, rewards: &[T]) -> Extent {
    let mut extent = Extent::default();
    for (state, pairs) in layout.within(0..layout.states()) {
        if pairs.is_empty() {
            extent.terminal_states += 1;
            continue;
        }
        extent.most_actions = extent.most_actions.max(pairs.len());
        extent.best_reward = extent.best_reward.max(max(&rewards[pairs.clone()]).abs().as_f64());
        for columns in pairs.map(|pair| rows.row(pair).0) {
            let (first, last) = (columns[0] as usize, columns[columns.len() - 1] as usize);
            extent.most_successors = extent.most_successors.max(columns.len());
            extent.reach.0 = extent.reach.0.max(state.saturating_sub(first));
            extent.reach.1 = extent.reach.1.max(last.saturating_sub(state));
        }
    }
    extent
}

/// Whether the model is large, and most transitions in a sample of its states go to distant states.
fn should_stream<T: Real>(layout: &Layout, rows: &SparseRows<T>) -> bool {
    const ENTRIES_THRESHOLD: usize = 1 << 20;
    const DISTANCE_THRESHOLD: usize = 2048;
    let (mut distant, mut total) = (0, 0);
    for state in (0..layout.states()).step_by(layout.states().div_ceil(64)) {
        for &column in layout.pairs(state).take(1).flat_map(|pair| rows.row(pair).0) {
            distant += usize::from(state.abs_diff(column as usize) > DISTANCE_THRESHOLD);
            total += 1;
        }
    }
    rows.entries() > ENTRIES_THRESHOLD && 2 * distant > total
}
