//! The transitions that a deep learner trains on: how they are observed, collected and stored.

pub(super) mod batch;
pub(super) mod collector;
pub(super) mod draws;
pub(super) mod observation;
pub(super) mod replay_buffer;
pub(super) mod sampler;
pub(super) mod scaling;
pub(super) mod transition;
