//! The latest steps, to draw batches from.

use super::archive::Archive;
use super::network::Layers;
use super::senses::Seen;
use crate::error::{Error, Result};

/// One step in the environment.
#[derive(Clone, Copy)]
pub(super) struct Move<'a> {
    pub(super) from: Seen<'a>,
    pub(super) action: usize,
    pub(super) reward: f64,
    pub(super) to: Seen<'a>,
    pub(super) terminated: bool,
}

/// A ring in which step n is at n modulo the capacity. It takes memory only as it fills.
#[derive(Default)]
pub(super) struct Replay {
    /// These three have the state before and the state after, for each step.
    features: Vec<f32>,
    allowed: Vec<u8>,
    indices: Vec<u32>,
    actions: Vec<u32>,
    rewards: Vec<f64>,
    terminated: Vec<u8>,
}

impl Replay {
    pub(super) fn len(&self) -> usize {
        self.actions.len()
    }

    /// `slot` is at most the length.
    pub(super) fn put(&mut self, slot: usize, step: Move) {
        fn put<X: Copy>(column: &mut Vec<X>, row: usize, entries: &[X]) {
            match column.get_mut(row * entries.len()..(row + 1) * entries.len()) {
                Some(old) => old.copy_from_slice(entries),
                None => column.extend(entries),
            }
        }
        for (row, seen) in [(2 * slot, step.from), (2 * slot + 1, step.to)] {
            put(&mut self.features, row, seen.features);
            put(&mut self.allowed, row, seen.allowed);
            put(&mut self.indices, row, &[seen.index]);
        }
        put(&mut self.actions, slot, &[step.action as u32]);
        put(&mut self.rewards, slot, &[step.reward]);
        put(&mut self.terminated, slot, &[step.terminated.into()]);
    }

    pub(super) fn get(&self, slot: usize, layers: &Layers) -> Move<'_> {
        let (features, actions) = (layers.features(), layers.actions());
        let [from, to] = [2 * slot, 2 * slot + 1].map(|row| Seen {
            features: &self.features[row * features..][..features],
            allowed: &self.allowed[row * actions..][..actions],
            index: self.indices[row],
        });
        let (action, terminated) = (self.actions[slot] as usize, self.terminated[slot] != 0);
        Move { from, action, reward: self.rewards[slot], to, terminated }
    }

    pub(super) fn save(&self, layers: &Layers, archive: &mut Archive) {
        let steps = self.len();
        archive.put("replay.features", &[steps, 2, layers.features()], &self.features);
        archive.put("replay.allowed", &[steps, 2, layers.actions()], &self.allowed);
        archive.put("replay.indices", &[steps, 2], &self.indices);
        archive.put("replay.actions", &[steps], &self.actions);
        archive.put("replay.rewards", &[steps], &self.rewards);
        archive.put("replay.terminated", &[steps], &self.terminated);
    }

    /// `fits` says whether the environment can have such a state.
    pub(super) fn restore(
        archive: &Archive,
        layers: &Layers,
        steps: usize,
        fits: impl Fn(Seen) -> bool,
    ) -> Result<Self> {
        let replay = Self {
            features: archive.get("replay.features", &[steps, 2, layers.features()])?,
            allowed: archive.get("replay.allowed", &[steps, 2, layers.actions()])?,
            indices: archive.get("replay.indices", &[steps, 2])?,
            actions: archive.get("replay.actions", &[steps])?,
            rewards: archive.get("replay.rewards", &[steps])?,
            terminated: archive.get("replay.terminated", &[steps])?,
        };
        let possible = |step: Move| {
            step.from.actions().any(|action| action == step.action)
                && (step.terminated || !step.to.is_terminal())
                && fits(step.from)
                && fits(step.to)
        };
        match (0..steps).find(|&slot| !possible(replay.get(slot, layers))) {
            Some(slot) => Err(Error::mismatch(format!(
                "step {slot} of its replay buffer is not one of this environment"
            ))),
            None => Ok(replay),
        }
    }
}
