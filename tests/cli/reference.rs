//! The reference problems, whose values come from a convex solver and no closed form.

use serde_json::Value;

use crate::{distance, run};

#[test]
#[ignore = "long"]
fn every_method_matches_every_reference_problem() {
    let problems: Vec<Value> = serde_json::from_str(include_str!("../data/values.json")).unwrap();
    let flags = |problem: &Value| problem["flags"].as_str().unwrap().to_owned();
    assert_eq!(problems.len(), 84);
    for problem in &problems {
        for method in ["auto", "vi", "mpi", "mpi --evaluation-steps 4", "pi", "lp"] {
            for (command, key) in
                [("solve", "optimal"), ("evaluate --policy uniform", "uniform_policy")]
            {
                let model = problem["model"].as_str().unwrap();
                // The reference is good to 1e-7, so the two errors together stay below 1e-6.
                let line = format!(
                    "{command} {model} {} --method {method} --tolerance 9e-7 --json",
                    flags(problem)
                );
                let outcome = run(&line);
                let answer = outcome.json();
                let (error, bound) = (
                    distance(&answer["values"], &problem[key]),
                    answer["error_bound"].as_f64().unwrap(),
                );
                assert!(
                    error <= bound + 1e-7 && bound <= 9e-7,
                    "{line}: the error is {error}, the bound {bound}"
                );
                let is_expected = |it: &str| it.contains("with --support all each pair earns");
                assert!(outcome.stderr.lines().all(is_expected), "{line}: {}", outcome.stderr);
            }
        }
    }
}
