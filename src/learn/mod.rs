//! Learning from samples: [`QLearning`], the [`td_target`] that it follows, and the
//! [`ValueNormEstimator`] trait with its built-in members.

mod batches;
mod blow_up;
mod episodes;
mod estimator;
mod learned;
mod q_learning;
mod schedule;
mod spaces;
mod table;
mod target;

pub use batches::Batches;
pub use episodes::Episode;
pub use estimator::{
    Accuracy, Batch, BatchEstimate, CountWeighted, ExactNorm, IncrementalNorm, MovingAverage,
    UnbiasedEstimate, ValueNormEstimator,
};
pub use learned::Learned;
pub use q_learning::QLearning;
pub use schedule::Schedule;
pub use target::{double_value, greedy_value, td_target};
