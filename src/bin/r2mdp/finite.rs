//! A plan for a finite horizon, and its report.

use std::io::Write;

use r2mdp::plan::FiniteSolution;
use r2mdp::prelude::*;
use serde::Serialize;

use crate::failure::{Failure, warn};
use crate::listing::{Listing, ListingJson};
use crate::progress::ProgressBar;
use crate::report::{print, scientific};

#[derive(Serialize)]
struct Json<'a> {
    method: &'static str,
    iterations: usize,
    horizon: usize,
    solve_seconds: f64,
    error_bound: Option<f64>,
    /// Of the first step.
    #[serde(flatten)]
    listing: ListingJson<'a>,
    values_by_step: Vec<&'a [f64]>,
    policy_by_step: Vec<Vec<&'a [f64]>>,
}

pub fn solve(
    planner: Planner,
    operator: &impl BellmanOperator,
    horizon: usize,
    policies: Option<&[Policy]>,
) -> r2mdp::Result<FiniteSolution> {
    let mut bar = ProgressBar::new();
    let mut planner = planner.observer(move |progress| {
        bar.show(progress.iteration as f64 / horizon as f64, || {
            format!("step {}", horizon - progress.iteration)
        });
    });
    match policies {
        Some(policies) => planner.evaluate_finite(operator, horizon, policies),
        None => planner.solve_finite(operator, horizon),
    }
}

pub fn report(
    solution: &FiniteSolution,
    tolerance: f64,
    seconds: f64,
    json: bool,
) -> Result<(), Failure> {
    let (horizon, policies, error_bound) =
        (solution.horizon(), solution.policies(), solution.error_bound());
    let bound = error_bound.map_or("none proved".to_owned(), scientific);
    if error_bound.is_none_or(|bound| bound > tolerance) {
        warn(format!(
            "rounding or a numeric step puts a tolerance of {tolerance:e} out of reach: the error bound is {bound}"
        ));
    }
    let (model, noise) = (solution.model(), error_bound.unwrap_or(0.0));
    let listing = Listing { model, values: solution.values(0), policy: &policies[0], noise };
    print(|out| {
        if json {
            let json = Json {
                method: "backward",
                iterations: horizon,
                horizon,
                solve_seconds: seconds,
                error_bound,
                listing: listing.json(),
                values_by_step: (0..horizon).map(|step| solution.values(step)).collect(),
                policy_by_step: policies.iter().map(|policy| policy.iter().collect()).collect(),
            };
            serde_json::to_writer(&mut *out, &json)?;
            return writeln!(out);
        }
        listing.write(out)?;
        writeln!(
            out,
            "horizon      {horizon}; this is the first step, and --json and --output give them all"
        )?;
        writeln!(out, "method       backward induction, {:.1} ms", 1e3 * seconds)?;
        writeln!(out, "error bound  {bound}")
    })
}
