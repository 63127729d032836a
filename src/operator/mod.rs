//! Bellman operators: the [`BellmanOperator`] trait, and the nominal, regularized and robust ones.

pub(crate) mod action_elimination;
pub(crate) mod blockwise;
pub(crate) mod form;
mod interface;
pub(crate) mod linearization;
mod lookahead;
mod nominal;
mod promises;
mod regularized;
mod robust;
pub(crate) mod single_state;
pub(crate) mod sweep;
pub(crate) mod sweep_stats;
mod transitions;

pub use interface::{BellmanOperator, choose_best};
pub use lookahead::Lookahead;
#[cfg(feature = "laws")]
pub(crate) use lookahead::SweepInput;
pub use nominal::Nominal;
pub use promises::Promises;
pub use regularized::Regularized;
pub use robust::Robust;
pub use transitions::Transitions;
