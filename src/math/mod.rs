//! Numerical building blocks that know nothing of MDPs.

pub(crate) mod game;
pub(crate) mod kernel;
mod norm;
pub(crate) mod parallel;
pub(crate) mod root;
pub(crate) mod scratch;
pub(crate) mod simplex;
mod value_norm;

pub use norm::Norm;
pub use value_norm::ValueNorm;
