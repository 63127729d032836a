//! What a user should know, though the work goes on. The messages name the command's flags.

use std::fmt;

use crate::error::brief;
use crate::io::{ReadOption, ReadWarning};
use crate::plan::Solution;

/// Something doubtful about a description, its inputs or its answer.
#[derive(Clone, Debug, PartialEq)]
pub enum Warning {
    /// A reader had to mend or to guess something.
    Read(ReadWarning),
    /// A flag has no effect on what is named second.
    Unused(&'static str, &'static str),
    /// What the format of a file that is written cannot hold.
    NotWritten(&'static str),
    /// These flags were left out, so a log is taken to show all that they would state.
    Unstated(Vec<&'static str>),
    /// The ids of a log's states or actions are taken to count from 0, though none is 0.
    UnseenZero(&'static str),
    /// No step of a log leaves the listed states.
    NeverLeft(String),
    /// A set was named without any radius.
    NoRadius,
    /// The set cannot use the full support that it was given.
    SupportStaysNominal,
    /// The full support gives each pair its expected reward, though the rewards depend on the next state.
    RewardsAreAveraged,
    /// The model file has intervals, but another set was named, or none.
    UnusedIntervals,
    /// The set has no algorithm of its own.
    ConicFallback,
    /// Several next states are drawn in a deterministic task.
    IdenticalDraws,
    /// Training ended before its first update.
    Untrained { warm_up: u64 },
    /// The operator is not known to contract.
    UnsafeRadius { transition_radius: f64, safe_radius: f64 },
    /// The answer is usable, but misses the tolerance.
    ToleranceOutOfReach { tolerance: f64, remaining: RemainingError },
    /// A solve at discount 1 ended without an error bound.
    NoErrorBound,
    /// Q-learning never tried some pairs.
    UnvisitedPairs { unvisited: usize, pairs: usize },
    /// The learned policy earns clearly less than the optimal one. These are the three returns.
    PolicyFallsShort { learned: f64, optimal: f64, uniform: f64, from_samples: bool },
    /// The planner could not tell how good the learned policy is.
    PolicyNotChecked(IncompleteCheck),
}

impl Warning {
    /// Whether this only says how a file was read, with no sign that it was misread.
    pub fn is_note(&self) -> bool {
        matches!(self, Self::Read(finding) if !finding.is_doubtful)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Read(ReadWarning { finding, guessed, .. }) => match guessed {
                None => f.write_str(finding),
                Some(ReadOption::Axes) => write!(f, "{finding}, give --axes actions-first, and for MATLAB's layout, --axes actions-last"),
                Some(ReadOption::Encoding) => write!(f, "{finding}, give --encoding"),
            },
            Self::Unused(flag, with) => write!(f, "{flag} is not used for {with}"),
            Self::NotWritten(loss) => f.write_str(loss),
            Self::Unstated(flags) => write!(
                f,
                "without {}, the guarantee holds only if the samples have met all that there is",
                flags.join(", ")
            ),
            Self::UnseenZero(kind) => write!(
                f,
                "no sample has {kind} 0, but the ids are taken to count from 0; if they count from 1, \
                 renumber them"
            ),
            Self::NeverLeft(states) => write!(
                f,
                "no sample leaves these states, so the worst is assumed of them: {states}; name any that \
                 ends the episode with --terminal"
            ),
            Self::NoRadius => f.write_str(
                "--set changes nothing without --transition-radius, --reward-radius or --radii",
            ),
            Self::SupportStaysNominal => f.write_str(
                "this set never leaves the nominal support, so --support all only gives each pair \
                 its expected reward",
            ),
            Self::RewardsAreAveraged => f.write_str(
                "the rewards depend on the next state, but with --support all each pair earns its \
                 expected reward wherever nature leads; --support nominal lets nature change that too",
            ),
            Self::UnusedIntervals => f.write_str(
                "the file's bounds are used only with --set interval; this is one model within them",
            ),
            Self::ConicFallback => f.write_str(
                "this set has no fast algorithm, so it falls back to a conic solver for every \
                 backup, which is slow",
            ),
            Self::IdenticalDraws => f.write_str(
                "this task is deterministic, so without a range in --randomize the --draws of a step are \
                 all the same",
            ),
            Self::Untrained { warm_up } => {
                write!(f, "updates begin after step {warm_up}, so the network is untrained")
            }
            Self::UnsafeRadius { transition_radius, safe_radius } => write!(
                f,
                "the transition radius {transition_radius} is not below the safe radius \
                 {safe_radius:.4e}, so the values may diverge and there is no error bound"
            ),
            Self::ToleranceOutOfReach { tolerance, remaining } => write!(
                f,
                "rounding or a numeric step puts a tolerance of {tolerance:e} out of reach: \
                 {remaining}"
            ),
            Self::NoErrorBound => f.write_str(
                "no error bound could be proved, as happens where a loop ties with the way to the \
                 end",
            ),
            Self::UnvisitedPairs { unvisited, pairs } => write!(
                f,
                "{unvisited} of the {pairs} pairs were never tried, so their values are not learned"
            ),
            Self::PolicyFallsShort { learned, optimal, uniform, from_samples } => {
                let [learned, optimal, uniform] = [*learned, *optimal, *uniform].map(format_return);
                let (place, advice) = match from_samples {
                    true => ("on the log's estimate of the model, ", "Give more --steps"),
                    false => ("", "Give more --steps. If some states are seldom visited, try \
                         --exploration 1, or a shorter --time-limit if episodes can start there"),
                };
                write!(
                    f,
                    "a good policy has not been learned: {place}this one earns {learned}, the \
                     optimal one {optimal}, and uniformly random actions {uniform}. {advice}"
                )
            }
            Self::PolicyNotChecked(cause @ IncompleteCheck::Capped) => write!(
                f,
                "the learned policy is not fully checked: {cause}. `evaluate` and `solve` give \
                 what it earns and the optimum"
            ),
            Self::PolicyNotChecked(cause) => {
                write!(f, "the learned policy is not fully checked, because planning failed: {cause}")
            }
        }
    }
}

/// Why the planner did not find a return.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum IncompleteCheck {
    #[error("planning was capped, so that it does not take much longer than learning")]
    Capped,
    /// With the planner's reason.
    #[error("{0}")]
    Failed(String),
}

/// What is known of the error of an answer that misses its tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RemainingError {
    Bound(f64),
    /// No bound was proved, so the Bellman residual stands in for one.
    Residual(f64),
    /// No bound was proved for a finite horizon, which has no residual.
    Unknown,
}

impl RemainingError {
    pub(super) fn of(solution: &Solution) -> Self {
        solution.error_bound().map_or(Self::Residual(solution.residual()), Self::Bound)
    }
}

impl fmt::Display for RemainingError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Bound(bound) => write!(f, "the error bound is {}", format_bound(bound)),
            Self::Residual(residual) => write!(f, "the residual is {}", format_bound(residual)),
            Self::Unknown => f.write_str("no error bound is proved"),
        }
    }
}

/// At most seven significant digits.
pub fn format_return(value: f64) -> String {
    brief(value)
}

/// Two significant digits, rounded up so that the printed number is still an upper bound.
pub fn format_bound(bound: f64) -> String {
    let nearest = format!("{bound:.1e}");
    match nearest.parse::<f64>() {
        Ok(shown) if shown < bound => {
            format!("{:.1e}", shown + 10f64.powf(bound.log10().floor() - 1.0))
        }
        _ => nearest,
    }
}
