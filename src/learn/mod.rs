//! Learning from samples: [`QLearning`], Double DQN (with the feature `deep`), the [`td_target`]
//! that both follow, and the [`ValueNormEstimator`] trait with its built-in members.

mod batches;
mod blow_up;
#[cfg(feature = "deep")]
mod ddqn;
mod episodes;
mod estimator;
mod learned;
mod q_learning;
mod schedule;
mod spaces;
mod table;
mod target;

pub use batches::Batches;
#[cfg(feature = "deep")]
pub use ddqn::{Agent, Device, DoubleDqn, DqnSettings, Training, Validation};
pub use episodes::Episode;
pub use estimator::{
    Accuracy, Batch, BatchEstimate, CountWeighted, ExactNorm, IncrementalNorm, MovingAverage,
    UnbiasedEstimate, ValueNormEstimator,
};
pub use learned::Learned;
pub use q_learning::QLearning;
pub use schedule::Schedule;
pub use target::{double_value, greedy_value, td_target};
