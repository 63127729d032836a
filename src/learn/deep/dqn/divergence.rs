//! The error of a run whose numbers have blown up.

use crate::error::{Error, ErrorKind, Result};

/// What that error says of the run.
#[derive(Clone, Copy)]
pub(crate) struct Divergence {
    pub(crate) step: u64,
    pub(crate) learning_rate: f64,
    pub(crate) radius: Option<f64>,
}

impl Divergence {
    pub(crate) fn error(self, symptom: String) -> Error {
        let Self { step, learning_rate, radius } = self;
        ErrorKind::TrainingDiverged { step, symptom, learning_rate, radius }.into()
    }

    pub(crate) fn check_finite(self, what: &str, numbers: &[f32]) -> Result<()> {
        match numbers.iter().find(|number| !number.is_finite()) {
            Some(number) => Err(self.error(format!("{what} is {number}"))),
            None => Ok(()),
        }
    }
}
