//! The traits through which a learner acts, and the result of one step.

use crate::error::{Error, Result};
use crate::math::Random;
use crate::model::Mdp;
use crate::real::Real;

/// A Markov decision process that a learner can try out one step at a time, without knowing its
/// probabilities.
///
/// An *episode* is one run of the process. The learner calls [`start`](Self::start) for the first
/// state. It then repeatedly picks an action and calls [`step`](Self::step), which returns the reward
/// and the next state. The episode ends when a [`Step`] is terminated or truncated, when a state allows
/// no action, or at the [`time_limit`](Self::time_limit).
///
/// Unlike a Gymnasium environment, this one does not store the current state or a random generator.
/// The caller passes both to `step`. Draw every random number from that generator: then one seed always
/// gives the same run, and many runs can share one environment.
///
/// Only `State`, `actions`, `start` and `step` are required. To use the environment with
/// [`QLearning`](crate::learn::QLearning), implement [`Tabular`] too. To use it with `DoubleDqn`,
/// implement [`Observable`](crate::env::Observable). This is a complete tabular environment:
///
/// ```
/// use r2mdp::prelude::*;
///
/// /// The state is the money in the pot. Action 0 takes the money and ends the game.
/// /// Action 1 adds 1 to the pot, but loses everything with probability 0.3.
/// struct Gamble;
///
/// impl Environment for Gamble {
///     type State = usize;
///
///     fn actions(&self) -> usize { 2 }
///     fn start(&self, _: &mut Random) -> usize { 0 }
///     fn allows(&self, &pot: &usize, action: usize) -> bool { action == 0 || pot < 5 }
///
///     fn step(&self, &pot: &usize, action: usize, random: &mut Random) -> Step<usize> {
///         match action {
///             0 => Step::terminated(pot, pot as f64),
///             _ if random.chance(0.3) => Step::terminated(pot, 0.0),
///             _ => Step::new(pot + 1, 0.0),
///         }
///     }
/// }
///
/// impl Tabular for Gamble {
///     fn states(&self) -> usize { 6 }
/// }
///
/// let learned = QLearning::new(0.9).learn(&Gamble, 100_000)?;
/// assert_eq!([1, 2].map(|pot| learned.policy().most_likely(pot)), [Some(1), Some(0)]);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[allow(unused_variables)]
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an environment",
    note = "to step through a model, wrap it in `Simulator::new(&model)`"
)]
pub trait Environment<T: Real = f64> {
    /// The state of the process. It must hold everything that later rewards and states depend on.
    type State;

    /// The number of actions. The actions are the numbers `0..actions()`.
    fn actions(&self) -> usize;

    /// Draws the first state of an episode.
    fn start(&self, random: &mut Random) -> Self::State;

    /// Takes `action` in `state`, and draws the reward and the next state.
    ///
    /// The learners call this only with an action that the state [`allows`](Self::allows).
    fn step(&self, state: &Self::State, action: usize, random: &mut Random)
    -> Step<Self::State, T>;

    /// Draws another result of the same step. A learner that shows several next states to an
    /// uncertainty set calls it for all but the first, and the episode does not follow it.
    ///
    /// The default calls [`step`](Self::step). Override it to draw anew what an episode otherwise keeps
    /// fixed, as [`Randomized`](crate::env::Randomized) does with the physics.
    fn alternative_step(
        &self,
        state: &Self::State,
        action: usize,
        random: &mut Random,
    ) -> Step<Self::State, T> {
        self.step(state, action, random)
    }

    /// Whether `action` may be taken in `state`. By default every action may.
    ///
    /// A learner never takes an action that is not allowed, and leaves it out when it looks for the
    /// best action. A state that allows no action is terminal: the episode ends there.
    fn allows(&self, state: &Self::State, action: usize) -> bool {
        true
    }

    /// The number of steps after which an episode is truncated. By default there is no limit.
    ///
    /// The caller counts the steps, so the state does not have to.
    fn time_limit(&self) -> Option<u64> {
        None
    }

    /// The name and the current value of each parameter of the process, such as a mass or the
    /// probability of slipping. By default there are none.
    ///
    /// [`Stress`](crate::experiment::Stress) varies these parameters to test how robust a policy is.
    fn parameters(&self) -> Vec<(&str, T)> {
        Vec::new()
    }

    /// Sets one of the [`parameters`](Self::parameters). This may happen in the middle of an episode.
    ///
    /// The default always fails. An override should check the value, and return
    /// [`unknown_parameter`](Self::unknown_parameter) for a name that it does not know.
    fn set_parameter(&mut self, name: &str, value: T) -> Result<()> {
        Err(self.unknown_parameter(name))
    }

    /// Builds the error for a name that is not among the [`parameters`](Self::parameters). Its
    /// message lists the valid names.
    fn unknown_parameter(&self, name: &str) -> Error {
        let names: Vec<&str> = self.parameters().into_iter().map(|parameter| parameter.0).collect();
        let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
        Error::mismatch(format!(
            "there is no parameter `{name}` to set; the environment has {names}"
        ))
    }
}

/// An environment whose states are the indices `0..states()`. [`Environment`] has an example.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an environment whose states are numbered",
    note = "to step through a model, wrap it in `Simulator::new(&model)`"
)]
pub trait Tabular<T: Real = f64>: Environment<T, State = usize> {
    /// The number of states, terminal ones included.
    fn states(&self) -> usize;

    /// The model that the environment samples from, with the same state and action indices. The
    /// default is `None`.
    ///
    /// A learner uses the model's states, actions, ids and possible start states, and checks the
    /// regularizer and the set against it. It never learns from the model's probabilities or rewards.
    fn known_model(&self) -> Option<Mdp<T>> {
        None
    }
}

/// The result of taking one action: the next state, the reward, and whether the episode ends.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step<S, T = f64> {
    /// The state that was reached, even if the episode ends there.
    pub next_state: S,
    /// The reward for this step.
    pub reward: T,
    /// Whether the process has ended. Nothing more can be earned, so a learner counts the value of the
    /// next state as 0.
    pub terminated: bool,
    /// Whether the episode stops here although the process could go on, as at a time limit. A learner
    /// still counts the value of the next state.
    pub truncated: bool,
}

impl<S, T> Step<S, T> {
    /// A step after which the episode goes on.
    #[inline]
    pub fn new(next_state: S, reward: T) -> Self {
        Self { next_state, reward, terminated: false, truncated: false }
    }

    /// A step that ends the process.
    #[inline]
    pub fn terminated(next_state: S, reward: T) -> Self {
        Self { terminated: true, ..Self::new(next_state, reward) }
    }

    /// A step after which the episode is cut short.
    #[inline]
    pub fn truncated(next_state: S, reward: T) -> Self {
        Self { truncated: true, ..Self::new(next_state, reward) }
    }
}
