//! The latest transitions, from which minibatches are drawn.

use super::observation::Observation;
use super::transition::Transition;
use crate::error::{Error, Result};
use crate::learn::deep::archive::Archive;

/// A ring buffer in which the run's step n has the slot n modulo the capacity. It allocates memory only
/// as it fills.
#[derive(Default)]
pub(crate) struct ReplayBuffer {
    /// The start of its tensors' names in a checkpoint.
    name: &'static str,
    capacity: usize,
    feature_count: usize,
    action_count: usize,
    /// These three have two rows for each slot: the observation, and then the next observation.
    features: Vec<f32>,
    allowed: Vec<u8>,
    indices: Vec<u32>,
    /// These three have one entry for each slot.
    actions: Vec<u32>,
    rewards: Vec<f64>,
    terminated: Vec<u8>,
    /// It is empty unless [`set_continues`](Self::set_continues) is called.
    continues: Vec<u8>,
    newest: usize,
}

impl ReplayBuffer {
    pub(crate) fn new(
        name: &'static str,
        capacity: usize,
        feature_count: usize,
        action_count: usize,
    ) -> Self {
        Self { name, capacity, feature_count, action_count, ..Self::default() }
    }

    /// Stores the transition of the run's step with this number. Steps must be added in order, from 0.
    /// Returns its slot.
    pub(crate) fn add(&mut self, step: u64, transition: Transition) -> usize {
        let slot = (step % self.capacity as u64) as usize;
        self.newest = slot;
        let Transition { observation, action, reward, next_observation, terminated } = transition;
        for (row, observation) in [(2 * slot, observation), (2 * slot + 1, next_observation)] {
            set_row(&mut self.features, row, observation.features);
            set_row(&mut self.allowed, row, observation.allowed);
            set_row(&mut self.indices, row, &[observation.index]);
        }
        set_row(&mut self.actions, slot, &[action as u32]);
        set_row(&mut self.rewards, slot, &[reward]);
        set_row(&mut self.terminated, slot, &[terminated.into()]);
        slot
    }

    /// Says whether the episode goes on from the step that was added last. Only n-step returns need that.
    pub(crate) fn set_continues(&mut self, continues: bool) {
        set_row(&mut self.continues, self.newest, &[continues.into()]);
    }

    /// The slot of the next step of the same episode, if there is one yet.
    pub(super) fn following(&self, slot: usize) -> Option<usize> {
        (slot != self.newest && self.continues[slot] != 0).then(|| (slot + 1) % self.capacity)
    }

    pub(crate) fn save(&self, archive: &mut Archive) {
        let len = self.len();
        archive.put(&self.key("features"), &[len, 2, self.feature_count], &self.features);
        archive.put(&self.key("allowed"), &[len, 2, self.action_count], &self.allowed);
        archive.put(&self.key("indices"), &[len, 2], &self.indices);
        archive.put(&self.key("actions"), &[len], &self.actions);
        archive.put(&self.key("rewards"), &[len], &self.rewards);
        archive.put(&self.key("terminated"), &[len], &self.terminated);
        if !self.continues.is_empty() {
            archive.put(&self.key("continues"), &[len], &self.continues);
        }
    }

    /// Loads the buffer of a run that had taken this many `steps`. `is_possible` says whether the
    /// environment can produce an observation.
    pub(crate) fn restore(
        &mut self,
        archive: &Archive,
        steps: u64,
        is_possible: impl Fn(Observation) -> bool,
    ) -> Result<()> {
        let len = steps.min(self.capacity as u64) as usize;
        self.features = archive.get(&self.key("features"), &[len, 2, self.feature_count])?;
        self.allowed = archive.get(&self.key("allowed"), &[len, 2, self.action_count])?;
        self.indices = archive.get(&self.key("indices"), &[len, 2])?;
        self.actions = archive.get(&self.key("actions"), &[len])?;
        self.rewards = archive.get(&self.key("rewards"), &[len])?;
        self.terminated = archive.get(&self.key("terminated"), &[len])?;
        self.newest = (steps.saturating_sub(1) % self.capacity as u64) as usize;
        let is_valid = |transition: Transition| {
            let Transition { observation, action, next_observation, terminated, .. } = transition;
            observation.allowed_actions().any(|allowed| allowed == action)
                && (terminated || !next_observation.is_terminal())
                && is_possible(observation)
                && is_possible(next_observation)
        };
        match (0..len).find(|&slot| !is_valid(self.get(slot))) {
            Some(slot) => Err(Error::mismatch(format!(
                "step {slot} of its replay buffer is not one of this environment"
            ))),
            None => Ok(()),
        }
    }

    /// Loads what [`set_continues`](Self::set_continues) has recorded, after the rest.
    pub(crate) fn restore_continues(&mut self, archive: &Archive) -> Result<()> {
        if self.len() > 0 {
            self.continues = archive.get(&self.key("continues"), &[self.len()])?;
        }
        Ok(())
    }

    fn key(&self, tensor: &str) -> String {
        format!("{}.{tensor}", self.name)
    }

    pub(crate) fn len(&self) -> usize {
        self.actions.len()
    }

    pub(crate) fn get(&self, slot: usize) -> Transition<'_> {
        let [observation, next_observation] = [2 * slot, 2 * slot + 1].map(|row| Observation {
            features: &self.features[row * self.feature_count..][..self.feature_count],
            allowed: &self.allowed[row * self.action_count..][..self.action_count],
            index: self.indices[row],
        });
        let (action, terminated) = (self.actions[slot] as usize, self.terminated[slot] != 0);
        Transition { observation, action, reward: self.rewards[slot], next_observation, terminated }
    }
}

/// Overwrites the row, or appends it if it is the first row past the end.
fn set_row<X: Copy>(rows: &mut Vec<X>, row: usize, entries: &[X]) {
    match rows.get_mut(row * entries.len()..(row + 1) * entries.len()) {
        Some(old) => old.copy_from_slice(entries),
        None => rows.extend(entries),
    }
}
