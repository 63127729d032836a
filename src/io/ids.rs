//! Looking up the states and actions that a file names.

use super::table::Row;
use crate::error::{Error, Result};
use crate::model::Mdp;
use crate::real::Real;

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
