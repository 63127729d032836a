//! Observed steps as CSV.

use std::path::Path;

use super::ids::StepColumns;
use super::table::Table;
use crate::error::Result;
use crate::model::Samples;

/// Reads samples with the columns `idstatefrom,idaction,idstateto,reward`, one step a row.
///
/// A `probability` or `count` column is refused: its rows would not be one step each.
pub fn read_samples(path: impl AsRef<Path>) -> Result<Samples> {
    read(path.as_ref()).map_err(|error| error.in_file(path.as_ref()))
}

fn read(path: &Path) -> Result<Samples> {
    let table = Table::open(path)?;
    for column in ["probability", "lower", "count"] {
        if table.header.optional(column)?.is_some() {
            let reason =
                format!("samples are one observed step a row, so they have no `{column}` column");
            return Err(table.header.fault(reason));
        }
    }
    let (columns, mut samples) = (StepColumns::of(&table.header)?, Samples::new());
    table.for_each_row(|row| {
        let step = columns.record(row, || Ok(1.0))?;
        samples.push(step.state, step.action, step.next_state, step.reward)
    })?;
    Ok(samples)
}
