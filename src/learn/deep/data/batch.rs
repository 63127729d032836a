//! The transitions of one update, with their draws and the steps that follow them.

use super::draws::Draws;
use super::replay_buffer::ReplayBuffer;
use super::transition::Transition;

pub(crate) struct Batch<'a> {
    /// A group for each step: first the sampled steps, and then the `later_steps`.
    pub(crate) transitions: Vec<Transition<'a>>,
    /// The number of sampled steps.
    pub(crate) rows: usize,
    pub(crate) group_size: usize,
    /// How many of a group's transitions, from its first, have the action that was taken.
    pub(crate) draws: usize,
    pub(crate) later_steps: Vec<LaterStep>,
}

/// A step that follows a sampled one, within its episode.
pub(crate) struct LaterStep {
    /// The sampled step, and how many steps later this one is.
    pub(crate) row: usize,
    pub(crate) delay: i32,
    /// The group of the step just before.
    pub(crate) previous: usize,
}

impl<'a> Batch<'a> {
    /// Each of the `slots` is followed for up to `n_steps` steps.
    pub(crate) fn new(
        buffer: &'a ReplayBuffer,
        draws: Option<&'a Draws>,
        mut slots: Vec<usize>,
        n_steps: usize,
    ) -> Self {
        let (rows, mut later_steps) = (slots.len(), Vec::new());
        for row in 0..rows {
            let mut previous = row;
            for delay in 1..n_steps as i32 {
                let Some(slot) = buffer.following(slots[previous]) else { break };
                later_steps.push(LaterStep { row, delay, previous });
                previous = slots.len();
                slots.push(slot);
            }
        }
        let transitions = match draws {
            Some(draws) => slots.iter().flat_map(|&slot| draws.group(slot)).collect(),
            None => slots.iter().map(|&slot| buffer.get(slot)).collect(),
        };
        let (group_size, draws) =
            draws.map_or((1, 1), |it| (it.group_size(), it.for_each_action()));
        Self { transitions, rows, group_size, draws, later_steps }
    }

    /// The steps that were sampled, as they were really taken.
    pub(crate) fn sampled(&self) -> impl Iterator<Item = &Transition<'a>> {
        self.transitions.iter().step_by(self.group_size).take(self.rows)
    }
}
