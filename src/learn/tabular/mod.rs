//! Tabular q-learning.
//!
//! `q_learning` is the public builder. It runs a loop of `episodes`, which passes each step to the
//! `learner`. The learner moves one entry of the `q_table` toward its target from `targets`, which
//! may use `counts`, and then informs the `divergence_guard` and the `norm_sampler`.

mod counts;
mod divergence_guard;
mod episodes;
mod hooks;
mod learned;
mod learner;
mod norm_sampler;
mod q_learning;
mod q_table;
mod settings;
mod targets;

pub use hooks::{Episode, LocalHooks, SendHooks};
pub use learned::Learned;
pub use norm_sampler::Batches;
pub use q_learning::QLearning;
