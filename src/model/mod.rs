//! The validated sparse MDP, and the tables that go with one: policies and radii.
//!
//! States are indexed `0..states()`, and each state's actions `0..actions(state)`. The ids that a
//! file used are kept as [`Label`]s, for output and for errors.

mod builder;
mod labels;
mod layout;
mod mdp;
mod policy;
mod radius;
mod records;
mod table;

pub use builder::MdpBuilder;
pub use labels::Label;
pub(crate) use layout::Layout;
pub use mdp::{Mdp, Transition};
pub use policy::Policy;
pub use radius::Radius;
pub(crate) use records::{Record, Records};
