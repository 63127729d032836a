//! Double DQN.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use r2mdp::env::Randomized;
use r2mdp::experiment::LinePlot;
use r2mdp::problem::{PlugIns, ProblemError, Warning};

use crate::call::{Call, results};
use crate::failure::{Failure, Result};
use crate::gymnasium::needs_chosen_state;
use crate::network::Network;
use crate::task::Task;

/// The steps between two looks at whether the job is cancelled.
const STEPS_BETWEEN_TICKS: u64 = 50;
const DEFAULT_CHECKPOINT_EVERY: u64 = 10_000;

/// Returns the agent, and the columns of its learning curve.
#[pyfunction]
pub fn train<'py>(keywords: &Bound<'py, PyDict>) -> Result<(Network, Bound<'py, PyDict>)> {
    let call = Call::new(keywords)?;
    let Task { environment, settings, is_gymnasium } = Task::new(&call)?;
    let (spec, settings) = (call.problem(None)?, call.dqn(settings)?);
    let ranges: BTreeMap<String, [f64; 2]> = call.or_default("randomize")?;
    let checkpoint = Checkpoint::new(&call)?;
    if is_gymnasium && settings.draws > 1 {
        return Err(needs_chosen_state("draws takes each step several times"));
    }
    let (agent, history) = call.run("training", false, move |job| {
        let warn = &mut job.warn();
        spec.check_usage(false, warn)?;
        let plug_ins = PlugIns::model_free(&spec, warn)?;
        plug_ins.check_learnable(&settings).map_err(|error| match error {
            ProblemError::NotLearnable(_) if is_gymnasium => needs_chosen_state(
                "give --perturb actions: on the transitions, this set needs several next states of each step",
            ),
            _ => error.into(),
        })?;
        plug_ins.warn_if_unsafe_for_batch(&settings, warn)?;
        if settings.draws > 1 && ranges.values().all(|[low, high]| low == high) {
            warn(Warning::IdenticalDraws);
        }
        let vary = |varied: Randomized<_>, (name, &[low, high]): (&String, &[f64; 2])| varied.vary(name, low..=high);
        let environment = ranges.iter().try_fold(Randomized::new(environment), vary)?;
        let learner = PlugIns::model_free(&spec, &mut drop)?.into_double_dqn(settings.clone())?;
        let mut training = match checkpoint.as_ref().filter(|checkpoint| checkpoint.path.exists()) {
            Some(checkpoint) => learner.resume(&environment, &checkpoint.path)?,
            None => learner.start(&environment)?,
        };
        let every = checkpoint.as_ref().map_or(u64::MAX, |checkpoint| checkpoint.every);
        while !training.is_finished() {
            training.advance(STEPS_BETWEEN_TICKS.min(every - training.steps() % every))?;
            if training.steps().is_multiple_of(every) || training.is_finished() {
                checkpoint.iter().try_for_each(|checkpoint| training.save(&checkpoint.path))?;
            }
            job.tick(|| {
                let latest = training.history().last().and_then(|it| it.validation_return.or(it.training_return));
                let latest = latest.map_or(String::new(), |latest| format!(", return {latest:.1}"));
                format!("step {} of {}{latest}", training.steps(), settings.steps)
            });
        }
        if training.updates() == 0 {
            warn(Warning::Untrained { warm_up: settings.warm_up });
        }
        Ok((training.agent()?, training.history().to_vec()))
    })?;
    macro_rules! columns {
        ($($field:ident),+) => {
            results!(keywords.py(), $($field = Vec::from_iter(history.iter().map(|point| point.$field))),+)
        };
    }
    Ok((
        Network(agent),
        columns!(steps, updates, episodes, training_return, validation_return, loss),
    ))
}

struct Checkpoint {
    path: PathBuf,
    every: u64,
}

impl Checkpoint {
    fn new(call: &Call) -> Result<Option<Self>> {
        let Some(path) = call.get::<PathBuf>("checkpoint")? else { return Ok(None) };
        let every = call.get("checkpoint_every")?.unwrap_or(DEFAULT_CHECKPOINT_EVERY);
        if every == 0 {
            return Err(Failure::usage("checkpoint_every must be at least 1"));
        } else if !call.or_default::<bool>("resume")? && path.exists() {
            return Err(Failure::usage(format!(
                "{} exists: give --resume to go on from it",
                path.display()
            )));
        }
        r2mdp::io::check_writable(&path)?;
        Ok(Some(Self { path, every }))
    }
}

#[pyfunction]
pub fn draw_history(path: PathBuf, lines: Vec<(String, Vec<(f64, f64)>)>) -> Result<()> {
    let plot = LinePlot::new("Learning curve", "steps", "return");
    Ok(lines.into_iter().fold(plot, |plot, (name, points)| plot.line(&name, points)).write(path)?)
}
