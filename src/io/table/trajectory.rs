//! Logs with no column for the next state, in which each row leads to the state of the following row.

use std::collections::{BTreeMap, HashSet};

use super::finder::ColumnFinder;
use super::row::{Numbers, TableRow};
use super::step_columns::StepColumns;
use crate::error::{Error, Result};
use crate::io::read_state::ReadState;
use crate::io::role::Role;
use crate::io::text::CsvFile;
use crate::model::{Names, Vocabulary, list_ids};
use crate::real::Real;

/// The names of a column that shows whether the rows are in order.
const TIME_COLUMNS: [&str; 6] = ["step", "t", "time", "timestep", "stepid", "period"];

/// Gives `consume` each step, and returns the names of the codes. A step whose result the log does not
/// show lacks its next state, and is not done.
pub(in crate::io) fn read_trajectories<T: Real>(
    csv: CsvFile,
    columns: &StepColumns,
    finder: &mut ColumnFinder,
    mut consume: impl FnMut(&[TableRow<Numbers>]) -> Result<()>,
) -> Result<Vocabulary> {
    let (episode, header) = (finder.columns(Role::Episode)?, finder.header);
    let time = (0..header.len())
        .filter(|&column| !header.is_used(column) && TIME_COLUMNS.contains(&header.key(column)))
        .find(|&column| header.sample(column).all(|it| fast_float2::parse::<f64, _>(it).is_ok()))
        .inspect(|&column| header.mark_used(column));
    // The last row of an episode is taken to end it only if nothing else says where episodes end.
    let last_row_ends = episode.is_some()
        && columns.done.is_none()
        && finder.read_state.options.terminal.is_empty();
    finder.read_state.remarks.push(format!(
        "there is no next state, so each row is assumed to lead to the state of the following row{}",
        match (last_row_ends, episode.is_some()) {
            (true, _) => " of its episode, and the last to the episode's end",
            (_, true) => " of its episode",
            _ => "",
        }
    ));

    let unused = (0..header.len()).filter(|&column| !header.is_used(column));
    if let Some(name) =
        unused.filter(|&it| header.key(it).starts_with("next")).map(|it| header.name(it)).next()
    {
        finder.read_state.warn(format!("if `{name}` is the next state, give --column next={name}"));
    }

    let mut doubts = Doubts::default();
    let (mut names, mut episodes) = (Vocabulary::default(), Names::default());
    // Each episode's latest step, which waits for its next state, and that step's time.
    let mut waiting = BTreeMap::<i64, (TableRow<Numbers>, f64)>::new();
    let (has_episodes, mut closed) = (episode.is_some(), HashSet::new());
    csv.for_each_row(|row| {
        let episode = episode.as_ref().map_or(Ok(0), |it| row.code(it, &mut episodes))?;
        if closed.contains(&episode) {
            return Err(Error::format("an earlier row of this episode has no action, which only its last may lack"));
        }
        let now = time.map_or(Ok(0.0), |column| row.number(column))?;
        // Such a row gives only the state in which the episode's last step arrived.
        let is_final = columns
            .action
            .as_deref()
            .or(columns.reward.as_ref().map(std::slice::from_ref))
            .is_some_and(|it| row.lacks(it));
        if let Some(column) = columns.reward.filter(|&it| is_final && !row.lacks(&[it]))
            && row.number::<f64>(column)? != 0.0
        {
            return Err(
                row.error(column, "has no action; put it in the row of the action that earned it")
            );
        }
        if let Some((mut step, earlier)) = waiting.remove(&episode) {
            let is_over = step.flags.done || step.flags.truncated;
            if let Some(column) = time.filter(|_| now <= earlier && (has_episodes || !is_over)) {
                let reason = "is no later than in the row before; sort the rows, or name the episodes \
                              with --column episode=NAME";
                return Err(row.error(column, reason));
            } else if is_final || !is_over {
                (step.ids[2], step.flags.lacks_next) = (row.code(&columns.state, &mut names.states)?, false);
            }
            if is_final {
                step.flags.truncated |= row.flag(columns.truncated)?;
                step.flags.done |= row.flag(columns.done)? || (last_row_ends && !step.flags.truncated);
            }
            if is_final && last_row_ends && step.flags.done {
                *doubts.assumed_ends.entry(step.ids[2]).or_default() += 1;
            } else if !is_final && step.flags.done && has_episodes && time.is_none() {
                doubts.steps_after_end += 1;
            }
            consume(&[step])?;
        }
        if !is_final {
            let step = columns.read::<T>(row, &mut names)?;
            doubts.acted_in.extend(last_row_ends.then_some(step.ids[0]));
            waiting.insert(episode, (step, now));
        } else if has_episodes {
            closed.insert(episode);
        }
        Ok(())
    })?;
    for (mut step, _) in waiting.into_values() {
        step.flags.done |= last_row_ends && !step.flags.truncated;
        consume(&[step])?;
    }
    doubts.warn(&names.states, finder.read_state);
    Ok(names)
}

/// Signs that the episodes are not what they were taken for.
#[derive(Default)]
struct Doubts {
    /// How many episodes are assumed to end in each state.
    assumed_ends: BTreeMap<i64, u64>,
    acted_in: HashSet<i64>,
    steps_after_end: u64,
}

impl Doubts {
    fn warn(mut self, states: &Names, read_state: &mut ReadState) {
        self.assumed_ends.retain(|state, _| self.acted_in.contains(state));
        if let count @ 1.. = self.assumed_ends.values().sum::<u64>() {
            let listed = list_ids(self.assumed_ends.into_keys().map(|state| states.label(state)));
            read_state.warn(format!(
                "{count} of the episodes are assumed to end in a state where actions are taken: {listed}. If they \
                 were only cut off, the values and any guarantee are wrong: name the real ends with --terminal, \
                 or add a `truncated` column"
            ));
        }
        if let count @ 1.. = self.steps_after_end {
            read_state.warn(format!(
                "{count} of the steps follow a done step of the same episode; if the rows are not in order of \
                 time, sort them, and call their time `step` to have that checked"
            ));
        }
    }
}
