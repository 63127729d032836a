//! The laws, for a plug-in that is written in Python.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use r2mdp::laws;

use crate::call::Call;
use crate::failure::{Failure, Result};
use crate::model::Model;
use crate::plug_ins;

/// Returns whether the plug-in passed, and the report.
#[pyfunction]
pub fn check_laws(keywords: &Bound<PyDict>) -> Result<(bool, String)> {
    let call = Call::new(keywords)?;
    let (regularizer, set) = (plug_ins::regularizer(&call)?, plug_ins::set(&call)?);
    let (cases, seed, model) =
        (call.required("cases")?, call.required("seed")?, call.get::<Model>("model")?);
    let observations: Vec<Vec<f64>> = call.or_default("observations")?;
    call.run("a check of the laws", false, move |_| {
        let check = regularizer.map(laws::regularizer).or(set.map(laws::set));
        let mut check =
            check.ok_or_else(|| Failure::usage("give a plug-in"))?.cases(cases).seed(seed);
        check = model.iter().fold(check, |check, model| check.on(model.mdp()));
        let report = check.observations(observations).run();
        Ok((report.passed(), report.to_string()))
    })
}
