//! Observed steps, counted by pair.

use std::collections::BTreeMap;

use super::{Label, Vocabulary};
use crate::error::{Result, finite};
use crate::math::simplex::RunningSum;

/// Observed steps, for a [`ModelEstimator`](super::ModelEstimator). It keeps counts, where a
/// [`Log`](super::Log) keeps the steps.
#[derive(Clone, Debug, Default)]
pub struct Samples {
    pub(super) pairs: BTreeMap<(i64, i64), Tally>,
    pub(crate) names: Vocabulary,
}

#[derive(Clone, Debug)]
pub(super) struct Tally {
    pub(super) visits: u64,
    pub(super) next_states: BTreeMap<i64, u64>,
    pub(super) rewards: RunningSum,
    /// The least and the largest reward.
    pub(super) range: (f64, f64),
}

impl Samples {
    /// No steps yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds one step, given by ids. Fails unless the reward is finite.
    pub fn push(
        &mut self,
        state: impl Into<Label>,
        action: impl Into<Label>,
        next_state: impl Into<Label>,
        reward: f64,
    ) -> Result<()> {
        let labels = [state.into(), action.into(), next_state.into()];
        finite("reward", reward).map_err(|error| error.at_pair(&labels[0], &labels[1]))?;
        self.names.codes(labels).map(|codes| self.count(codes, reward))
    }

    pub(crate) fn count(&mut self, [state, action, next_state]: [i64; 3], reward: f64) {
        let tally = self.pairs.entry((state, action)).or_insert_with(|| Tally {
            visits: 0,
            next_states: BTreeMap::new(),
            rewards: RunningSum::default(),
            range: (reward, reward),
        });
        tally.visits += 1;
        *tally.next_states.entry(next_state).or_default() += 1;
        tally.rewards = tally.rewards.plus(reward);
        tally.range = (tally.range.0.min(reward), tally.range.1.max(reward));
    }

    /// The number of steps.
    pub fn steps(&self) -> u64 {
        self.pairs.values().map(|tally| tally.visits).sum()
    }
}
