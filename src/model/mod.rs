//! The validated sparse MDP, the policies and radii that go with one, and its estimation.
//!
//! States are indexed `0..states()`, and each state's actions `0..actions(state)`. The ids that a
//! file used are kept as [`Label`]s, for output and for errors.

mod builder;
mod estimate;
mod labels;
mod layout;
mod log;
mod lookup;
mod mdp;
mod names;
mod policy;
mod radius;
mod records;
mod samples;
mod sums;
mod table;

pub use builder::MdpBuilder;
pub use estimate::{Estimate, ModelEstimator};
pub use labels::Label;
pub(crate) use layout::Layout;
pub use log::Log;
pub use mdp::{Mdp, Transition};
pub(crate) use names::{Names, Vocabulary};
pub use policy::Policy;
pub use radius::Radius;
pub(crate) use records::{Record, Records, forbids};
pub use samples::Samples;
pub(crate) use sums::Sums;
