//! A run of Double DQN, in the caller's hands.

use std::fmt;
use std::path::Path;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::run::Run;
use super::{Agent, DoubleDqn, DqnSettings, Validation};
use crate::env::Observable;
use crate::error::{Error, Result};
use crate::real::Real;

/// A run of [`DoubleDqn`] that is under way. It uses one thread, so several can go side by side.
///
/// How its steps are split into calls, and where it is saved and resumed, changes nothing.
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
    run: Run<'a, E, T>,
    /// dfdx spreads a product over the current pool, which at these sizes only slows it.
    thread: ThreadPool,
    /// Why a step stopped halfway.
    failure: Option<String>,
}

impl<'a, E: Observable<T, State: Send> + Sync + ?Sized, T: Real> Training<'a, E, T> {
    pub(super) fn new(
        learner: DoubleDqn<'a, T>,
        environment: &'a E,
        checkpoint: Option<&Path>,
    ) -> Result<Self> {
        let thread =
            ThreadPoolBuilder::new().num_threads(1).build().map_err(std::io::Error::other)?;
        let run = thread.install(|| -> Result<_> {
            let (device, mut run) = (learner.device, Run::new(learner, environment)?);
            if let Some(path) = checkpoint {
                run.restore(path, device).map_err(|error| error.in_file(path))?;
            }
            Ok(run)
        })?;
        Ok(Self { run, thread, failure: None })
    }

    /// Takes this many more steps, or as many as are left.
    ///
    /// Fails with [`TrainingDiverged`](crate::ErrorKind::TrainingDiverged) if the loss is not finite,
    /// or a value passes 100 times the most that the rewards and fixed penalties could add up to.
    /// After any failure the run can neither go on nor be saved, but it still has its
    /// [`history`](Self::history) and its best [`agent`](Self::agent).
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        self.check_sound()?;
        let (steps, run) = (steps.min(self.settings().steps - self.steps()), &mut self.run);
        let advanced = self.thread.install(|| (0..steps).try_for_each(|_| run.step()));
        advanced.inspect_err(|error| self.failure = Some(error.to_string()))
    }

    /// Writes a checkpoint with everything that [`DoubleDqn::resume`] needs. If writing fails, an
    /// earlier file is left as it was.
    ///
    /// Fails if the norm estimator cannot [`save`](crate::learn::ValueNormEstimator::save) itself.
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.check_sound()?;
        let (path, run) = (path.as_ref(), &mut self.run);
        self.thread.install(move || run.save(path))
    }

    /// The network with the best validation so far, or the current one if no trained one has been
    /// validated.
    pub fn agent(&self) -> Result<Agent> {
        let current = || self.check_sound().and_then(|()| Ok(self.run.parameters()?.online));
        Ok(self.run.agent(self.run.best.clone().map_or_else(current, Ok)?))
    }

    /// The step at which the [`agent`](Self::agent) was the current network.
    pub fn agent_step(&self) -> u64 {
        self.run.best_step().unwrap_or(self.steps())
    }

    /// Whether all the steps have been taken.
    pub fn is_finished(&self) -> bool {
        self.steps() == self.settings().steps
    }

    /// The steps so far.
    pub fn steps(&self) -> u64 {
        self.run.tally.steps
    }

    /// The updates so far.
    pub fn updates(&self) -> u64 {
        self.run.tally.updates
    }

    /// The latest estimate of N(v), if the regularizer has a value term.
    pub fn value_norm(&self) -> Option<T> {
        self.run.objective.value_norm
    }

    /// The learning curve so far.
    pub fn history(&self) -> &[Validation] {
        &self.run.history
    }

    /// The settings that it runs with.
    pub fn settings(&self) -> &DqnSettings {
        &self.run.settings
    }

    fn check_sound(&self) -> Result<()> {
        match &self.failure {
            Some(cause) => Err(Error::unsupported(format!("this run has failed: {cause}"))),
            None => Ok(()),
        }
    }
}

impl<E: Observable<T> + ?Sized, T: Real> fmt::Debug for Training<'_, E, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Training");
        fields.field("settings", &self.run.settings).field("steps", &self.run.tally.steps);
        fields.finish_non_exhaustive()
    }
}
