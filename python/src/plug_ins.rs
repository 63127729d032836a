//! A regularizer and a set that are written in Python.

use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;
use r2mdp::prelude::*;
use r2mdp::problem::SupportName;

use crate::call::{Call, numbers};
use crate::failure::{Failure, Result};
use crate::job::Job;

/// This allows for a plug-in that computes in single precision.
const SUM_TOLERANCE: f64 = 1e-6;

pub fn regularizer(call: &Call) -> Result<Option<Arc<dyn Regularizer + Send>>> {
    let Some(penalty) = call.callback("penalty")? else { return Ok(None) };
    let penalty = Penalty {
        job: call.job.clone(),
        penalty,
        wants_context: call.or_default("wants_context")?,
    };
    Ok(Some(match call.callback("greedy")? {
        Some(greedy) => Arc::new(WithGreedy(penalty, greedy)),
        None => Arc::new(penalty),
    }))
}

pub fn set(call: &Call) -> Result<Option<Arc<dyn UncertaintySet + Send>>> {
    let Some(worst_case) = call.callback("own_set")? else { return Ok(None) };
    let leaves_support = call.choice("support")? == Some(SupportName::All);
    Ok(Some(Arc::new(Set {
        job: call.job.clone(),
        worst_case,
        excess: call.callback("excess")?,
        contains_nominal: call.or_default("contains_nominal")?,
        support: if leaves_support { Support::All } else { Support::Nominal },
    })))
}

struct Penalty {
    job: Arc<Job>,
    penalty: Py<PyAny>,
    wants_context: bool,
}

impl Penalty {
    fn call<'py>(
        &self,
        function: &Bound<'py, PyAny>,
        numbers: &[f64],
        at: &Context,
    ) -> PyResult<Bound<'py, PyAny>> {
        let array = |numbers| PyArray1::from_slice(function.py(), numbers);
        if !self.wants_context {
            return function.call1((array(numbers),));
        }
        let ids = Vec::from_iter((0..at.actions()).map(|action| at.action_id(action)));
        function.call1((array(numbers), at.state(), ids, array(at.observation())))
    }
}

impl Regularizer for Penalty {
    fn penalty(&self, policy: &[f64], at: &Context) -> f64 {
        self.job.call_python(|py| {
            let penalty = self.call(self.penalty.bind(py), policy, at)?;
            let refuse =
                |_| Failure::input(format!("the penalty must be one number, not {penalty:?}"));
            penalty.extract().map_err(refuse)
        })
    }
}

struct WithGreedy(Penalty, Py<PyAny>);

impl Regularizer for WithGreedy {
    fn penalty(&self, policy: &[f64], at: &Context) -> f64 {
        self.0.penalty(policy, at)
    }

    fn greedy(&self, q: &[f64], at: &Context, policy: &mut [f64]) -> Backup {
        self.0.job.call_python(|py| {
            let answer = self.0.call(self.1.bind(py), q, at)?;
            copy_distribution("greedy", &answer, policy).map_err(Failure::input)
        });
        let mean: f64 = policy.iter().zip(q).filter(|pair| *pair.0 > 0.0).map(|(p, q)| p * q).sum();
        Backup::exact(mean - self.penalty(policy, at))
    }
}

struct Set {
    job: Arc<Job>,
    worst_case: Py<PyAny>,
    excess: Option<Py<PyAny>>,
    contains_nominal: bool,
    support: Support,
}

fn call_with<'py>(function: &Bound<'py, PyAny>, lists: [&[f64]; 2]) -> PyResult<Bound<'py, PyAny>> {
    let [first, second] = lists.map(|list| PyArray1::from_slice(function.py(), list));
    function.call1((first, second))
}

impl UncertaintySet for Set {
    fn worst_case(&self, row: &Row, worst: &mut [f64]) -> Backup {
        let copied = self.job.call_python(|py| {
            let answer = call_with(self.worst_case.bind(py), [row.nominal(), row.values()])?;
            Ok(copy_distribution("worst_case", &answer, worst))
        });
        copied.map_or_else(|reason| row.fail(reason), |()| row.expectation(worst))
    }

    fn excess(&self, row: &Row, probabilities: &[f64]) -> Option<f64> {
        let excess = self.excess.as_ref()?;
        Some(self.job.call_python(|py| {
            Ok(call_with(excess.bind(py), [row.nominal(), probabilities])?.extract()?)
        }))
    }

    fn contains_nominal(&self) -> bool {
        self.contains_nominal
    }

    fn support(&self) -> Support {
        self.support
    }
}

fn copy_distribution(
    method: &str,
    answer: &Bound<PyAny>,
    to: &mut [f64],
) -> std::result::Result<(), String> {
    let given = numbers(answer).unwrap_or_default();
    let sum: f64 = given.iter().map(|p| p.max(0.0)).sum();
    if given.len() != to.len()
        || !given.iter().all(|&p| p >= -SUM_TOLERANCE)
        || (sum - 1.0).abs() > SUM_TOLERANCE
    {
        return Err(format!(
            "`{method}` must return {} probabilities that sum to 1, not {answer:?}",
            to.len()
        ));
    }
    to.iter_mut().zip(given).for_each(|(to, p)| *to = p.max(0.0) / sum);
    Ok(())
}
