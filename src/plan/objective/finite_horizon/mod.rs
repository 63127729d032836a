//! The expected return of a finite number of steps, by backward induction.

use crate::error::{Error, Result, check_memory, require};
use crate::model::{Mdp, Policy};
use crate::plan::goal::Goal;
use crate::plan::options::{Callback, Mode, Progress};
use crate::plan::rounding::{Rounding, round_up_factor};
use crate::plan::solution::FiniteSolution;
use crate::plan::state::SolverState;
use crate::real::Real;

/// The most memory that all the steps' values and policies may take.
const MAX_BYTES: f64 = (16u64 << 30) as f64;

/// Optimizes, or evaluates the `given` policies. The solver's values are those after the last step.
pub(in crate::plan) fn solve<T: Real>(
    mut solver: SolverState<T>,
    horizon: usize,
    given: Option<&[Policy<T>]>,
    goal: Goal,
    observe: &mut Callback<T, bool>,
) -> Result<FiniteSolution<T>> {
    let (model, modulus) = (solver.sweeper.model, solver.sweeper.promises.modulus().map(T::as_f64));
    check(model, horizon, given)?;
    let (excess, mode) = (
        modulus.map_or(0.0, |modulus| modulus - solver.sweeper.discount.as_f64()),
        if given.is_some() { Mode::Evaluate } else { Mode::Optimize },
    );
    // As with no horizon, nature cannot lead a run on from an end.
    let ends = (0..model.states()).filter(|&state| goal != Goal::Return && model.is_end(state));
    let stops: Vec<(usize, T)> =
        ends.map(|state| (state, T::zero())).chain(goal.stops(model)).collect();
    let stop = |values: &mut [T]| stops.iter().for_each(|&(state, value)| values[state] = value);
    stop(&mut solver.values);
    let (mut values, mut policies) = (vec![solver.values.clone()], Vec::new());
    let (mut error, mut largest) = (0.0, 0f64);
    for step in (0..horizon).rev() {
        let policy = given.map(|given| given[step % given.len()].flat());
        policy.into_iter().for_each(|policy| solver.policy.copy_from_slice(policy));
        let stats = solver.sweep(mode)?;
        solver.check_policy()?;
        solver.accept_backup();
        stop(&mut solver.values);
        let step_error = Rounding::new(model, policy, excess).at(stats.max_value) + stats.gap;
        error = (modulus.unwrap_or(1.0) * error + step_error) * round_up_factor::<f64>();
        largest = largest.max(error * round_up_factor::<T>());
        values.push(solver.values.clone());
        policies.push(Policy::trusted(model, solver.policy.clone()));
        let (residual, error_bound) = (T::of(stats.residual), modulus.map(|_| T::of(largest)));
        observe(&Progress {
            iteration: horizon - step,
            values: &solver.values,
            residual,
            error_bound,
        });
    }
    values.reverse();
    policies.reverse();
    Ok(FiniteSolution {
        model: model.clone(),
        goal,
        values,
        policies,
        error_bound: modulus.map(|_| largest),
    })
}

fn check<T: Real>(model: &Mdp<T>, horizon: usize, given: Option<&[Policy<T>]>) -> Result<()> {
    require(horizon > 0, "horizon", 0.0, "at least 1")?;
    let bytes = horizon as f64 * (size_of::<T>() * (model.states() + model.pairs()) + 128) as f64;
    if bytes > MAX_BYTES {
        return Err(Error::unsupported(format!(
            "the policies of {horizon} steps would take {:.0} GiB, and the limit is 16",
            (bytes / f64::from(1 << 30)).ceil()
        )));
    }
    check_memory("a policy for each step", bytes)?;
    let Some(given) = given else { return Ok(()) };
    if given.len() != 1 && given.len() != horizon {
        let steps = given.len();
        return Err(Error::mismatch(format!(
            "the policy has {steps} steps, but the horizon is {horizon}"
        )));
    }
    given.iter().try_for_each(|policy| policy.layout().check_fits(model.layout(), "policy"))
}
