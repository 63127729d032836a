//! A model, its ids, and the files that are written of it.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use r2mdp::io::ModelFile;
use r2mdp::model::{CompressedRows, Label};
use r2mdp::prelude::*;
use r2mdp::problem::{ReadSpec, check_model_name, load_model, warn_of_losses};

use crate::call::{Call, results};
use crate::failure::{Failure, Result};
use crate::job::{Job, thread_pool};

/// A smaller model gains less from more threads than it takes to start them.
const MIN_PARALLEL_TRANSITIONS: usize = 1 << 12;

#[pyclass(frozen, from_py_object, module = "r2mdp._native")]
#[derive(Clone)]
pub struct Model(pub Arc<ModelFile>);

#[derive(IntoPyObject)]
enum Id {
    Number(i64),
    Name(String),
}

impl From<Label> for Id {
    fn from(label: Label) -> Self {
        label.as_number().map_or_else(|| Self::Name(label.to_string()), Self::Number)
    }
}

impl From<Mdp> for Model {
    fn from(model: Mdp) -> Self {
        Self(Arc::new(model.into()))
    }
}

impl Model {
    pub fn mdp(&self) -> &Mdp {
        &self.0.model
    }

    pub fn is_large(&self) -> bool {
        self.mdp().transitions() >= MIN_PARALLEL_TRANSITIONS
    }

    fn each_pair(&self) -> impl Iterator<Item = (usize, usize)> {
        let model = self.mdp();
        (0..model.states())
            .flat_map(|state| (0..model.actions(state)).map(move |action| (state, action)))
    }
}

/// The policy with one of the `probabilities` for each pair.
pub fn policy_of(model: &Mdp, probabilities: &[f64]) -> r2mdp::Result<Policy> {
    let mut starts = vec![0];
    (0..model.states()).for_each(|state| starts.push(starts[state] + model.actions(state)));
    Policy::from_fn(model, |state, action| probabilities[starts[state] + action])
}

pub fn by_pair(policy: &Policy) -> Vec<f64> {
    policy.iter().flatten().copied().collect()
}

/// As costs, if the model has costs.
pub fn as_stated(model: &Mdp, values: &[f64]) -> Vec<f64> {
    values.iter().map(|&value| model.as_stated(value)).collect()
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn read(source: PathBuf, keywords: &Bound<PyDict>) -> Result<Self> {
        let call = Call::new(keywords)?;
        let reading = call.reading()?;
        call.run("a model", true, move |job| {
            Ok(Self(Arc::new(load_model(&source, &reading, &mut job.warn())?)))
        })
    }

    /// `indices` has the pairs, the rows' starts and the next states. `numbers` has the probabilities, the
    /// pairs' rewards and the transitions' rewards.
    #[staticmethod]
    fn from_rows(
        states: usize,
        actions: usize,
        indices: [PyReadonlyArray1<u32>; 3],
        numbers: [PyReadonlyArray1<f64>; 3],
        keywords: &Bound<PyDict>,
    ) -> Result<Self> {
        let (call, py) = (Call::new(keywords)?, keywords.py());
        let reading = ReadSpec {
            terminal: call.or_default("terminal")?,
            minimize: call.or_default("minimize")?,
            start: call.get("start")?,
            zero_rows: call.choice("zero_rows")?,
            ..call.tables()?
        };
        call.finish("a model from arrays")?;
        let [pairs, starts, next_states] =
            indices.each_ref().map(|it| it.as_slice().map_err(PyErr::from));
        let [probabilities, by_pair, by_transition] =
            numbers.each_ref().map(|it| it.as_slice().map_err(PyErr::from));
        let rows = CompressedRows {
            states,
            actions,
            pairs: pairs?.as_chunks().0,
            starts: starts?,
            next_states: next_states?,
            probabilities: probabilities?,
            pair_rewards: by_pair?,
            transition_rewards: by_transition?,
        };
        // The arrays are borrowed, so this cannot be left to finish after Ctrl-C, as a job can.
        let (job, pool) = (
            &call.job,
            thread_pool(usize::from(rows.next_states.len() < MIN_PARALLEL_TRANSITIONS))?,
        );
        let read = || {
            reading
                .read(|reader| reader.compressed_rows("the arrays".as_ref(), rows), &mut job.warn())
        };
        let model = py.detach(|| pool.install(read));
        job.report(py, None)?;
        Ok(model?.into())
    }

    /// The model with another start, or with its rewards taken for costs.
    fn adjusted(&self, keywords: &Bound<PyDict>) -> Result<Self> {
        let (call, mut file) = (Call::new(keywords)?, ModelFile::clone(&self.0));
        let reading = ReadSpec { start: call.get("start")?, ..call.tables()? };
        let negates = call.or_default::<bool>("minimize")? && !file.model.has_costs();
        if negates && (file.intervals.is_some() || file.outcomes.is_some()) {
            return Err(Failure::usage(
                "for a model with intervals or outcomes, give --minimize when you read it",
            ));
        }
        call.run("a model that is already read", false, move |job| {
            let model = if negates { file.model.rewards_as_costs()? } else { file.model };
            file.model = reading.read(|reader| reader.with_start(model), &mut job.warn())?;
            Ok(Self(Arc::new(file)))
        })
    }

    #[staticmethod]
    fn from_bytes(py: Python, bytes: &[u8]) -> Result<Self> {
        let file = py.detach(|| rmp_serde::from_slice(bytes));
        file.map(|file| Self(Arc::new(file)))
            .map_err(|cause| Failure::input(format!("the stored model is damaged: {cause}")))
    }

    fn to_bytes(&self, py: Python) -> Result<Vec<u8>> {
        py.detach(|| rmp_serde::to_vec_named(&*self.0))
            .map_err(|cause| Failure::input(cause.to_string()))
    }

    /// The numbers of states, of pairs and of transitions.
    fn sizes(&self) -> (usize, usize, usize) {
        (self.mdp().states(), self.mdp().pairs(), self.mdp().transitions())
    }

    fn has_costs(&self) -> bool {
        self.mdp().has_costs()
    }

    fn labels(&self) -> BTreeMap<String, Vec<usize>> {
        self.0.labels.clone()
    }

    fn initial<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray1<f64>>> {
        let model = self.mdp();
        model
            .has_initial()
            .then(|| PyArray1::from_iter(py, (0..model.states()).map(|state| model.initial(state))))
    }

    fn state_ids(&self) -> Vec<Id> {
        (0..self.mdp().states()).map(|state| self.mdp().state_label(state).into()).collect()
    }

    /// The ids of the actions as they first appear, and each pair's state and its position among those ids.
    fn pairs<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (mut ids, mut positions) = (Vec::new(), HashMap::new());
        let (states, actions): (Vec<i64>, Vec<i64>) = (self.each_pair())
            .map(|(state, action)| {
                let label = self.mdp().action_label(state, action);
                let position = *positions.entry(label).or_insert_with_key(|label| {
                    ids.push(Id::from(label.clone()));
                    ids.len() as i64 - 1
                });
                (state as i64, position)
            })
            .unzip();
        Ok(results!(
            py,
            ids = ids,
            states = states.into_pyarray(py),
            actions = actions.into_pyarray(py)
        ))
    }

    fn transitions<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let model = self.mdp();
        let steps = || {
            let pairs = self.each_pair().zip(0i64..);
            pairs.flat_map(|((state, action), pair)| {
                model.successors(state, action).map(move |step| (pair, step))
            })
        };
        Ok(results!(
            py,
            pair = PyArray1::from_iter(py, steps().map(|step| step.0)),
            next_state = PyArray1::from_iter(py, steps().map(|step| step.1.next_state as i64)),
            probability = PyArray1::from_iter(py, steps().map(|step| step.1.probability)),
            reward = PyArray1::from_iter(py, steps().map(|step| model.as_stated(step.1.reward))),
        ))
    }

    fn write(&self, py: Python, path: PathBuf) -> Result<()> {
        check_model_name(&path)?;
        let job = Job::default();
        py.detach(|| {
            warn_of_losses(&self.0, &path, &mut job.warn());
            io::write_model_file(&path, &self.0)
        })?;
        Ok(job.report(py, None)?)
    }

    /// Draws a policy and its values as SVG.
    fn draw(
        &self,
        path: PathBuf,
        policy: Vec<f64>,
        values: Vec<f64>,
        keywords: &Bound<PyDict>,
    ) -> Result<()> {
        let model = self.mdp().clone();
        Call::new(keywords)?.run("a picture", false, move |_| {
            let (policy, values) = (policy_of(&model, &policy)?, as_stated(&model, &values));
            Ok(r2mdp::experiment::plot_policy(path, &model, &policy, &values)?)
        })
    }
}
