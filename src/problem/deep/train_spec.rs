//! The description of a run, as changes to a preset or to a stored run.

use std::collections::BTreeMap;

use super::control_task::{ControlEnvironment, ControlTask, EnvironmentVisitor, Preset};
use super::run_config::RunConfig;
use crate::error::Result;
use crate::learn::{DqnSettings, Schedule};
use crate::problem::error::UsageError;
use crate::problem::spec::ProblemSpec;
use crate::problem::validate::refuse_first;

/// A task and a problem, with the settings that differ from the preset's.
#[derive(Clone, Debug, PartialEq)]
pub struct TrainSpec {
    pub task: ControlTask,
    pub preset: Option<Preset>,
    pub physics: BTreeMap<String, f64>,
    /// The parameters that are drawn for each episode, with their ranges.
    pub randomize: Vec<(String, [f64; 2])>,
    pub draws: Option<usize>,
    pub problem: ProblemSpec,
    pub discount: Option<f64>,
    pub steps: Option<u64>,
    pub seed: Option<u64>,
    pub hidden: Option<Vec<usize>>,
    pub learning_rate: Option<Schedule>,
    pub exploration: Option<Schedule>,
    pub batch_size: Option<usize>,
    pub update_every: Option<u64>,
    pub validation_episodes: Option<usize>,
    pub n_steps: Option<usize>,
    pub huber: Option<f64>,
    pub max_gradient_norm: Option<f64>,
}

impl TrainSpec {
    /// Ordinary Double DQN with the default preset.
    pub fn new(task: ControlTask) -> Self {
        Self {
            task,
            preset: None,
            physics: BTreeMap::new(),
            randomize: Vec::new(),
            draws: None,
            problem: ProblemSpec::default(),
            discount: None,
            steps: None,
            seed: None,
            hidden: None,
            learning_rate: None,
            exploration: None,
            batch_size: None,
            update_every: None,
            validation_episodes: None,
            n_steps: None,
            huber: None,
            max_gradient_norm: None,
        }
    }

    /// Refuses settings that no run could use. [`RunConfig::check`] checks the rest, because a
    /// resumed run takes them from its stored settings.
    pub fn check_usage(&self) -> Result<(), UsageError> {
        self.problem.check_prerequisites(false)?;
        let ranges = BTreeMap::from_iter(self.randomize.clone());
        refuse_first([
            (
                ranges.len() < self.randomize.len(),
                UsageError::Needs("--randomize", "one range for each parameter"),
            ),
            (self.problem.uncertainty.files().next().is_some(), UsageError::FilesWithoutModel),
            (self.steps == Some(0), UsageError::Needs("--steps", "a number of at least 1")),
        ])
    }

    /// The configuration of a new run. It lists every physical parameter, changed or not.
    pub fn new_config(&self) -> Result<RunConfig> {
        let preset = self.preset.unwrap_or(Preset::Default);
        let config = self.config(preset, self.task.settings(preset));
        let physics = self.task.with_environment(preset, ListPhysics(&config))?;
        Ok(RunConfig { physics, ..config })
    }

    /// What this asks of a `saved` run, for comparing the two. The preset and the learner's settings
    /// default to the saved ones. The physics and the problem hold only what was given.
    pub(super) fn requested_config(&self, saved: &RunConfig) -> RunConfig {
        let config = self.config(self.preset.unwrap_or(saved.preset), saved.learner.clone());
        RunConfig { version: saved.version, ..config }
    }

    fn config(&self, preset: Preset, mut learner: DqnSettings) -> RunConfig {
        overwrite(&mut learner.seed, &self.seed);
        overwrite(&mut learner.steps, &self.steps);
        overwrite(&mut learner.discount, &self.discount);
        overwrite(&mut learner.hidden, &self.hidden);
        overwrite(&mut learner.learning_rate, &self.learning_rate);
        overwrite(&mut learner.exploration, &self.exploration);
        overwrite(&mut learner.batch_size, &self.batch_size);
        overwrite(&mut learner.update_every, &self.update_every);
        overwrite(&mut learner.validation_episodes, &self.validation_episodes);
        overwrite(&mut learner.draws, &self.draws);
        overwrite(&mut learner.n_steps, &self.n_steps);
        learner.huber = self.huber.or(learner.huber);
        learner.max_gradient_norm = self.max_gradient_norm.or(learner.max_gradient_norm);
        // Release 0.1 would ignore these settings in a file of version 1.
        let is_new = learner.has_newer_fields()
            || !self.randomize.is_empty()
            || self.problem.uncertainty.perturbs_actions();
        RunConfig {
            version: if is_new { 2 } else { 1 },
            task: self.task,
            preset,
            physics: self.physics.clone(),
            randomize: self.randomize.iter().cloned().collect(),
            problem: self.problem.clone(),
            learner,
        }
    }
}

fn overwrite<X: Clone>(setting: &mut X, given: &Option<X>) {
    if let Some(value) = given {
        setting.clone_from(value);
    }
}

/// Lists all of an environment's parameters, after a run's changes to them.
struct ListPhysics<'a>(&'a RunConfig);

impl EnvironmentVisitor for ListPhysics<'_> {
    type Output = Result<BTreeMap<String, f64>>;

    fn visit(self, environment: impl ControlEnvironment) -> Self::Output {
        let environment = self.0.apply_physics(environment)?;
        let parameters = environment.parameters().into_iter();
        Ok(parameters.map(|(name, value)| (name.to_owned(), value)).collect())
    }
}
