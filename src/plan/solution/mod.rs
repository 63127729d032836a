//! A planner's answers, and what can be computed from them.

mod dual;
mod finite;
mod occupancy;
#[cfg(feature = "serde")]
mod serialization;
mod stationary;

pub use dual::OccupancyMeasure;
pub use finite::FiniteSolution;
pub(super) use occupancy::occupancy;
pub use stationary::Solution;
