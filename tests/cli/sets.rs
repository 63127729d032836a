//! The exact sets' files and flags, and `estimate`.

use std::fs;

use serde_json::json;

use crate::{distance, run, workspace};

#[test]
fn the_robust_policy_earns_the_robust_values_on_the_written_worst_case() {
    let (folder, here) = workspace();
    fs::write(folder.path().join("ragged.csv"), include_str!("../data/ragged_a.csv")).unwrap();
    for (set, penalty) in [
        ("l1 --rect s --reward-radius 0.2", ""),
        ("l2 --rect s --support all", ""),
        ("lp:3 --rect s", ""),
        ("kl --rect s --reward-radius 0.1", "--regularizer shannon --temperature 0.2"),
        ("l1 --rect s --reward-radius 0.5", "--regularizer shannon --temperature 0.1"),
        ("contamination --support all --conic", ""),
    ] {
        let common = format!("--discount 0.9 --json {penalty}");
        let robust = here(&format!(
            "solve ragged.csv {common} --set {set} --transition-radius 0.3 --output policy.csv --worst-case worst.csv"
        ));
        for command in ["evaluate --policy policy.csv", "solve"] {
            let earned = here(&format!("{command} worst.csv {common}")).json();
            assert!(
                distance(&earned["values"], &robust.json()["values"]) <= 2e-6,
                "{set}: {command}"
            );
        }
    }
}

#[test]
fn a_set_with_no_fast_algorithm_says_so() {
    let outcome =
        run("solve ragged_a.csv --discount 0.9 --set lp:3 --rect s --transition-radius 0.2 --json");
    assert_eq!(outcome.json()["stop"], "converged");
    assert!(
        outcome.stderr.contains("falls back to a conic solver") && outcome.warnings().count() == 1
    );
}

#[test]
fn the_full_support_warns_only_where_rewards_depend_on_the_next_state() {
    let (folder, run) = workspace();
    for (reward, support, warns) in [(8, "all", true), (8, "nominal", false), (1, "all", false)] {
        let rows = format!("0,0,1,0.5,{reward}\n0,0,2,0.5,1\n");
        let table = format!("idstatefrom,idaction,idstateto,probability,reward\n{rows}");
        fs::write(folder.path().join("coin.csv"), table).unwrap();
        let flags = "--discount 0.9 --set l1 --transition-radius 0.2 --support";
        let outcome = run(&format!("solve coin.csv {flags} {support}"));
        assert_eq!(outcome.stderr.contains("earns its expected reward"), warns, "{support}");
    }
}

#[test]
fn intervals_and_outcomes_come_from_the_model_file() {
    let (folder, run) = workspace();
    let write = |name, columns, rows| {
        fs::write(
            folder.path().join(name),
            format!("idstatefrom,idaction,idstateto,{columns},reward\n{rows}"),
        )
        .unwrap()
    };
    write("bounds.csv", "lower,upper", "0,0,1,0.25,1,8\n0,0,2,0,0.5,0\n");
    write("empty.csv", "lower,upper", "0,0,1,0.75,1,8\n0,0,2,0.5,0.5,0\n");
    write("outcomes.csv", "idoutcome,probability", "0,0,1,0,1,8\n0,0,2,1,1,2\n");
    for (arguments, value) in [
        ("bounds.csv --set interval", 4.0),
        ("outcomes.csv --set outcomes", 2.0),
        ("outcomes.csv", 5.0),
    ] {
        let answer = run(&format!("solve {arguments} --discount 0.5 --json")).json();
        assert!(distance(&answer["values"], &json!([value, 0.0, 0.0])) <= 1e-6, "{arguments}");
    }
    assert!(run("solve bounds.csv --discount 0.5").stderr.contains("only with --set interval"));
    for (arguments, cause) in [
        ("empty.csv --set interval", "state 0, action 0: the set is empty"),
        ("model.csv --set outcomes", "`idoutcome`"),
    ] {
        let outcome = run(&format!("solve {arguments} --discount 0.5"));
        assert!(outcome.status == 1 && outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
}

#[test]
fn estimate_prints_a_command_that_covers_what_was_never_seen() {
    let (folder, run) = workspace();
    let steps = "1,1,1,1\n1,1,2,1\n".repeat(500);
    fs::write(
        folder.path().join("log.csv"),
        format!("idstatefrom,idaction,idstateto,reward\n{steps}"),
    )
    .unwrap();
    let estimate = "estimate log.csv --confidence 0.9 --output m.csv --radii r.csv --discount 0.5";
    let stated =
        run(&format!("{estimate} --states 4 --actions 1 --terminal 4 --reward-range -3:1"));
    assert!(
        stated.stdout.contains("the only states are 1 to 4 (as many as stated)"),
        "{}",
        stated.stdout
    );
    assert!(stated.stderr.contains("the worst is assumed of them: 2, 3;"), "{}", stated.stderr);
    let command = stated.stdout.lines().find_map(|line| line.strip_prefix("    r2mdp ")).unwrap();
    let answer = run(&format!("{command} --json")).json();
    assert_eq!(answer["states"], json!([1, 2, 3, 4]));
    let first = answer["values"][0].as_f64().unwrap();
    // With the frequencies exact, state 1 would be worth (1 − 0.25·6)/0.75.
    assert!(
        -2.0 < first
            && first < -2.0 / 3.0
            && distance(&answer["values"], &json!([first, -6.0, -6.0, 0.0])) <= 1e-6
    );

    assert!(run(estimate).stderr.contains("without --states, --actions, --reward-range"));
    assert_eq!(run(&format!("{estimate} --reward-range 2:3")).status, 1);
    assert!(run(&format!("{estimate} --states 4")).stderr.contains("no sample has state 0"));
    assert_eq!(run("estimate log.csv --output no/m.csv --radii new.csv").status, 1);
    assert!(!folder.path().join("new.csv").exists());
    assert_eq!(run("estimate log.csv --output log.csv --radii r.csv").status, 2);
}
