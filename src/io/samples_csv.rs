//! Observed steps as CSV.

use std::path::Path;

use super::Reader;
use super::ids::{StepColumns, note_slips};
use super::reader::Reading;
use super::text::Table;
use crate::error::{Result, finite};
use crate::model::{Log, Record, Samples, Vocabulary};
use crate::real::Real;

/// Reads samples with the columns `idstatefrom,idaction,idstateto,reward`, one step a row.
///
/// A `probability` or `count` column is refused: its rows would not be one step each.
pub fn read_samples(path: impl AsRef<Path>) -> Result<Samples> {
    Reader::new().samples(path)
}

/// Reads the same file as [`read_samples`], but keeps its steps, in order.
pub fn read_log<T: Real>(path: impl AsRef<Path>) -> Result<Log<T>> {
    Reader::new().log(path)
}

impl Reader {
    /// [`read_samples`], with these options.
    pub fn samples(&mut self, path: impl AsRef<Path>) -> Result<Samples> {
        self.read_table(path.as_ref(), |table, reading| {
            let mut samples = Samples::new();
            let count = |step: Record<f64>| {
                samples.count([step.state, step.action, step.next_state], step.reward)
            };
            samples.names = for_each_step(table, reading, count)?;
            Ok(samples)
        })
    }

    /// [`read_log`], with these options.
    pub fn log<T: Real>(&mut self, path: impl AsRef<Path>) -> Result<Log<T>> {
        self.read_table(path.as_ref(), |table, reading| {
            let mut steps = Vec::new();
            let names = for_each_step(table, reading, |step| steps.push(step))?;
            Log::from_records(&steps, names)
        })
    }
}

fn for_each_step<T: Real>(
    table: Table,
    reading: &mut Reading,
    mut visit: impl FnMut(Record<T>),
) -> Result<Vocabulary> {
    for column in ["probability", "lower", "count"] {
        if table.header.optional(column)?.is_some() {
            let reason =
                format!("samples are one observed step a row, so they have no `{column}` column");
            return Err(table.header.fault(reason));
        }
    }
    let (columns, mut names) = (StepColumns::of(&table.header)?, Vocabulary::default());
    // Numbers have lower codes than names.
    let mut least = [i64::MAX; 2];
    table.for_each_row(|row| {
        let step = columns.record(row, &mut names, || Ok(T::one()))?;
        least = [least[0].min(step.state).min(step.next_state), least[1].min(step.action)];
        finite("reward", step.reward)
            .map(|_| visit(step))
            .map_err(|error| names.decode(step.blame(error)))
    })?;
    let first = [names.states.label(least[0]), names.actions.label(least[1])];
    note_slips(&names, first.map(|label| label.as_number().is_some()), &mut reading.notes);
    Ok(names)
}
