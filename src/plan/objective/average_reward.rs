//! The mean reward for each step in the long run, by policy iteration for several closed classes.
//!
//! If T is monotone and shift-invariant, then min(Tv − v) ≤ gain ≤ max(Tv − v) for any v. So one sweep
//! bounds the answer, however it was found.

use crate::error::{Error, Result};
use crate::math::simplex::argmax;
use crate::plan::components::{self, Endless, Settings};
use crate::plan::monitor::Monitor;
use crate::plan::options::{Mode, Outcome, SolveOptions, Stop};
use crate::plan::rounding::{Rounding, round_up_factor};
use crate::plan::state::SolverState;
use crate::real::Real;

/// Leaves the relative values and the policy in `solver`.
pub(in crate::plan) fn solve<T: Real>(
    solver: &mut SolverState<T>,
    options: SolveOptions,
    monitor: &mut Monitor<T>,
) -> Result<Outcome> {
    let SolveOptions { mode, tolerance, is_relative, is_warm, .. } = options;
    solver.ask_for_exact_backups(tolerance);
    let settings =
        Settings { mode, endless: Endless::Average, tolerance, is_relative, proves: true, is_warm };
    let found = components::solve(solver, settings, &[], monitor)?;
    let (model, gains) = (solver.sweeper.model, &found.errors);
    let ((best, gain), (worst, negated)) =
        (argmax(gains.iter().copied()), argmax(gains.iter().map(|gain| -gain)));
    let allowed = if is_relative && gain != 0.0 { tolerance * gain.abs() } else { tolerance };
    if found.cut.is_none() && gain + negated > allowed {
        let [best, worst] = [(best, gain), (worst, -negated)].map(|(state, gain)| {
            format!("{} from state {}", model.as_stated(T::of(gain)), model.state_label(state))
        });
        return Err(Error::unsupported(format!(
            "the average for each step differs between states: it is {best}, but {worst}. Such a \
             model is not supported: use a discount, or solve each closed part by itself"
        )));
    }

    // The policy earns at least the least of its own residuals, and none earns more than the greedy one's largest.
    let policy = solver.policy.clone();
    let mut range = [f64::INFINITY, f64::NEG_INFINITY];
    for mode in [Mode::Evaluate, mode] {
        let stats = solver.sweep(mode)?;
        let error = Rounding::new(model, Some(&solver.policy), 0.0).at(stats.max_value) + stats.gap;
        for (&next, &value) in solver.next.iter().zip(&solver.values) {
            let residual = (next - value).as_f64();
            range = [range[0].min(residual - error), range[1].max(residual + error)];
        }
    }
    solver.policy = policy;
    let gain = T::of(gain).as_f64();
    let bound = (gain - range[0]).max(range[1] - gain) * round_up_factor::<T>();
    let stop =
        found.cut.unwrap_or(if bound <= allowed { Stop::Converged } else { Stop::PrecisionLimit });
    let (residual, error_bound) = (range[1] - range[0], Some(bound));
    if stop != Stop::Interrupted {
        monitor.observe(&solver.values, residual, error_bound);
    }
    Ok(Outcome { stop, iterations: monitor.iterations, residual, error_bound, gain: Some(gain) })
}
