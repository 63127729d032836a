//! The linear systems behind Newton steps and occupancy measures.

mod block;
mod solver;
mod structure;
mod system;

pub(super) use solver::Solver;
pub(super) use structure::Mixture;
pub(super) use system::System;
