//! Solving a model one strongly connected component at a time, from its ends backwards.
//!
//! A component of one state takes one backup. Any other is a small game between the agent and nature,
//! which strategy iteration solves, and whose values are then enclosed by a proof.
//! `docs/mathematics.md` gives the reasons.

// Each of these uses only those above it.
mod game;
mod task;

mod elimination;

mod remaining;

mod chain;
mod damping;
mod margins;
mod oracle;
mod single;
mod stream;
mod warm_up;

mod sweeps;

mod search;

// These, `conclusion` and `component` add methods to the search.
mod enclosure;
mod end_components;
mod evaluation;
mod improvement;
mod score;

mod conclusion;

mod component;

mod schedule;

use super::monitor::Monitor;
use super::options::{Mode, Stop};
use super::state::SolverState;
use crate::error::Result;
use crate::real::Real;
use schedule::{Schedule, Summary};
pub(super) use task::{Endless, Settings};
use task::{Tables, Task};

/// A model with fewer states is solved on one thread.
const MIN_PARALLEL_STATES: usize = 4096;

/// What a solve has found beside the values and the policy.
pub(super) struct Findings {
    /// For each state, a bound on its error, or for an infinite value or the average reward, its gain.
    /// It is empty unless the settings ask for a proof.
    pub(super) errors: Vec<f64>,
    /// If it is false, the errors are only estimates.
    pub(super) is_proved: bool,
    /// Why the solve was cut short, if it was.
    pub(super) cut: Option<Stop>,
    pub(super) residual: f64,
}

/// Leaves the values and the policy in `solver`. A run stops in each of the `stops`, with that value.
pub(super) fn solve<T: Real>(
    solver: &mut SolverState<T>,
    settings: Settings,
    stops: &[(usize, T)],
    monitor: &mut Monitor<T>,
) -> Result<Findings> {
    let SolverState { sweeper, values, policy, .. } = solver;
    let (discount, max_iterations) = (sweeper.discount.as_f64(), monitor.max_iterations);
    let task = Task { sweeper, settings, discount, max_iterations };
    stops.iter().for_each(|&(state, value)| values[state] = value);
    let mut run = |uses_threads: bool| {
        if settings.mode == Mode::Optimize {
            policy.fill(T::zero());
        }
        let mut errors = vec![0.0; if settings.proves { values.len() } else { 0 }];
        for &(state, value) in stops.iter().filter(|stop| stop.1.is_infinite()) {
            errors[state] = value.signum().as_f64();
        }
        let mut schedule = Schedule::new(&task, Tables { values, errors, policy }, monitor);
        stops.iter().for_each(|&(state, _)| schedule.take_first_action(state));
        schedule.run(stops.iter().map(|stop| stop.0), uses_threads)?;
        let Summary { is_proved, cut, residual } = schedule.summary;
        Ok(Findings { errors: schedule.tables.errors, is_proved, cut, residual })
    };
    let has_threads = rayon::current_thread_index().is_some() && rayon::current_num_threads() > 1;
    match has_threads && task.sweeper.model.states() >= MIN_PARALLEL_STATES {
        // Threads change the order of the components, and so which of several errors comes first.
        true => run(true).or_else(|_: crate::Error| run(false)),
        false => run(false),
    }
}
