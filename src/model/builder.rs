//! Making a model in code: transition by transition, from a closure, or from matrices.

use nalgebra::DMatrix;

use super::labels::Ids;
use super::mdp::Mdp;
use super::records::{MAX_COUNT, Record, Records};
use crate::error::{Error, Result};
use crate::real::Real;

/// Collects transitions, in any order, for [`Mdp::builder`].
#[derive(Debug)]
pub struct MdpBuilder<T = f64> {
    states: usize,
    /// The transitions so far, or the first error in them.
    records: Result<Records<T>>,
}

impl<T: Clone> Clone for MdpBuilder<T> {
    fn clone(&self) -> Self {
        Self {
            states: self.states,
            records: self.records.as_ref().cloned().map_err(Error::duplicate),
        }
    }
}

impl<T: Real> MdpBuilder<T> {
    /// Adds a transition. If it is invalid, [`build`](Self::build) returns the error.
    ///
    /// Repeated transitions are merged: their probabilities add up, and their rewards are averaged
    /// by probability. A state has exactly the actions that appear in its transitions, in
    /// increasing order, and the numbers used here become their labels. A reward of −∞ forbids the
    /// action, which is then left out of the model.
    pub fn transition(
        &mut self,
        state: usize,
        action: usize,
        next_state: usize,
        probability: T,
        reward: T,
    ) -> &mut Self {
        let Ok(records) = &mut self.records else { return self };
        let fault = if state.max(next_state) >= self.states {
            Some(format!("the model's {} states are numbered from 0", self.states))
        } else {
            (action > MAX_COUNT).then(|| format!("an action's number is at most {MAX_COUNT}"))
        };
        if let Some(reason) = fault {
            self.records =
                Err(Error::mismatch(reason).at_pair(state, action).at_next_state(next_state));
            return self;
        }
        let [state, action, next_state] = [state, action, next_state].map(|index| index as i64);
        let record = Record { state, action, next_state, probability, reward };
        match record.check() {
            Ok(()) => records.push(record),
            Err(error) => self.records = Err(error),
        }
        self
    }

    /// Validates the transitions and makes the model, leaving the builder empty.
    ///
    /// Each pair's probabilities must sum to 1 within 10⁻⁶, and are then rescaled to sum to 1.
    pub fn build(&mut self) -> Result<Mdp<T>> {
        let records = std::mem::replace(&mut self.records, Ok(Records::default()))?;
        records.into_model(self.states, Ids::From(0))
    }
}

impl<T: Real> Mdp<T> {
    /// Starts a model with the states `0..states`. A state that is given no transitions is
    /// terminal.
    ///
    /// ```
    /// # use r2mdp::prelude::*;
    /// let model = Mdp::builder(2)
    ///     // state, action, next state, probability, reward
    ///     .transition(0, 0, 0, 0.75, 1.0)
    ///     .transition(0, 0, 1, 0.25, 5.0)
    ///     .transition(0, 1, 1, 1.0, 3.0)
    ///     .build()?;
    /// assert_eq!(model.reward(0, 0), 2.0);
    /// assert!(model.is_terminal(1));
    /// # Ok::<(), r2mdp::Error>(())
    /// ```
    pub fn builder(states: usize) -> MdpBuilder<T> {
        MdpBuilder { states, records: Ok(Records::default()) }
    }

    /// Builds the model in which `successors(state, action)` lists
    /// `(next_state, probability, reward)`.
    ///
    /// An empty list means that the state does not have the action. The state's later actions then
    /// have lower indices, in policies and radii, than the numbers used here. Those numbers become
    /// the actions' labels: see [`action_label`](Self::action_label) and
    /// [`find_action`](Self::find_action).
    ///
    /// ```
    /// # use r2mdp::prelude::*;
    /// // A ring of ten states. Action 1 moves on, and is paid for leaving state 9.
    /// let ring = Mdp::from_fn(10, 2, |state, action| {
    ///     [((state + action) % 10, 1.0, if (state, action) == (9, 1) { 1.0 } else { 0.0 })]
    /// })?;
    /// assert_eq!(ring.transitions(), 20);
    /// # Ok::<(), r2mdp::Error>(())
    /// ```
    pub fn from_fn<I: IntoIterator<Item = (usize, T, T)>>(
        states: usize,
        actions: usize,
        mut successors: impl FnMut(usize, usize) -> I,
    ) -> Result<Self> {
        if states.saturating_mul(actions.max(1)) > MAX_COUNT {
            return Err(Error::unsupported(format!("a model has at most {MAX_COUNT} pairs")));
        }
        let mut builder = Self::builder(states);
        for (state, action) in (0..states).flat_map(|s| (0..actions).map(move |a| (s, a))) {
            for (next_state, probability, reward) in successors(state, action) {
                builder.transition(state, action, next_state, probability, reward);
            }
        }
        builder.build()
    }

    /// Builds a model from one states × states transition matrix for each action, and a states ×
    /// actions matrix of rewards.
    ///
    /// A row of zeros means that the state does not have the action.
    ///
    /// ```
    /// # use r2mdp::prelude::*;
    /// use r2mdp::nalgebra::DMatrix;
    ///
    /// let stay = DMatrix::identity(2, 2);
    /// let swap = DMatrix::from_row_slice(2, 2, &[0.0, 1.0, 1.0, 0.0]);
    /// let rewards = DMatrix::from_row_slice(2, 2, &[0.0, 1.0, 2.0, 0.0]);
    /// let model = Mdp::from_matrices(&[stay, swap], &rewards)?;
    /// assert_eq!(model.reward(1, 0), 2.0);
    /// # Ok::<(), r2mdp::Error>(())
    /// ```
    pub fn from_matrices(transitions: &[DMatrix<T>], rewards: &DMatrix<T>) -> Result<Self> {
        let (states, actions) = rewards.shape();
        if transitions.len() != actions || transitions.iter().any(|p| p.shape() != (states, states))
        {
            let shapes: Vec<_> = transitions.iter().map(DMatrix::shape).collect();
            return Err(Error::mismatch(format!(
                "rewards for {states} states and {actions} actions need {actions} transition \
                 matrices of shape ({states}, {states}), not {shapes:?}"
            )));
        }
        Self::from_fn(states, actions, |state, action| {
            let reward = rewards[(state, action)];
            let row =
                (0..states).map(move |next| (next, transitions[action][(state, next)], reward));
            row.filter(|entry| entry.1 != T::zero())
        })
    }
}
