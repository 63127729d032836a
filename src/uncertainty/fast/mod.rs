//! The algorithms behind the built-in sets. `docs/mathematics.md` derives them.
//!
//! All of them rely on the least of a row's values being 0.

pub(super) mod bounds;
pub(super) mod budget;
pub(super) mod kl;
pub(super) mod l1;
pub(super) mod lp;
mod multiplier_search;
pub(super) mod penalized;
pub(super) mod quadratic;
mod state_memo;
mod transport;
