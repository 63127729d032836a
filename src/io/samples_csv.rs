//! Observed steps as CSV.

use std::collections::BTreeSet;
use std::path::Path;

use super::ids::warn_of_typos;
use super::options::ZeroRows;
use super::read_state::ReadState;
use super::reader::Reader;
use super::role::Role;
use super::table::{
    ColumnFinder, HasSteps, LOG_LAYOUT, Numbers, RewardTable, RowKind, StepColumns, Table,
    TableRow, parse_rows, read_trajectories,
};
use super::text::CsvFile;
use super::warning::ReadWarning;
use crate::error::{Error, Result, finite, reserve};
use crate::model::{KeyIndex, Log, LogFacts, Record, Samples, Tally, Vocabulary, list_ids};
use crate::real::Real;

/// The most steps that counts may stand for in a [`Log`], which holds each step by itself.
const MAX_EXPANDED_STEPS: f64 = 1e8;
/// The most steps in any log, which keeps every sum of counts exact.
const MAX_STEPS: f64 = 1e15;
/// The most distinct transitions, which a [`KeyIndex`] numbers with 32 bits.
const MAX_TRANSITIONS: usize = u32::MAX as usize;

/// Reads samples from a file with columns such as `state,action,next_state,reward`. Each row is one
/// observed step, or as many as a `count` column says.
///
/// A file with a `probability` column is rejected, because it is a model.
pub fn read_samples(path: impl AsRef<Path>) -> Result<Samples> {
    Reader::new().samples(path)
}

/// Reads the same file as [`read_samples`], but keeps its steps, in order. Steps that are given by a
/// count are spread evenly over the log.
pub fn read_log<T: Real>(path: impl AsRef<Path>) -> Result<Log<T>> {
    Reader::new().log(path)
}

impl Reader {
    /// Like [`read_samples`], with this reader's options.
    pub fn samples(&mut self, path: impl AsRef<Path>) -> Result<Samples> {
        let mut index = KeyIndex::default();
        let count = move |rows: &mut Vec<TableRow<Tally>>, step: &TableRow<Numbers>| {
            let key = |ids: [i64; 3], bits| [ids[0], ids[1], ids[2], bits];
            let position = index.position(key(step.ids, step.flags.bits()), |at| {
                key(rows[at].ids, rows[at].flags.bits())
            });
            let tally = Tally::new(step.data.weight as u64, step.data.reward);
            match rows.get_mut(position) {
                Some(row) => row.data = row.data.plus(tally),
                None => rows.push(step.with(tally)),
            }
        };
        self.steps::<f64, _, _>(path.as_ref(), count, |rows, facts, _| {
            for row in &rows {
                let checked = finite("reward", row.data.least_reward);
                checked
                    .map_err(|error| facts.names.decode(error.at_pair(row.ids[0], row.ids[1])))?;
            }
            Ok(Samples::from_counts(
                rows.into_iter().map(|row| (row.ids, row.data)).collect(),
                facts,
            ))
        })
    }

    /// Like [`read_log`], with this reader's options.
    pub fn log<T: Real>(&mut self, path: impl AsRef<Path>) -> Result<Log<T>> {
        let keep = |rows: &mut Vec<_>, step: &TableRow<Numbers>| rows.push(*step);
        self.steps::<T, _, _>(path.as_ref(), keep, |rows, facts, read_state| {
            let known = BTreeSet::from_iter(facts.terminal.iter().copied());
            let steps = expand_counts::<T>(rows).map_err(|error| facts.names.decode(error))?;
            let log = Log::from_records(&steps, facts)?;
            let model = log.model();
            let assumed = (0..model.states()).filter(|&state| {
                model.is_terminal(state) && !known.contains(&model.state_code(state))
            });
            let assumed = list_ids(assumed.map(|state| model.state_label(state)));
            read_state.remarks.extend((!assumed.is_empty()).then(|| {
                format!(
                    "no step leaves these states, so episodes are assumed to end there: {assumed}"
                )
            }));
            Ok(log)
        })
    }

    /// Reads a log. `collect` adds a step to the rows, and `finish` gets the rows once each has its
    /// final ids and reward.
    fn steps<T: Real, X: HasSteps, Y>(
        &mut self,
        path: &Path,
        mut collect: impl FnMut(&mut Vec<TableRow<X>>, &TableRow<Numbers>) + Send,
        finish: impl FnOnce(Vec<TableRow<X>>, LogFacts, &mut ReadState) -> Result<Y>,
    ) -> Result<Y> {
        let (starts, rewards) = (self.starts()?, self.reward_table::<T>()?);
        self.read(path, |content, read_state| {
            read_state.is_main = true;
            read_state.refuse_named_rewards()?;
            let (mut rows, mut total) = (Vec::new(), 0.0);
            let (names, columns) = parse::<T>(read_state.csv(content)?, read_state, |steps| {
                total += steps.iter().map(|step| step.data.weight).sum::<f64>();
                if rows.len() + steps.len() > MAX_TRANSITIONS || total > MAX_STEPS {
                    return Err(Error::unsupported(format!(
                        "a log has at most {MAX_TRANSITIONS} distinct transitions, and {MAX_STEPS:e} steps"
                    )));
                }
                reserve("the log", &mut rows, steps.len())?;
                steps
                    .iter()
                    .filter(|step| step.data.weight > 0.0)
                    .for_each(|step| collect(&mut rows, step));
                Ok(())
            })?;
            drop(collect);
            let mut table = Table::new(rows, names, Vec::new())?;
            let unseen = list_ids(table.declare_ends(read_state)?);
            if !unseen.is_empty() {
                let is_list = read_state.terminal.iter().any(|it| it.to_string().contains(','));
                let advice = if is_list { "; for several, repeat --terminal" } else { "" };
                read_state.remarks.push(format!("no step has the terminal states {unseen}{advice}"));
            }
            separate_time_limits(&mut table, &columns, read_state);
            table.drop_unfinished_unless_ends(read_state);
            rewards.iter().try_for_each(|rewards| set_rewards(&mut table, rewards, read_state))?;
            table.infer_ends(RowKind::Step, read_state);
            rewards.iter().try_for_each(|rewards| refuse_values_of_ends(&table, rewards))?;
            table.impute_unfinished(read_state);
            let added_end = add_end(&mut table, &columns, read_state)?;
            let Table { rows, names, ends, .. } = table;
            // Numbers have lower codes than names, so the least code shows whether there are any numbers.
            let least =
                |id: fn(&[i64; 3]) -> i64| rows.iter().map(|row| id(&row.ids)).min().unwrap_or(0);
            let first = [
                names.states.label(least(|it| it[0].min(it[2]))),
                names.actions.label(least(|it| it[1])),
            ];
            warn_of_typos(
                &names,
                first.map(|label| label.as_number().is_some()),
                &mut read_state.warnings,
            );
            let has_costs = rewards.as_ref().map_or(columns.has_costs, |it| it.has_costs);
            let facts =
                LogFacts { names, terminal: Vec::from_iter(ends), added_end, starts, has_costs };
            finish(rows, facts, read_state)
        })
    }
}

/// What the handling of ends needs to know of a log's columns.
struct LogColumns {
    has_costs: bool,
    has_done: bool,
    /// Whether the column is called `done`, a name that often includes time limits.
    may_include_truncation: bool,
}

fn parse<T: Real>(
    mut csv: CsvFile,
    read_state: &mut ReadState,
    consume: impl FnMut(&[TableRow<Numbers>]) -> Result<()> + Send,
) -> Result<(Vocabulary, LogColumns)> {
    if read_state.options.normalize || read_state.options.zero_rows != ZeroRows::Missing {
        read_state.warn("a log has no probabilities, so --normalize and --zero-rows are not used");
    }
    let header = csv.header();
    let mut finder = ColumnFinder::new(&header, read_state)?;
    let mut columns = StepColumns::find(&mut finder, RowKind::Step)?;
    // Beside CRAAM's names, only CRAAM's name for a probability makes a model of the file.
    let is_craam = header.position(Role::State.main_key())?.is_some();
    for role in [Role::Probability, Role::Lower] {
        if (finder.has_surely(role)? || !is_craam && role == Role::Probability)
            && let Some(column) = finder.column(role)?
        {
            return Err(header.error(format!(
                "samples are one observed step a row, so they have no `{}` column. If this is a model, \
                 solve it without --from-samples. If the column is something else, give --column {role}=",
                header.name(column)
            )));
        }
    }
    columns.weight = finder.column(Role::Count)?;
    csv.set_number_columns([columns.weight, columns.reward]);
    let names = match (&columns.next, columns.weight) {
        (Some(_), _) => parse_rows::<T>(csv, &columns, consume)?,
        (None, None) => read_trajectories::<T>(csv, &columns, &mut finder, consume)?,
        (None, Some(_)) => return Err(finder.lacks(Role::Next, LOG_LAYOUT)),
    };
    let may_include_truncation = columns.done.is_some_and(|it| header.key(it).contains("done"));
    Ok((
        names,
        LogColumns {
            has_costs: columns.has_costs,
            has_done: columns.done.is_some(),
            may_include_truncation,
        },
    ))
}

/// Clears the `done` of truncated steps, if that column seems to include the time limits.
fn separate_time_limits<X>(table: &mut Table<X>, columns: &LogColumns, read_state: &mut ReadState) {
    let mut truncated = table.rows.iter().filter(|row| row.flags.truncated).peekable();
    if columns.may_include_truncation
        && truncated.peek().is_some()
        && truncated.all(|row| row.flags.done)
    {
        table.rows.iter_mut().for_each(|row| row.flags.done &= !row.flags.truncated);
        let remark = "every truncated step is also done, so those steps are taken for time limits and not for ends";
        read_state.remarks.push(remark.to_owned());
    }
}

fn set_rewards<X: HasSteps>(
    table: &mut Table<X>,
    rewards: &RewardTable,
    read_state: &mut ReadState,
) -> Result<()> {
    let unused = rewards.apply(&mut table.rows, &table.names, read_state)?;
    let advice = "the log has no such step, so it is never earned";
    read_state.warnings.extend(ReadWarning::of_occurrences(unused, advice));
    Ok(())
}

/// No step leaves an end, so its reward by state would be lost.
fn refuse_values_of_ends<X>(table: &Table<X>, rewards: &RewardTable) -> Result<()> {
    let Some(end) = rewards.paid_states(&table.names.states).find(|it| table.ends.contains(it))
    else {
        return Ok(());
    };
    let reason = "the reward file gives this end a value, which a log cannot hold; give the rewards by next \
                  state, so that they are earned on arriving";
    Err(table.names.decode(Error::unsupported(reason).at_state(end)))
}

/// Makes each done step lead to an end. Returns the end that it added, if it added one.
fn add_end<X: HasSteps>(
    table: &mut Table<X>,
    columns: &LogColumns,
    read_state: &mut ReadState,
) -> Result<Option<i64>> {
    // A `done` column shows that episodes can end, even if none of the logged ones did.
    let is_needed = table.rows.iter().any(|row| table.needs_added_end(row))
        || columns.has_done && table.ends.is_empty();
    if !is_needed {
        return Ok(None);
    }
    let end = table.names.states.add_end()?;
    for index in 0..table.rows.len() {
        if table.needs_added_end(&table.rows[index]) {
            table.rows[index].ids[2] = end;
        }
    }
    table.ends.insert(end);
    read_state
        .remarks
        .push(format!("added a terminal state for episodes to end in: {}", table.list([end])));
    Ok(Some(end))
}

/// One record for each step. The copies of a counted row are spread evenly, so that a replay does not
/// see them all at once.
fn expand_counts<T: Real>(rows: Vec<TableRow<Numbers>>) -> Result<Vec<Record<T>>> {
    for row in &rows {
        finite("reward", row.data.reward).map_err(|error| row.record::<T>().blame(error))?;
    }
    let total: f64 = rows.iter().map(|row| row.data.weight).sum();
    if total == rows.len() as f64 {
        return Ok(rows.into_iter().map(|row| row.record()).collect());
    } else if total > MAX_EXPANDED_STEPS {
        return Err(Error::unsupported(format!(
            "the counts sum to {total} steps, and at most {MAX_EXPANDED_STEPS} can be replayed; \
             `solve --from-samples` takes any number"
        )));
    }
    let mut steps = Vec::new();
    reserve("the log", &mut steps, total as usize)?;
    for (index, row) in rows.iter().enumerate() {
        let (copies, phase) = (row.data.weight, (index as f64 + 0.5) / rows.len() as f64);
        steps.extend((0..copies as u64).map(|copy| ((copy as f64 + phase) / copies, index)));
    }
    steps.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    Ok(steps.into_iter().map(|(_, index)| rows[index].record()).collect())
}
