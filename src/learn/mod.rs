//! Learning from samples, without a model.
//!
//! - [`QLearning`] learns a table of q-values, from an environment or from a log of steps.
//! - `DoubleDqn` trains a neural network. A `Target` or a `Sampler` changes its update. It needs the
//!   feature `deep`.
//! - [`td_target`] is the temporal-difference target that both of them use.
//! - A [`ValueNormEstimator`] gives both of them the norm of the values, N(v), which R² needs.

// `tabular` and `deep` build on `common` and `estimator`, and never import each other.
mod common;
#[cfg(feature = "deep")]
mod deep;
mod estimator;
mod tabular;

pub use common::schedule::Schedule;
pub use common::target::{double_value, greedy_value, td_target};
#[cfg(feature = "deep")]
pub use deep::{
    Agent, Device, DoubleDqn, DqnSettings, Greedy, Network, Observation, Sampler, Target, Training,
    Transition, Update, Validation,
};
pub use estimator::{
    Accuracy, Batch, BatchEstimate, CountWeighted, ExactNorm, IncrementalNorm, MovingAverage,
    UnbiasedEstimate, ValueNormEstimator,
};
pub use tabular::{Batches, Episode, Learned, LocalHooks, QLearning, SendHooks};
