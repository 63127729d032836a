//! What a penalty may depend on, besides the policy.

use super::effort::{ESTIMATE, Effort, PROOF};
use crate::model::{ActionIds, Mdp};
use crate::real::Real;

/// What a penalty may depend on besides the policy: the state, the discount, and the norm N(v) of
/// the values.
///
/// Planners and tabular learners identify the state by its index, [`state`](Self::state). A deep
/// learner gives its features, [`observation`](Self::observation). A penalty that reads neither
/// runs unchanged in all of them.
///
/// Solvers make the context. Make one yourself to try a regularizer by hand:
///
/// ```
/// # use r2mdp::prelude::*;
/// let mut policy = [0.0; 2];
/// let backup = Tsallis::new(1.0)?.greedy(&[0.5, 0.0], &Context::new(2, 0.9), &mut policy);
/// assert_eq!((policy, backup.value()), ([0.75, 0.25], 0.5625));
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Context<'a, T = f64> {
    actions: usize,
    state: Option<usize>,
    observation: &'a [T],
    discount: T,
    value_norm: T,
    ids: Ids<'a>,
    effort: &'a Effort,
}

/// Where the ids of the state's actions are.
#[derive(Clone, Copy, Debug)]
enum Ids<'a> {
    /// Each action's id is its position.
    Positions,
    Listed(&'a [usize]),
    Model(&'a ActionIds),
    /// The positions of the entries that are not 0.
    #[cfg(feature = "deep")]
    Mask(&'a [u8]),
}

impl<'a, T: Real> Context<'a, T> {
    /// A context for a state with this many actions. It has no index and no observation, and its
    /// N(v) is NaN.
    #[inline]
    pub fn new(actions: usize, discount: T) -> Self {
        Self {
            actions,
            state: None,
            observation: &[],
            discount,
            value_norm: T::nan(),
            ids: Ids::Positions,
            effort: &PROOF,
        }
    }

    /// Sets the state's index.
    #[inline]
    #[must_use]
    pub fn with_state(self, state: usize) -> Self {
        Self { state: Some(state), ..self }
    }

    /// Sets the state's features.
    #[inline]
    #[must_use]
    pub fn with_observation(self, observation: &'a [T]) -> Self {
        Self { observation, ..self }
    }

    /// Sets N(v), the norm of the values.
    #[inline]
    #[must_use]
    pub fn with_value_norm(self, value_norm: T) -> Self {
        Self { value_norm, ..self }
    }

    /// Sets the [`action_id`](Self::action_id) of each of the state's actions, and so their number.
    #[inline]
    #[must_use]
    pub fn with_action_ids(self, ids: &'a [usize]) -> Self {
        Self { actions: ids.len(), ids: Ids::Listed(ids), ..self }
    }

    /// Sets the state's index, and takes the ids of its actions from the model.
    #[inline]
    pub(crate) fn in_model(self, model: &'a Mdp<T>, state: usize) -> Self {
        Self { state: Some(state), ids: Ids::Model(model.action_ids()), ..self }
    }

    #[cfg(feature = "deep")]
    pub(crate) fn with_mask(self, allowed: &'a [u8]) -> Self {
        Self { ids: Ids::Mask(allowed), ..self }
    }

    #[inline]
    pub(crate) fn with_effort(self, effort: &'a Effort) -> Self {
        Self { effort, ..self }
    }

    /// Lets a numeric greedy step leave its gap unproved.
    #[inline]
    pub(crate) fn without_proof(self) -> Self {
        self.with_effort(&ESTIMATE)
    }

    #[inline]
    pub(crate) fn effort(&self) -> &'a Effort {
        self.effort
    }

    /// The number that the environment or the model gives to the action at this `position` of the
    /// policy.
    ///
    /// A policy has entries only for the actions that its state allows. So if action 1 of three is
    /// masked, position 1 holds action 2. Use the id to look an action up in a table of your own.
    ///
    /// Where a model's actions have names, the names are numbered from 0 in order of appearance. A
    /// negative id is cast, and `as i64` gives it back. The state must have an action at `position`.
    #[inline]
    pub fn action_id(&self, position: usize) -> usize {
        match self.ids {
            Ids::Positions => position,
            Ids::Listed(ids) => ids[position],
            Ids::Model(ids) => ids.number(self.state.unwrap_or(0), position),
            #[cfg(feature = "deep")]
            Ids::Mask(allowed) => {
                let mut ids = (0..allowed.len()).filter(|&id| allowed[id] != 0);
                ids.nth(position).expect("the state has an action at this position")
            }
        }
    }

    /// The number of actions that the state allows, which is the length of its policy.
    #[inline]
    pub fn actions(&self) -> usize {
        self.actions
    }

    /// The state's index in the model. Planners always give one. It is `None` where a deep learner
    /// runs on an environment that has only observations.
    #[inline]
    pub fn state(&self) -> Option<usize> {
        self.state
    }

    /// The state's features, as a deep learner's network sees them. The slice is empty in planners
    /// and tabular learners.
    #[inline]
    pub fn observation(&self) -> &'a [T] {
        self.observation
    }

    /// The discount γ.
    #[inline]
    pub fn discount(&self) -> T {
        self.discount
    }

    /// N(v): the norm of the current values that
    /// [`Regularizer::value_norm`](super::Regularizer::value_norm) asks for, or a learner's
    /// estimate of that norm.
    ///
    /// It is NaN if the regularizer asks for none. A penalty that reads it without asking therefore
    /// causes an error, and not a wrong answer.
    #[inline]
    pub fn value_norm(&self) -> T {
        self.value_norm
    }
}
