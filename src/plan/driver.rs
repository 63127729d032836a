//! The loop that every method shares: sweep, decide whether to stop, and take a step.

use super::monitor::Monitor;
use super::options::{Mode, Outcome};
use super::state::SolverState;
use super::step::Step;
use super::termination::{Status, Termination};
use crate::error::Result;
use crate::operator::sweep_stats::SweepStats;
use crate::real::Real;

/// Takes steps until `termination` or `monitor` says to stop, and leaves the values in `solver`.
/// Returns how it ended, and the statistics of the last sweep.
pub(super) fn iterate<T: Real>(
    solver: &mut SolverState<T>,
    mode: Mode,
    step: &mut dyn Step<T>,
    termination: &mut Termination<T>,
    monitor: &mut Monitor<T>,
) -> Result<(Outcome, SweepStats)> {
    loop {
        let iterations = monitor.iterations;
        let sweep = step.sweep(solver, mode, iterations);
        let stats = sweep.map_err(|failed| termination.explain(failed, iterations))?;
        let stop = match termination.check(&stats, iterations)? {
            Status::Continue => None,
            Status::Stop(stop) => Some(stop),
            Status::Refine => {
                solver.sweeper.accuracy.thorough = true;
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
