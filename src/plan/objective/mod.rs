//! One solver for each thing that a policy can be asked to maximize.

pub(super) mod average_reward;
pub(super) mod discounted;
pub(super) mod finite_horizon;
pub(super) mod total_reward;
