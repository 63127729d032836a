//! Formats, discount 1 and horizons, from the command line.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use serde_json::json;

use crate::{MODEL, command, distance, run, workspace};

const HEADER: &str = "idstatefrom,idaction,idstateto,probability,reward";

#[test]
fn convert_goes_between_formats_and_refuses_what_would_be_lost() {
    let (folder, run) = workspace();
    for step in ["model.csv a.npz", "a.npz b.csv.gz"] {
        assert_eq!(run(&format!("convert {step}")).status, 0);
    }
    assert_eq!(
        run("convert b.csv.gz -").stdout,
        format!("{HEADER}\n5,1,5,1.0,1.0\n5,3,9,1.0,4.0\n")
    );
    assert_eq!(run("solve a.npz --discount 0.5 --json").json()["states"], json!([5, 9]));

    fs::write(
        folder.path().join("bounds.csv"),
        "idstatefrom,idaction,idstateto,lower,upper,reward\n0,0,1,0,1,0",
    )
    .unwrap();
    let earlier = fs::read(folder.path().join("a.npz")).unwrap();
    for (arguments, words) in [
        ("bounds.csv a.npz", "cannot hold intervals"),
        ("model.csv a.xlsx", "the formats are"),
        ("a.npz a.npz", "overwrite"),
    ] {
        let outcome = run(&format!("convert {arguments}"));
        assert!(outcome.status != 0 && outcome.stderr.contains(words), "{}", outcome.stderr);
    }
    assert_eq!(fs::read(folder.path().join("a.npz")).unwrap(), earlier);
}

#[test]
fn a_model_comes_through_a_pipe_in_any_format() {
    for (bytes, states) in
        [(MODEL.as_bytes(), 2), (include_bytes!("../data/forest_toolbox.npz"), 3)]
    {
        let mut child = command("solve - --discount 0.5 --json");
        let mut child = child.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(bytes).unwrap();
        let json: serde_json::Value =
            serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
        assert_eq!(json["values"].as_array().unwrap().len(), states);
    }
}

#[test]
fn names_rounding_and_counts_reach_the_user() {
    let (folder, run) = workspace();
    let write = |p: &str| {
        let rows =
            ["home", "=work", "pub"].map(|next| format!("\nhome;walk;{next};{p};1")).concat();
        fs::write(folder.path().join("m.csv"), HEADER.replace(',', ";") + &rows).unwrap();
    };
    write("0,333");
    let outcome = run("solve m.csv --discount 1 --json --output p.csv");
    assert!(
        outcome.warnings().count() == 1 && outcome.stderr.contains("sum to 0.999"),
        "{}",
        outcome.stderr
    );
    assert_eq!(
        (&outcome.json()["states"], &outcome.json()["actions"][0]),
        (&json!(["home", "=work", "pub"]), &json!(["walk"]))
    );
    write("7");
    assert!(
        run("solve m.csv --discount 1").stderr.contains("sum to 21, not 1; if they are counts")
    );
    let earned = run("evaluate m.csv --discount 1 --normalize --policy p.csv --json").json();
    assert!(distance(&earned["values"], &json!([1.5, 0, 0])) < 1e-12);
}

#[test]
fn a_horizon_gives_a_policy_for_each_step_that_evaluate_reads() {
    let (_folder, run) = workspace();
    let plan = run("solve model.csv --discount 1 --horizon 3 --json --output plan.csv").json();
    assert_eq!((&plan["values"], &plan["policy"]), (&json!([6.0, 0.0]), &json!([[1.0, 0.0], []])));
    assert_eq!(
        (&plan["values_by_step"][2], &plan["policy_by_step"][2][0]),
        (&json!([4.0, 0.0]), &json!([0.0, 1.0]))
    );
    let evaluate = |flags: &str| run(&format!("evaluate model.csv --discount 1 --json {flags}"));
    assert_eq!(evaluate("--policy plan.csv --horizon 3").json()["values"], plan["values"]);
    assert_eq!(evaluate("--policy uniform --horizon 2").json()["values"][0], 3.75);
    assert!(evaluate("--policy plan.csv --horizon 4").stderr.contains("3 steps"));
    assert!(evaluate("--policy plan.csv").stderr.contains("needs a horizon"));
}

#[test]
fn the_smallest_problems_do_the_sensible_thing() {
    let (folder, run) = workspace();
    let solve = |rows: &str, flags: &str| {
        fs::write(folder.path().join("m.csv"), rows.replace('H', HEADER)).unwrap();
        run(&format!("solve m.csv --json {flags}"))
    };
    for flags in [
        "",
        "--method pi",
        "--method lp",
        "--regularizer shannon",
        "--set l1 --transition-radius 0.5",
    ] {
        for (reward, discount, value) in [(1, 0.0, 1.0), (1, 0.5, 2.0), (0, 1.0, 0.0)] {
            let json =
                solve(&format!("H\n0,0,0,1,{reward}"), &format!("--discount {discount} {flags}"))
                    .json();
            assert!(
                distance(&json["values"], &json!([value])) <= json["error_bound"].as_f64().unwrap(),
                "{flags}"
            );
        }
        let outcome = solve("H\n0,0,0,1,1", &format!("--discount 1 {flags}"));
        assert!(
            outcome.status == 1
                && outcome.stderr.contains("state 0: at discount 1 the value is unbounded")
        );
    }
    for (rows, words) in [("", "the file is empty"), ("H\n", "no transitions")] {
        let outcome = solve(rows, "--discount 0.5");
        assert!(outcome.status == 1 && outcome.stdout.is_empty() && outcome.stderr.contains(words));
    }
}

#[test]
fn a_cap_is_no_convergence_at_discount_one_too() {
    let outcome = run("solve mars-rover:0.3 --discount 1 --max-iterations 0");
    assert!(
        outcome.status == 1
            && outcome.stdout.is_empty()
            && outcome.stderr.contains("no convergence")
    );
}

#[test]
fn a_write_that_is_killed_leaves_the_earlier_file_and_a_closed_pipe_is_no_error() {
    let (folder, _) = workspace();
    let large = "convert garnet:100000,4,10,0";
    let mut child =
        command(&format!("{large} model.csv")).current_dir(folder.path()).spawn().unwrap();
    let waits = (0..120_000).take_while(|_| fs::read_dir(folder.path()).unwrap().count() == 1);
    waits.for_each(|_| std::thread::sleep(std::time::Duration::from_millis(1)));
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    assert_eq!(fs::read_to_string(folder.path().join("model.csv")).unwrap(), MODEL);

    let mut child = command("convert garnet:2000,4,10,0 -")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}
