//! The error bound, and the rule for when to stop.
//!
//! If T contracts with modulus L, then ‖v − v*‖∞ ≤ ‖Tv − v‖∞/(1 − L) for any v, however it was found.
//! So one rule serves every method. The computed residual differs from the true one by rounding, and
//! by the gap, which is the error of backups that have no closed form. The bound allows for both.

use super::options::{Mode, Stop};
use super::rounding::{Rounding, round_up_factor};
use super::state::SolverState;
use crate::error::{Error, Result};
use crate::operator::Promises;
use crate::operator::sweep_stats::{SweepError, SweepStats};
use crate::real::Real;

/// The iterations without progress after which rounding is taken to be the cause.
const ROUNDING_PATIENCE: usize = 16;
/// The same for the gap of a numeric greedy step. It is shorter because such sweeps are slow.
const GAP_PATIENCE: usize = 3;

pub(super) enum Status {
    Continue,
    /// Only the gap of the numeric greedy steps keeps the bound above the tolerance, and they can
    /// still be made more exact.
    Refine,
    Stop(Stop),
}

/// The stopping rule of one solve.
pub(super) struct Termination<T> {
    promises: Promises<T>,
    /// 1 − L, if the operator contracts.
    contraction_margin: Option<f64>,
    /// The true residual at which the error bound equals the tolerance.
    required_residual: f64,
    rounding: Rounding,
    can_refine: bool,
    /// The most rounding at which a small residual still means a fixed point. The first sweep sets it.
    max_rounding: Option<f64>,
    /// Without contraction, a residual this many times its least value means divergence.
    max_residual_growth: f64,
    least_residual: f64,
    iterations_since_least: usize,
    /// The residual when it last fell by a twentieth, and the iteration at which it did.
    last_progress: (f64, usize),
    /// The iterations without such a fall after which the solve has stalled.
    stall_patience: usize,
}

impl<T: Real> Termination<T> {
    pub(super) fn new(solver: &SolverState<T>, mode: Mode, tolerance: f64) -> Self {
        let sweeper = &solver.sweeper;
        let (promises, discount) = (sweeper.promises, sweeper.discount.as_f64());
        let modulus = promises.modulus().filter(|_| promises.contracts()).map(T::as_f64);
        let (rate, round_up) = (modulus.unwrap_or(discount), round_up_factor::<T>());
        let fixed_policy = (mode == Mode::Evaluate).then_some(&solver.policy[..]);
        Self {
            promises,
            contraction_margin: modulus.map(|modulus| 1.0 - modulus),
            required_residual: tolerance * (1.0 - rate) / (round_up * round_up),
            rounding: Rounding::new(sweeper.model, fixed_policy, rate - discount),
            can_refine: mode == Mode::Optimize && !sweeper.effort.is_thorough,
            max_rounding: None,
            max_residual_growth: 1e6 / (1.0 - discount),
            least_residual: f64::INFINITY,
            iterations_since_least: 0,
            last_progress: (f64::INFINITY, 0),
            stall_patience: (100.0 + 20.0 / (1.0 - rate)) as usize,
        }
    }

    pub(super) fn rounding(&self) -> Rounding {
        self.rounding
    }

    /// The bound on ‖v − v*‖∞ for the values that the sweep started from.
    pub(super) fn error_bound(&self, stats: &SweepStats) -> Option<f64> {
        let residual = stats.residual + self.residual_error(stats);
        let bound = residual / self.contraction_margin? * round_up_factor::<T>();
        bound.is_finite().then_some(bound)
    }

    /// The computed residual that meets the tolerance or, if none can, the least that is worth seeking.
    pub(super) fn target_residual(&self, stats: &SweepStats) -> f64 {
        let error = self.residual_error(stats);
        if error < self.required_residual {
            self.required_residual - error
        } else {
            let rounding = self.rounding.at(stats.max_value);
            self.required_residual.max(0.25 * rounding).max(stats.gap / 32.0)
        }
    }

    /// Decides whether to stop at this sweep. Fails if the values diverge.
    pub(super) fn check(&mut self, stats: &SweepStats, iteration: usize) -> Result<Status> {
        self.record(stats.residual, iteration);
        let (residual, error) = (stats.residual, self.residual_error(stats));
        let (rounding, contracts) = (self.rounding.at(stats.max_value), self.promises.contracts());
        // Without contraction the values can grow until rounding hides every residual.
        let first_limit = (0.05 * residual.max(self.rounding.reward)).max(1e3 * rounding);
        if rounding > *self.max_rounding.get_or_insert(first_limit) && !contracts {
            return Err(self.promises.diverged(iteration));
        }

        if residual + error <= self.required_residual {
            return Ok(Status::Stop(if contracts { Stop::Converged } else { Stop::Settled }));
        }

        let limited_by_gap = stats.gap > rounding;
        let patience = if limited_by_gap { GAP_PATIENCE } else { ROUNDING_PATIENCE };
        let only_noise_is_left = residual <= 4.0 * error && self.iterations_since_least >= patience;
        if residual <= self.target_residual(stats) || only_noise_is_left {
            if !(limited_by_gap && self.can_refine) {
                return Ok(Status::Stop(Stop::PrecisionLimit));
            }
            self.can_refine = false;
            self.restart(iteration);
            return Ok(Status::Refine);
        }

        let stalled = iteration.saturating_sub(self.last_progress.1) > self.stall_patience;
        let growing = residual > self.max_residual_growth * self.least_residual.max(error);
        if !contracts && (stalled || growing) {
            return Err(self.promises.diverged(iteration));
        }
        Ok(if stalled { Status::Stop(Stop::Stalled) } else { Status::Continue })
    }

    /// Whether estimated backups have taken the values as far as they can.
    pub(super) fn needs_proof(&self, stats: &SweepStats, iteration: usize) -> bool {
        let is_close =
            stats.residual <= self.required_residual.max(4.0 * self.residual_error(stats));
        is_close || iteration.saturating_sub(self.last_progress.1) > self.stall_patience / 2
    }

    /// Says that the next residual is that of a more exact operator, so that it may well be larger.
    pub(super) fn restart(&mut self, iteration: usize) {
        (self.least_residual, self.last_progress) = (f64::INFINITY, (f64::INFINITY, iteration));
    }

    /// The error to report for a failed sweep. If the values have grown until they overflow, the cause
    /// is divergence, and not the backup that happened to overflow first.
    pub(super) fn explain(&self, failed: SweepError, iteration: usize) -> Error {
        let SweepStats { residual_sum, max_value, .. } = failed.stats;
        let overflowed = !residual_sum.is_finite() && max_value > T::max_value().as_f64().sqrt();
        if overflowed && iteration > 0 && !self.promises.contracts() {
            return self.promises.diverged(iteration);
        }
        failed.error
    }

    fn record(&mut self, residual: f64, iteration: usize) {
        if residual < self.least_residual {
            (self.least_residual, self.iterations_since_least) = (residual, 0);
        } else {
            self.iterations_since_least += 1;
        }
        if residual < 0.95 * self.last_progress.0 {
            self.last_progress = (residual, iteration);
        }
    }

    /// How far the computed residual may be from the true one.
    fn residual_error(&self, stats: &SweepStats) -> f64 {
        self.rounding.at(stats.max_value) + stats.gap
    }
}
