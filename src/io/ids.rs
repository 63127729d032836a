//! The states and actions that a file names.

use super::table::{Header, Row};
use crate::error::{Error, Result};
use crate::model::{Mdp, Record};
use crate::real::Real;

/// Where `idstatefrom`, `idaction`, `idstateto` and `reward` are.
pub(super) struct StepColumns(pub(super) [usize; 4]);

impl StepColumns {
    pub(super) fn of(header: &Header) -> Result<Self> {
        let [state, action, next_state, reward] =
            ["idstatefrom", "idaction", "idstateto", "reward"].map(|name| header.required(name));
        Ok(Self([state?, action?, next_state?, reward?]))
    }

    /// A row's checked record.
    pub(super) fn record<T: Real>(
        &self,
        row: &Row,
        probability: impl FnOnce() -> Result<T>,
    ) -> Result<Record<T>> {
        let [state, action, next_state, reward] = self.0;
        let record = Record {
            state: row.id(state)?,
            action: row.id(action)?,
            next_state: row.id(next_state)?,
            probability: probability()?,
            reward: row.number(reward)?,
        };
        record.check().map(|()| record)
    }
}

pub(super) fn find_state<T: Real>(model: &Mdp<T>, row: &Row, column: usize) -> Result<usize> {
    let id = row.id(column)?;
    model.find_state(id).ok_or_else(|| Error::mismatch("the model has no such state").at_state(id))
}

pub(super) fn find_action<T: Real>(
    model: &Mdp<T>,
    state: usize,
    row: &Row,
    column: usize,
) -> Result<usize> {
    let id = row.id(column)?;
    model.find_action(state, id).ok_or_else(|| {
        let reason = match model.is_terminal(state) {
            true => "the state is terminal in the model, so it has no actions",
            false => "the state has no such action in the model",
        };
        Error::mismatch(reason).at_pair(model.state_label(state), id)
    })
}
