//! The files of PRISM and Storm.

use std::fs;
use std::io::Read;
use std::path::Path;

use flate2::read::GzDecoder;
use serde_json::{Value, json};

use crate::{assert_fails, assert_near, run, with_files};

/// A walk to the goal, state 2. Going slowly takes 1 + 1 steps, and rushing 1/0.8 on average.
const DRN: &str = "// made by hand\n@type: MDP\n@parameters\n\n@placeholders\n$p : 4/5\n@reward_models\ntime fuel \n\
                   @nr_states\n3\n@model\nstate 0 [1, 0] init\n\taction slow [0, 1]\n\t\t1 : 1\n\
                   \taction rush [0, 4]\n\t\t2 : $p\n  0 : 0.2\n//[x=1]\nstate 1 [1, 0]\n\taction __NOLABEL__ [0, 1]\n\
                   \t\t2 : 1\nstate 2 [1, 0] \"the goal\" goal\n\taction 0\n\t\t2 : 1";
const TRA: &str =
    "# Transitions (MDP)\n3 4 5\n0 0 1 1 slow\n0 1 2 .8 rush\n0 1 0 2e-1 rush\n1 0 2 1\n2 0 2 1";

fn files() -> Vec<(&'static str, &'static str)> {
    vec![
        ("walk.drn", DRN),
        ("walk.tra", TRA),
        ("walk.lab", "# Labels\n0=\"init\" 1=\"deadlock\" 2=\"goal\"\n0: 0\n2: 2\n"),
        ("walk1.srew", "# Reward structure \"time\"\n3 3\n0 1\n1 1\n2 1\n"),
        ("walk2.trew", "# Reward structure \"fuel\"\n3 4 4\n0 0 1 1\n0 1 2 4\n0 1 0 4\n1 0 2 1\n"),
        ("storm.tra", "mdp\n0 0 1 1\n0 1 2 0.8\n0 1 0 0.2\n1 0 2 1\n2 0 2 1\n"),
        ("storm.lab", "#DECLARATION\ninit goal\n#END\n0 init\n2 goal\n"),
        ("storm.srew", "0 1\n1 1\n"),
    ]
}

#[test]
fn every_format_gives_the_same_walk_and_survives_conversion() {
    let (_folder, run) = with_files(&files());
    let goal = "--discount 1 --minimize --terminal goal --json";
    for (source, values) in [
        ("walk.drn --rewards time", [1.25, 1.0, 0.0]),
        ("walk.drn --rewards fuel", [2.0, 1.0, 0.0]),
        ("walk.tra --rewards time", [1.25, 1.0, 0.0]),
        ("walk.tra --rewards fuel", [2.0, 1.0, 0.0]),
        ("storm.tra", [1.25, 1.0, 0.0]),
    ] {
        for copy in ["copy.umb", "copy.drn", "copy.drn.gz"] {
            assert_eq!(run(&format!("convert {source} {copy}")).warnings().count(), 0);
        }
        for file in [source, "copy.umb", "copy.drn", "copy.drn.gz"] {
            let solved = run(&format!("solve {file} {goal}")).json();
            assert_near(&solved["values"], &values);
            assert_eq!(solved["start_value"], solved["values"][0]);
            let names = if source == "storm.tra" { json!([0, 1]) } else { json!(["slow", "rush"]) };
            assert_eq!(solved["actions"][0], names, "{source} {file}");
        }
    }
}

#[test]
fn intervals_and_rewards_by_transition_survive_conversion() {
    let bounded = DRN.replace("$p : 4/5", "$p : [0.7, 0.9]").replace("0 : 0.2", "0 : [0.1,0.3]");
    let (_folder, run) = with_files(&[
        ("walk.drn", &bounded),
        ("bet.csv", "s,a,sp,lo,hi,r\n0,0,1,0.4,0.6,1\n0,0,2,0.4,0.6,-1\n"),
    ]);
    for copy in ["copy.umb", "copy.drn"] {
        run(&format!("convert walk.drn {copy} --rewards time"));
        let solved = run(&format!(
            "solve {copy} --discount 1 --minimize --terminal goal --set interval --json"
        ));
        assert_near(&solved.json()["values"], &[1.0 / 0.7, 1.0, 0.0]);
    }
    run("convert bet.csv bet.umb").says("PRISM skips such rewards");
    assert_near(
        &run("solve bet.umb --discount 0.9 --set interval --json").json()["values"],
        &[-0.2, 0.0, 0.0],
    );
    assert_fails(run("convert bet.csv bet.drn"), 1, "use .umb");
    run("convert model.csv copy.drn").says("numbers the states from 0");
}

/// Changes the index of a UMB file, and leaves out the entries whose names contain `dropped`.
fn edit_umb(path: &Path, dropped: &str, edit: impl Fn(&mut Value)) {
    let (packed, mut edited) = (fs::read(path).unwrap(), tar::Builder::new(Vec::new()));
    for entry in tar::Archive::new(GzDecoder::new(&packed[..])).entries().unwrap() {
        let (mut entry, mut bytes) = (entry.unwrap(), Vec::new());
        let (mut header, name) =
            (entry.header().clone(), entry.path().unwrap().display().to_string());
        entry.read_to_end(&mut bytes).unwrap();
        if name == "index.json" {
            let mut index = serde_json::from_slice(&bytes).unwrap();
            edit(&mut index);
            bytes = index.to_string().into_bytes();
        }
        header.set_size(bytes.len() as u64);
        if !name.contains(dropped) {
            edited.append_data(&mut header, name, &bytes[..]).unwrap();
        }
    }
    fs::write(path, edited.into_inner().unwrap()).unwrap();
}

#[test]
fn umb_has_plain_rewards_and_may_number_its_actions() {
    let rows = "s,a,sp,lo,hi,r\n0,b,1,1,1,1\n0,c,1,1,1,2\n1,c,0,1,1,3\n";
    let (folder, run) = with_files(&[("bounded.csv", rows)]);
    let path = folder.path().join("bounded.umb");
    run("convert bounded.csv bounded.umb");
    edit_umb(&path, "string", |index| {
        assert_eq!(index["annotations"]["rewards"]["reward"]["type"]["type"], "double");
    });
    let solved = run("solve bounded.umb --discount 0 --json").json();
    assert_eq!(
        (&solved["actions"], &solved["values"]),
        (&json!([[0, 1], [1]]), &json!([2.0, 3.0]))
    );

    run("convert bounded.csv bounded.umb");
    edit_umb(&path, "nothing", |index| {
        index["annotations"]["rewards"]["reward"]["probability-type"] = json!({"type": "double"});
    });
    assert_fails(run("solve bounded.umb --discount 0"), 1, "its rewards are random");
}

#[test]
fn minimize_turns_any_models_rewards_into_costs() {
    let (_folder, run) = with_files(&[]);
    run("convert model.csv model.npz");
    for file in ["model.csv", "model.npz"] {
        assert_near(
            &run(&format!("solve {file} --discount 0.9 --minimize --json")).json()["values"],
            &[4.0, 0.0],
        );
    }
    run("convert garnet garnet.csv");
    let [built_in, read] = ["garnet", "garnet.csv"]
        .map(|it| run(&format!("solve {it} --discount 0.9 --minimize --json")).json());
    assert_eq!(built_in["values"], read["values"]);
}

#[test]
fn other_kinds_of_model_and_wrong_counts_are_refused_by_name() {
    for (name, text, words) in [
        ("bad.drn", DRN.replace(": MDP", ": CTMC"), "line 2: the model (CTMC) has continuous time"),
        ("bad.drn", DRN.replace(": MDP", ": POMDP"), "partially observable"),
        ("bad.drn", DRN.replace("parameters\n", "parameters\np"), "parametric"),
        (
            "bad.drn",
            DRN.replace("\n3\n", "\n4000000000\n"),
            "said to be 4000000000 states, but there are 3",
        ),
        ("bad.drn", DRN.replace("state 1 ", "state 7 "), "expected state 1"),
        (
            "bad.drn",
            DRN.replace("\t1 : 1", "\t9 : 1"),
            "state 0, action slow, next state 9: the model has only 3",
        ),
        ("bad.drn", DRN.replace("[1, 0] init", "init [1, 0]"), "must come before its labels"),
        ("bad.drn", DRN.replace("[1, 0] init", "[[1, 2], 0] init"), "must be one number"),
        ("walk.tra", TRA.replace("(MDP)", "(SMG)"), "is a game"),
        ("walk.tra", TRA.replace("3 4 5", "3 4 5 2"), "partially observable"),
        ("walk.tra", TRA.replace("3 4 5", "3 4 6"), "said to be 6 transitions"),
        ("walk.tra", TRA.replace("3 4 5", "4000000000 4 5"), "cannot be 4000000000 states"),
        ("walk.tra", TRA.replace("\n1 0 2", "\n1 1 2"), "line 6: states must ascend"),
        (
            "walk1.srew",
            "# Reward structure \"time\"\n3 1\n7 1\n".to_owned(),
            "walk1.srew, line 3: expected a part",
        ),
    ] {
        let (_folder, run) = with_files(&[files(), vec![(name, &text)]].concat());
        let file = if name == "bad.drn" { name } else { "walk.tra" };
        assert_fails(run(&format!("solve {file} --discount 0.9 --rewards time")), 1, words);
    }
    let (_folder, run) =
        with_files(&[files(), vec![("walk.prism", "mdp\nmodule walk\n")]].concat());
    assert_fails(run("solve walk.prism --reach goal"), 1, "export it as UMB or DRN");
    assert_fails(
        run("solve walk.tra --discount 0.9"),
        1,
        "the rewards time, fuel; choose one with --rewards",
    );
    assert_fails(run("solve walk.drn --discount 0.9 --rewards oil"), 1, "no rewards called `oil`");
    assert_fails(run("solve model.csv --discount 0.9 --rewards time"), 1, "--column reward=NAME");
}

#[test]
#[ignore = "needs R2MDP_MODELS"]
fn the_public_models_of_storm_and_prism_have_their_known_costs() {
    let folder = std::env::var("R2MDP_MODELS").unwrap();
    let check = |file: &str, flags: &str, known: f64| {
        let solved = run(&format!("solve {folder}/{file} --discount 1 --json {flags}")).json();
        assert_near(&json!([solved["start_value"]]), &[known]);
    };
    for file in [".drn", ".umb", "-rational.drn", "-xz.umb"]
        .map(|it| format!("storm-exports/consensus{it}"))
    {
        check(&file, "--terminal finished --minimize", 48.0);
        check(&file, "--terminal finished", 75.0);
    }
    for file in ["drn", "umb"].map(|it| format!("storm-exports/consensus-interval.{it}")) {
        check(&file, "--terminal finished --set interval --minimize", 50.49936676);
        check(&file, "--terminal finished --set interval", 70.43036903);
    }
}
