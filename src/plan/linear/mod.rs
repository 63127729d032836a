//! The linear systems behind Newton steps and occupancy measures.

mod bicgstab;
mod block;
mod richardson;
mod solver;
mod structure;
mod system;

pub(super) use solver::{Effort, Solver};
pub(super) use structure::Mixture;
pub(super) use system::System;
