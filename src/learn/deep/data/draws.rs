//! The several next states of each step, among which an uncertainty set chooses.

use super::collector::{Collector, StepResult};
use super::observation::Observation;
use super::replay_buffer::ReplayBuffer;
use super::transition::Transition;
use crate::env::Observable;
use crate::error::Result;
use crate::learn::deep::archive::{Archive, damaged};
use crate::math::Random;
use crate::real::Real;

/// A second replay buffer, with a group of transitions for each slot of the first. A group starts with
/// the step that was really taken, and all its transitions leave the same state.
pub(crate) struct Draws {
    buffer: ReplayBuffer,
    for_each_action: usize,
    group_size: usize,
}

impl Draws {
    /// A group covers only the action that was taken, unless it is for `all_actions`.
    pub(crate) fn new(
        for_each_action: usize,
        all_actions: bool,
        capacity: usize,
        [features, actions]: [usize; 2],
    ) -> Self {
        let group_size = for_each_action * if all_actions { actions } else { 1 };
        let buffer =
            ReplayBuffer::new("draws", capacity.saturating_mul(group_size), features, actions);
        Self { buffer, for_each_action, group_size }
    }

    pub(crate) fn group_size(&self) -> usize {
        self.group_size
    }

    pub(super) fn for_each_action(&self) -> usize {
        self.for_each_action
    }

    /// Draws and stores the group of the run's `step` with this number, which the collector has just
    /// taken.
    pub(crate) fn add<T: Real, E: Observable<T> + ?Sized>(
        &mut self,
        step: u64,
        (environment, collector, result): (&E, &Collector<E::State>, &StepResult<E::State>),
        random: &mut Random,
    ) -> Result<()> {
        let (taken, first) = (collector.last_transition(result), step * self.group_size as u64);
        self.buffer.add(first, taken);
        for (index, action) in (first..).zip(self.actions(&taken)).skip(1) {
            let (next, reward, terminated) =
                result.draw_alternative(environment, action, random)?;
            let next_observation = next.borrowed();
            self.buffer
                .add(index, Transition { action, reward, next_observation, terminated, ..taken });
        }
        Ok(())
    }

    pub(crate) fn save(&self, archive: &mut Archive) {
        self.buffer.save(archive);
    }

    /// Like [`ReplayBuffer::restore`].
    pub(crate) fn restore(
        &mut self,
        archive: &Archive,
        steps: u64,
        is_possible: impl Fn(Observation) -> bool,
    ) -> Result<()> {
        self.buffer.restore(archive, steps.saturating_mul(self.group_size as u64), is_possible)?;
        let is_consistent = |slot: usize| {
            let first = self.buffer.get(slot * self.group_size);
            let mut draws = self.group(slot).zip(self.actions(&first));
            draws.all(|(draw, action)| {
                draw.action == action && draw.observation.allowed == first.observation.allowed
            })
        };
        match (0..self.buffer.len() / self.group_size).all(is_consistent) {
            true => Ok(()),
            false => Err(damaged("a step's draws are of other actions")),
        }
    }

    /// The action of each transition in a group. The share of a masked action goes to an allowed one.
    fn actions<'t>(&self, taken: &Transition<'t>) -> impl Iterator<Item = usize> + use<'t> {
        let (allowed, first, repeats) =
            (taken.observation.allowed, taken.action, self.for_each_action);
        let actions = (0..allowed.len()).cycle().skip(first).filter(|&action| allowed[action] != 0);
        actions.flat_map(move |action| std::iter::repeat_n(action, repeats)).take(self.group_size)
    }

    pub(crate) fn group(&self, slot: usize) -> impl Iterator<Item = Transition<'_>> {
        (slot * self.group_size..).take(self.group_size).map(|index| self.buffer.get(index))
    }
}
