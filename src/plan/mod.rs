//! Planners: from an operator to a [`Solution`].

mod accelerate;
mod gauss_seidel;
mod iterate;
mod linear;
mod newton;
mod occupancy;
mod planner;
mod safeguard;
mod solution;
mod stability;
mod stopping;

pub use planner::{Method, Planner, Progress, evaluate, solve};
pub use solution::Solution;
pub use stopping::Stop;
