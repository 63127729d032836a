//! Policies as CSV.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{self, Write};
use std::path::Path;

use super::ids::{SKIPPED_TERMINAL, find_action, find_state, is_end};
use super::read_state::ReadState;
use super::reader::Reader;
use super::role::Role;
use super::table::ColumnFinder;
use super::text::{CsvFile, CsvLabel, CsvRow, write_text};
use crate::error::{Error, Result, finite, non_negative};
use crate::model::{Label, Mdp, Policy, Sums};
use crate::plan::FiniteSolution;
use crate::real::Real;

const COLUMNS: &str = "idstate,idaction,probability,value";
const LAYOUT: &str = "A policy has one row for each action that it may take:

    state,action,probability
    home,walk,0.25
    home,ride,0.75";

/// Reads a policy for `model` from a file with the columns `idstate,idaction[,probability]`.
///
/// Every state that is not terminal needs a row. If there is no `probability` column, it needs
/// exactly one. Rows for a terminal state are skipped.
pub fn read_policy<T: Real>(path: impl AsRef<Path>, model: &Mdp<T>) -> Result<Policy<T>> {
    Reader::new().policy(path, model)
}

impl Reader {
    /// Like [`read_policy`], with this reader's options.
    pub fn policy<T: Real>(&mut self, path: impl AsRef<Path>, model: &Mdp<T>) -> Result<Policy<T>> {
        self.with_csv(path.as_ref(), |csv, read_state| {
            policy_from_entries(
                &read_entries_by_step(csv, model, false, read_state)?
                    .into_values()
                    .next()
                    .unwrap_or_default(),
                model,
                &mut read_state.sums,
            )
        })
    }

    /// Reads a policy that comes with no model, as the ids of each row's state and action and the
    /// action's probability. [`OfflinePlanner::evaluate`](crate::offline::OfflinePlanner::evaluate) takes
    /// them.
    pub fn choices(&mut self, path: impl AsRef<Path>) -> Result<Vec<(Label, Label, f64)>> {
        self.with_csv(path.as_ref(), |mut csv, read_state| {
            let columns = PolicyColumns::find(&mut csv, read_state)?;
            let (mut choices, mut seen) = (Vec::new(), HashSet::new());
            csv.for_each_row(|row| {
                let (state, action) = (row.label(&columns.state)?, row.label(&columns.action)?);
                let is_new =
                    seen.insert((state.clone(), columns.probability.map(|_| action.clone())));
                let probability = columns.probability(row, is_new, false);
                let probability = probability.map_err(|error| error.at_pair(&state, &action))?;
                choices.push((state, action, probability));
                Ok(())
            })?;
            let mut ranks = HashMap::new();
            choices
                .iter()
                .zip(0usize..)
                .for_each(|(it, row)| _ = ranks.entry(it.0.clone()).or_insert(row));
            choices.sort_by_cached_key(|choice| ranks[&choice.0]);
            for of_state in choices.chunk_by_mut(|a, b| a.0 == b.0) {
                let mut row: Vec<f64> = of_state.iter().map(|choice| choice.2).collect();
                read_state.sums.rescale("action", &mut row, |error| error.at_state(&of_state[0].0));
                of_state
                    .iter_mut()
                    .zip(row)
                    .for_each(|(choice, probability)| choice.2 = probability);
            }
            Ok(choices)
        })
    }

    /// Reads a finite-horizon policy, which is one policy for each step, from a file that also has
    /// the column `step`. A file without that column gives a single policy.
    pub fn policies<T: Real>(
        &mut self,
        path: impl AsRef<Path>,
        model: &Mdp<T>,
    ) -> Result<Vec<Policy<T>>> {
        self.with_csv(path.as_ref(), |csv, read_state| {
            let steps = read_entries_by_step(csv, model, true, read_state)?;
            let first =
                *steps.keys().next().ok_or_else(|| Error::mismatch("the policy has no rows"))?;
            let of_step = |(index, (&step, entries)): (usize, (&i64, &Vec<Entry<T>>))| {
                let expected = first.clamp(0, 1) + index as i64;
                if step != expected && steps.len() > 1 {
                    return Err(Error::mismatch(format!(
                        "the policy has step {step} where step {expected} is due"
                    )));
                }
                let policy = policy_from_entries(entries, model, &mut read_state.sums);
                policy.map_err(|error| if steps.len() > 1 { error.at_step(step) } else { error })
            };
            steps.iter().enumerate().map(of_step).collect()
        })
    }
}

/// A pair's index, and the probability of its action.
type Entry<T> = (usize, T);

struct PolicyColumns {
    state: Vec<usize>,
    action: Vec<usize>,
    probability: Option<usize>,
    step: Option<usize>,
}

impl PolicyColumns {
    fn find(csv: &mut CsvFile, read_state: &mut ReadState) -> Result<Self> {
        let header = csv.header();
        let mut finder = ColumnFinder::new(&header, read_state)?;
        let (own_state, action) =
            (header.optional("idstate")?, finder.required(Role::Action, LAYOUT));
        let state = match own_state {
            Some(state) => vec![state],
            None => finder.required(Role::State, LAYOUT)?,
        };
        // Beside our own names, a column such as `p` is the probability only if the policy needs one.
        let states = header.sample(state[0]);
        let wants_alias = own_state.is_none()
            || states.clone().collect::<HashSet<_>>().len() < states.count()
                && header.position("step")?.is_none()
            || (0..header.len()).any(|column| header.key(column).starts_with("prob"));
        let probability = if wants_alias { finder.column(Role::Probability)? } else { None };
        let probability = match probability {
            None => header.optional_unless_misspelt("probability")?,
            found => found,
        };
        // The values that we write beside a policy are not part of it.
        header.optional("value").ok();
        csv.set_number_columns([probability]);
        Ok(Self { state, action: action?, probability, step: header.optional("step")? })
    }

    /// The probability of a row's action. Fails unless the row `is_new`.
    fn probability<T: Real>(&self, row: &CsvRow, is_new: bool, by_step: bool) -> Result<T> {
        let probability = self.probability.map_or(Ok(T::one()), |column| row.number(column))?;
        non_negative("probability", probability)?;
        match (is_new, self.step.is_some() && !by_step, self.probability) {
            (true, ..) => Ok(probability),
            (_, true, _) => Err(Error::format(
                "the state comes up again: a policy that changes by `step` needs a horizon",
            )),
            (_, _, None) => Err(Error::format(
                "the state has a second row, but there is no `probability` column",
            )),
            (_, _, Some(_)) => Err(Error::format("the pair has a second row")),
        }
    }
}

/// The entries of each step. Unless `by_step` is set, all entries belong to step 0.
fn read_entries_by_step<T: Real>(
    mut csv: CsvFile,
    model: &Mdp<T>,
    by_step: bool,
    read_state: &mut ReadState,
) -> Result<BTreeMap<i64, Vec<Entry<T>>>> {
    let columns = PolicyColumns::find(&mut csv, read_state)?;
    let (mut given, mut seen, mut skipped) =
        (BTreeMap::<i64, Vec<_>>::new(), HashSet::new(), false);
    csv.for_each_row(|row| {
        let step = columns.step.filter(|_| by_step).map_or(Ok(0.0), |column| row.number(column))?;
        if f64::fract(step) != 0.0 {
            return Err(Error::format("`step` is not a whole number"));
        }
        let (step, state) = (step as i64, find_state(model, row, &columns.state)?);
        let entries = given.entry(step).or_default();
        if is_end(model, state) {
            skipped |= model.is_terminal(state);
            return Ok(());
        }
        let action = find_action(model, state, row, &columns.action)?;
        let is_new = seen.insert((step, state, columns.probability.map(|_| action)));
        let probability = columns.probability(row, is_new, by_step);
        entries.push((
            model.pair(state, action),
            probability.map_err(|it| model.blame_pair(it, state, action))?,
        ));
        Ok(())
    })?;
    read_state.remarks.extend(skipped.then(|| SKIPPED_TERMINAL.to_owned()));
    Ok(given)
}

fn policy_from_entries<T: Real>(
    entries: &[Entry<T>],
    model: &Mdp<T>,
    sums: &mut Sums,
) -> Result<Policy<T>> {
    let (mut flat, mut mentioned) = (vec![T::zero(); model.pairs()], vec![false; model.pairs()]);
    entries
        .iter()
        .for_each(|&(pair, probability)| (flat[pair], mentioned[pair]) = (probability, true));
    for (state, pairs) in
        model.layout().within(0..model.states()).filter(|state| !state.1.is_empty())
    {
        if is_end(model, state) {
            flat[pairs.start] = T::one();
        } else if !mentioned[pairs.clone()].contains(&true) {
            return Err(
                model.blame_state(Error::mismatch("the policy has no row for this state"), state)
            );
        }
        sums.rescale("action", &mut flat[pairs], |error| model.blame_state(error, state));
    }
    Policy::from_fn(model, |state, action| flat[model.pair(state, action)])
}

/// Writes a policy and its values with the columns `idstate,idaction,probability,value`, using the
/// model's own ids.
///
/// There is a row for each action with positive probability, and `value` is the value of the row's
/// state. [`read_policy`] reads the file back. If writing fails, an existing file is left
/// unchanged.
pub fn write_policy<T: Real>(
    path: impl AsRef<Path>,
    model: &Mdp<T>,
    policy: &Policy<T>,
    values: &[T],
) -> Result<()> {
    policy.layout().check_fits(model.layout(), "policy")?;
    model.check_one_each("value", values, |name, it| {
        if it.is_infinite() { Ok(it) } else { finite(name, it) }
    })?;
    write_text(path.as_ref(), |out| {
        writeln!(out, "{COLUMNS}")?;
        write_rows(out, "", model, policy, values)
    })
}

/// Like [`write_policy`], with a first column `step`. [`Reader::policies`] reads the file back.
pub fn write_finite_policy<T: Real>(
    path: impl AsRef<Path>,
    solution: &FiniteSolution<T>,
) -> Result<()> {
    write_text(path.as_ref(), |out| {
        writeln!(out, "step,{COLUMNS}")?;
        solution.policies().iter().enumerate().try_for_each(|(step, policy)| {
            write_rows(out, &format!("{step},"), solution.model(), policy, solution.values(step))
        })
    })
}

fn write_rows<T: Real>(
    out: &mut dyn Write,
    prefix: &str,
    model: &Mdp<T>,
    policy: &Policy<T>,
    values: &[T],
) -> io::Result<()> {
    for (state, (policy, value)) in policy.iter().zip(values).enumerate() {
        for (action, probability) in policy.iter().enumerate().filter(|(_, p)| **p > T::zero()) {
            let (state, action) =
                (CsvLabel(model.state_label(state)), CsvLabel(model.action_label(state, action)));
            let value = model.as_stated(*value);
            writeln!(out, "{prefix}{state},{action},{probability:?},{value:?}")?;
        }
    }
    Ok(())
}
