//! Observed steps as CSV.

use std::path::Path;

use super::ids::StepColumns;
use super::table::Table;
use crate::error::Result;
use crate::model::{Log, Record, Samples};
use crate::real::Real;

/// Reads samples with the columns `idstatefrom,idaction,idstateto,reward`, one step a row.
///
/// A `probability` or `count` column is refused: its rows would not be one step each.
pub fn read_samples(path: impl AsRef<Path>) -> Result<Samples> {
    let mut samples = Samples::new();
    let add =
        |step: Record<f64>| samples.push(step.state, step.action, step.next_state, step.reward);
    for_each_step(path.as_ref(), add).map_err(|error| error.in_file(path.as_ref()))?;
    Ok(samples)
}

/// Reads the same file as [`read_samples`], but keeps its steps, in order.
pub fn read_log<T: Real>(path: impl AsRef<Path>) -> Result<Log<T>> {
    let mut steps = Vec::new();
    let read = for_each_step(path.as_ref(), |step| {
        steps.push(step);
        Ok(())
    });
    read.and_then(|()| Log::from_records(&steps)).map_err(|error| error.in_file(path.as_ref()))
}

fn for_each_step<T: Real>(
    path: &Path,
    mut visit: impl FnMut(Record<T>) -> Result<()>,
) -> Result<()> {
    let table = Table::open(path)?;
    for column in ["probability", "lower", "count"] {
        if table.header.optional(column)?.is_some() {
            let reason =
                format!("samples are one observed step a row, so they have no `{column}` column");
            return Err(table.header.fault(reason));
        }
    }
    let columns = StepColumns::of(&table.header)?;
    table.for_each_row(|row| visit(columns.record(row, || Ok(T::one()))?))
}
