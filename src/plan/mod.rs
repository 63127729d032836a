//! Planners: from an operator to a [`Solution`].

mod accelerate;
mod dual;
mod gauss_seidel;
mod iterate;
mod linear;
mod newton;
mod occupancy;
mod planner;
mod program;
mod safeguard;
mod solution;
mod stability;
mod stopping;
mod worst_case;

pub use dual::OccupancyMeasure;
pub use planner::{Method, Planner, Progress, evaluate, solve};
pub use solution::Solution;
pub use stopping::Stop;
