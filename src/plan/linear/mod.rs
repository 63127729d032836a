//! The linear systems behind Newton steps and occupancy measures.

mod solver;
mod system;
mod transitions;

pub(super) use solver::Solver;
pub(super) use system::System;

pub(super) fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |x| x.parse().unwrap())
}
