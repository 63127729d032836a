//! An environment's states and allowed actions, laid out as a model's are.

use crate::env::Tabular;
use crate::error::{Error, Result};
use crate::model::{Layout, Mdp};
use crate::real::Real;

/// Tables hold only the allowed actions, so a masked one can be neither taken nor maximized over.
pub(super) struct Spaces<T> {
    /// The environment's model, or one of its shape in which every action stays where it is.
    pub(super) model: Mdp<T>,
    /// Each pair's action in the environment. Empty if no state masks one below one that it allows.
    actions: Vec<u32>,
    pub(super) starts_anywhere: bool,
}

impl<T: Real> Spaces<T> {
    pub(super) fn of_model(model: Mdp<T>) -> Self {
        Self { starts_anywhere: model.starts_anywhere(), model, actions: Vec::new() }
    }

    pub(super) fn of(environment: &(impl Tabular<T> + ?Sized)) -> Result<Self> {
        let (states, most) = (environment.states(), environment.actions());
        let allows =
            |state: usize, action: usize| action < most && environment.allows(&state, action);
        if let Some(model) = environment.known_model() {
            let agrees = |state: usize| {
                let actions = model.actions(state);
                (0..=actions).all(|action| allows(state, action) == (action < actions))
            };
            return match model.states() == states && (0..states).all(agrees) {
                true => Ok(Self::of_model(model)),
                false => Err(Error::mismatch(
                    "the environment and its model differ in their states or actions",
                )),
            };
        }
        if states == 0 || most == 0 {
            return Err(Error::mismatch("the environment has no states, or no actions"));
        }
        let mut actions = Vec::new();
        let model = Mdp::from_fn(states, most, |state, action| {
            allows(state, action).then(|| {
                actions.push(action as u32);
                (state, T::one(), T::zero())
            })
        })?;
        if model.each_pair().zip(&actions).all(|((_, index), &action)| index == action as usize) {
            actions = Vec::new();
        }
        Ok(Self { model, actions, starts_anywhere: false })
    }

    /// The environment's number for the state's action with this `index`.
    #[inline(always)]
    pub(super) fn action(&self, state: usize, index: usize) -> usize {
        match self.actions.is_empty() {
            true => index,
            false => self.actions[self.model.layout().start(state) + index] as usize,
        }
    }

    /// A `table` by pair in the environment's numbering, up to each state's last allowed action.
    pub(super) fn spread(&self, table: Vec<T>, masked: T) -> (Layout, Vec<T>) {
        if self.actions.is_empty() {
            return (self.model.layout().clone(), table);
        }
        let (mut starts, mut spread) = (vec![0], Vec::new());
        for state in 0..self.model.states() {
            for pair in self.model.layout().pairs(state) {
                spread.resize(starts[state] as usize + self.actions[pair] as usize, masked);
                spread.push(table[pair]);
            }
            starts.push(spread.len() as u32);
        }
        (Layout::new(starts), spread)
    }
}
