//! The expected discounted return, for a discount below 1. This is where a method becomes a step.

mod program;
mod stability;

use crate::error::{ErrorKind, Result};
use crate::graph::has_one_large_component;
use crate::operator::sweep::Sweeper;
use crate::plan::components::{self, Endless, Settings};
use crate::plan::driver::iterate;
use crate::plan::monitor::Monitor;
use crate::plan::options::{Method, Mode, Outcome, SolveOptions, Stop};
use crate::plan::rounding::Rounding;
use crate::plan::state::SolverState;
use crate::plan::step::{
    Auto, ModifiedPolicyIteration, PolicyIteration, Safeguarded, Step, ValueIteration,
};
use crate::plan::termination::Termination;
use crate::real::Real;

/// The cap on the iterations of one of policy iteration's evaluations.
const MAX_EVALUATION_ITERATIONS: usize = 10_000;
/// A smaller model is solved in no time by any method.
const MIN_STATES_FOR_COMPONENTS: usize = 256;
/// The cap on the policy improvements in one component. Sweeps finish what that leaves.
const MAX_COMPONENT_ITERATIONS: usize = 200;

/// Leaves the values and the policy in `solver`.
pub(in crate::plan) fn solve<T: Real>(
    solver: &mut SolverState<T>,
    options: SolveOptions,
    monitor: &mut Monitor<T>,
) -> Result<Outcome> {
    let SolveOptions { mode, tolerance, .. } = options;
    let method = match (options.method, mode) {
        (Method::LinearProgram, _) => {
            program::solve(solver, mode)?;
            Method::Auto
        }
        (Method::PolicyIteration, Mode::Evaluate) => Method::Auto,
        (method, _) => method,
    };
    if options.method == Method::Auto && has_structure(solver) && !options.is_warm {
        solve_by_components(solver, options, monitor.max_iterations);
    }
    if method == Method::Auto && mode == Mode::Optimize {
        solver.enable_action_elimination();
    }
    // Beside the outcome, this returns the last residual plus its rounding.
    let mut run = |solver: &mut SolverState<T>, method| -> Result<(Outcome, f64)> {
        let mut termination = Termination::new(solver, mode, tolerance);
        let rounding = termination.rounding();
        let mut step = step_for(SolveOptions { method, ..options }, solver, rounding);
        let (outcome, stats) = iterate(solver, mode, &mut *step, &mut termination, monitor)?;
        Ok((outcome, stats.residual + rounding.at(stats.max_value)))
    };
    let solves_equations = matches!(method, Method::Auto | Method::PolicyIteration);
    if solver.sweeper.promises.contracts() || !solves_equations {
        return Ok(run(solver, method)?.0);
    }

    // Without contraction there may be no fixed point, or several, and these methods can find one that
    // repels. Their answer is kept only if it attracts. Otherwise value iteration starts over.
    let start = solver.values.clone();
    match run(solver, method) {
        Ok((outcome, residual)) => {
            let at_fixed_point =
                matches!(outcome.stop, Stop::Converged | Stop::Settled | Stop::PrecisionLimit);
            if !at_fixed_point || stability::attracts(solver, mode, residual) {
                return Ok(outcome);
            }
        }
        Err(error) if matches!(error.kind(), ErrorKind::Diverged { .. }) => {}
        Err(error) => return Err(error),
    }
    solver.values = start;
    Ok(run(solver, Method::ValueIteration)?.0)
}

/// Whether the model is worth solving one component at a time.
fn has_structure<T: Real>(solver: &SolverState<T>) -> bool {
    let Sweeper { model, promises, is_local, .. } = solver.sweeper;
    is_local
        && promises.contracts()
        && promises.is_monotone()
        && model.states() >= MIN_STATES_FOR_COMPONENTS
        && !has_one_large_component(model)
}

/// Leaves values in `solver` that the next sweep should find to be within the tolerance.
fn solve_by_components<T: Real>(
    solver: &mut SolverState<T>,
    options: SolveOptions,
    max_iterations: usize,
) {
    let SolveOptions { mode, tolerance, .. } = options;
    let endless = Endless::Total { allow_infinite: false };
    let settings =
        Settings { mode, endless, tolerance, is_relative: false, proves: false, is_warm: false };
    let monitor = &mut Monitor::unobserved(max_iterations.min(MAX_COMPONENT_ITERATIONS));
    // The values are only a proposal. If a backup has failed, the sweeps will report that, and if a
    // component was too large, they will solve it.
    if components::solve(solver, settings, &[], monitor).is_err() {
        solver.values.fill(T::zero());
    }
}

fn step_for<T: Real>(
    options: SolveOptions,
    solver: &SolverState<T>,
    rounding: Rounding,
) -> Box<dyn Step<T>> {
    let (promises, discount) = (solver.sweeper.promises, solver.sweeper.discount.as_f64());
    let policy_iteration = || -> Box<dyn Step<T>> {
        let evaluate = move |solver: &mut SolverState<T>| evaluate(solver, options);
        Box::new(PolicyIteration { evaluate })
    };
    match options.method {
        Method::ValueIteration => Box::new(ValueIteration),
        Method::ModifiedPolicyIteration(evaluation_steps) => {
            Box::new(ModifiedPolicyIteration { evaluation_steps, rounding })
        }
        // Each policy is then sure to improve on the last, so no safeguard is needed.
        Method::PolicyIteration if promises.contracts() && promises.is_monotone() => {
            policy_iteration()
        }
        Method::PolicyIteration => Box::new(Safeguarded::new(policy_iteration(), None, discount)),
        Method::Auto | Method::LinearProgram => {
            let cycle_breaker = (options.mode == Mode::Optimize).then(policy_iteration);
            Box::new(Safeguarded::new(Box::new(Auto::new(options.mode)), cycle_breaker, discount))
        }
    }
}

/// Replaces the solver's values by those of its policy.
fn evaluate<T: Real>(solver: &mut SolverState<T>, outer: SolveOptions) -> Result<()> {
    let (mode, method, tolerance) = (Mode::Evaluate, Method::Auto, 0.5 * outer.tolerance);
    let options = SolveOptions { mode, method, tolerance, is_warm: true, ..outer };
    solve(solver, options, &mut Monitor::unobserved(MAX_EVALUATION_ITERATIONS)).map(drop)
}
