//! Policies as CSV.

use std::path::Path;

use super::ids::{find_action, find_state};
use super::table::Table;
use crate::atomic::write_whole;
use crate::error::{Error, Result, finite, non_negative};
use crate::model::{Mdp, Policy};
use crate::real::Real;

/// Reads a policy for `model` with the columns `idstate,idaction[,probability]`.
///
/// Every state that has actions needs a row. Without probabilities it needs exactly one.
pub fn read_policy<T: Real>(path: impl AsRef<Path>, model: &Mdp<T>) -> Result<Policy<T>> {
    read(path.as_ref(), model).map_err(|error| error.in_file(path.as_ref()))
}

fn read<T: Real>(path: &Path, model: &Mdp<T>) -> Result<Policy<T>> {
    let table = Table::open(path)?;
    let (states, actions) = (table.header.required("idstate")?, table.header.required("idaction")?);
    let probabilities = table.header.optional_unless_misspelt("probability")?;
    let mut given = vec![None; model.pairs()];
    table.for_each_row(|row| {
        let state = find_state(model, row, states)?;
        let action = find_action(model, state, row, actions)?;
        let blame = |error| model.blame_pair(error, state, action);
        let probability = probabilities.map_or(Ok(T::one()), |column| row.number(column))?;
        non_negative("probability", probability).map_err(blame)?;
        if probabilities.is_none() && given[model.layout().pairs(state)].iter().any(Option::is_some)
        {
            let reason = "the state has a second row, but there is no `probability` column";
            return Err(blame(Error::format(reason)));
        }
        match given[model.pair(state, action)].replace(probability) {
            Some(_) => Err(blame(Error::format("the pair has a second row"))),
            None => Ok(()),
        }
    })?;
    let unmentioned = |&state: &usize| {
        !model.is_terminal(state) && given[model.layout().pairs(state)].iter().all(Option::is_none)
    };
    if let Some(state) = (0..model.states()).find(unmentioned) {
        return Err(
            model.blame_state(Error::mismatch("the policy has no row for this state"), state)
        );
    }
    Policy::from_fn(model, |state, action| given[model.pair(state, action)].unwrap_or_default())
}

/// Writes a policy and its values as `idstate,idaction,probability,value`, with the model's own ids.
///
/// There is a row for each action with positive probability, and `value` is the state's.
/// [`read_policy`] reads the file back. If writing fails, an earlier file is left as it was.
pub fn write_policy<T: Real>(
    path: impl AsRef<Path>,
    model: &Mdp<T>,
    policy: &Policy<T>,
    values: &[T],
) -> Result<()> {
    policy.layout().check_fits(model.layout(), "policy")?;
    model.check_one_each("value", values, finite)?;
    write_whole(path.as_ref(), |out| {
        writeln!(out, "idstate,idaction,probability,value")?;
        for (state, (policy, value)) in policy.iter().zip(values).enumerate() {
            for (action, probability) in policy.iter().enumerate().filter(|(_, p)| **p > T::zero())
            {
                let (state, action) = (model.state_label(state), model.action_label(state, action));
                writeln!(out, "{state},{action},{probability:?},{value:?}")?;
            }
        }
        Ok(())
    })
}
