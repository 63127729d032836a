//! Files of intervals, outcomes, weights and samples, and written models.

use std::path::Path;

use r2mdp::prelude::*;

use crate::random::{self, for_all};

fn with_file<R>(text: &str, read: impl FnOnce(&Path) -> R) -> R {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    read(file.path())
}

fn read(text: &str) -> r2mdp::Result<io::ModelFile> {
    with_file(text, |path| io::read_model_file(path))
}

fn first_value(model: &Mdp, set: impl UncertaintySet) -> f64 {
    solve(&Robust::new(model, 0.5, set).unwrap()).unwrap().values()[0]
}

const INTERVALS: &str = "idstatefrom,idaction,idstateto,lower,upper,reward\n";
const OUTCOMES: &str = "idstatefrom,idaction,idstateto,idoutcome,probability,reward\n";

#[test]
fn nature_may_use_every_positive_upper_bound() {
    let file = read(&format!(
        "{INTERVALS}5,1,9,0,0.1,-10\n5,1,7,0.2,0.9,4\n5,1,8,0,0.25,0\n5,1,8,0,0.25,0\n5,1,6,0,0,-99\n"
    ));
    let file = file.unwrap();
    assert_eq!((file.model.states(), file.model.transitions()), (5, 3));
    assert!((first_value(&file.model, file.intervals.unwrap()) - (-1.0 + 0.4 * 4.0)).abs() < 1e-6);
}

#[test]
fn each_pair_has_its_own_outcomes_with_their_own_rewards() {
    let rows = "1,0,2,7,1,4\n1,1,2,0,1,1\n1,0,2,3,0.5,3\n1,0,3,3,0.5,1\n";
    let file = read(&format!("{OUTCOMES}{rows}")).unwrap();
    assert_eq!((file.model.reward(0, 0), file.model.reward(0, 1)), (3.0, 1.0));
    assert!((first_value(&file.model, file.outcomes.unwrap()) - 2.0).abs() < 1e-6);
}

#[test]
fn faults_in_intervals_and_outcomes_are_named() {
    let cases = [
        (
            format!("{INTERVALS}5,1,9,0.7,1,0\n5,1,7,0.7,1,0\n"),
            "state 5, action 1: the set is empty: the lower bounds sum to 1.4",
        ),
        (format!("{INTERVALS}5,1,9,0,0.7,0\n"), "the upper bounds sum to 0.7"),
        (
            format!("{INTERVALS}5,1,9,0.9,0.7,0\n"),
            "line 2, state 5, action 1, next state 9: the upper bound is 0.7",
        ),
        (format!("{INTERVALS}5,1,9,0,1,0\n5,1,9,0,1,3\n"), "repeated with another reward"),
        (
            format!("{OUTCOMES}1,0,2,0,1.5,0\n1,0,2,4,0.5,0\n"),
            "state 1, action 0, outcome 0: the transition probabilities sum to 1.5",
        ),
        ("idstatefrom,idaction,idstateto,upper,reward\n".to_owned(), "no `lower` column"),
        (OUTCOMES.to_owned(), "no transitions"),
    ];
    for (text, cause) in cases {
        let error = read(&text).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_written_model_and_its_radii_read_back_whole() {
    for_all(60, |rng| {
        let model: Mdp = random::model(rng, 3, false);
        let radius =
            Radius::by_pair(&model, |state, action| (state + action) as f64 / 7.0).unwrap();
        with_file("", |path| {
            io::write_model(path, &model).unwrap();
            assert_eq!(io::read_model::<f64>(path).unwrap(), model);
            io::write_radii(path, &model, &radius, &radius).unwrap();
            let radii = io::read_radii(path, &model).unwrap();
            assert!(radii.transition == radius && radii.reward == Some(radius.clone()));
        });
    });
}

#[test]
fn weights_come_by_transition_or_by_next_state() {
    let coin =
        read("idstatefrom,idaction,idstateto,probability,reward\n4,0,5,0.5,1\n4,0,6,0.5,0\n")
            .unwrap()
            .model;
    let weights = |text: &str| with_file(text, |path| io::read_weights(path, &coin));
    for text in [
        "idstateto,weight\n4,9\n5,1\n6,3\n",
        "idstatefrom,idaction,idstateto,weight\n4,0,6,3\n4,0,5,1\n",
    ] {
        let ball = Ball::new(Norm::L1, 0.8).with_weights(weights(text).unwrap());
        assert!((first_value(&coin, ball) - 0.3).abs() < 1e-6);
    }
    for (rows, cause) in [
        ("5,1\n6,1\n", "state 4: the file gives no weight"),
        ("5,0\n", "line 2, state 5: the weight is 0"),
    ] {
        let error = weights(&format!("idstateto,weight\n{rows}")).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_model_file_is_not_taken_for_samples() {
    let samples = |text: &str| with_file(text, |path| io::read_samples(path));
    assert_eq!(
        samples("Reward,idstateto,idaction,idstatefrom\n1,2,3,4\n\n1,2,3,4\n").unwrap().steps(),
        2
    );
    assert!(samples(OUTCOMES).unwrap_err().to_string().contains("no `probability` column"));
}
