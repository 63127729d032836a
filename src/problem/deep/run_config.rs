//! Everything that defines a run, and the learner that it makes.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::control_task::{ControlEnvironment, ControlTask, EnvironmentVisitor, Preset};
use crate::env::Randomized;
use crate::error::Result;
use crate::learn::{Device, DoubleDqn, DqnSettings};
use crate::model::Mdp;
use crate::problem::accept::warn_if_unsafe;
use crate::problem::choice::choice;
use crate::problem::error::ProblemError;
use crate::problem::operator::Problem;
use crate::problem::plug_ins::PlugIns;
use crate::problem::spec::ProblemSpec;
use crate::problem::warning::Warning;
use crate::regularizer::Context;
use crate::uncertainty::Experience;

/// The cap on the size of the model that stands in for a batch.
const MAX_BATCH_STATES: usize = 1 << 16;

/// The content of a run's `settings.json`. The names and the order of the fields are fixed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunConfig {
    pub(super) version: u64,
    pub task: ControlTask,
    pub preset: Preset,
    pub physics: BTreeMap<String, f64>,
    /// The parameters that are drawn for each episode of training, with their ranges.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub randomize: BTreeMap<String, [f64; 2]>,
    pub problem: ProblemSpec,
    pub learner: DqnSettings,
}

choice! {
    /// Where the networks are trained. It is not stored, so a run may resume on another device.
    pub enum DeviceName {
        /// One thread for each seed
        Cpu = "cpu",
        /// An NVIDIA GPU, in a build with the feature `cuda`. It is untested
        Cuda = "cuda",
    }
}

impl DeviceName {
    pub fn build(self) -> Device {
        match self {
            Self::Cpu => Device::Cpu,
            Self::Cuda => Device::Cuda,
        }
    }
}

impl RunConfig {
    /// The latest version of the format.
    pub const LATEST_VERSION: u64 = 2;

    /// Gives the task's `environment` this run's physics.
    pub fn apply_physics<E: ControlEnvironment>(&self, mut environment: E) -> Result<E> {
        for (name, &value) in &self.physics {
            environment.set_parameter(name, value)?;
        }
        Ok(environment)
    }

    /// What the run trains on, given the environment with its physics.
    pub fn randomized<E: ControlEnvironment>(&self, environment: E) -> Result<Randomized<E>> {
        let mut ranges = self.randomize.iter();
        ranges.try_fold(Randomized::new(environment), |varied, (name, &[low, high])| {
            varied.vary(name, low..=high)
        })
    }

    /// The learner, ready to start or to resume.
    pub fn double_dqn<'a>(
        &self,
        device: DeviceName,
        warn: &mut impl FnMut(Warning),
    ) -> Result<DoubleDqn<'a>, ProblemError> {
        let plug_ins = PlugIns::model_free(&self.problem, warn)?;
        Ok(plug_ins.into_double_dqn(self.learner.clone())?.device(device.build()))
    }

    /// Finds whatever would keep the run from starting, and warns of an unsafe radius.
    pub fn check(
        &self,
        device: DeviceName,
        warn: &mut impl FnMut(Warning),
    ) -> Result<(), ProblemError> {
        self.problem.uncertainty.check_set(false, warn)?;
        self.task.with_environment(self.preset, CheckStart { config: self, device, warn })
    }
}

struct CheckStart<'a, W> {
    config: &'a RunConfig,
    device: DeviceName,
    warn: &'a mut W,
}

impl<W: FnMut(Warning)> EnvironmentVisitor for CheckStart<'_, W> {
    type Output = Result<(), ProblemError>;

    fn visit(self, environment: impl ControlEnvironment) -> Self::Output {
        let Self { config, device, warn } = self;
        let environment = config.randomized(config.apply_physics(environment)?)?;
        let plug_ins = PlugIns::model_free(&config.problem, warn)?;
        // The built-in tasks are deterministic, so only their physics can make draws differ.
        if config.learner.draws > 1 && config.randomize.values().all(|[low, high]| low == high) {
            warn(Warning::IdenticalDraws);
        }
        plug_ins.check_learnable(&config.learner)?;
        config.double_dqn(device, warn)?.start(&environment)?;
        plug_ins.warn_if_unsafe_for_batch(&config.learner, warn)
    }
}

impl PlugIns {
    /// Fails if the set needs more next states than each step draws.
    pub fn check_learnable(&self, learner: &DqnSettings) -> Result<(), ProblemError> {
        if let Some(set) = &self.set
            && learner.draws == 1
            && !set.perturbs_actions()
        {
            let step = Experience::new(Context::new(2, 0.0), 0, 0.0, 0.0).with_values(&[0.0]);
            set.sampled_loss(&step).map_err(ProblemError::NotLearnable)?;
        }
        Ok(())
    }

    /// N(v) is taken over a batch, so the safe radius is that of a model with as many states.
    pub fn warn_if_unsafe_for_batch(
        self,
        learner: &DqnSettings,
        warn: &mut impl FnMut(Warning),
    ) -> Result<(), ProblemError> {
        let states = learner.batch_size.clamp(1, MAX_BATCH_STATES);
        let model = &Mdp::from_fn(states, 2, |state, _| [(state, 1.0, 0.0)])?;
        let problem = Problem { model, discount: learner.discount, plug_ins: self };
        warn_if_unsafe(problem.promises()?, warn);
        Ok(())
    }
}
