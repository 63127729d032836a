//! One step in the environment.

use super::observation::Observation;

/// One step in the environment, as a deep learner stores it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Transition<'a> {
    /// Where the step began.
    pub observation: Observation<'a>,
    /// The environment's number for the action, in which masked actions count too.
    pub action: usize,
    /// The step's reward.
    pub reward: f64,
    /// Where the step led.
    pub next_observation: Observation<'a>,
    /// Whether the episode ended there, so that the next state has no value. It is false if the episode was
    /// only truncated.
    pub terminated: bool,
}

impl Transition<'_> {
    /// The action's position among the allowed ones, which is how a regularizer knows it.
    pub(crate) fn action_index(&self) -> usize {
        self.observation.allowed_actions().take_while(|&action| action < self.action).count()
    }
}
