//! The solution of a finite horizon on standard output, as a table or as JSON.

use std::io::Write;

use r2mdp::plan::FiniteSolution;
use r2mdp::problem::{GridNames, format_bound};
use serde::Serialize;

use super::failure::Failure;
use super::stdout::{print, print_json};
use super::value_table::{Value, ValueTable, ValueTableJson, as_stated};

#[derive(Serialize)]
struct Json<'a> {
    method: &'static str,
    iterations: usize,
    horizon: usize,
    solve_seconds: f64,
    error_bound: Option<f64>,
    #[serde(flatten)]
    first_step: ValueTableJson<'a>,
    values_by_step: Vec<Vec<Value>>,
    policy_by_step: Vec<Vec<&'a [f64]>>,
}

pub fn print_finite(
    solution: &FiniteSolution,
    names: Option<GridNames>,
    seconds: f64,
    json: bool,
) -> Result<(), Failure> {
    let (horizon, policies, error_bound) =
        (solution.horizon(), solution.policies(), solution.error_bound());
    let first_step = ValueTable {
        model: solution.model(),
        goal: solution.goal(),
        values: solution.values(0),
        policy: &policies[0],
        error: error_bound.unwrap_or(0.0),
        names,
        guarantee: None,
    };
    if json {
        return print_json(&Json {
            method: "backward",
            iterations: horizon,
            horizon,
            solve_seconds: seconds,
            error_bound,
            first_step: first_step.json(),
            values_by_step: (0..horizon)
                .map(|step| as_stated(solution.model(), solution.values(step)))
                .collect(),
            policy_by_step: policies.iter().map(|policy| policy.iter().collect()).collect(),
        });
    }
    print(|out| {
        first_step.write(out)?;
        writeln!(
            out,
            "horizon      {horizon}; this is the first step, and --json and --output give them all"
        )?;
        writeln!(out, "method       backward induction, {:.1} ms", 1e3 * seconds)?;
        writeln!(out, "error bound  {}", error_bound.map_or("none proved".to_owned(), format_bound))
    })
}
