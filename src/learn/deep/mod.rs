//! Double DQN with any regularizer, set and norm estimator.
//!
//! `double_dqn` is the public builder, and `training` is the public handle of a run. Behind them,
//! `trainer` holds the loop. It takes transitions from `data`, gets their targets from `dqn`, and fits
//! the networks of `nn` to those targets. `checkpoint` saves and restores a trainer.

mod archive;
mod checkpoint;
mod cloneable;
mod data;
mod double_dqn;
mod dqn;
mod fingerprint;
mod history;
mod nn;
mod plug_ins;
mod stream;
mod trainer;
mod training;

pub use data::observation::Observation;
pub use data::sampler::Sampler;
pub use data::transition::Transition;
pub use double_dqn::DoubleDqn;
pub use dqn::agent::Agent;
pub use dqn::backups::Greedy;
pub use dqn::settings::DqnSettings;
pub use dqn::target::Target;
pub use dqn::update::Update;
pub use history::Validation;
pub use nn::device::Device;
pub use nn::networks::Network;
pub use training::Training;
