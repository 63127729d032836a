//! The goals, on the command line.

use serde_json::{Value, json};

use crate::{assert_fails, assert_near, run, with_files};

#[test]
fn hard_little_models_get_their_value_and_their_action() {
    for (arguments, expected, action) in [
        ("large_prize.csv --discount 1 --set l1 --transition-radius 0.4", 0.0, 0),
        ("rare_better_exit.csv --discount 1", 8.0, 1),
        ("small_rewards.csv --discount 0.99", 9.9e-8, 1),
        ("long_stay.csv --discount 1", -5.0, 0),
        ("kl_loop.csv --discount 1 --set kl --transition-radius 0.7", 0.0, 0),
        ("kl_refused.csv --discount 1 --set kl --transition-radius 0.125", 4.857347714, 0),
        ("rare_exit.csv --discount 1", 0.25, 0),
        ("huge_reward_avoided.csv --discount 0.99 --set l1 --transition-radius 2", 0.0, 0),
        ("dead_end.csv --discount 1 --allow-infinite", -3.0, 0),
        ("cost.csv --discount 0.9", 5.0, 0),
    ] {
        let solved = run(&format!("solve goals/{arguments} --json")).json();
        let error = (solved["values"][0].as_f64().unwrap() - expected).abs();
        assert!(
            error <= 1e-9 * f64::abs(expected) && solved["stop"] == "converged",
            "{arguments}: {solved}"
        );
        assert_eq!(solved["policy"][0][action], 1.0, "{arguments}");
    }
    let program = run(
        "solve goals/lp_with_kl.csv --discount 0.999999 --regularizer kl --temperature 1e6 --method lp",
    );
    assert_fails(program, 1, "badly conditioned");
}

#[test]
fn an_infinite_value_is_a_string_in_json_and_survives_a_policy_file() {
    let (_folder, run) = with_files(&[("trap.csv", include_str!("../data/goals/dead_end.csv"))]);
    assert_fails(run("solve trap.csv --discount 1"), 1, "state trap");
    let flags = "trap.csv --discount 1 --allow-infinite --start start --json";
    let solved = run(&format!("solve {flags} --output policy.csv")).json();
    assert_eq!(
        (&solved["values"], &solved["start_value"]),
        (&json!([-3.0, 0.0, "-inf"]), &json!(-3.0))
    );
    assert_eq!(
        run(&format!("evaluate {flags} --policy policy.csv")).json()["values"],
        solved["values"]
    );
    assert_eq!(run(&format!("evaluate {flags} --policy uniform")).json()["start_value"], "-inf");
    assert_fails(run(&format!("solve {flags} --q-values")), 1, "infinite value");
}

#[test]
fn the_gain_is_reported_as_the_model_states_it() {
    let solved = run("solve goals/average.csv --average --json").json();
    assert_eq!((&solved["gain"], &solved["policy"][0]), (&json!(1.5), &json!([0.0, 1.0])));
    assert_eq!(run("solve goals/average.csv --average --minimize --json").json()["gain"], 1.0);
    assert!(
        run("solve goals/average.csv --average").stdout.contains("gain         1.5 for each step")
    );
}

const BRIDGE: &str = "state,action,next,probability\nhome,bridge,town,0.8\nhome,bridge,river,0.2\n\
                      home,road,toll,1\ntoll,pay,town,0.9\ntoll,pay,home,0.1\n";

#[test]
fn states_are_named_by_their_ids_and_a_probability_needs_no_rewards() {
    let (_folder, run) = with_files(&[("bridge.csv", BRIDGE)]);
    let start = |flags: &str| {
        run(&format!("solve bridge.csv --start home --json {flags}")).json()["start_value"].clone()
    };
    let set = "--reach town --avoid toll --set l1 --transition-radius 0.2";
    let found = [
        "--reach town",
        "--reach town --minimize",
        "--reach town,river --horizon 1",
        set,
        &format!("{set} --optimistic"),
    ];
    assert_near(&found.map(start).into_iter().collect(), &[1.0, 0.8, 1.0, 0.7, 0.9]);
    assert_fails(
        run("solve bridge.csv --reach city"),
        1,
        "--reach names `city`, which is no state",
    );
}

#[test]
fn a_done_row_that_enters_a_target_reaches_it() {
    let table = "s,a,sp,p,r,done\n0,0,1,0.25,1,1\n0,0,2,0.75,0,1\n1,0,0,1,0,0\n2,0,1,1,0,0\n";
    let (_folder, run) = with_files(&[("done.csv", table)]);
    assert_eq!(run("solve done.csv --reach 1 --json").json()["values"][0], 0.25);
}

#[test]
fn flags_that_have_no_meaning_together_are_refused() {
    for (flags, words) in [
        ("", "--discount"),
        ("--reach 1 --discount 0.9", "--reach needs --discount 1"),
        ("--reach 1 --until 1", "--reach cannot be used with --until"),
        ("--until 1 --avoid 2", "--avoid needs --reach"),
        ("--until 1 --horizon 3", "--horizon cannot be used with --until"),
        ("--average --horizon 3", "--horizon cannot be used with --average"),
        ("--reach 1 --regularizer shannon", "--reach takes no regularizer"),
        ("--reach 1 --set l1 --reward-radius 0.1", "--reach takes no regularizer"),
        ("--average --set l2 --constraint free --transition-radius 0.01", "--constraint simplex"),
        ("--discount 0.9 --allow-infinite", "--allow-infinite needs"),
        ("--discount 0.9 --optimistic", "--optimistic needs --set"),
        ("--discount 0.9 --optimistic --set l1 --reward-radius 0.1", "a reward radius"),
        ("--discount 1 --horizon 3 --relative", "--relative"),
    ] {
        assert_fails(run(&format!("solve maze {flags}")), 2, words);
    }
}

/// The answers of Storm 2.0, and of PRISM's own tests.
#[test]
#[ignore = "needs the public models"]
fn public_models_of_the_checkers_give_their_known_answers() {
    let folder =
        std::env::var("R2MDP_MODELS").expect("R2MDP_MODELS names the folder of public models");
    let check = |arguments: String, expected: f64| {
        let found: Value =
            run(&format!("solve {folder}/{arguments} --json")).json()["start_value"].clone();
        let found = if found == "inf" { f64::INFINITY } else { found.as_f64().unwrap() };
        assert!(found == expected || (found / expected - 1.0).abs() < 5e-9, "{arguments}: {found}");
    };
    for (goal, [nominal, opposed, helped]) in [
        ("--reach all_coins_equal_1", [0.890625, 0.879310140, 0.901190135]),
        ("--reach all_coins_equal_1 --minimize", [0.444444444, 0.489071896, 0.400407522]),
        ("--reach finished --horizon 30", [0.453125, 0.432282439, 0.474142442]),
        ("--until finished --minimize", [48.0, 50.49936676, 45.69283307]),
        ("--until finished", [75.0, 70.43036903, 80.05036132]),
        ("--until all_coins_equal_1 --minimize", [f64::INFINITY; 3]),
    ] {
        for file in [".drn", ".umb", "-xz.umb", "-rational.drn"] {
            check(format!("storm-exports/consensus{file} {goal}"), nominal);
        }
        for file in ["drn", "umb"] {
            let flags = format!("storm-exports/consensus-interval.{file} {goal} --set interval");
            check(format!("{flags} --optimistic"), helped);
            check(flags, opposed);
        }
    }
    for (arguments, expected) in [
        ("robot.tra --rewards time --until goal1 --minimize", f64::INFINITY),
        ("robot.tra --rewards time --until goal1", f64::INFINITY),
        ("robot.tra --rewards time --until goal2 --minimize", 19.0 / 15.0),
        ("robot.tra --rewards time --until goal2", f64::INFINITY),
        ("robot.prism.tra --set interval --reach goal1", 0.49),
        ("robot.prism.tra --set interval --reach goal1 --optimistic", 0.51),
        ("robot.prism.tra --set interval --rewards time --until goal2 --minimize", 31.0 / 24.0),
    ] {
        check(format!("prism/{arguments}"), expected);
    }
}
