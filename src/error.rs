//! Typed errors: a cause, and the place where it was found.

use std::fmt::{self, Debug, Display};
use std::path::{Path, PathBuf};

use crate::real::Real;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, and where.
pub struct Error(Box<(ErrorKind, Place)>);

/// The cause of an [`Error`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A number is outside its range, or is NaN.
    #[error("the {name} is {}, but it must be {expected}", brief(*.value))]
    #[non_exhaustive]
    InvalidNumber {
        /// What the number stands for, such as `"discount"`.
        name: &'static str,
        /// The number given.
        value: f64,
        /// The range that it must lie in.
        expected: &'static str,
    },
    /// Probabilities do not sum to 1.
    #[error("the {name} probabilities sum to {}, not 1", brief(*.sum))]
    #[non_exhaustive]
    NotADistribution {
        /// Whose probabilities, such as `"transition"`.
        name: &'static str,
        /// Their sum.
        sum: f64,
    },
    /// Inputs do not fit together, such as a policy and another model's states.
    #[error("{0}")]
    Mismatch(String),
    /// A file's content cannot be understood.
    #[error("{0}")]
    Format(String),
    /// The request makes sense, but the crate cannot serve it.
    #[error("{0}")]
    Unsupported(String),
    /// A file cannot be read or written.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// A backup gave NaN or infinity.
    #[error(
        "the backup is {value}: the values overflow, or the penalty is not finite here (as with \
         0 ln 0, an action that a reference policy forbids, or an undeclared value norm)"
    )]
    #[non_exhaustive]
    NotFinite {
        /// What the backup gave.
        value: f64,
    },
    /// A greedy step could not bound its own error, as happens if the penalty is not convex.
    #[error(
        "the greedy step has no bound on its error: the penalty is not convex (check its sign, or \
         get a counterexample from `laws::regularizer`)"
    )]
    NotConvex,
    /// An uncertainty set has no distribution in it.
    #[error("the set is empty: {0}")]
    EmptySet(String),
    /// A solver failed, or its answer was refused.
    #[error("{0}")]
    Solver(String),
    /// The operator is not known to contract, and iterating it did not converge.
    #[error("the values diverge (given up after {iterations} iterations): {}", blame(*.radius, *.safe_radius))]
    #[non_exhaustive]
    Diverged {
        /// The iterations done.
        iterations: usize,
        /// The largest transition radius, if the operator has one.
        radius: Option<f64>,
        /// The radius below which the operator contracts.
        safe_radius: Option<f64>,
    },
    /// At discount 1, the state is on a loop whose rewards add up to no number.
    #[error("at discount 1 {}; use a lower discount, or a horizon", describe_loop(*.gain))]
    #[non_exhaustive]
    Unbounded {
        /// About what the loop earns for each step, penalties included. It is 0 if its rewards cancel.
        gain: f64,
    },
    /// At discount 1, the policy stays on the state's loop for so long that its value is unbounded,
    /// or is lost in rounding.
    #[error(
        "at discount 1 the value is unbounded, or too nearly so to compute: the policy stays on this \
         state's loop for {steps:.0e} steps; use a lower discount, or a horizon"
    )]
    #[non_exhaustive]
    Lingers {
        /// The expected number of steps.
        steps: f64,
    },
    /// A network's loss or weights are not finite, or its values have passed all that could be earned.
    #[error(
        "training diverged at step {step}: {symptom}. The learning rate is {}{}",
        brief(*.learning_rate),
        .radius.map_or(String::new(), |it| format!(", and the transition radius is {}", brief(it)))
    )]
    #[non_exhaustive]
    TrainingDiverged {
        /// The steps taken in the environment.
        step: u64,
        /// What was seen.
        symptom: String,
        /// The learning rate at that step.
        learning_rate: f64,
        /// The largest transition radius, if there is one.
        radius: Option<f64>,
    },
}

/// Where an [`Error`] was found. States and actions carry the model's own ids.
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
    /// The successor.
    pub next_state: Option<String>,
    /// The alternative model.
    pub outcome: Option<String>,
}

impl Error {
    /// The cause.
    pub fn kind(&self) -> &ErrorKind {
        &self.0.0
    }

    /// The place, as far as it is known.
    pub fn place(&self) -> &Place {
        &self.0.1
    }

    pub(crate) fn place_mut(&mut self) -> &mut Place {
        &mut self.0.1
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

// `unwrap` and `fn main() -> Result` print with `Debug`, so it shows the sentence too.
impl Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

pub(crate) fn finite<T: Real>(name: &'static str, value: T) -> Result<T> {
    require(value.is_finite(), name, value, "finite")
}

pub(crate) fn non_negative<T: Real>(name: &'static str, value: T) -> Result<T> {
    require(value >= T::zero() && value.is_finite(), name, value, "finite and at least 0")
}

pub(crate) fn positive<T: Real>(name: &'static str, value: T) -> Result<T> {
    require(value > T::zero() && value.is_finite(), name, value, "finite and above 0")
}

pub(crate) fn check_discount<T: Real>(discount: T) -> Result<T> {
    let in_range = discount >= T::zero() && discount < T::one();
    require(in_range, "discount", discount, "at least 0 and below 1")
}

/// For operators, which planners can also solve at discount 1.
pub(crate) fn check_discount_up_to_one<T: Real>(discount: T) -> Result<T> {
    require(discount >= T::zero() && discount <= T::one(), "discount", discount, "from 0 to 1")
}

#[inline]
pub(crate) fn require<T: Real>(
    holds: bool,
    name: &'static str,
    value: T,
    expected: &'static str,
) -> Result<T> {
    if holds { Ok(value) } else { Err(Error::number(name, value, expected)) }
}

/// Seven significant digits, so that 0.1 + 0.2 reads 0.3.
pub(crate) fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

fn blame(radius: Option<f64>, safe_radius: Option<f64>) -> String {
    match radius.zip(safe_radius) {
        Some((radius, safe)) => format!(
            "the transition radius is {}, and convergence is assured only below {}",
            brief(radius),
            brief(safe)
        ),
        None => "the operator does not promise to contract".to_owned(),
    }
}

fn describe_loop(gain: f64) -> String {
    let size = brief(format!("{:.2e}", gain.abs()).parse().unwrap_or(gain));
    if gain > 0.0 {
        format!("the value is unbounded: this state is on a loop that earns {size} a step, forever")
    } else if gain < 0.0 {
        format!(
            "the value is unbounded: this state is on a loop that costs {size} a step, and never ends"
        )
    } else {
        "the value is undefined: this state is on an endless loop whose rewards swing up and down"
            .to_owned()
    }
}
