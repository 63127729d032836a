//! Collecting transitions by acting in the environment.

use super::observation::{Observation, OwnedObservation};
use super::transition::Transition;
use crate::env::Observable;
use crate::error::{Error, Result, finite};
use crate::learn::common::start::non_terminal_start;
use crate::learn::deep::stream::Stream;
use crate::math::Random;
use crate::real::Real;

/// Plays one episode with the actions that it is given.
pub(crate) struct Collector<S> {
    state: S,
    observation: OwnedObservation,
    environment_random: Random,
    /// The episode's actions so far. A state may be of any type, so a checkpoint cannot store the state
    /// and stores these instead.
    pub(crate) actions: Vec<u32>,
    pub(crate) total_reward: f64,
}

/// The result of the collector's last step.
pub(crate) struct StepResult<S> {
    previous_state: S,
    previous_observation: OwnedObservation,
    action: usize,
    pub(crate) reward: f64,
    terminated: bool,
    /// Whether the step terminated or was truncated.
    pub(crate) done: bool,
}

impl<S> StepResult<S> {
    /// Draws what `action` might have led to instead: an observation, a reward, and whether the step
    /// terminated.
    pub(super) fn draw_alternative<T: Real>(
        &self,
        environment: &(impl Observable<T, State = S> + ?Sized),
        action: usize,
        random: &mut Random,
    ) -> Result<(OwnedObservation, f64, bool)> {
        let step = environment.alternative_step(&self.previous_state, action, random);
        let observation = OwnedObservation::of(environment, &step.next_state)?;
        let terminated = step.terminated || observation.borrowed().is_terminal();
        Ok((observation, finite("reward", step.reward)?.as_f64(), terminated))
    }
}

impl<S> Collector<S> {
    /// Starts the episode with this number, in the run with this seed.
    pub(crate) fn start<T: Real>(
        environment: &(impl Observable<T, State = S> + ?Sized),
        seed: u64,
        episode: u64,
    ) -> Result<Self> {
        let mut environment_random = Stream::Episode.at(seed, episode);
        let (state, observation) = non_terminal_start(|| {
            let state = environment.start(&mut environment_random);
            let observation = OwnedObservation::of(environment, &state)?;
            Ok((!observation.borrowed().is_terminal()).then_some((state, observation)))
        })?;
        Ok(Self { state, observation, environment_random, actions: Vec::new(), total_reward: 0.0 })
    }

    /// The observation of the current state.
    pub(crate) fn observation(&self) -> Observation<'_> {
        self.observation.borrowed()
    }

    pub(crate) fn step<T: Real>(
        &mut self,
        environment: &(impl Observable<T, State = S> + ?Sized),
        action: usize,
    ) -> Result<StepResult<S>> {
        let step = environment.step(&self.state, action, &mut self.environment_random);
        let reward = finite("reward", step.reward)?.as_f64();
        let observation = OwnedObservation::of(environment, &step.next_state)?;
        let previous_observation = std::mem::replace(&mut self.observation, observation);
        let previous_state = std::mem::replace(&mut self.state, step.next_state);
        self.actions.push(action as u32);
        self.total_reward += reward;
        let terminated = step.terminated || self.observation().is_terminal();
        let done = terminated || step.truncated;
        Ok(StepResult { previous_state, previous_observation, action, reward, terminated, done })
    }

    pub(crate) fn last_transition<'a>(&'a self, result: &'a StepResult<S>) -> Transition<'a> {
        Transition {
            observation: result.previous_observation.borrowed(),
            action: result.action,
            reward: result.reward,
            next_observation: self.observation(),
            terminated: result.terminated,
        }
    }

    /// Returns to the middle of a saved episode, by taking its `actions` again.
    pub(crate) fn repeat_actions<T: Real>(
        &mut self,
        environment: &(impl Observable<T, State = S> + ?Sized),
        actions: &[u32],
    ) -> Result<()> {
        for action in actions.iter().map(|&action| action as usize) {
            let allowed = self.observation().allowed_actions().any(|allowed| allowed == action);
            if !allowed || self.step(environment, action)?.done {
                return Err(Error::mismatch(
                    "its last episode goes another way in this environment",
                ));
            }
        }
        Ok(())
    }
}
