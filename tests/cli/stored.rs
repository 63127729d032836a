//! What users stored with a release must open in every later one. These files are never regenerated.

use std::fs;

use r2mdp::prelude::*;

use crate::{assert_near, run};

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/stored-0.1");

#[test]
fn policies_of_0_1_still_earn_their_values() {
    let cases = [
        ("policy.csv", "--discount 0.9 --regularizer shannon", "12,"),
        ("finite_policy.csv", "--discount 1 --horizon 3", "0,9,"),
    ];
    for (name, flags, row) in cases {
        let text = fs::read_to_string(format!("{STORED}/{name}")).unwrap();
        let line = text.lines().find(|line| line.starts_with(row)).unwrap();
        let stored: f64 = line.rsplit(',').next().unwrap().parse().unwrap();
        let state: usize = row.rsplit(',').nth(1).unwrap().parse().unwrap();
        let json = run(&format!("evaluate maze {flags} --policy stored-0.1/{name} --json")).json();
        assert!(stored > 10.0 && (json["values"][state].as_f64().unwrap() - stored).abs() < 2e-6);
    }
}

#[test]
fn a_model_of_0_1_opens_in_both_formats() {
    let [text, arrays]: [Mdp; 2] =
        ["csv", "npz"].map(|end| io::read_model(format!("{STORED}/model.{end}")).unwrap());
    assert!(text == arrays);
    assert_eq!(arrays.reward(arrays.find_state("café").unwrap(), 0), 0.75 * 1.5 + 0.25 * 1250.5);
}

#[test]
fn an_agent_of_0_1_gives_the_q_values_that_numpy_finds_from_its_tensors() {
    let agent = Agent::load(format!("{STORED}/run/agent.safetensors")).unwrap();
    let q: Vec<f64> = agent.q_values(&[0.1, -0.2, 0.05, 0.3]).unwrap();
    assert!((q[0] - 0.082_606_575).abs() < 1e-6 && (q[1] - 0.324_688_622).abs() < 1e-6);
}

#[test]
fn a_run_of_0_1_resumes_whole() {
    let (folder, run) = crate::workspace();
    for name in ["checkpoint.safetensors", "settings.json"] {
        fs::copy(format!("{STORED}/run/{name}"), folder.path().join(name)).unwrap();
    }
    assert_eq!(run("train cartpole --out . --resume --json").json()["updates"], 30);
    let [stored, rebuilt] = [format!("{STORED}/run").into(), folder.path().to_owned()]
        .map(|folder| Agent::load(folder.join("agent.safetensors")).unwrap());
    assert!(stored == rebuilt);
    let longer = run("train cartpole --out . --resume --steps 1100 --json");
    assert!(longer.json()["updates"] == 50 && longer.stderr.is_empty());
}

const STORED_0_2: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/stored-0.2");

#[test]
fn an_interval_model_of_0_2_and_its_solution_open() {
    // Each try costs 1, and nature lets it succeed with probability 0.4.
    for end in ["csv", "umb", "drn"] {
        let line =
            format!("solve stored-0.2/bounded.{end} --until 1 --minimize --set interval --json");
        assert_near(&run(&line).json()["values"], &[2.5, 0.0]);
    }
    let text = fs::read_to_string(format!("{STORED_0_2}/solution.json")).unwrap();
    let solution: Solution = serde_json::from_str(&text).unwrap();
    assert!(solution.goal() == &Goal::Until { targets: vec![1] } && solution.converged());
    assert!((solution.model().as_stated(solution.values()[0]) - 2.5).abs() < 1e-6);
}

#[test]
fn a_run_of_0_2_with_draws_and_n_step_returns_resumes_whole() {
    let (folder, run) = crate::workspace();
    for name in ["checkpoint.safetensors", "settings.json"] {
        fs::copy(format!("{STORED_0_2}/run/{name}"), folder.path().join(name)).unwrap();
    }
    assert_eq!(run("train cartpole --out . --resume --json").json()["updates"], 30);
    let [stored, rebuilt] = [format!("{STORED_0_2}/run").into(), folder.path().to_owned()]
        .map(|folder| Agent::load(folder.join("agent.safetensors")).unwrap());
    assert!(stored == rebuilt);
    assert_eq!(run("train cartpole --out . --resume --steps 1100 --json").json()["updates"], 50);
}
