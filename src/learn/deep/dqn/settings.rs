//! The numbers that define a run of Double DQN.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::error::{Result, check_discount, positive, require};
use crate::learn::common::schedule::Schedule;

/// The settings of [`DoubleDqn`](crate::learn::DoubleDqn). Start from [`default`](Self::default) or from
/// a preset such as [`cart_pole`](Self::cart_pole), and change its fields.
///
/// The fields count two different things. A *step* is one action in the environment. An *update* is one
/// gradient step on a batch from the replay buffer, which stores the latest transitions.
///
/// No schedule depends on [`steps`](Self::steps), so a longer run begins exactly as a shorter one does.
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
    /// The total number of steps to take in the environment.
    pub steps: u64,
    /// The seed of everything random, the environment included.
    pub seed: u64,
    /// The discount γ, in [0, 1).
    pub discount: f64,
    /// The width of each hidden layer of the network. With no hidden layers, the network is linear.
    pub hidden: Vec<usize>,
    /// Whether to rescale each feature so that its [range](crate::env::Observable::feature_range)
    /// becomes [−1, 1].
    pub rescale: bool,
    /// The learning rate of the Adam optimizer, as a function of the number of updates so far.
    pub learning_rate: Schedule,
    /// The ε of ε-greedy exploration, as a function of the number of steps so far. With probability ε
    /// the action is drawn uniformly from the allowed ones, and not from the greedy policy.
    pub exploration: Schedule,
    /// The number of steps for which the learner keeps its decision whether to explore, and repeats
    /// its exploring action.
    ///
    /// 1 is plain ε-greedy. A task in which the agent must build up speed, such as
    /// [`MountainCar`](crate::env::MountainCar), finds its goal far sooner with a larger number.
    pub exploration_hold: u64,
    /// The number of steps before the first update. They take random actions, to fill the replay buffer.
    pub warm_up: u64,
    /// The number of steps from one update to the next.
    pub update_every: u64,
    /// The number of transitions that an update draws from the replay buffer.
    pub batch_size: usize,
    /// The number of transitions that the replay buffer keeps. Once it is full, each new transition
    /// replaces the oldest.
    pub capacity: usize,
    /// The number of updates from one change of the target network to the next. The target network is
    /// a delayed copy of the online network, which is the one being trained.
    pub target_every: u64,
    /// The fraction of the way to the online network that the target network moves at each change. It
    /// must be above 0 and at most 1. With 1 the weights are copied, and a small number gives Polyak
    /// averaging.
    pub target_share: f64,
    /// Whether nature, the adversary, can also change the next state of a step that terminated, as in
    /// the paper's formulas. If not, such a step pays no penalty for uncertain transitions.
    pub uncertain_ends: bool,
    /// The number of steps after which an episode is truncated. With `None` it is the environment's
    /// time limit, or 1,000 if the environment has none.
    pub time_limit: Option<u64>,
    /// The number of steps from one [`Validation`](crate::learn::Validation) to the next. A validation
    /// plays some episodes without exploring, and adds a point to the learning curve.
    pub validate_every: u64,
    /// The number of episodes that a validation plays. The trained agent is the network that did best
    /// in a validation. With 0 episodes it is the last network.
    pub validation_episodes: usize,
    /// The number of next states that are drawn for each step, from 1 to 1,024. The episode goes on from
    /// the first, and the others come from
    /// [`alternative_step`](crate::env::Environment::alternative_step).
    ///
    /// A set without a [`sampled_loss`](crate::uncertainty::UncertaintySet::sampled_loss) needs at
    /// least 2, and chooses among them. An s-rectangular one draws this many for each of the
    /// environment's actions. In every other case the target is the mean of the draws' targets.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub draws: usize,
    /// The number of steps whose rewards a target adds up before it bootstraps, from 1 to 100. Fewer are used
    /// near the end of an episode.
    ///
    /// Each of those steps pays its penalty and its loss to nature, as it would in a target of its own. As
    /// usual, nothing corrects for actions that the greedy policy would not have taken.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub n_steps: usize,
    /// The threshold δ of the Huber loss, which is e²/2 for an error e up to δ, and δ·(|e| − δ/2) beyond.
    /// With `None` the loss is e².
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub huber: Option<f64>,
    /// A gradient whose ℓ2 norm is above this is scaled down to it, before Adam sees it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_gradient_norm: Option<f64>,
}

fn one() -> usize {
    1
}

fn is_one(count: &usize) -> bool {
    *count == 1
}

/// A starting point for a small task of your own.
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
            draws: 1,
            n_steps: 1,
            huber: None,
            max_gradient_norm: None,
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
    /// The paper lets exploration decay from 0.2 and does not say how. Here it falls linearly, and
    /// reaches 0.01 halfway through the run.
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

    /// The settings that release 0.1 lacks. Its files stay readable there, so these are left out of the JSON
    /// while they have their defaults.
    pub(crate) fn newer_fields(&self) -> Value {
        let Self { draws, n_steps, huber, max_gradient_norm, .. } = self;
        json!({ "draws": draws, "n_steps": n_steps, "huber": huber, "max_gradient_norm": max_gradient_norm })
    }

    pub(crate) fn has_newer_fields(&self) -> bool {
        self.newer_fields() != Self::default().newer_fields()
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_discount(self.discount)?;
        self.learning_rate.checked("learning rate")?;
        self.exploration.checked("exploration rate")?;
        let share = self.target_share;
        require(share > 0.0 && share <= 1.0, "target share", share, "above 0 and at most 1")?;
        let batch = self.batch_size as f64;
        require((1.0..=65_536.0).contains(&batch), "batch size", batch, "from 1 to 65,536")?;
        let draws = self.draws as f64;
        require((1.0..=1024.0).contains(&draws), "number of draws", draws, "from 1 to 1,024")?;
        let n_steps = self.n_steps as f64;
        require(
            (1.0..=100.0).contains(&n_steps),
            "number of steps in a return",
            n_steps,
            "from 1 to 100",
        )?;
        self.huber.map(|threshold| positive("Huber threshold", threshold as f32)).transpose()?;
        self.max_gradient_norm.map(|norm| positive("largest gradient norm", norm)).transpose()?;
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
