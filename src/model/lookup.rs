//! Converting a model's indices to its ids and back, and naming them in errors.

use super::labels::{ActionIds, Label};
use super::mdp::Mdp;
use super::names::Vocabulary;
use crate::error::{Error, Result};
use crate::real::Real;

impl<T: Real> Mdp<T> {
    /// The id of a state.
    pub fn state_label(&self, state: usize) -> Label {
        assert!(state < self.states(), "the model has no state {state}");
        self.data.names.states.label(self.state_code(state))
    }

    /// The id of one of a state's actions.
    pub fn action_label(&self, state: usize, action: usize) -> Label {
        self.pair(state, action);
        self.data.names.actions.label(self.action_code(state, action))
    }

    /// The index of the state with this id.
    pub fn find_state(&self, label: impl Into<Label>) -> Option<usize> {
        self.state_with_code(self.data.names.states.find(&label.into())?)
    }

    /// The index of the action with this id, among the actions of `state`.
    pub fn find_action(&self, state: usize, label: impl Into<Label>) -> Option<usize> {
        self.action_with_code(state, self.data.names.actions.find(&label.into())?)
    }

    /// The value of a state that a file gave as an end with a value. Its one action earns that value.
    pub(crate) fn end_value(&self, state: usize) -> Option<T> {
        let is_end = self.actions(state) == 1
            && self.action_label(state, 0).is_end()
            && self.successors(state, 0).all(|step| self.is_terminal(step.next_state));
        is_end.then(|| self.reward(state, 0))
    }

    /// Sets the initial distribution from states' ids and their probabilities, unless there are none.
    pub(crate) fn starting_in(self, starts: &[(Label, f64)]) -> Result<Self> {
        if starts.is_empty() {
            return Ok(self);
        }
        let mut initial = vec![T::zero(); self.states()];
        for (label, probability) in starts {
            let unknown = || Error::mismatch("the start is no state of the model").at_state(label);
            initial[self.find_state(label.clone()).ok_or_else(unknown)?] += T::of(*probability);
        }
        self.with_initial(initial)
    }

    pub(crate) fn state_code(&self, state: usize) -> i64 {
        self.data.state_ids.code(state)
    }

    pub(crate) fn action_code(&self, state: usize, action: usize) -> i64 {
        self.data.action_ids.of_state(state).code(action)
    }

    #[inline]
    pub(crate) fn action_ids(&self) -> &ActionIds {
        &self.data.action_ids
    }

    pub(crate) fn state_with_code(&self, code: i64) -> Option<usize> {
        self.data.state_ids.index(code, self.states())
    }

    pub(crate) fn action_with_code(&self, state: usize, code: i64) -> Option<usize> {
        self.data.action_ids.of_state(state).index(code, self.actions(state))
    }

    pub(crate) fn names(&self) -> &Vocabulary {
        &self.data.names
    }

    /// Sets the place of `error` to the state's id. The next two methods do so for a pair and a
    /// transition.
    pub(crate) fn blame_state(&self, error: Error, state: usize) -> Error {
        error.at_state(self.state_label(state))
    }

    pub(crate) fn blame_pair(&self, error: Error, state: usize, action: usize) -> Error {
        error.at_pair(self.state_label(state), self.action_label(state, action))
    }

    pub(crate) fn blame_transition(
        &self,
        error: Error,
        state: usize,
        action: usize,
        next: usize,
    ) -> Error {
        self.blame_pair(error, state, action).at_next_state(self.state_label(next))
    }
}
