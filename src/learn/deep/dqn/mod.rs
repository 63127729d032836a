//! What makes the algorithm Double DQN: its settings, its targets, and the agent that results.

pub(super) mod agent;
pub(super) mod backups;
pub(super) mod divergence;
pub(super) mod drawn_targets;
pub(super) mod operator_parts;
pub(super) mod run_set;
pub(super) mod sampled_operator;
pub(super) mod settings;
pub(super) mod target;
pub(super) mod update;
