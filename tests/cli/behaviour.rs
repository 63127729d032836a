//! Output, files, warnings and exit statuses.

use std::fs;
use std::process::Stdio;

use serde_json::json;

use crate::{MODEL, command, distance, run, workspace};

#[test]
fn the_table_and_the_json_use_the_files_own_ids() {
    let (_folder, run) = workspace();
    let table = run("solve model.csv --discount 0.5").stdout;
    assert!(
        table.contains("    5  4.000000  3\n    9  0.000000  terminal\n")
            && table.contains("error bound"),
        "{table}"
    );
    let answer = run("solve model.csv --discount 0.5 --json --q-values --occupancy").json();
    assert_eq!((&answer["states"], &answer["actions"]), (&json!([5, 9]), &json!([[1, 3], []])));
    assert_eq!((&answer["policy"], &answer["method"]), (&json!([[0.0, 1.0], []]), &json!("auto")));
    assert!(distance(&answer["robust_q"][0], &json!([3.0, 4.0])) < 1e-6);
    assert!(distance(&answer["occupancy"], &json!([1.0, 0.5])) < 1e-9);
    assert!(answer["solve_seconds"].as_f64().unwrap() > 0.0 && answer["iterations"].is_u64());
}

#[test]
fn a_written_policy_earns_the_optimal_values() {
    let (_folder, run) = workspace();
    let problem = "maze --discount 0.9 --set l2 --rect s --constraint zero-sum --transition-radius 0.01 --json";
    let solved = run(&format!("solve {problem} --output policy.csv")).json();
    let evaluated = run(&format!("evaluate {problem} --policy policy.csv")).json();
    assert!(distance(&solved["values"], &evaluated["values"]) <= 2e-6);
    assert_eq!(solved["policy"], evaluated["policy"]);
}

#[test]
fn radii_from_a_file_change_the_policy() {
    let (folder, run) = workspace();
    let radii = "idstate,idaction,transition_radius,reward_radius\n5,1,0,0.25\n5,3,0,3\n";
    fs::write(folder.path().join("radii.csv"), radii).unwrap();
    let problem =
        "solve model.csv --discount 0.5 --set l1 --constraint free --radii radii.csv --json";
    assert!(distance(&run(problem).json()["values"], &json!([1.5, 0.0])) <= 1e-6);
    assert_eq!(run(&format!("{problem} --reward-radius 1")).status, 2);
    assert_eq!(run(&format!("{problem} --rect s")).status, 1);
}

#[test]
fn past_the_safe_radius_there_is_one_warning_and_no_bound() {
    let outcome =
        run("solve maze --discount 0.9 --set l2 --constraint free --transition-radius 0.03 --json");
    assert!(outcome.json()["error_bound"].is_null());
    assert_eq!(outcome.stderr.lines().count(), 1);
    assert!(
        outcome.stderr.starts_with("warning: ") && outcome.stderr.contains("2.2222e-2"),
        "{}",
        outcome.stderr
    );
}

#[test]
fn bad_input_and_no_convergence_exit_with_1_and_print_no_result() {
    let ball = "maze --discount 0.9 --set l2 --constraint free";
    let cases = [
        ("maze --discount 1.5".to_owned(), "the discount is 1.5"),
        ("maze --discount -0.5".to_owned(), "the discount is -0.5"),
        ("maze --discount nan".to_owned(), "the discount is NaN"),
        (
            "maze --discount 0.9 --regularizer kl --temperature -1".to_owned(),
            "the temperature is -1",
        ),
        (
            "maze --discount 0.9 --method vi --max-iterations 3".to_owned(),
            "no convergence after 3 iterations",
        ),
        ("missing.csv --discount 0.9".to_owned(), "missing.csv: "),
        ("mazes --discount 0.9".to_owned(), "built-in models"),
        ("values.json --discount 0.9".to_owned(), "values.json, line 1: the header"),
        (format!("{ball} --transition-radius -1e-3"), "the transition radius is -0.001"),
        (format!("{ball} --reward-radius inf"), "the reward radius is inf"),
        (format!("{ball} --transition-radius 5"), "the transition radius is 5, and convergence"),
    ];
    for (arguments, cause) in cases {
        let outcome = run(&format!("solve {arguments}"));
        assert_eq!((outcome.status, outcome.stdout.as_str()), (1, ""), "{arguments}");
        assert!(outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
}

#[test]
fn flags_that_would_be_ignored_are_bad_usage() {
    let (folder, run) = workspace();
    let cases = [
        "--temperature 1",
        "--transition-radius 0.1",
        "--rect s",
        "--set kl --constraint free --transition-radius 0.1",
        "--set l1 --constraint zero-sum --support all --transition-radius 0.1",
        "--set l1 --constraint free --transition-radius 0.01 --worst-case worst.csv",
        "--set cvar --rect s --transition-radius 0.1",
        "--set kl --weights weights.csv",
        "--set interval --transition-radius 0.1",
        "--set outcomes --support all",
        "--worst-case worst.csv",
        "--set l1 --transition-radius 0.1 --worst-case model.csv",
        "--set l1 --transition-radius 0.1 --worst-case same.csv --output ./same.csv",
        "--set l7 --constraint free",
        "--evaluation-steps 3",
        "--occupancy",
        "--output ./model.csv",
    ];
    for flags in cases {
        assert_eq!(run(&format!("solve model.csv --discount 0.9 {flags}")).status, 2, "{flags}");
    }
    assert_eq!(fs::read_to_string(folder.path().join("model.csv")).unwrap(), MODEL);
}

#[test]
fn a_tolerance_below_rounding_is_a_warning() {
    let outcome = run("solve maze --discount 0.9 --tolerance 1e-20 --json");
    assert_eq!(outcome.json()["stop"], "precision_limit");
    assert!(outcome.stderr.contains("out of reach"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let mut command = command("solve garnet:5000,4,3,0 --discount 0.9 --json");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn every_example_in_the_help_runs() {
    let (folder, run) = workspace();
    fs::write(folder.path().join("radii.csv"), "idstate,transition_radius\n5,0.01\n").unwrap();
    let samples: String = (0..9).map(|state| format!("{state},0,{},1\n", state + 1)).collect();
    fs::write(
        folder.path().join("samples.csv"),
        format!("idstatefrom,idaction,idstateto,reward\n{samples}"),
    )
    .unwrap();
    for (name, text) in [
        ("log.csv", "state,action,next_state,reward\n5,1,5,1\n"),
        ("moves.csv", "room,action,new_room\nhall,go,exit\n"),
        ("rewards.csv", "room,reward\nhall,1\n"),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let help: String = ["--help", "solve --help", "evaluate --help", "estimate --help"]
        .map(|line| run(line).stdout)
        .concat();
    let help = help.replace("\\\n", " ");
    let examples: Vec<&str> =
        help.lines().filter_map(|line| line.strip_prefix("    r2mdp ")).collect();
    assert_eq!(examples.len(), 25);
    // `reproduce` has tests of its own.
    for example in examples.iter().filter(|example| !example.starts_with("reproduce")) {
        let brief = if example.starts_with("train") { "--steps 1100 --hidden 8" } else { "" };
        let outcome = run(&format!("{example} {brief}"));
        // The short examples for a log leave out what is known of it.
        let warnings = outcome.warnings().filter(|line| !line.contains("the guarantee holds only"));
        assert_eq!((outcome.status, warnings.count()), (0, 0), "{example}: {}", outcome.stderr);
    }
}

#[test]
fn the_main_flags_come_first() {
    for command in ["solve", "evaluate", "learn", "train"] {
        let [short, long] = ["-h", "--help"].map(|flag| run(&format!("{command} {flag}")).stdout);
        let flags = short.lines().filter(|line| line.starts_with("      --")).count();
        assert!((7..=10).contains(&flags) && !short.contains("--conic"), "{short}");
        let places =
            ["Start here:", "--transition-radius <", "The problem:", "--conic", "Examples:"];
        assert!(places.map(|text| long.find(text).unwrap()).is_sorted(), "{long}");
    }
}

#[test]
fn a_solver_flag_that_is_not_used_gets_a_warning() {
    for (flags, warning) in [
        ("--discount 1 --method vi", "--method is not used for discount 1"),
        ("--discount 0.9 --horizon 3 --method pi", "--method is not used for a horizon"),
        (
            "--discount 1 --horizon 3 --max-iterations 2",
            "--max-iterations is not used for a horizon",
        ),
    ] {
        let outcome = run(&format!("solve episodic-maze {flags}"));
        assert!(outcome.status == 0 && outcome.stderr.contains(warning), "{}", outcome.stderr);
    }
}

#[test]
fn a_reading_flag_that_is_not_used_gets_a_warning() {
    for (flags, warning) in [
        ("maze --normalize", "--normalize is not used for a built-in model"),
        ("forest_plain.npz --encoding shift_jis", "--encoding is not used"),
        (
            "forest_plain.npz --column state=rooms",
            "the --column of a state or an action is not used",
        ),
    ] {
        run(&format!("solve {flags} --discount 0.9")).says(warning);
    }
}
