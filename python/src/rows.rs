//! A set's worst cases for a batch of rows that belong to no model.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use r2mdp::prelude::*;
use r2mdp::problem::PlugIns;

use crate::call::Call;
use crate::failure::{Failure, Result};

/// Returns the worst probabilities. The keywords `nominal` and `values` have one row of this `width` after
/// another.
#[pyfunction]
pub fn worst_case<'py>(
    width: usize,
    keywords: &Bound<'py, PyDict>,
) -> Result<Bound<'py, PyArray1<f64>>> {
    let call = Call::new(keywords)?;
    let spec = call.problem(None)?;
    let (nominal, values) =
        (call.numbers("nominal")?.unwrap_or_default(), call.numbers("values")?.unwrap_or_default());
    let worst = call.run("a batch of worst cases", false, move |job| {
        spec.check_usage(false, &mut job.warn())?;
        let set = PlugIns::set_for_rows(&spec, &mut job.warn())?
            .ok_or_else(|| Failure::usage("give a set"))?;
        set.check(&Mdp::from_fn(width, 1, |state, _| [(state, 1.0, 0.0)])?)?;
        let mut worst = vec![0.0; nominal.len()];
        let rows = nominal.chunks(width).zip(values.chunks(width)).zip(worst.chunks_mut(width));
        for (index, ((nominal, values), worst)) in rows.enumerate() {
            job.tick(|| format!("row {index}"));
            let in_row = |error| Failure::input(format!("row {index}: {error}"));
            worst_of_row(&set, nominal, values, worst).map_err(in_row)?;
        }
        Ok(worst)
    })?;
    Ok(worst.into_pyarray(keywords.py()))
}

fn worst_of_row(
    set: &impl UncertaintySet,
    nominal: &[f64],
    values: &[f64],
    worst: &mut [f64],
) -> r2mdp::Result<()> {
    let entries = Vec::from_iter(
        (0..nominal.len()).filter(|&it| nominal[it] != 0.0 || set.support() == Support::All),
    );
    let [nominal, values] =
        [nominal, values].map(|row| Vec::from_iter(entries.iter().map(|&it| row[it])));
    let mut listed = vec![0.0; entries.len()];
    Row::with(&nominal, &values, |row| set.worst_case(row, &mut listed))?;
    entries.into_iter().zip(listed).for_each(|(entry, p)| worst[entry] = p);
    Ok(())
}
