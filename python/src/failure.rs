//! From the library's errors to the package's exceptions.

use pyo3::prelude::*;
use r2mdp::problem::{ProblemError, UsageError};
use r2mdp::{Error, ErrorKind};

pub type Result<X> = std::result::Result<X, Failure>;

pub enum Failure {
    Problem(ProblemError),
    /// The name of one of the package's exceptions, and its message.
    Named(&'static str, String),
    Python(PyErr),
}

impl Failure {
    pub fn usage(reason: impl Into<String>) -> Self {
        Self::Named("UsageError", reason.into())
    }

    pub fn input(reason: impl Into<String>) -> Self {
        Self::Named("InputError", reason.into())
    }
}

impl From<ProblemError> for Failure {
    fn from(error: ProblemError) -> Self {
        Self::Problem(error)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Problem(error.into())
    }
}

impl From<UsageError> for Failure {
    fn from(error: UsageError) -> Self {
        Self::Problem(error.into())
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        let (name, message, place) = match failure {
            Failure::Python(error) => return error,
            Failure::Named(name, message) => (name, message, None),
            Failure::Problem(error) => {
                let place = match &error {
                    ProblemError::Library(cause)
                    | ProblemError::NotNormalized(cause)
                    | ProblemError::WrongSum(cause) => Some(cause.place().clone()),
                    _ => None,
                };
                (exception_name(&error), error.to_string(), place)
            }
        };
        let (state, action) = place.map_or((None, None), |place| (place.state, place.action));
        Python::attach(|py| {
            let errors = py.import("r2mdp._errors")?;
            errors.call_method1("exception", (name, message, state, action)).map(PyErr::from_value)
        })
        .unwrap_or_else(|error| error)
    }
}

fn exception_name(error: &ProblemError) -> &'static str {
    match error {
        ProblemError::Usage(_) | ProblemError::NotLearnable(_) => "UsageError",
        ProblemError::NoConvergence { .. } => "ConvergenceError",
        ProblemError::UnknownModel(_) => "FileError",
        ProblemError::Library(error) => match error.kind() {
            ErrorKind::Io(_) => "FileError",
            ErrorKind::Unsupported(_) => "UsageError",
            ErrorKind::NotFinite { .. }
            | ErrorKind::Diverged { .. }
            | ErrorKind::Unbounded { .. }
            | ErrorKind::Lingers { .. }
            | ErrorKind::TrainingDiverged { .. } => "ConvergenceError",
            _ => "InputError",
        },
        _ => "InputError",
    }
}
