//! The numbers that define a run of Double DQN.

use serde::{Deserialize, Serialize};

use crate::error::{Result, check_discount, require};
use crate::learn::Schedule;

/// The settings of [`DoubleDqn`](super::DoubleDqn). Start from a preset, and change its fields.
///
/// No schedule depends on [`steps`](Self::steps), so a longer run begins as a shorter one does.
///
/// ```
/// # use r2mdp::prelude::*;
/// let mut settings = DqnSettings::default();
/// settings.hidden = vec![64, 64];
/// settings.learning_rate = Schedule::constant(1e-3);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DqnSettings {
    /// The steps to take in the environment.
    pub steps: u64,
    /// The seed of everything random, the environment included.
    pub seed: u64,
    /// The discount γ, in [0, 1).
    pub discount: f64,
    /// The width of each hidden layer. With none, the network is linear.
    pub hidden: Vec<usize>,
    /// Whether to map each feature's [range](crate::env::Observable::feature_range) to [−1, 1].
    pub rescale: bool,
    /// Adam's learning rate, by the updates so far.
    pub learning_rate: Schedule,
    /// The chance of a uniform action in place of one from the greedy policy, by the steps so far.
    pub exploration: Schedule,
    /// The steps that one choice to explore or not, and one exploring action, last. 1 is plain
    /// ε-greedy. Tasks that need a run-up find their goal far sooner with more.
    pub exploration_hold: u64,
    /// The steps of uniform actions before the first update.
    pub warm_up: u64,
    /// The steps from one update to the next.
    pub update_every: u64,
    /// The steps that an update draws from the replay buffer, uniformly and with replacement.
    pub batch_size: usize,
    /// The latest steps that the replay buffer keeps.
    pub capacity: usize,
    /// The updates from one move of the target network to the next.
    pub target_every: u64,
    /// How far the target network then moves toward the online one: 1 is a copy.
    pub target_share: f64,
    /// Whether nature can also redirect a step that terminated, as in the paper's formulas.
    pub uncertain_ends: bool,
    /// The steps after which an episode is truncated. By default the environment's, or else 1,000.
    pub time_limit: Option<u64>,
    /// The steps from one [`Validation`](super::Validation) to the next.
    pub validate_every: u64,
    /// The episodes that a validation plays. With none, the agent is the last network, not the best.
    pub validation_episodes: usize,
}

/// A start for a small task of your own.
impl Default for DqnSettings {
    fn default() -> Self {
        Self {
            steps: 50_000,
            seed: 0,
            discount: 0.99,
            hidden: vec![256, 256],
            rescale: true,
            learning_rate: Schedule::constant(1e-3),
            exploration: Schedule::linear(1.0, 0.05, 10_000),
            exploration_hold: 1,
            warm_up: 1_000,
            update_every: 2,
            batch_size: 64,
            capacity: 100_000,
            target_every: 100,
            target_share: 1.0,
            uncertain_ends: true,
            time_limit: None,
            validate_every: 1_000,
            validation_episodes: 20,
        }
    }
}

impl DqnSettings {
    /// Settings that solve [`CartPole`](crate::env::CartPole).
    pub fn cart_pole() -> Self {
        Self { learning_rate: Schedule::linear(1e-3, 5e-5, 20_000), ..Self::default() }
    }

    /// Settings that solve [`Acrobot`](crate::env::Acrobot).
    pub fn acrobot() -> Self {
        Self {
            steps: 60_000,
            learning_rate: Schedule::linear(1e-3, 1e-4, 20_000),
            exploration_hold: 4,
            update_every: 3,
            target_every: 60,
            ..Self::default()
        }
    }

    /// Settings that solve [`MountainCar`](crate::env::MountainCar).
    pub fn mountain_car() -> Self {
        Self {
            discount: 0.98,
            learning_rate: Schedule::linear(2e-3, 2e-4, 25_000),
            exploration: Schedule::linear(1.0, 0.1, 20_000),
            exploration_hold: 25,
            target_every: 50,
            ..Self::default()
        }
    }

    /// The paper's settings for all three tasks. The agent is the last network.
    ///
    /// The paper lets exploration decay from 0.2 and does not say how. Here it falls in a line, to
    /// 0.01 at half time.
    pub fn paper() -> Self {
        Self {
            steps: 600_000,
            discount: 0.99,
            hidden: vec![256, 256],
            rescale: false,
            learning_rate: Schedule::stepped(1e-4, 0.1, 150_000),
            exploration: Schedule::linear(0.2, 0.01, 300_000),
            warm_up: 3_000,
            update_every: 1,
            batch_size: 64,
            capacity: 1_000_000,
            target_every: 1,
            target_share: 0.005,
            validate_every: 5_000,
            validation_episodes: 0,
            ..Self::default()
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        check_discount(self.discount)?;
        self.learning_rate.checked("learning rate")?;
        self.exploration.checked("exploration rate")?;
        let share = self.target_share;
        require(share > 0.0 && share <= 1.0, "target share", share, "above 0 and at most 1")?;
        let batch = self.batch_size as f64;
        require((1.0..=65_536.0).contains(&batch), "batch size", batch, "from 1 to 65,536")?;
        let counts = [
            ("exploration's hold", self.exploration_hold),
            ("number of steps between updates", self.update_every),
            ("replay buffer's capacity", self.capacity as u64),
            ("number of updates between moves of the target", self.target_every),
            ("time limit", self.time_limit.unwrap_or(1)),
            ("number of steps between validations", self.validate_every),
        ];
        counts
            .into_iter()
            .try_for_each(|(name, n)| require(n > 0, name, 0.0, "at least 1").map(drop))
    }
}
