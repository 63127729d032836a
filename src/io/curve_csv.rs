//! A table of numbers as CSV.

use std::path::Path;

use super::atomic::write_whole;
use crate::error::Result;

/// Writes a curve: a header with the columns' `names`, and a row for each point.
///
/// NaN is written as an empty field. If writing fails, an earlier file is left as it was.
pub fn write_curve<const N: usize>(
    path: impl AsRef<Path>,
    names: [&str; N],
    points: &[[f64; N]],
) -> Result<()> {
    write_whole(path.as_ref(), |out| {
        let field = |number: f64| if number.is_nan() { String::new() } else { number.to_string() };
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(names)?;
        points.iter().try_for_each(|point| writer.write_record(point.map(field)))?;
        writer.flush()
    })
}
