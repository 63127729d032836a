//! From a log to a model or a policy. The files are in `tests/data/tables`.

use serde_json::{Value, json};

use crate::{Outcome, assert_fails, assert_near, with_files};

/// The answers of a plain solve of the estimate, and of the command that `estimate` prints.
fn plain_and_promised(run: &impl Fn(&str) -> Outcome, flags: &str, discount: f64) -> [Value; 2] {
    let estimated =
        run(&format!("estimate {flags} --discount {discount} --output m.csv --radii r.csv"));
    assert_eq!(estimated.status, 0, "{}", estimated.stderr);
    let printed =
        estimated.stdout.lines().find_map(|line| line.trim().strip_prefix("r2mdp ")).unwrap();
    [&format!("solve m.csv --discount {discount}"), printed]
        .map(|line| run(&format!("{line} --json")).json())
}

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

#[test]
fn every_command_reads_ends_counts_joined_states_and_trajectories() {
    let (_folder, run) = with_files(&[]);
    let joined = "two_state_columns.csv --column state=idstatefrom+weather --column next=idstateto+next_weather \
                  --terminal 4+sun --terminal 4+rain";
    let cases: [(&str, &[f64]); 5] = [
        ("done_samples.csv", &[0.9, 1.0, 0.0]),
        ("counts_column.csv --terminal 1 --terminal 2", &[0.99, 0.0, 0.0]),
        (joined, &[1.0, 0.0, 3.0, 0.0]),
        ("trajectory.csv", &[0.9, 1.0, 0.0]),
        ("sarsp.csv", &[2.0 / 0.19, 1.8 / 0.19]),
    ];
    for (flags, truth) in cases {
        let [plain, promised] = plain_and_promised(&run, flags, 0.9);
        let solved =
            run(&format!("solve {flags} --from-samples --discount 0.9 --hedge 0 --json")).json();
        let learned =
            run(&format!("learn {flags} --from-samples --discount 0.9 --steps 200000 --json"))
                .json();
        assert_near(&plain["values"], truth);
        assert_near(&solved["values"], truth);
        assert!(crate::distance(&learned["values"], &truth.into()) < 0.01, "{flags}: {learned}");
        for promise in [&promised["values"], &solved["guaranteed"]] {
            assert!(
                numbers(promise).iter().zip(truth).all(|(promise, truth)| *promise <= truth + 1e-6)
            );
        }
    }
    let estimate = |file: &str| run(&format!("estimate {file} --output m.csv --radii r.csv"));
    estimate("two_state_columns.csv")
        .says("warning: two_state_columns.csv: did not use the columns `weather`, `next_weather`");
    estimate("trajectory.csv")
        .says("is assumed to lead to the state of the following row of its episode, and the last");
}

#[test]
fn an_estimate_assumes_no_reward_below_the_range_and_prefers_no_untried_action() {
    // The first action was never tried in state 0, and ties with the one that was.
    let tie = "s,a,sp,r\n0,1,1,0\n1,0,2,0\n";
    let (_folder, run) =
        with_files(&[("tie.csv", tie), ("paid.csv", &tie.replace(",0\n", ",2\n"))]);
    let [plain, _] =
        plain_and_promised(&run, "untried_actions.csv --terminal out --reward-range -1:10", 0.9);
    assert_near(&plain["values"], &[-1.9, -1.0, 0.0]);
    for flags in ["tie.csv --reward-range 0:1", "paid.csv --reward-range 2:3"] {
        let [plain, _] = plain_and_promised(&run, &format!("{flags} --terminal 2"), 0.9);
        assert_eq!(plain["policy"], json!([[0.0, 1.0], [1.0, 0.0], []]));
    }
    let [_, promised] = plain_and_promised(&run, "empty_promise.csv --reward-range 0:10", 0.9);
    assert!(numbers(&promised["values"]).iter().all(|&value| value >= -1e-6));

    let flags = "quits_early.csv --terminal 1 --reward-range 0:1";
    let [_, promised] = plain_and_promised(&run, flags, 0.99);
    let solved = run(&format!("solve {flags} --from-samples --discount 0.99 --json")).json();
    for (answer, key) in [(promised, "values"), (solved, "guaranteed")] {
        assert_eq!(answer["policy"][0], json!([0.0, 1.0]));
        assert!((0.05..0.756).contains(&numbers(&answer[key])[0]), "{answer}");
    }
}

#[test]
fn a_time_limit_is_no_end() {
    let cases = [
        // Gymnasium's two flags, of which `terminated` wins.
        ("s,a,r,sp,terminated,truncated,done\n0,0,1,0,0,1,1\n0,0,1,0,1,1,1\n", 4.0 / 3.0),
        // A `done` that includes the time limits, and one that does not.
        ("s,a,r,sp,done,timeout\n0,0,1,0,1,1\n0,0,1,0,1,0\n", 4.0 / 3.0),
        ("s,a,r,sp,done,truncated\n0,0,1,0,0,1\n0,0,1,0,1,1\n", 4.0 / 3.0),
        // With no next state, the truncated step is known only to have gone on.
        ("s,a,r,done,truncated\n0,0,1,0,0\n0,0,1,0,1\n0,0,1,1,0\n", 1.5),
        // A step that reaches an end just at the time limit.
        ("s,a,r,sp,done,truncated\n0,0,1,1,1,0\n0,0,1,1,1,1\n", 1.0),
        // Episodes that are interleaved, and whose last rows give only a state.
        ("ep,t,s,a,r\n1,0,0,0,1\n2,0,0,0,1\n1,1,0,0,1\n2,1,7,,\n1,2,7,,\n", 1.2),
        // A column `n` that numbers the rows is no count.
        ("n,s,a,r,sp,done\n1,0,0,1,0,0\n2,0,0,1,0,0\n3,0,0,1,,1\n4,0,0,1,,1\n", 4.0 / 3.0),
    ];
    for (log, value) in cases {
        let (_folder, run) = with_files(&[("log.csv", log)]);
        let solved = run("solve log.csv --from-samples --discount 0.5 --hedge 0 --json").json();
        assert_near(&solved["values"], &[value, 0.0]);
    }
    let (_folder, run) = with_files(&[("log.csv", "episode,step,s,a,r\n1,1,0,0,1\n1,0,1,0,1\n")]);
    assert_fails(
        run("solve log.csv --from-samples --discount 0.5"),
        1,
        "line 3: `step` is `0`, which is no later",
    );
}

#[test]
fn evaluate_gives_the_same_promise_and_successors_tighten_it() {
    let successors = "state,action,next_state,reward\n0,0,1,0\n0,1,0,0\n0,1,1,1\n0,2,1,0.25\n";
    let (_folder, run) = with_files(&[
        ("successors.csv", successors),
        ("scrambled.csv", "s,a,sp,r,p\n0,0,1,0,0.3\n0,1,0,0,0\n0,1,1,1,7\n0,2,1,0.25,1\n"),
        ("wrong.csv", &successors.replace("0,1,0,0\n", "")),
        ("untried.csv", "state,action\n0,2\n"),
    ]);
    let flags = "quits_early.csv --from-samples --discount 0.99 --terminal 1";
    let promise = |line: String| numbers(&run(&format!("{line} --json")).json()["guaranteed"])[0];
    let alone = promise(format!("solve {flags} --output p.csv"));
    assert_eq!(promise(format!("evaluate {flags} --policy p.csv --hedge 0")), alone);
    assert!(promise(format!("solve {flags} --confidence 0.999")) < alone);
    assert!((0.0..alone).contains(&promise(format!("evaluate {flags} --policy uniform"))));
    assert_eq!(promise(format!("evaluate {flags} --policy untried.csv")), 0.0);

    let tightened = promise(format!("solve {flags} --successors successors.csv"));
    assert!(2.0 * alone < tightened && tightened < 0.756, "{alone} {tightened}");
    assert_eq!(promise(format!("solve {flags} --successors scrambled.csv")), tightened);
    let known =
        promise(format!("evaluate {flags} --policy untried.csv --successors successors.csv"));
    assert!((known - 0.25).abs() < 2e-6);
    assert_fails(
        run(&format!("solve {flags} --successors wrong.csv")),
        1,
        "state 0, action 1, next state 0: a sample",
    );
}

#[test]
fn the_table_shows_the_promise_with_its_assumptions_and_says_when_it_is_empty() {
    let costs = "state,action,next_state,cost,count\nup,run,down,3,900\nup,run,up,1,100\n";
    let (_folder, run) = with_files(&[("costs.csv", costs)]);
    let table =
        run("solve quits_early.csv --from-samples --discount 0.99 --terminal 1 --start 0").stdout;
    let rows: Vec<Vec<&str>> =
        table.lines().map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(rows[0][..4], ["state", "estimate", "guaranteed", "samples"]);
    assert_eq!(rows[1][3..], ["1000", "1"]);
    assert!(table.contains("every reward is from 0 to 1 (a guess") && !table.contains("too small"));
    assert!(
        run("solve sarsp.csv --from-samples --discount 0.9")
            .stdout
            .contains("too small to promise anything")
    );

    let solved = run(
        "solve costs.csv --from-samples --discount 0.5 --terminal down --reward-range 0:4 --json",
    )
    .json();
    let [estimate, promise] = ["values", "guaranteed"].map(|key| numbers(&solved[key])[0]);
    assert!(2.8 / 0.95 < estimate && estimate < promise && promise < 3.5, "{solved}");

    for (flags, status, words) in [
        ("--from-samples --discount 1", 1, "below 1"),
        ("--from-samples --discount 0.9 --hedge -1", 1, "the hedge is -1"),
        ("--from-samples --discount 0.9 --reward-range 0:1", 1, "outside the stated range"),
        ("--from-samples --discount 0.9 --set l1", 2, "cannot be used with"),
        ("--discount 0.9 --confidence 0.9", 2, "--from-samples"),
        ("--discount 0.9 --hedge 2", 2, "--from-samples"),
    ] {
        assert_fails(run(&format!("solve sarsp.csv {flags}")), status, words);
    }
}

#[test]
fn the_guide_shows_what_its_commands_print() {
    let (guide, log) =
        (include_str!("../../docs/logged-data.md"), include_str!("../../examples/machine-log.csv"));
    let (_folder, run) = with_files(&[("log.csv", log)]);
    let flags = "--from-samples --discount 0.9 \\\n    --states 3 --actions 3 --reward-range 0:10";
    assert!(guide.contains(log) && guide.contains(flags));
    for hedge in ["", "--hedge 0"] {
        let printed = run(&format!("solve log.csv {} {hedge}", flags.replace('\\', ""))).stdout;
        assert!(
            guide.contains(&format!("```text\n{}\n```", printed.split("\n\n").next().unwrap())),
            "{printed}"
        );
    }
}

#[test]
fn episodes_that_are_cut_off_with_no_next_state_do_not_make_ends_look_likely() {
    // Each step ends the episode with probability 0.1, and the time limit is one step.
    let episode = |index| format!("{index},0,0,-1,{},1\n", u8::from(index % 10 == 0));
    let log = format!(
        "episode,s,a,r,terminated,truncated\n{}",
        (0..5000).map(episode).collect::<String>()
    );
    let (_folder, run) =
        with_files(&[("log.csv", &log), ("known.csv", "s,a,sp,r,done\n0,0,0,-1,0\n0,0,,-1,1\n")]);
    let (flags, truth) = ("log.csv --reward-range -1:0", -1.0 / (1.0 - 0.9 * 0.9));
    let [plain, promised] = plain_and_promised(&run, flags, 0.9);
    assert_near(&plain["values"], &[truth, 0.0]);
    assert!(numbers(&promised["values"])[0] <= truth);
    for known in ["", "--successors known.csv"] {
        let solved =
            run(&format!("solve {flags} --from-samples --discount 0.9 --hedge 0 --json {known}"))
                .json();
        assert_near(&solved["values"], &[truth, 0.0]);
        assert!((-6.0..truth).contains(&numbers(&solved["guaranteed"])[0]), "{solved}");
    }
}

#[test]
fn the_rewards_of_ends_are_earned_or_refused_and_never_lost() {
    let (_folder, run) = with_files(&[
        ("log.csv", "state,action,next_state,reward,count\na,quit,q,1,1000\na,win,g,0,1000\n"),
        ("known.csv", "state,action,next_state,reward\na,quit,q,1\na,win,g,0\ng,,,10\n"),
        ("closed.csv", "episode,state,action,done\n1,a,go,0\n1,b,go,1\n1,g,,1\n"),
        ("open.csv", "episode,state,action,done\n1,a,go,0\n1,b,go,1\n"),
        ("gap.csv", "episode,state,action,reward\n1,a,go,0\n1,b,,0\n1,c,go,1\n"),
        ("arrival.csv", "next_state,reward\ng,10\n"),
        ("state.csv", "state,reward\ng,10\n"),
        // The log shows only the row after which `t` is not reached.
        ("once.csv", "s,a,sp,r,done\ns,go,t,-1,1\n"),
        ("taxi.csv", "s,a,sp,r,done\ns,go,t,-1,1\nt,go,t,-5,0\n"),
    ]);
    let solve =
        |flags: &str| run(&format!("solve {flags} --from-samples --discount 0.9 --hedge 0 --json"));
    let known = solve("log.csv --successors known.csv --terminal g").json();
    assert_near(&known["values"], &[9.0, 0.0, 10.0, 0.0]);
    assert_near(&known["guaranteed"], &[9.0, 0.0, 10.0, 0.0]);
    assert_near(&solve("closed.csv --reward-file arrival.csv").json()["values"], &[9.0, 10.0, 0.0]);
    assert_fails(solve("open.csv --reward-file arrival.csv"), 1, "a step has none");
    assert_fails(
        solve("closed.csv --reward-file state.csv"),
        1,
        "state g: the reward file gives this end",
    );
    assert_fails(solve("gap.csv"), 1, "line 4: an earlier row of this episode has no action");
    assert_near(&solve("once.csv --successors taxi.csv").json()["guaranteed"], &[-1.0, -50.0, 0.0]);
}

#[test]
fn episodes_that_look_cut_off_or_out_of_order_get_a_warning() {
    let (_folder, run) = with_files(&[
        ("cut.csv", "episode,state,action,cost\n0,ill,wait,1\n0,ill,,\n1,ill,wait,1\n1,well,,\n"),
        ("reversed.csv", "episode,state,action,cost,done\n0,b,go,1,1\n0,a,go,1,0\n"),
        ("renamed.csv", "state,action,cost,next_place\na,go,1,b\nb,go,1,a\n"),
    ]);
    let solve = |flags: &str| run(&format!("solve {flags} --from-samples --discount 0.9"));
    solve("cut.csv")
        .says("1 of the episodes are assumed to end in a state where actions are taken: ill.");
    assert!(!solve("cut.csv --terminal well").stderr.contains("cut off"));
    solve("cut.csv --terminal well,dead").says("repeat --terminal");
    solve("reversed.csv").says("1 of the steps follow a done step");
    solve("renamed.csv").says("give --column next=next_place");
}
