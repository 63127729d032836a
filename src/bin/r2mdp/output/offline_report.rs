//! A policy from a log and its guarantee on standard output, as a table or as JSON.

use std::io::{self, Write};

use r2mdp::offline::OfflineSolution;
use r2mdp::problem::{LoggedSpec, format_return, states_without_guarantee};
use serde::Serialize;

use super::failure::Failure;
use super::stdout::{print, print_json};
use super::value_table::{Guarantee, ValueTable, ValueTableJson};

pub struct OfflineReport<'a> {
    pub solution: &'a OfflineSolution,
    pub spec: &'a LoggedSpec,
    pub steps: u64,
    pub seconds: f64,
}

#[derive(Serialize)]
struct Json<'a> {
    steps: u64,
    hedge: f64,
    confidence: f64,
    solve_seconds: f64,
    error_bound: f64,
    least_value: f64,
    states_without_guarantee: usize,
    assumptions: Vec<String>,
    #[serde(flatten)]
    table: ValueTableJson<'a>,
}

impl OfflineReport<'_> {
    pub fn print(&self, json: bool) -> Result<(), Failure> {
        let Self { solution, spec, steps, seconds } = *self;
        let (model, policy) = (solution.model(), solution.policy());
        let samples = |state: usize| {
            let taken = (0..model.actions(state)).filter(|&action| policy[state][action] > 0.0);
            taken.map(|action| solution.visits(state, action)).fold(0, u64::saturating_add)
        };
        let samples: Vec<u64> = (0..model.states()).map(samples).collect();
        let table = ValueTable {
            model,
            goal: &r2mdp::plan::Goal::Return,
            values: solution.values(),
            policy,
            error: solution.error_bound(),
            names: None,
            guarantee: Some(Guarantee { values: solution.guaranteed(), samples: &samples }),
        };
        if !json {
            return print(|out| table.write(out).and_then(|()| self.write_summary(out)));
        }
        print_json(&Json {
            steps,
            hedge: spec.hedge(),
            confidence: spec.confidence(),
            solve_seconds: seconds,
            error_bound: solution.error_bound(),
            least_value: model.as_stated(solution.least_value()),
            states_without_guarantee: states_without_guarantee(solution),
            assumptions: spec.assumptions(solution),
            table: table.json(),
        })
    }

    fn write_summary(&self, out: &mut impl Write) -> io::Result<()> {
        let Self { solution, spec, steps, seconds } = *self;
        let model = solution.model();
        writeln!(
            out,
            "log          steps {steps}, hedge {}, {:.1} ms\n",
            spec.hedge(),
            1e3 * seconds
        )?;
        let (promise, worst) = match model.has_costs() {
            true => ("costs at most", "largest cost"),
            false => ("earns at least", "least reward"),
        };
        let states = (0..model.states()).filter(|&state| !model.is_terminal(state)).count();
        let least = format_return(model.as_stated(solution.least_value()));
        match states_without_guarantee(solution) {
            0 => {}
            all if all == states => writeln!(
                out,
                "The log is too small to promise anything: the {worst} alone gives {least}."
            )?,
            some => writeln!(
                out,
                "In {some} of the {states} states, the log is too small to promise much more than the {worst} gives: {least}."
            )?,
        }
        writeln!(
            out,
            "With confidence {}, the policy {promise} the guaranteed values.",
            spec.confidence()
        )?;
        write_assumptions(&spec.assumptions(solution), out)
    }
}

pub fn write_assumptions(assumptions: &[String], out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "It assumes that:")?;
    assumptions.iter().try_for_each(|assumption| writeln!(out, "  - {assumption}"))
}
