//! The error bound, and when to stop.

use std::fmt;

use crate::error::{Error, ErrorKind, Result};
use crate::math::kernel::sparse::SparseRows;
use crate::model::Mdp;
use crate::operator::Promises;
use crate::operator::sweep::Change;
use crate::real::Real;

/// The iterations without progress after which rounding is taken to be the cause.
const ROUNDING_PATIENCE: usize = 16;
/// A residual this many times its least value means divergence, where that is possible.
const BLOW_UP: f64 = 1e6;

/// Why a planner stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The tolerance was met.
    Converged,
    /// The values have settled, but rounding or an inexact greedy step keeps the error bound above
    /// the tolerance.
    PrecisionLimit,
    /// The iteration cap was reached.
    IterationCap,
    /// The residual stopped falling. Modified policy iteration can cycle on an operator that is
    /// not monotone; value iteration and `Auto` cannot.
    Stalled,
    /// The condition given to [`Planner::stop_when`](super::Planner::stop_when) held.
    Interrupted,
}

impl fmt::Display for Stop {
    /// The name in snake case, such as `iteration_cap`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::PrecisionLimit => "precision_limit",
            Self::IterationCap => "iteration_cap",
            Self::Stalled => "stalled",
            Self::Interrupted => "interrupted",
        })
    }
}

/// Judges each sweep of one run.
///
/// If T contracts with modulus L, then ‖v − v*‖ ≤ ‖Tv − v‖/(1 − L) for any v, however it was
/// found. The computed residual is within the sweep's rounding, plus its gap, of the true one.
pub(super) struct Judge {
    /// 1 − L, if the operator contracts.
    slack: Option<f64>,
    radii: (Option<f64>, Option<f64>),
    /// The residual that meets the tolerance.
    target: f64,
    /// The rounding of a backup for each unit of the values' size, and apart from it.
    rounding: (f64, f64),
    /// Rounds a bound up, through the arithmetic here and the conversion to `T`.
    margin: f64,
    patience: usize,
    least_residual: f64,
    since_least: usize,
}

impl Judge {
    pub(super) fn new<T: Real>(
        model: &Mdp<T>,
        discount: T,
        promises: &Promises<T>,
        tolerance: f64,
    ) -> Self {
        let (extent, discount, epsilon) =
            (model.extent(), discount.as_f64(), T::epsilon().as_f64());
        let modulus = promises.modulus().filter(|_| promises.contracts()).map(T::as_f64);
        // In half-epsilons: the additions in a row, then over the actions, then 16 for the products,
        // the rescaled probabilities and the regularizer's formula. N(v) is a sum over all states.
        let row = SparseRows::<T>::rounding_depth(extent.most_successors) as f64;
        let rest = (extent.most_actions + 16) as f64;
        let value_norm = 128.0 * modulus.map_or(0.0, |modulus| (modulus - discount).max(0.0));
        let margin = 1.0 + 4.0 * epsilon;
        Self {
            slack: modulus.map(|modulus| 1.0 - modulus),
            radii: (promises.radius().map(T::as_f64), promises.safe_radius().map(T::as_f64)),
            target: tolerance * (1.0 - modulus.unwrap_or(discount)) / (margin * margin),
            rounding: (
                0.5 * epsilon * (row + rest + value_norm),
                0.5 * epsilon * rest * extent.best_reward + T::min_positive_value().as_f64(),
            ),
            margin,
            patience: (100.0 + 20.0 / (1.0 - modulus.unwrap_or(discount))) as usize,
            least_residual: f64::INFINITY,
            since_least: 0,
        }
    }

    /// The residual to aim for: the one that meets the tolerance, or the least that can be had.
    pub(super) fn aim(&self, change: &Change) -> f64 {
        let blur = self.blur(change);
        if blur < self.target {
            self.target - blur
        } else {
            self.target.max(0.25 * self.rounding(change))
        }
    }

    pub(super) fn error_bound(&self, change: &Change) -> Option<f64> {
        let bound = (change.residual + self.blur(change)) / self.slack? * self.margin;
        bound.is_finite().then_some(bound)
    }

    /// Whether to stop at this sweep. Fails if the values diverge.
    pub(super) fn verdict(&mut self, change: &Change, iterations: usize) -> Result<Option<Stop>> {
        let (residual, blur) = (change.residual, self.blur(change));
        if residual < self.least_residual {
            (self.least_residual, self.since_least) = (residual, 0);
        } else {
            self.since_least += 1;
        }
        let noise = if blur.is_finite() { blur } else { self.rounding(change) };
        Ok(if residual + blur <= self.target {
            Some(Stop::Converged)
        } else if residual <= self.aim(change)
            || (residual <= 4.0 * noise && self.since_least >= ROUNDING_PATIENCE)
        {
            Some(Stop::PrecisionLimit)
        } else if self.slack.is_some() {
            (self.since_least > self.patience).then_some(Stop::Stalled)
        } else if self.since_least > self.patience
            || residual > BLOW_UP * self.least_residual.max(noise)
        {
            return Err(self.divergence(iterations));
        } else {
            None
        })
    }

    pub(super) fn divergence(&self, iterations: usize) -> Error {
        ErrorKind::Diverged { iterations, radius: self.radii.0, safe_radius: self.radii.1 }.into()
    }

    /// How far the computed residual may be from the true one.
    pub(super) fn blur(&self, change: &Change) -> f64 {
        self.rounding(change) + change.gap
    }

    pub(super) fn rounding(&self, change: &Change) -> f64 {
        self.rounding.0 * change.size + self.rounding.1
    }
}
