//! Radii that vary, as CSV.

use std::path::Path;

use super::Reader;
use super::ids::{find_action, find_state};
use super::text::{Field, Table, write_text};
use crate::error::{Error, Result, non_negative};
use crate::model::{Mdp, Radius};
use crate::real::Real;

/// The content of a radii file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Radii<T = f64> {
    /// The transition radius.
    pub transition: Radius<T>,
    /// The reward radius, if the file has that column.
    pub reward: Option<Radius<T>>,
}

/// Reads radii for `model` with the columns `idstate[,idaction],transition_radius[,reward_radius]`.
///
/// Every state that has actions, or every pair, needs exactly one row: a radius of 0 is a claim
/// of certainty, and is never assumed.
pub fn read_radii<T: Real>(path: impl AsRef<Path>, model: &Mdp<T>) -> Result<Radii<T>> {
    Reader::new().radii(path, model)
}

impl Reader {
    /// [`read_radii`], with these options.
    pub fn radii<T: Real>(&mut self, path: impl AsRef<Path>, model: &Mdp<T>) -> Result<Radii<T>> {
        self.read_table(path.as_ref(), |table, _| read(table, model))
    }
}

fn read<T: Real>(table: Table, model: &Mdp<T>) -> Result<Radii<T>> {
    let header = &table.header;
    let (states, actions) = (header.required("idstate")?, header.optional("idaction")?);
    let (transitions, rewards) =
        (header.required("transition_radius")?, header.optional_unless_misspelt("reward_radius")?);
    let by_pair = actions.is_some();
    let slot = |state, action| if by_pair { model.pair(state, action) } else { state };
    let blame = |error, state, action| match by_pair {
        true => model.blame_pair(error, state, action),
        false => model.blame_state(error, state),
    };
    let mut given = vec![None; if by_pair { model.pairs() } else { model.states() }];
    table.for_each_row(|row| {
        let state = find_state(model, row, states)?;
        let action = actions.map_or(Ok(0), |column| find_action(model, state, row, column))?;
        let radius = |name, column| {
            non_negative(name, row.number(column)?).map_err(|error| blame(error, state, action))
        };
        let reward = rewards.map_or(Ok(T::zero()), |column| radius("reward radius", column))?;
        match given[slot(state, action)]
            .replace([radius("transition radius", transitions)?, reward])
        {
            Some(_) => {
                Err(blame(Error::format("these radii are given a second time"), state, action))
            }
            None => Ok(()),
        }
    })?;
    if let Some((state, action)) =
        model.each_pair().find(|&(state, action)| given[slot(state, action)].is_none())
    {
        return Err(blame(Error::mismatch("the file gives no radius for it"), state, action));
    }
    let column = |index: usize| {
        let entry = |state, action| given[slot(state, action)].unwrap_or_default()[index];
        if by_pair {
            Radius::by_pair(model, entry)
        } else {
            Radius::by_state(model, |state| entry(state, 0))
        }
    };
    Ok(Radii { transition: column(0)?, reward: rewards.map(|_| column(1)).transpose()? })
}

/// Writes each pair's radii, with the model's own ids, so that [`read_radii`] reads them back.
///
/// Fails if they do not fit the model. If writing fails, an earlier file is left as it was.
pub fn write_radii<T: Real>(
    path: impl AsRef<Path>,
    model: &Mdp<T>,
    transition: &Radius<T>,
    reward: &Radius<T>,
) -> Result<()> {
    for (name, radius) in [("transition radius", transition), ("reward radius", reward)] {
        radius.validate(name, false).and_then(|()| radius.check_fits(model, name))?;
    }
    write_text(path.as_ref(), |out| {
        writeln!(out, "idstate,idaction,transition_radius,reward_radius")?;
        model.each_pair().try_for_each(|(state, action)| {
            let (transition, reward) = (transition.get(state, action), reward.get(state, action));
            let (state, action) =
                (Field(model.state_label(state)), Field(model.action_label(state, action)));
            writeln!(out, "{state},{action},{transition:?},{reward:?}")
        })
    })
}
