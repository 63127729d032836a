//! A solution on standard output, as a table or as JSON.

use std::io::{self, Write};

use r2mdp::prelude::{Promises, Solution};
use r2mdp::problem::{GridNames, format_bound, format_return};
use serde::Serialize;

use super::failure::Failure;
use super::stdout::{print, print_json};
use super::value_table::{Value, ValueTable, ValueTableJson, as_stated};

pub struct SolutionReport<'a> {
    pub solution: &'a Solution,
    pub promises: Promises,
    pub names: Option<GridNames>,
    pub seconds: f64,
    pub robust_q: Option<Vec<Vec<f64>>>,
    pub occupancy: Option<Vec<f64>>,
}

#[derive(Serialize)]
struct Json<'a> {
    method: String,
    stop: String,
    iterations: usize,
    solve_seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    gain: Option<f64>,
    error_bound: Option<f64>,
    residual: f64,
    modulus: Option<f64>,
    safe_radius: Option<f64>,
    monotone: bool,
    #[serde(flatten)]
    table: ValueTableJson<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nominal_q: Option<Vec<Vec<Value>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    robust_q: Option<Vec<Vec<Value>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    occupancy: Option<&'a [f64]>,
}

impl SolutionReport<'_> {
    pub fn print(&self, json: bool) -> Result<(), Failure> {
        if json { print_json(&self.json()) } else { print(|out| self.write_table(out)) }
    }

    fn json(&self) -> Json<'_> {
        let Self { solution, promises, seconds, .. } = *self;
        let stated = |q: &[Vec<f64>]| q.iter().map(|q| as_stated(solution.model(), q)).collect();
        Json {
            method: solution.method().to_string(),
            stop: solution.stop().to_string(),
            iterations: solution.iterations(),
            solve_seconds: seconds,
            gain: self.gain(),
            error_bound: solution.error_bound(),
            residual: solution.residual(),
            modulus: promises.modulus(),
            safe_radius: promises.safe_radius(),
            monotone: promises.is_monotone(),
            table: self.table().json(),
            nominal_q: self.robust_q.is_some().then(|| stated(&solution.nominal_q())),
            robust_q: self.robust_q.as_deref().map(stated),
            occupancy: self.occupancy.as_deref(),
        }
    }

    fn gain(&self) -> Option<f64> {
        self.solution.gain().map(|gain| self.solution.model().as_stated(gain))
    }

    fn table(&self) -> ValueTable<'_> {
        let solution = self.solution;
        let error = solution.error_bound().unwrap_or(solution.residual());
        ValueTable {
            model: solution.model(),
            goal: solution.goal(),
            values: solution.values(),
            policy: solution.policy(),
            error,
            names: self.names,
            guarantee: None,
        }
    }

    fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        let Self { solution, promises, seconds, .. } = *self;
        self.table().write(out)?;
        if let Some(gain) = self.gain() {
            writeln!(out, "gain         {} for each step", format_return(gain))?;
        }
        let (method, iterations) = (solution.method(), solution.iterations());
        writeln!(out, "method       {method}, iterations {iterations}, {:.1} ms", 1e3 * seconds)?;
        if let Some((modulus, safe)) = promises.modulus().zip(promises.safe_radius()) {
            let monotone = if promises.is_monotone() { "assured" } else { "not assured" };
            writeln!(
                out,
                "operator     modulus {modulus:.6}, safe radius {safe:.4e}, monotonicity {monotone}"
            )?;
        }
        writeln!(out, "error bound  {}", describe_bound(solution))
    }
}

pub fn describe_bound(solution: &Solution) -> String {
    match solution.error_bound() {
        Some(bound) => format_bound(bound),
        None => format!("none proved; the residual is {}", format_bound(solution.residual())),
    }
}
