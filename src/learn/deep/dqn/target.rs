//! The [`Target`] trait, and the target of Double DQN.

use super::update::Update;
use crate::error::Result;

/// The rule for the numbers toward which [`DoubleDqn`](crate::learn::DoubleDqn) moves its q-values.
///
/// It is called once for each update. This is the target of the original DQN, in which the target network
/// both chooses the next action and values it:
///
/// ```
/// use r2mdp::learn::{Network, Target, Update};
/// use r2mdp::prelude::*;
///
/// #[derive(Clone)]
/// struct PlainDqn;
///
/// impl Target for PlainDqn {
///     fn targets(&mut self, update: &mut Update) -> r2mdp::Result<Vec<f64>> {
///         let next: Vec<_> = update.transitions().iter().map(|it| it.next_observation).collect();
///         let q = update.q_values(Network::Target, &next)?;
///         let values = next.iter().zip(&q).map(|(next, q)| Ok(update.greedy(next, q)?.value));
///         let values: Vec<f64> = values.collect::<r2mdp::Result<_>>()?;
///         update.td_targets(&values)
///     }
/// }
///
/// let mut settings = DqnSettings::cart_pole();
/// # (settings.steps, settings.hidden) = (1_100, vec![8]);
/// let agent = DoubleDqn::new(settings).target(PlainDqn).train(&env::CartPole::new())?;
/// # Ok::<(), r2mdp::Error>(())
/// ```
pub trait Target {
    /// Returns one finite number for each of the update's [`transitions`](Update::transitions): what the
    /// q-value of its action should be.
    fn targets(&mut self, update: &mut Update) -> Result<Vec<f64>>;

    /// Is told, after each update, the errors that the learner has minimized: for each sampled step, its whole
    /// target minus its q-value. With draws or n-step returns, these are not the errors of single transitions.
    fn feedback(&mut self, errors: &[f64]) {
        let _ = errors;
    }

    /// All that the target remembers, as numbers for a checkpoint.
    ///
    /// The default is an empty list for a type without fields. For any other type it is `None`, and saving a
    /// run then fails. Include your settings too, so that [`restore`](Self::restore) can compare them.
    fn save(&self) -> Option<Vec<f64>> {
        (size_of_val(self) == 0).then(Vec::new)
    }

    /// Takes back what [`save`](Self::save) returned. It must return `false` if the list cannot be its own.
    /// Resuming also fails if `save` then gives other numbers, as it does when the settings have changed.
    ///
    /// The default changes nothing, and accepts only what `save` returns now. That is right for a target
    /// that has settings but no memory.
    fn restore(&mut self, saved: &[f64]) -> bool {
        self.save().is_some_and(|own| own == saved)
    }
}

/// The online network chooses the policy in the next state, and the target network values it.
#[derive(Clone)]
pub(crate) struct DoubleTarget;

impl Target for DoubleTarget {
    fn targets(&mut self, update: &mut Update) -> Result<Vec<f64>> {
        let next_values = update.next_values()?;
        update.td_targets(&next_values)
    }
}
