//! Whether a planner's answer is usable, and what to say about it.

use super::error::{ProblemError, StopCause};
use super::solver::SolverSpec;
use super::warning::{RemainingError, Warning};
use crate::operator::Promises;
use crate::plan::{FiniteSolution, MAX_USEFUL_BOUND_SHARE, Planner, Solution, Stop};

impl SolverSpec {
    /// Fails unless the values converged, or came as near as rounding allows with a bound that is
    /// small beside them.
    pub fn check_stop(
        &self,
        solution: &Solution,
        warn: &mut impl FnMut(Warning),
    ) -> Result<(), ProblemError> {
        let remaining = RemainingError::of(solution);
        let gain = solution.gain();
        let answers = gain.as_ref().map_or(solution.values(), std::slice::from_ref);
        let finite = answers.iter().map(|answer| answer.abs()).filter(|size| size.is_finite());
        let max_bound = MAX_USEFUL_BOUND_SHARE * finite.fold(1.0, f64::max);
        let cause = match solution.stop() {
            Stop::Converged | Stop::Settled => return Ok(()),
            Stop::PrecisionLimit if solution.error_bound().is_some_and(|it| it > max_bound) => {
                StopCause::PrecisionLimit
            }
            Stop::PrecisionLimit => {
                warn(Warning::ToleranceOutOfReach { tolerance: solution.tolerance(), remaining });
                return Ok(());
            }
            Stop::IterationCap => StopCause::IterationCap,
            _ => StopCause::Stalled,
        };
        Err(ProblemError::NoConvergence { iterations: solution.iterations(), remaining, cause })
    }

    /// Backward induction always ends, so a missed tolerance is only a warning.
    pub fn warn_if_inexact(&self, solution: &FiniteSolution, warn: &mut impl FnMut(Warning)) {
        let (bound, tolerance) =
            (solution.error_bound(), self.tolerance.unwrap_or_else(Planner::usual_tolerance));
        if bound.is_none_or(|bound| bound > tolerance) {
            let remaining = bound.map_or(RemainingError::Unknown, RemainingError::Bound);
            warn(Warning::ToleranceOutOfReach { tolerance, remaining });
        }
    }
}

/// Warns, before a long run, that the transition radius may make the values diverge.
pub fn warn_if_unsafe(promises: Promises, warn: &mut impl FnMut(Warning)) {
    if let (false, Some(transition_radius), Some(safe_radius)) =
        (promises.contracts(), promises.radius(), promises.safe_radius())
        && transition_radius > 0.0
    {
        warn(Warning::UnsafeRadius { transition_radius, safe_radius });
    }
}

/// Warns if a monotone operator at discount 1, which usually gets an error bound, got none.
pub fn warn_if_unproved(
    solution: &Solution,
    discount: f64,
    promises: Promises,
    warn: &mut impl FnMut(Warning),
) {
    if discount == 1.0 && solution.error_bound().is_none() && promises.is_monotone() {
        warn(Warning::NoErrorBound);
    }
}
