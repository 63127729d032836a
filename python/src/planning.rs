//! Solving and evaluating, on a model or from a log.

use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use r2mdp::plan::FiniteSolution;
use r2mdp::prelude::*;
use r2mdp::problem::*;

use crate::call::{Call, results};
use crate::failure::Result;
use crate::job::Job;
use crate::model::{Model, as_stated, by_pair, policy_of};

/// `policy` has a probability for each pair, for one step after another. `policy_table` names a table instead.
#[pyfunction]
pub fn plan<'py>(model: Model, keywords: &Bound<'py, PyDict>) -> Result<Bound<'py, PyDict>> {
    let call = Call::new(keywords)?;
    let (spec, reading) = (call.plan(model.mdp())?, call.tables()?);
    let (given, table) = (call.numbers("policy")?, call.get::<PathBuf>("policy_table")?);
    let is_parallel = model.is_large() && spec.solver.threads.is_none();
    let answer = call.run("planning on a model", is_parallel, move |job| {
        let (warn, mdp) = (&mut job.warn(), model.mdp());
        spec.check_usage(warn)?;
        let policies = match (given, table) {
            (Some(given), _) => Some(
                given
                    .chunks(mdp.pairs())
                    .map(|it| policy_of(mdp, it))
                    .collect::<r2mdp::Result<_>>()?,
            ),
            (_, Some(path)) if spec.horizon.is_some() => {
                Some(reading.read(|it| it.policies(path, mdp), warn)?)
            }
            (_, Some(path)) => Some(vec![reading.read(|it| it.policy(path, mdp), warn)?]),
            (None, None) => None,
        };
        let (problem, planner) = spec.build(&model.0, &reading, warn)?;
        let planner = planner.ticker(|iteration, residual| {
            job.tick(|| format!("iteration {iteration}, residual {}", format_bound(residual)));
        });
        problem.with_operator(Plan { job, spec: &spec, planner, policies })?
    })?;
    Ok(answer.into_results(keywords.py())?)
}

struct Plan<'a> {
    job: &'a Job,
    spec: &'a PlanSpec,
    planner: Planner<'a>,
    policies: Option<Vec<Policy>>,
}

enum Answer {
    Finite(FiniteSolution),
    Stationary {
        solution: Box<Solution>,
        robust_q: Option<Vec<f64>>,
        occupancy: Option<Vec<f64>>,
        worst: Option<Mdp>,
    },
}

impl OperatorVisitor for Plan<'_> {
    type Output = Result<Answer>;

    fn visit(
        self,
        operator: &impl BellmanOperator,
        worst_case: Option<WorstCaseModel>,
    ) -> Self::Output {
        let Self { job, spec, mut planner, policies } = self;
        let (warn, promises) = (&mut job.warn(), operator.promises());
        if let Some(horizon) = spec.horizon {
            let solution = match policies {
                Some(policies) => planner.evaluate_finite(operator, horizon, &policies),
                None => planner.solve_finite(operator, horizon),
            }?;
            spec.solver.warn_if_inexact(&solution, warn);
            return Ok(Answer::Finite(solution));
        }
        warn_if_unsafe(promises, warn);
        let solution = match policies {
            Some(policies) => planner.evaluate(operator, &policies[0]),
            None => planner.solve(operator),
        }?;
        spec.solver.check_stop(&solution, warn)?;
        warn_if_unproved(&solution, operator.discount(), promises, warn);
        Ok(Answer::Stationary {
            robust_q: spec
                .q_values
                .then(|| solution.robust_q(operator))
                .transpose()?
                .map(|q| q.concat()),
            occupancy: spec.occupancy.then(|| solution.occupancy()).transpose()?,
            worst: worst_case
                .filter(|_| spec.worst_case)
                .map(|make| make(&solution))
                .transpose()?,
            solution: Box::new(solution),
        })
    }
}

impl Answer {
    fn into_results(self, py: Python) -> PyResult<Bound<PyDict>> {
        Ok(match self {
            Self::Finite(solution) => {
                let values = (0..solution.horizon())
                    .flat_map(|step| as_stated(solution.model(), solution.values(step)));
                results!(
                    py,
                    values = Vec::from_iter(values).into_pyarray(py),
                    policy = Vec::from_iter(solution.policies().iter().flat_map(by_pair))
                        .into_pyarray(py),
                    error_bound = solution.error_bound(),
                    horizon = solution.horizon(),
                    iterations = solution.horizon(),
                    method = "backward",
                )
            }
            Self::Stationary { solution, robust_q, occupancy, worst } => {
                let stated = |values: &[f64]| as_stated(solution.model(), values).into_pyarray(py);
                results!(
                    py,
                    values = stated(solution.values()),
                    policy = by_pair(solution.policy()).into_pyarray(py),
                    error_bound = solution.error_bound(),
                    residual = solution.residual(),
                    iterations = solution.iterations(),
                    method = solution.method().to_string(),
                    gain = solution.gain().map(|gain| solution.model().as_stated(gain)),
                    nominal_q = robust_q.is_some().then(|| stated(&solution.nominal_q().concat())),
                    robust_q = robust_q.as_deref().map(stated),
                    occupancy = occupancy.map(|visits| visits.into_pyarray(py)),
                    worst_case = worst.map(Model::from),
                )
            }
        })
    }
}

#[pyfunction]
pub fn plan_from_log<'py>(
    log: PathBuf,
    keywords: &Bound<'py, PyDict>,
) -> Result<Bound<'py, PyDict>> {
    let (call, py) = (Call::new(keywords)?, keywords.py());
    let (spec, solver, reading) = (call.logged()?, call.accuracy()?, call.reading()?);
    let (discount, is_uniform) = (call.required("discount")?, call.or_default("uniform")?);
    let table: Option<PathBuf> = call.get("policy_table")?;
    let (solution, assumptions) = call.run("planning from a log", true, move |job| {
        let warn = &mut job.warn();
        let planner = spec.planner(discount, &solver, &reading, warn)?;
        let samples = reading.read(|reader| reader.samples(log), warn)?;
        let solution = match table {
            Some(path) => {
                planner.evaluate(&samples, reading.read(|reader| reader.choices(path), warn)?)
            }
            None if is_uniform => planner.evaluate_uniform(&samples),
            None => planner.solve(&samples),
        }?;
        spec.warn_of_assumptions(&solution, warn);
        let assumptions = spec.assumptions(&solution);
        Ok((solution, assumptions))
    })?;
    let stated = |values| as_stated(solution.model(), values).into_pyarray(py);
    Ok(results!(
        py,
        model = Model::from(solution.model().clone()),
        values = stated(solution.values()),
        policy = by_pair(solution.policy()).into_pyarray(py),
        error_bound = solution.error_bound(),
        guaranteed = stated(solution.guaranteed()),
        assumptions = assumptions,
        method = "from samples",
    ))
}
