//! The error type: a cause, together with the place where it was found.

use std::fmt::{self, Debug, Display};
use std::path::{Path, PathBuf};

use super::kind::ErrorKind;
use super::number_format::brief;
use crate::real::Real;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An error of this crate. Its [`kind`](Self::kind) says what went wrong, and its
/// [`place`](Self::place) says where.
pub struct Error(Box<(ErrorKind, Place)>);

/// Where an [`Error`] was found. States and actions are given by their labels, not their indices.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file.
    pub file: Option<PathBuf>,
    /// The line, counted from 1.
    pub line: Option<u64>,
    /// The step of a finite horizon.
    pub step: Option<i64>,
    /// The state.
    pub state: Option<String>,
    /// The action.
    pub action: Option<String>,
    /// The next state.
    pub next_state: Option<String>,
    /// The outcome, in a set that lists several alternative models.
    pub outcome: Option<String>,
}

impl Error {
    /// The cause of the error.
    pub fn kind(&self) -> &ErrorKind {
        &self.0.0
    }

    /// Where the error was found. A field is `None` if it is unknown or does not apply.
    pub fn place(&self) -> &Place {
        &self.0.1
    }

    pub(crate) fn place_mut(&mut self) -> &mut Place {
        &mut self.0.1
    }

    /// A copy of an error in a model's numbers or ids. Errors in general cannot be cloned.
    pub(crate) fn duplicate(&self) -> Self {
        let kind = match *self.kind() {
            ErrorKind::InvalidNumber { name, value, expected } => {
                ErrorKind::InvalidNumber { name, value, expected }
            }
            ref other => ErrorKind::Mismatch(other.to_string()),
        };
        Self(Box::new((kind, self.place().clone())))
    }

    pub(crate) fn number<T: Real>(name: &'static str, value: T, expected: &'static str) -> Self {
        let value = value.as_f64();
        ErrorKind::InvalidNumber { name, value, expected }.into()
    }

    pub(crate) fn mismatch(reason: impl Into<String>) -> Self {
        ErrorKind::Mismatch(reason.into()).into()
    }

    pub(crate) fn format(reason: impl Into<String>) -> Self {
        ErrorKind::Format(reason.into()).into()
    }

    pub(crate) fn unsupported(reason: impl Into<String>) -> Self {
        ErrorKind::Unsupported(reason.into()).into()
    }

    pub(crate) fn empty_set(what: &str, sum: f64, fault: &str) -> Self {
        ErrorKind::EmptySet(format!("{what} {}, which is {fault}", brief(sum))).into()
    }

    pub(crate) fn at_outcome(mut self, outcome: impl Display) -> Self {
        self.0.1.outcome = Some(outcome.to_string());
        self
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.1.file = Some(path.to_owned());
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.1.line = Some(line);
        self
    }

    pub(crate) fn at_step(mut self, step: i64) -> Self {
        self.0.1.step = Some(step);
        self
    }

    pub(crate) fn at_state(mut self, state: impl Display) -> Self {
        self.0.1.state = Some(state.to_string());
        self
    }

    pub(crate) fn at_pair(mut self, state: impl Display, action: impl Display) -> Self {
        self.0.1.action = Some(action.to_string());
        self.at_state(state)
    }

    pub(crate) fn at_next_state(mut self, state: impl Display) -> Self {
        self.0.1.next_state = Some(state.to_string());
        self
    }
}

impl From<ErrorKind> for Error {
    fn from(kind: ErrorKind) -> Self {
        Self(Box::new((kind, Place::default())))
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        ErrorKind::Io(error).into()
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = self.place();
        let parts = [
            place.file.as_ref().map(|file| file.display().to_string()),
            place.line.map(|line| format!("line {line}")),
            place.step.map(|step| format!("step {step}")),
            place.state.as_ref().map(|id| format!("state {id}")),
            place.action.as_ref().map(|id| format!("action {id}")),
            place.next_state.as_ref().map(|id| format!("next state {id}")),
            place.outcome.as_ref().map(|id| format!("outcome {id}")),
        ];
        let parts: Vec<String> = parts.into_iter().flatten().collect();
        if !parts.is_empty() {
            write!(f, "{}: ", parts.join(", "))?;
        }
        Display::fmt(self.kind(), f)
    }
}

// `unwrap` and `fn main() -> Result` print with `Debug`, so `Debug` shows the readable message too.
impl Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
