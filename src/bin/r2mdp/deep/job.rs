//! Training one seed into its folder.

use std::time::Instant;

use r2mdp::experiment::LinePlot;
use r2mdp::io::ModelFile;
use r2mdp::learn::{Device, Training, Validation};
use r2mdp::prelude::*;
use serde::Serialize;

use super::folder::{AGENT, CHECKPOINT, CURVE, Folder, LOG};
use super::recipe::Recipe;
use super::task::{Control, WithEnvironment};
use super::{TEST_EPISODES, mean};
use crate::failure::Failure;
use crate::problem::{Problem, Warn};
use crate::reading::Reading;
use crate::uncertainty::Chosen;

/// The steps between two looks at the progress.
const STRIDE: u64 = 250;
const LEARNABLE: &str =
    "Give a ball with --constraint free or zero-sum, or --set contamination with --support all.";

pub struct Job {
    pub folder: Folder,
    pub recipe: Recipe,
    /// Whether the folder has a checkpoint to go on from.
    pub resumes: bool,
    pub device: Device,
    pub checkpoint_every: u64,
}

#[derive(Serialize)]
pub struct Finished {
    pub seed: u64,
    pub mean_return: f64,
    pub steps: u64,
    pub agent_step: u64,
    pub updates: u64,
    pub train_seconds: f64,
}

/// Is told the steps so far, and the latest return.
pub type Watcher<'a> = &'a dyn Fn(u64, Option<f64>);

impl Job {
    /// Finds what is wrong with the recipe before any folder is made, and warns of a large radius.
    pub fn check(&self) -> Result<(), Failure> {
        self.recipe.task.run(self.recipe.preset, Check(self))
    }

    pub fn run(&self, watcher: Watcher) -> Result<Finished, Failure> {
        self.recipe.task.run(self.recipe.preset, Run(self, watcher))
    }

    /// The problem, on a model with as many states as a batch has.
    fn problem(&self) -> Result<(Problem, Mdp, Chosen), Failure> {
        let Recipe { problem, learner, .. } = &self.recipe;
        let states = learner.batch_size.clamp(1, 1 << 16);
        let file = ModelFile::from(Mdp::from_fn(states, 2, |state, _| [(state, 1.0, 0.0)])?);
        let nature = problem.uncertainty.choose(&file, false, &Reading::default())?;
        Ok((Problem { discount: learner.discount, objective: problem.clone() }, file.model, nature))
    }

    fn with_learner<Output>(
        &self,
        work: impl FnOnce(DoubleDqn) -> Result<Output, Failure>,
    ) -> Result<Output, Failure> {
        let (problem, _, nature) = self.problem()?;
        let penalty = problem.penalty_plus(nature.r2.as_ref())?;
        let mut learner = DoubleDqn::new(self.recipe.learner.clone()).device(self.device);
        learner = nature.set.as_deref().into_iter().fold(learner, DoubleDqn::uncertainty_set);
        work(match (penalty.as_deref(), &nature.r2) {
            (Some(penalty), _) => learner.regularizer(penalty),
            (None, Some(r2)) => learner.regularizer(r2),
            (None, None) => learner,
        })
    }

    fn train<E: Control>(
        &self,
        environment: &E,
        mut training: Training<E>,
        watcher: Watcher,
    ) -> Result<Finished, Failure> {
        let mut train_seconds = 0.0;
        while !training.is_finished() {
            let to_checkpoint = self.checkpoint_every - training.steps() % self.checkpoint_every;
            let start = Instant::now();
            let advanced = training.advance(STRIDE.min(to_checkpoint));
            train_seconds += start.elapsed().as_secs_f64();
            if let Err(error) = advanced {
                // The curve shows how it went wrong, and the last checkpoint stays.
                self.write_curve(training.history()).ok();
                return Err(self.folder.refuse(error));
            }
            if training.steps().is_multiple_of(self.checkpoint_every) && !training.is_finished() {
                self.save(&mut training)?;
            }
            let latest = training.history().last();
            watcher(
                training.steps(),
                latest.and_then(|it| it.validation_return.or(it.training_return)),
            );
        }
        self.save(&mut training)?;
        let (seed, steps, updates) =
            (training.settings().seed, training.steps(), training.updates());
        let mean_return =
            mean(training.agent()?.play(environment, TEST_EPISODES, seed)?.into_iter());
        Ok(Finished {
            seed,
            mean_return,
            steps,
            agent_step: training.agent_step(),
            updates,
            train_seconds,
        })
    }

    /// The checkpoint comes first, because the rest can be made from it.
    fn save(&self, training: &mut Training<impl Control>) -> r2mdp::Result<()> {
        training.save(self.folder.file(CHECKPOINT))?;
        training.agent()?.save(self.folder.file(AGENT))?;
        self.write_curve(training.history())
    }

    fn write_curve(&self, history: &[Validation]) -> r2mdp::Result<()> {
        io::write_history(self.folder.file(LOG), history)?;
        let line = |value: fn(&Validation) -> Option<f64>| {
            history.iter().filter_map(move |point| Some((point.steps as f64, value(point)?)))
        };
        let title = format!("{}, seed {}", self.recipe.task.title(), self.recipe.learner.seed);
        LinePlot::new(&title, "steps", "mean return")
            .line("validation (greedy)", line(|point| point.validation_return))
            .line("training (exploring)", line(|point| point.training_return))
            .write(self.folder.file(CURVE))
    }
}

struct Check<'a>(&'a Job);

impl WithEnvironment for Check<'_> {
    type Output = Result<(), Failure>;

    fn with(self, environment: impl Control) -> Self::Output {
        let environment = self.0.recipe.adjust(environment)?;
        let (problem, batch, nature) = self.0.problem()?;
        let step = Experience::new(Context::new(2, 0.0), 0, 0.0, 0.0).with_values(&[0.0]);
        if let Some(Err(error)) = nature.set.as_ref().map(|set| set.sampled_loss(&step)) {
            return Err(Failure::Run(format!("{error}\n{LEARNABLE}")));
        }
        self.0.with_learner(|learner| Ok(learner.start(&environment).map(drop)?))?;
        problem.run(&batch, &nature, Warn)
    }
}

struct Run<'a>(&'a Job, Watcher<'a>);

impl WithEnvironment for Run<'_> {
    type Output = Result<Finished, Failure>;

    fn with(self, environment: impl Control) -> Self::Output {
        let Self(job, watcher) = self;
        let environment = job.recipe.adjust(environment)?;
        job.with_learner(|learner| {
            let training = match job.resumes {
                true => learner.resume(&environment, job.folder.file(CHECKPOINT))?,
                false => learner.start(&environment)?,
            };
            job.folder.write_recipe(&job.recipe)?;
            job.train(&environment, training, watcher)
        })
    }
}
