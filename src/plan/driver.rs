//! The loop that the discounted methods share: sweep, decide whether to stop, and take a step.

use super::monitor::Monitor;
use super::options::{Mode, Outcome};
use super::state::SolverState;
use super::step::Step;
use super::termination::{Status, Termination};
use crate::error::Result;
use crate::operator::sweep_stats::SweepStats;
use crate::real::Real;

/// A numeric greedy step may be off by this share of the last residual.
const ESTIMATE_SHARE: f64 = 0.03;

/// Takes steps until `termination` or `monitor` says to stop, and leaves the values in `solver`.
/// Returns how it ended, and the statistics of the last sweep.
///
/// Numeric greedy steps start from the last policy, and prove their gaps only once a bound is needed.
pub(super) fn iterate<T: Real>(
    solver: &mut SolverState<T>,
    mode: Mode,
    step: &mut dyn Step<T>,
    termination: &mut Termination<T>,
    monitor: &mut Monitor<T>,
) -> Result<(Outcome, SweepStats)> {
    let was_warm = std::mem::replace(&mut solver.sweeper.effort.is_warm, true);
    let result = take_steps(solver, mode, step, termination, monitor);
    solver.sweeper.effort.is_warm = was_warm;
    solver.sweeper.require_proofs();
    result
}

fn take_steps<T: Real>(
    solver: &mut SolverState<T>,
    mode: Mode,
    step: &mut dyn Step<T>,
    termination: &mut Termination<T>,
    monitor: &mut Monitor<T>,
) -> Result<(Outcome, SweepStats)> {
    let (mut may_estimate, mut last_residual) = (true, termination.rounding().reward);
    loop {
        let iterations = monitor.iterations;
        match may_estimate && !monitor.reports_bound() {
            true => solver.sweeper.allow_estimates(ESTIMATE_SHARE * last_residual),
            false => solver.sweeper.require_proofs(),
        }
        solver.sweeper.effort.take_has_estimated();
        let sweep = step.sweep(solver, mode, iterations);
        let stats = sweep.map_err(|failed| termination.explain(failed, iterations))?;
        let is_estimate = solver.sweeper.effort.take_has_estimated();
        last_residual = stats.residual;
        solver.has_numeric_steps |= is_estimate;
        if is_estimate && termination.needs_proof(&stats, iterations) {
            may_estimate = false;
            termination.restart(iterations);
            step.reset();
            continue;
        }
        let stop = match termination.check(&stats, iterations)? {
            Status::Continue => None,
            Status::Stop(_) | Status::Refine if is_estimate => {
                may_estimate = false;
                continue;
            }
            Status::Stop(stop) => Some(stop),
            Status::Refine => {
                solver.sweeper.effort.is_thorough = true;
                step.reset();
                continue;
            }
        };
        let (residual, error_bound) = (stats.residual, termination.error_bound(&stats));
        let early_stop = monitor.observe(&solver.values, residual, error_bound);
        if let Some(stop) = stop.or(early_stop) {
            return Ok((Outcome { stop, iterations, residual, error_bound, gain: None }, stats));
        }
        step.advance(solver, &stats, termination.target_residual(&stats))?;
        monitor.iterations += 1;
    }
}
