//! Numerical building blocks that do not depend on MDPs.

pub(crate) mod anderson;
pub(crate) mod double_double;
pub(crate) mod game;
pub(crate) mod kernel;
mod norm;
pub(crate) mod parallel;
pub(crate) mod program;
mod random;
pub(crate) mod root;
pub(crate) mod scratch;
pub(crate) mod select;
pub(crate) mod simplex;
mod spread;
pub(crate) mod tournament;
pub(crate) mod transport;
mod value_norm;

pub use norm::Norm;
pub use random::Random;
pub use simplex::softmax;
pub(crate) use spread::spread_indices;
pub use value_norm::ValueNorm;
