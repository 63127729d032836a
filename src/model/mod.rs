//! The validated sparse MDP, its policies and radii, and the estimation of a model from samples.
//!
//! States are indexed `0..states()`, and each state's actions `0..actions(state)`. A *pair* is a
//! state together with one of its actions. The ids that a file used are kept as [`Label`]s, for
//! output and for error messages.

mod assembler;
mod builder;
mod compressed;
pub(crate) mod confidence;
mod estimate;
mod key_index;
mod knowledge;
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
#[cfg(feature = "serde")]
mod serialization;
mod sums;

pub(crate) use assembler::forbids;
pub use builder::MdpBuilder;
#[doc(hidden)]
pub use compressed::CompressedRows;
pub use estimate::{Estimate, ModelEstimator};
pub(crate) use key_index::KeyIndex;
pub(crate) use knowledge::{Domain, Knowledge};
pub(crate) use labels::ActionIds;
pub use labels::Label;
#[doc(hidden)]
pub use labels::list_ids;
pub(crate) use labels::{END, padded_number};
pub(crate) use layout::Layout;
pub use log::Log;
pub use mdp::{Mdp, Transition};
pub(crate) use names::{Names, Vocabulary};
pub use policy::Policy;
pub use radius::Radius;
pub(crate) use records::{Record, Records};
pub use samples::Samples;
pub(crate) use samples::{CountedTransition, LogFacts, Tally};
pub(crate) use sums::{MAX_RESIDUE, Occurrences, Sums};
