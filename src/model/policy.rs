//! Stationary policies.

use std::fmt;
use std::ops::Index;

use super::layout::Layout;
use super::mdp::Mdp;
use crate::error::{Error, Result, finite, non_negative, require};
use crate::math::simplex::{argmax, max, renormalize, softmax};
use crate::real::{Real, count};

/// A probability distribution over the actions of each state.
///
/// `policy[state]` is the slice of that state's probabilities, which is empty for a terminal state.
///
/// ```
/// # use r2mdp::prelude::*;
/// let model: Mdp = env::maze();
/// let up_or_right = Policy::from_fn(&model, |_state, action| [0.25, 0.75, 0.0, 0.0][action])?;
/// assert_eq!(up_or_right[12][1], 0.75);
/// assert_eq!(up_or_right.most_likely(12), Some(1));
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Policy<T = f64> {
    pub(super) layout: Layout,
    pub(super) probabilities: Vec<T>,
}

impl<T: Real> Policy<T> {
    /// The policy under which all actions of a state are equally likely.
    pub fn uniform(model: &Mdp<T>) -> Self {
        let of_state = |actions: usize| std::iter::repeat_n(count::<T>(actions).recip(), actions);
        let probabilities = (0..model.states()).flat_map(|state| of_state(model.actions(state)));
        Self::trusted(model, probabilities.collect())
    }

    /// The policy that always takes `action(state)`. The closure is not called for terminal states.
    ///
    /// The closure returns an index among the state's own actions. [`Mdp::find_action`] converts an
    /// action's id to that index.
    pub fn deterministic(model: &Mdp<T>, mut action: impl FnMut(usize) -> usize) -> Result<Self> {
        let mut probabilities = vec![T::zero(); model.pairs()];
        for state in (0..model.states()).filter(|&state| !model.is_terminal(state)) {
            let (action, actions) = (action(state), model.actions(state));
            if action >= actions {
                let reason =
                    format!("the policy takes action {action}, but the last is {}", actions - 1);
                return Err(model.blame_state(Error::mismatch(reason), state));
            }
            probabilities[model.pair(state, action)] = T::one();
        }
        Ok(Self::trusted(model, probabilities))
    }

    /// The policy that takes each action with `probability(state, action)`. Each state's
    /// probabilities must sum to 1 within 10⁻⁶.
    pub fn from_fn(model: &Mdp<T>, mut probability: impl FnMut(usize, usize) -> T) -> Result<Self> {
        let mut probabilities = Vec::with_capacity(model.pairs());
        for state in (0..model.states()).filter(|&state| !model.is_terminal(state)) {
            for action in 0..model.actions(state) {
                let checked = non_negative("action's probability", probability(state, action));
                probabilities
                    .push(checked.map_err(|error| model.blame_pair(error, state, action))?);
            }
            renormalize("action", &mut probabilities[model.layout().pairs(state)])
                .map_err(|error| model.blame_state(error, state))?;
        }
        Ok(Self::trusted(model, probabilities))
    }

    /// The policy that takes each action with a probability proportional to
    /// exp(`logit(state, action)`). A logit may be −∞, but each state needs at least one finite
    /// logit.
    pub fn softmax(model: &Mdp<T>, mut logit: impl FnMut(usize, usize) -> T) -> Result<Self> {
        let mut probabilities = vec![T::zero(); model.pairs()];
        for state in (0..model.states()).filter(|&state| !model.is_terminal(state)) {
            let checked = |action| {
                let logit = logit(state, action);
                require(logit < T::infinity(), "logit", logit, "finite or −∞")
                    .map_err(|error| model.blame_pair(error, state, action))
            };
            let logits = (0..model.actions(state)).map(checked).collect::<Result<Vec<T>>>()?;
            finite("largest logit", max(&logits))
                .map_err(|error| model.blame_state(error, state))?;
            softmax(&logits, T::one(), &mut probabilities[model.layout().pairs(state)]);
        }
        Ok(Self::trusted(model, probabilities))
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.layout.states()
    }

    /// Each state's distribution, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[T]> {
        (0..self.states()).map(|state| &self[state])
    }

    /// The index of the most likely action, or `None` in a terminal state. Ties go to the first.
    ///
    /// The index is among the state's own actions. [`Mdp::action_label`] converts it to an id.
    pub fn most_likely(&self, state: usize) -> Option<usize> {
        (!self[state].is_empty()).then(|| argmax(self[state].iter().copied()).0)
    }

    /// Makes a policy from one probability for each pair, without validating them.
    pub(crate) fn trusted(model: &Mdp<T>, probabilities: Vec<T>) -> Self {
        Self::laid_out(model.layout().clone(), probabilities)
    }

    pub(crate) fn laid_out(layout: Layout, probabilities: Vec<T>) -> Self {
        Self { layout, probabilities }
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.layout
    }

    /// One probability for each pair.
    pub(crate) fn flat(&self) -> &[T] {
        &self.probabilities
    }
}

impl<T> Index<usize> for Policy<T> {
    type Output = [T];

    #[inline]
    fn index(&self, state: usize) -> &[T] {
        &self.probabilities[self.layout.pairs(state)]
    }
}

impl<T: fmt::Debug> fmt::Debug for Policy<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries((0..self.layout.states()).map(|state| &self[state])).finish()
    }
}
