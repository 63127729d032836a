//! Q-learning on a model, on a log, or in a Gymnasium environment.

use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use r2mdp::env::Environment;
use r2mdp::learn::{Episode, Learned};
use r2mdp::problem::{PlugIns, Problem, StepSource, Warning, warn_if_unsafe};

use crate::call::{Call, results};
use crate::failure::{Failure, Result};
use crate::gymnasium::{Gymnasium, Numbered};
use crate::job::Job;
use crate::model::{Model, as_stated, by_pair};

#[derive(FromPyObject)]
pub enum Source {
    Model(Model),
    Log(PathBuf),
}

fn observer(job: &Job, steps: u64) -> impl FnMut(&Episode) {
    move |episode| job.tick(|| format!("step {} of {steps}", episode.steps))
}

#[pyfunction]
pub fn learn<'py>(source: Source, keywords: &Bound<'py, PyDict>) -> Result<Bound<'py, PyDict>> {
    let (call, py) = (Call::new(keywords)?, keywords.py());
    let (spec, reading) = match &source {
        Source::Model(model) => (call.problem(Some(model.mdp()))?, call.tables()?),
        Source::Log(_) => (call.problem(None)?, call.reading()?),
    };
    let (learner, discount) = (call.q_learning()?, call.required("discount")?);
    let (model, learned, checked) = call.run("q-learning", false, move |job| {
        let (warn, from_samples) = (&mut job.warn(), matches!(source, Source::Log(_)));
        spec.check_usage(false, warn)?;
        learner.check_usage(from_samples)?;
        let (model, log) = match source {
            Source::Model(model) => (model, None),
            Source::Log(path) => {
                let log = reading.read(|reader| reader.log(path), warn)?;
                (log.model().clone().into(), Some(log))
            }
        };
        let problem = Problem::new(&spec, &model.0, discount, false, &reading, warn)?;
        warn_if_unsafe(problem.promises()?, warn);
        let learned = problem.learn(&learner, log.as_ref(), observer(job, learner.steps))?;
        let checked = problem.check_learned(&learned, warn)?;
        problem.check_policy(&learned, learner.steps, from_samples, warn)?;
        drop(problem);
        Ok((model, learned, checked))
    })?;
    let stated = |values: &[f64]| as_stated(checked.model(), values).into_pyarray(py);
    Ok(results!(
        py,
        model = model,
        values = stated(learned.values()),
        policy = by_pair(learned.policy()).into_pyarray(py),
        robust_q = stated(&learned.robust_q().concat()),
        error_bound = checked.error_bound(),
        residual = checked.residual(),
        method = "q-learning",
    ))
}

#[pyfunction]
pub fn learn_in_environment<'py>(
    states: usize,
    keywords: &Bound<'py, PyDict>,
) -> Result<Bound<'py, PyDict>> {
    let (call, py) = (Call::new(keywords)?, keywords.py());
    let environment =
        Gymnasium::new(&call)?.ok_or_else(|| Failure::usage("give an environment"))?;
    let (spec, learner, discount) =
        (call.problem(None)?, call.q_learning()?, call.required("discount")?);
    let learned: Learned = call.run("q-learning in an environment", false, move |job| {
        let (warn, environment) = (&mut job.warn(), &Numbered::new(environment, states));
        spec.check_usage(false, warn)?;
        learner.check_usage(false)?;
        let plug_ins = PlugIns::model_free(&spec, warn)?;
        let q_learning = learner.learner(discount).observer(observer(job, learner.steps));
        let learned = plug_ins.run_q_learning(
            q_learning,
            StepSource::Environment(environment),
            learner.steps,
        )?;
        if let unvisited @ 1.. = environment.untried_pairs() {
            warn(Warning::UnvisitedPairs { unvisited, pairs: states * environment.actions() });
        }
        Ok(learned)
    })?;
    Ok(results!(
        py,
        values = learned.values().to_vec().into_pyarray(py),
        policy = by_pair(learned.policy()).into_pyarray(py),
        robust_q = learned.robust_q().concat().into_pyarray(py),
        method = "q-learning",
    ))
}
