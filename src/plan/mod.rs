//! Planners, which turn an operator into a [`Solution`].

// Each of these uses only those above it.
mod goal;
mod options;

mod linear;
mod rounding;

mod state;

mod monitor;
mod termination;

mod step;

mod components;
mod driver;
mod solution;

mod objective;

mod planner;

mod gradient;
mod worst_case;

pub use goal::Goal;
pub use gradient::{
    MirrorDescent, PolicyGradient, PolicySearch, SampledGradient, SearchResult, policy_gradient,
    sampled_policy_gradient,
};
pub(crate) use options::MAX_USEFUL_BOUND_SHARE;
pub use options::{Method, Progress, Stop};
pub use planner::{Planner, evaluate, solve};
pub use solution::{FiniteSolution, OccupancyMeasure, Solution};
