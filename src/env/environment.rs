//! What a learner acts in.

use crate::error::{Error, Result};
use crate::math::Random;
use crate::model::Mdp;
use crate::real::Real;

/// A process that can be sampled one step at a time.
///
/// The caller holds the state and the random numbers, so one seed gives one run, and many runs can
/// share one environment. This is a whole one:
///
/// ```
/// use r2mdp::prelude::*;
///
/// /// Cash in the pot, or raise it by 1 at a risk of losing it.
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
pub trait Environment<T: Real = f64> {
    /// All that the future depends on.
    type State;

    /// The number of actions. They are `0..actions()`.
    fn actions(&self) -> usize;

    /// Draws the first state of an episode.
    fn start(&self, random: &mut Random) -> Self::State;

    /// Draws what follows from an action that the state [`allows`](Self::allows).
    fn step(&self, state: &Self::State, action: usize, random: &mut Random)
    -> Step<Self::State, T>;

    /// Whether the action may be taken. By default all may. A state that allows none is terminal.
    fn allows(&self, state: &Self::State, action: usize) -> bool {
        true
    }

    /// The number of steps after which the caller truncates an episode, if there is one.
    fn time_limit(&self) -> Option<u64> {
        None
    }

    /// The name and the current value of each physical parameter.
    fn parameters(&self) -> Vec<(&str, T)> {
        Vec::new()
    }

    /// Changes one of the [`parameters`](Self::parameters), also in the middle of an episode.
    ///
    /// The default fails with a list of their names, so an override can leave the names that it
    /// does not know to [`unknown_parameter`](Self::unknown_parameter).
    fn set_parameter(&mut self, name: &str, value: T) -> Result<()> {
        Err(self.unknown_parameter(name))
    }

    /// The error for a name that is not among the [`parameters`](Self::parameters).
    fn unknown_parameter(&self, name: &str) -> Error {
        let names: Vec<&str> = self.parameters().into_iter().map(|parameter| parameter.0).collect();
        let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
        Error::mismatch(format!(
            "there is no parameter `{name}` to set; the environment has {names}"
        ))
    }
}

/// An environment whose states are the indices `0..states()`. [`Environment`] has an example.
pub trait Tabular<T: Real = f64>: Environment<T, State = usize> {
    /// The number of states, terminal ones included.
    fn states(&self) -> usize;

    /// The model that it samples, with the same indices, if there is one.
    ///
    /// A learner reads its shape, its ids and where it may start, and plug-ins are checked against
    /// it. Its probabilities and rewards are never learned from.
    fn known_model(&self) -> Option<Mdp<T>> {
        None
    }
}

/// What followed from an action.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step<S, T = f64> {
    /// The state that was reached, also if the episode ends there.
    pub next_state: S,
    /// The reward.
    pub reward: T,
    /// The process has ended: nothing more can be earned.
    pub terminated: bool,
    /// The episode stops here, but the process would go on, so the next state keeps its value.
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
