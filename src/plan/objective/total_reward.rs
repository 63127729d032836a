//! The expected total reward, and the goals that are one, each with a bound for every state.

use crate::error::Result;
use crate::math::Norm;
use crate::plan::components::{self, Endless, Settings};
use crate::plan::goal::Goal;
use crate::plan::monitor::Monitor;
use crate::plan::options::{MAX_USEFUL_BOUND_SHARE, Method, Outcome, SolveOptions, Stop};
use crate::plan::rounding::round_up_factor;
use crate::plan::state::SolverState;
use crate::real::Real;

/// Leaves the values and the policy in `solver`. It takes any discount.
pub(in crate::plan) fn solve<T: Real>(
    solver: &mut SolverState<T>,
    options: SolveOptions,
    goal: &Goal,
    monitor: &mut Monitor<T>,
) -> Result<Outcome> {
    let SolveOptions { mode, tolerance, is_relative, allow_infinite, is_warm, .. } = options;
    let model = solver.sweeper.model;
    let endless = match goal {
        Goal::Until { .. } => Endless::Infinite(model.as_stated(T::one()).as_f64()),
        _ => Endless::Total { allow_infinite },
    };
    solver.ask_for_exact_backups(tolerance);
    let settings = Settings { mode, endless, tolerance, is_relative, proves: true, is_warm };
    let found = components::solve(solver, settings, &goal.stops(model), monitor)?;

    let (mut largest, mut is_within_tolerance) = (0f64, true);
    for (value, error) in solver.values.iter().zip(found.errors).filter(|it| it.0.is_finite()) {
        let error = error * round_up_factor::<T>();
        let allowed = settings.allowed(value.as_f64());
        (largest, is_within_tolerance) =
            (largest.max(error), is_within_tolerance && error <= allowed);
    }
    let stop = found.cut.unwrap_or(match (is_within_tolerance, found.is_proved) {
        (true, true) => Stop::Converged,
        (true, false) => Stop::Settled,
        (false, _) => Stop::PrecisionLimit,
    });
    // A bound that is too small for `T` must not become 0.
    let largest = if largest > 0.0 { largest.max(T::min_positive_value().as_f64()) } else { 0.0 };
    let error_bound = (found.is_proved && found.cut.is_none()).then_some(largest);
    if stop != Stop::Interrupted {
        monitor.observe(&solver.values, found.residual, error_bound);
    }
    Ok(Outcome {
        stop,
        iterations: monitor.iterations,
        residual: found.residual,
        error_bound,
        gain: None,
    })
}

/// Where rounding leaves a discounted answer with a useless bound, solves again with a bound for each
/// state. That one does not suffer from a huge reward that is never earned.
pub(in crate::plan) fn tighten_bound<T: Real>(
    solver: &mut SolverState<T>,
    options: SolveOptions,
    outcome: Outcome,
) -> Outcome {
    let useful = MAX_USEFUL_BOUND_SHARE * Norm::LINF.of(&solver.values).as_f64();
    let (Stop::PrecisionLimit, Some(bound)) = (outcome.stop, outcome.error_bound) else {
        return outcome;
    };
    if bound <= useful || options.method != Method::Auto || !solver.sweeper.promises.is_monotone() {
        return outcome;
    }
    let (saved, options) =
        ((solver.values.clone(), solver.policy.clone()), SolveOptions { is_warm: true, ..options });
    match solve(solver, options, &Goal::Return, &mut Monitor::unobserved(1_000)) {
        Ok(tighter) if tighter.error_bound.is_some_and(|it| it < bound) => {
            Outcome { iterations: outcome.iterations, ..tighter }
        }
        _ => {
            (solver.values, solver.policy) = saved;
            outcome
        }
    }
}
