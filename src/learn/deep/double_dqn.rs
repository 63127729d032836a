//! The public builder of Double DQN.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::data::sampler::Sampler;
use super::dqn::agent::Agent;
use super::dqn::settings::DqnSettings;
use super::dqn::target::Target;
use super::nn::device::Device;
use super::plug_ins::PlugIns;
use super::trainer::TrainerConfig;
use super::training::Training;
use crate::env::Observable;
use crate::error::Result;
use crate::learn::estimator::ValueNormEstimator;
use crate::real::Real;
use crate::regularizer::Regularizer;
use crate::uncertainty::UncertaintySet;

/// Double DQN (van Hasselt, Guez and Silver, 2016), with any regularizer, set and norm estimator.
///
/// It is q-learning for environments with too many states for a table. A neural network, the *online
/// network*, maps an observation to a q-value for each action. The learner acts in the environment and
/// stores each transition in a replay buffer. Each update draws a batch from the buffer, and moves the
/// network's q-values toward their [`td_target`](crate::learn::td_target). In that target the online
/// network chooses the policy in the next state, and a delayed copy, the *target network*, values it.
///
/// Start with [`new`](Self::new), and add a regularizer, a set, a [`Target`] or a [`Sampler`]. Then call [`train`](Self::train) to
/// run to the end, or [`start`](Self::start) to run in stages and save checkpoints. These check the
/// settings.
///
/// With (s,a)-rectangular [`R2`](crate::regularizer::R2) this is the paper's R² Double DQN. The networks
/// compute in `f32`, even if the environment and the plug-ins use `f64`.
///
/// ```
/// # use r2mdp::prelude::*;
/// let r2 = R2::builder(Norm::L2).transition_radius(1e-4).reward_radius(1e-4).build()?;
/// let (task, mut settings) = (env::CartPole::new(), DqnSettings::cart_pole());
/// # (settings.steps, settings.hidden) = (1_100, vec![8]);
/// settings.seed = 7;
/// let agent = DoubleDqn::new(settings).regularizer(r2).train(&task)?;
/// println!("returns: {:?}", agent.play(&task, 5, 0)?);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct DoubleDqn<'a, T: Real = f64> {
    config: TrainerConfig<'a, T>,
}

impl<'a, T: Real> DoubleDqn<'a, T> {
    /// Ordinary Double DQN, on the processor.
    pub fn new(settings: DqnSettings) -> Self {
        Self { config: TrainerConfig { settings, plug_ins: PlugIns::new(), device: Device::Cpu } }
    }

    /// Sets the regularizer. It is given only the actions that a state allows, renumbered from 0.
    pub fn regularizer(mut self, regularizer: impl Regularizer<T> + Send + 'a) -> Self {
        self.config.plug_ins.operator.regularizer = Arc::new(regularizer);
        self
    }

    /// Learns the values under the worst model in `set`, in one of three ways:
    ///
    /// - With [`OnActions`](crate::uncertainty::OnActions), the online network chooses both the agent's
    ///   action and nature's, and the target network values them. Try this first.
    /// - If the set has a [`sampled_loss`](UncertaintySet::sampled_loss), each target pays that loss.
    ///   The paper's robust baseline is the [`Conic`](crate::uncertainty::Conic) form of zero-sum ℓ2 R².
    /// - Any other set needs at least 2 [`draws`](DqnSettings::draws), and is asked about the uniform
    ///   distribution over them. Few draws understate its power.
    ///
    /// A set that may lead to all states may lead to any of the next states in the same batch.
    pub fn uncertainty_set(mut self, set: impl UncertaintySet<T> + Send + 'a) -> Self {
        self.config.plug_ins.operator.set = Some(Arc::new(set));
        self
    }

    /// Sets how N(v), the norm of the values in R²'s penalty, is estimated.
    ///
    /// At each update the estimator is given the values of the batch's next states, with 0 for a
    /// transition that terminated. The default is the paper's: a [`MovingAverage`](crate::learn::MovingAverage) of the
    /// [`BatchEstimate`](crate::learn::BatchEstimate), with a retention of 0.99.
    pub fn estimator(mut self, estimator: impl ValueNormEstimator<T> + Clone + Send + 'a) -> Self {
        self.config.plug_ins.operator.estimator = Box::new(estimator);
        self
    }

    /// Sets the rule for the targets. The default is that of Double DQN.
    pub fn target(mut self, target: impl Target + Clone + Send + 'a) -> Self {
        self.config.plug_ins.target = Some(Box::new(target));
        self
    }

    /// Sets how batches are drawn from the replay buffer. By default that is uniformly, with replacement.
    pub fn sampler(mut self, sampler: impl Sampler + Clone + Send + 'a) -> Self {
        self.config.plug_ins.sampler = Some(Box::new(sampler));
        self
    }

    /// Sets where the networks are trained. The default is [`Device::Cpu`].
    pub fn device(mut self, device: Device) -> Self {
        self.config.device = device;
        self
    }

    /// Takes all the [`steps`](DqnSettings::steps), and returns the trained [`agent`](Training::agent).
    pub fn train<E>(self, environment: &'a E) -> Result<Agent>
    where
        E: Observable<T, State: Send> + Sync + ?Sized,
    {
        let mut training = self.start(environment)?;
        training.advance(u64::MAX)?;
        training.agent()
    }

    /// Begins a run without taking a step. You can then [`advance`](Training::advance) it, read its
    /// [`history`](Training::history) and [`save`](Training::save) it.
    pub fn start<E>(self, environment: &'a E) -> Result<Training<'a, E, T>>
    where
        E: Observable<T, State: Send> + Sync + ?Sized,
    {
        Training::new(self.config, environment, None)
    }

    /// Continues from a `checkpoint` that [`Training::save`] wrote, exactly as the saved run would have.
    ///
    /// Only [`steps`](DqnSettings::steps) and the device may differ from the saved run's. Any other
    /// difference in the settings is an error. So is an environment or a plug-in whose outputs, for a few
    /// fixed inputs, differ from those that the checkpoint recorded, and a target or a sampler whose
    /// `restore` refuses what was saved.
    pub fn resume<E>(
        self,
        environment: &'a E,
        checkpoint: impl AsRef<Path>,
    ) -> Result<Training<'a, E, T>>
    where
        E: Observable<T, State: Send> + Sync + ?Sized,
    {
        Training::new(self.config, environment, Some(checkpoint.as_ref()))
    }
}

impl<T: Real> fmt::Debug for DoubleDqn<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("DoubleDqn");
        fields
            .field("settings", &self.config.settings)
            .field("device", &self.config.device)
            .finish_non_exhaustive()
    }
}
