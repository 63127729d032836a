//! Comparing what is asked of a run with its stored settings.

use serde_json::{Value, json};

use super::run_config::RunConfig;
use super::train_spec::TrainSpec;
use crate::problem::spec::ProblemSpec;

impl TrainSpec {
    /// The `saved` configuration with the steps that this asks for, or else a description of the first
    /// other setting on which the two disagree.
    pub fn resumed_config(&self, mut saved: RunConfig) -> Result<RunConfig, String> {
        let requested = self.requested_config(&saved);
        saved.learner.steps = requested.learner.steps;
        let [given, own] = [&requested, &saved].map(|run| run.learner.newer_fields());
        let found = contradiction("learner", &given, &own);
        found.or_else(|| contradiction("", &json!(requested), &json!(saved))).map_or(Ok(saved), Err)
    }
}

impl RunConfig {
    /// Describes the first setting, other than the seed and the steps, that differs in `reference`.
    pub fn difference(&self, reference: &Self) -> Option<String> {
        let mut reference = reference.clone();
        (reference.learner.seed, reference.learner.steps) = (self.learner.seed, self.learner.steps);
        let (run, reference) = (json!(self), json!(reference));
        contradiction("", &reference, &run)
            .or_else(|| contradiction("", &run, &reference).map(|_| "other flags".to_owned()))
    }
}

/// Describes the first setting under the key `name` that is `given` one value and was `saved` with
/// another. A flag that was left out is null or false, and contradicts nothing.
fn contradiction(name: &str, given: &Value, saved: &Value) -> Option<String> {
    match given {
        Value::Null | Value::Bool(false) => None,
        Value::Object(fields) if matches!(name, "" | "physics" | "problem" | "learner") => {
            // Another task changes the physics too, so the task is named first.
            let (first, rest): (Vec<_>, Vec<_>) =
                fields.iter().partition(|field| field.0 == "task");
            let defaults =
                if name == "problem" { json!(ProblemSpec::defaults()) } else { Value::Null };
            (first.into_iter().chain(rest))
                .filter(|&(name, given)| !saved[name].is_null() || *given != defaults[name])
                .find_map(|(name, given)| contradiction(name, given, &saved[name]))
        }
        _ if given == saved => None,
        _ if saved.is_null() => Some(format!("no {name}, not {given}")),
        Value::Object(_) => Some(format!("another {name}")),
        _ => Some(format!("{name} {saved}, not {given}")),
    }
}
