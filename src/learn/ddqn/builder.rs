//! Putting a run together.

use std::fmt;
use std::path::Path;

use super::objective::PlugIns;
use super::{Agent, Device, DqnSettings, Training};
use crate::env::Observable;
use crate::error::Result;
use crate::learn::{BatchEstimate, MovingAverage, ValueNormEstimator};
use crate::real::Real;
use crate::regularizer::Regularizer;
use crate::uncertainty::UncertaintySet;

/// Double DQN with any regularizer, set and norm estimator. The settings are validated when it starts.
///
/// With (s,a)-rectangular [`R2`](crate::regularizer::R2) it is the paper's R² Double DQN. Networks are
/// `f32`, whatever the numbers of the environment and of the plug-ins are.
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
#[must_use]
pub struct DoubleDqn<'a, T: Real = f64> {
    pub(super) settings: DqnSettings,
    pub(super) plug_ins: PlugIns<'a, T>,
    pub(super) device: Device,
}

impl<'a, T: Real> DoubleDqn<'a, T> {
    /// Ordinary Double DQN, on the processor.
    pub fn new(settings: DqnSettings) -> Self {
        let estimators =
            [0; 2].map(|_| Box::new(MovingAverage::unchecked(BatchEstimate, 0.99)) as _);
        let plug_ins = PlugIns { regularizer: Box::new(()), set: None, estimators };
        Self { settings, plug_ins, device: Device::Cpu }
    }

    /// Sets the penalty. It sees only the actions that a state allows, numbered from 0.
    pub fn regularizer(mut self, regularizer: impl Regularizer<T> + Send + 'a) -> Self {
        self.plug_ins.regularizer = Box::new(regularizer);
        self
    }

    /// Lets nature lead to any of a batch's next states, within a set that has a
    /// [`sampled_loss`](UncertaintySet::sampled_loss). The paper's robust baseline is the
    /// [`Conic`](crate::uncertainty::Conic) form of zero-sum ℓ2 R².
    pub fn uncertainty_set(mut self, set: impl UncertaintySet<T> + Send + 'a) -> Self {
        self.plug_ins.set = Some(Box::new(set));
        self
    }

    /// Sets how N(v) is estimated from the values of each batch's next states, where a step that
    /// terminated counts as 0. The default is the paper's: a [`MovingAverage`] of the
    /// [`BatchEstimate`], with a retention of 0.99.
    pub fn estimator(mut self, estimator: impl ValueNormEstimator<T> + Clone + Send + 'a) -> Self {
        self.plug_ins.estimators = [Box::new(estimator.clone()), Box::new(estimator)];
        self
    }

    /// Sets where the networks are trained.
    pub fn device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// Takes all the steps, and returns the [`agent`](Training::agent).
    pub fn train<E>(self, environment: &'a E) -> Result<Agent>
    where
        E: Observable<T, State: Send> + Sync + ?Sized,
    {
        let mut training = self.start(environment)?;
        training.advance(u64::MAX)?;
        training.agent()
    }

    /// Begins a run that you [`advance`](Training::advance), watch and save.
    pub fn start<E>(self, environment: &'a E) -> Result<Training<'a, E, T>>
    where
        E: Observable<T, State: Send> + Sync + ?Sized,
    {
        Training::new(self, environment, None)
    }

    /// Goes on from a `checkpoint` that [`Training::save`] wrote, exactly as the run would have.
    ///
    /// Only [`steps`](DqnSettings::steps) and the device may differ from that run's. Other settings
    /// are an error, and so is an environment or a plug-in that answers a few fixed questions
    /// differently.
    pub fn resume<E>(
        self,
        environment: &'a E,
        checkpoint: impl AsRef<Path>,
    ) -> Result<Training<'a, E, T>>
    where
        E: Observable<T, State: Send> + Sync + ?Sized,
    {
        Training::new(self, environment, Some(checkpoint.as_ref()))
    }
}

impl<T: Real> fmt::Debug for DoubleDqn<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("DoubleDqn");
        fields
            .field("settings", &self.settings)
            .field("device", &self.device)
            .finish_non_exhaustive()
    }
}
