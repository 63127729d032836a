//! The public handle of a run of Double DQN.

use std::fmt;
use std::path::Path;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::dqn::agent::Agent;
use super::dqn::settings::DqnSettings;
use super::history::Validation;
use super::trainer::{Trainer, TrainerConfig};
use crate::env::Observable;
use crate::error::{Error, Result};
use crate::real::Real;

/// A run of [`DoubleDqn`](crate::learn::DoubleDqn) that is under way. It uses one thread, so
/// several runs can train in parallel.
///
/// The result does not depend on how the steps are split among calls to [`advance`](Self::advance), or
/// on where the run is saved and resumed.
///
/// ```
/// # use r2mdp::prelude::*;
/// # let folder = tempfile::tempdir()?;
/// # let checkpoint = folder.path().join("checkpoint.safetensors");
/// let (task, mut settings) = (env::CartPole::new(), DqnSettings::cart_pole());
/// # (settings.steps, settings.hidden) = (1_100, vec![8]);
/// let mut training = DoubleDqn::new(settings.clone()).start(&task)?;
/// while !training.is_finished() {
///     training.advance(5_000)?;
///     training.save(&checkpoint)?;
///     println!("{:?}", training.history().last());
/// }
///
/// settings.steps += 100;
/// let mut longer = DoubleDqn::new(settings).resume(&task, &checkpoint)?;
/// assert_eq!(longer.agent()?, training.agent()?);
/// # Ok::<(), r2mdp::Error>(())
/// ```
pub struct Training<'a, E: Observable<T> + ?Sized, T: Real = f64> {
    trainer: Trainer<'a, E, T>,
    /// A pool of one thread. The networks' matrix products use every thread of the current pool, which
    /// at these sizes only slows them.
    thread_pool: ThreadPool,
    /// The error of a step that failed halfway, and so left the trainer in no state to continue.
    failure: Option<String>,
}

impl<'a, E: Observable<T, State: Send> + Sync + ?Sized, T: Real> Training<'a, E, T> {
    pub(super) fn new(
        config: TrainerConfig<'a, T>,
        environment: &'a E,
        checkpoint: Option<&Path>,
    ) -> Result<Self> {
        let thread_pool =
            ThreadPoolBuilder::new().num_threads(1).build().map_err(std::io::Error::other)?;
        let trainer = on_one_thread(&thread_pool, || -> Result<_> {
            let (device, mut trainer) = (config.device, Trainer::new(config, environment)?);
            if let Some(path) = checkpoint {
                trainer.restore(path, device).map_err(|error| error.in_file(path))?;
            }
            Ok(trainer)
        })?;
        Ok(Self { trainer, thread_pool, failure: None })
    }

    /// Takes this many more steps, or as many as are left.
    ///
    /// Fails with [`TrainingDiverged`](crate::ErrorKind::TrainingDiverged) if the loss is not finite,
    /// or a value passes 100 times the most that the rewards, and the penalties that do not depend on
    /// the values, could add up to.
    ///
    /// After any failure the run can neither continue nor be saved, but it still has its
    /// [`history`](Self::history) and its best [`agent`](Self::agent).
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        self.check_not_failed()?;
        let (steps, trainer) = (steps.min(self.settings().steps - self.steps()), &mut self.trainer);
        let advanced =
            on_one_thread(&self.thread_pool, || (0..steps).try_for_each(|_| trainer.step()));
        advanced.inspect_err(|error| self.failure = Some(error.to_string()))
    }

    /// Writes a checkpoint with everything that [`DoubleDqn::resume`](crate::learn::DoubleDqn::resume)
    /// needs. If writing fails, an earlier file is left as it was.
    ///
    /// Fails if the norm estimator, the target or the sampler cannot [`save`](crate::learn::Target::save)
    /// itself.
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.check_not_failed()?;
        let (path, trainer) = (path.as_ref(), &mut self.trainer);
        on_one_thread(&self.thread_pool, move || trainer.save(path))
    }

    /// The network with the best validation so far, or the current one if no trained one has been
    /// validated.
    pub fn agent(&self) -> Result<Agent> {
        let Some(weights) = self.trainer.best_weights.clone() else { return self.current_agent() };
        let best = self.history().iter().find(|point| point.steps == self.agent_step());
        Ok(self.trainer.agent(weights, best.and_then(|point| point.value_norm)))
    }

    /// The online network as it is now, however well it does. Fails if the run has failed.
    pub fn current_agent(&self) -> Result<Agent> {
        self.check_not_failed()?;
        self.trainer.current_agent()
    }

    /// The step at which the [`agent`](Self::agent) was the current network.
    pub fn agent_step(&self) -> u64 {
        self.trainer.best_step().unwrap_or(self.steps())
    }

    /// Whether all the steps have been taken.
    pub fn is_finished(&self) -> bool {
        self.steps() == self.settings().steps
    }

    /// The number of steps so far.
    pub fn steps(&self) -> u64 {
        self.trainer.counters.steps
    }

    /// The number of updates so far.
    pub fn updates(&self) -> u64 {
        self.trainer.counters.updates
    }

    /// The latest estimate of N(v), if the regularizer has a value term.
    pub fn value_norm(&self) -> Option<T> {
        self.trainer.operator.value_norm
    }

    /// The learning curve so far.
    pub fn history(&self) -> &[Validation] {
        &self.trainer.history
    }

    /// The settings of this run.
    pub fn settings(&self) -> &DqnSettings {
        &self.trainer.settings
    }

    fn check_not_failed(&self) -> Result<()> {
        match &self.failure {
            Some(cause) => Err(Error::unsupported(format!("this run has failed: {cause}"))),
            None => Ok(()),
        }
    }
}

/// A caller that is alone in its own pool keeps the work. Python's callbacks are far slower on another thread.
fn on_one_thread<R: Send>(pool: &ThreadPool, work: impl FnOnce() -> R + Send) -> R {
    let is_alone = rayon::current_thread_index().is_some() && rayon::current_num_threads() == 1;
    if is_alone { work() } else { pool.install(work) }
}

impl<E: Observable<T> + ?Sized, T: Real> fmt::Debug for Training<'_, E, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Training");
        fields
            .field("settings", &self.trainer.settings)
            .field("steps", &self.trainer.counters.steps);
        fields.finish_non_exhaustive()
    }
}
