//! A table of numbers as CSV.

use std::path::Path;

use super::text::write_text;
use crate::error::Result;
#[cfg(feature = "deep")]
use crate::learn::Validation;

/// Writes a curve: a header with the columns' `names`, and a row for each point.
///
/// NaN is written as an empty field. If writing fails, an earlier file is left as it was.
pub fn write_curve<const N: usize>(
    path: impl AsRef<Path>,
    names: [&str; N],
    points: &[[f64; N]],
) -> Result<()> {
    write_numbers(path.as_ref(), names, points)
}

/// Writes a [`Training::history`](crate::learn::Training::history), with a column for each field.
#[cfg(feature = "deep")]
pub fn write_history(path: impl AsRef<Path>, history: &[Validation]) -> Result<()> {
    write_numbers(path.as_ref(), Validation::COLUMNS, history.iter().map(Validation::row))
}

pub(crate) fn write_numbers<'a>(
    path: &Path,
    names: impl IntoIterator<Item = &'a str>,
    rows: impl IntoIterator<Item: AsRef<[f64]>>,
) -> Result<()> {
    write_text(path, |out| {
        let field = |number: &f64| if number.is_nan() { String::new() } else { number.to_string() };
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(names)?;
        rows.into_iter().try_for_each(|row| writer.write_record(row.as_ref().iter().map(field)))?;
        writer.flush()
    })
}
