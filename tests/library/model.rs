//! Making and validating models and policies.

use r2mdp::ErrorKind;
use r2mdp::nalgebra::DMatrix;
use r2mdp::prelude::*;
use rand::seq::SliceRandom;

use crate::random::{self, for_all};

fn row(model: &Mdp, state: usize, action: usize) -> Vec<(usize, f64, f64)> {
    model.successors(state, action).map(|t| (t.next_state, t.probability, t.reward)).collect()
}

#[test]
fn repeats_merge_with_their_rewards_weighted_and_zeros_are_dropped() {
    let model = Mdp::builder(3)
        .transition(0, 7, 1, 0.125, 8.0)
        .transition(0, 2, 0, 1.0, -1.0)
        .transition(0, 7, 2, 0.0, 99.0)
        .transition(0, 7, 0, 0.5, 1.0)
        .transition(0, 7, 1, 0.375, 4.0)
        .build()
        .unwrap();
    assert_eq!(row(&model, 0, 0), [(0, 1.0, -1.0)]);
    assert_eq!(row(&model, 0, 1), [(0, 0.5, 1.0), (1, 0.5, 5.0)]);
    assert_eq!((model.reward(0, 1), model.action_label(0, 1).as_number()), (3.0, Some(7)));
    assert_eq!((model.find_action(0, 7), model.find_action(0, 3)), (Some(1), None));
    assert_eq!(
        [0, 1, 2].map(|state| (model.actions(state), model.initial(state))),
        [(2, 1.0), (0, 0.0), (0, 0.0)]
    );
}

#[test]
fn the_order_of_transitions_does_not_matter() {
    for_all(200, |rng| {
        let model: Mdp = random::model(rng, 4, false);
        let pairs = (0..model.states()).flat_map(|s| (0..model.actions(s)).map(move |a| (s, a)));
        let mut all: Vec<_> =
            pairs.flat_map(|(s, a)| model.successors(s, a).map(move |t| (s, a, t))).collect();
        all.shuffle(rng);
        let mut builder = Mdp::builder(model.states());
        for (state, action, t) in all {
            builder.transition(state, action, t.next_state, t.probability, t.reward);
        }
        assert_eq!(builder.build().unwrap(), model);
    });
}

#[test]
fn matrices_give_the_same_model_as_a_closure() {
    let first = DMatrix::from_row_slice(2, 2, &[0.25, 0.75, 0.0, 0.0]);
    let second = DMatrix::from_row_slice(2, 2, &[0.0, 1.0, 1.0, 0.0]);
    let rewards = DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 3.0, 4.0]);
    let expected = Mdp::from_fn(2, 2, |state, action| match (state, action) {
        (0, 0) => vec![(0, 0.25, 1.0), (1, 0.75, 1.0)],
        (0, 1) => vec![(1, 1.0, 2.0)],
        (1, 1) => vec![(0, 1.0, 4.0)],
        _ => vec![],
    });
    assert_eq!(Mdp::from_matrices(&[first.clone(), second], &rewards).unwrap(), expected.unwrap());
    assert!(matches!(
        Mdp::from_matrices(&[first], &rewards).unwrap_err().kind(),
        ErrorKind::Mismatch(_)
    ));
}

#[test]
fn bad_transitions_name_their_place_and_cause() {
    let allowed = "finite, or −∞ to forbid the action";
    let place = "state 1, action 4";
    let cases = [
        (0, 0.4, 0.0, format!("{place}: the transition probabilities sum to 0.9, not 1")),
        (0, 0.50001, 0.0, format!("{place}: the transition probabilities sum to 1.00001, not 1")),
        (
            0,
            -0.5,
            0.0,
            format!(
                "{place}, next state 0: the probability is -0.5, but it must be finite and at least 0"
            ),
        ),
        (
            0,
            f64::NAN,
            0.0,
            format!(
                "{place}, next state 0: the probability is NaN, but it must be finite and at least 0"
            ),
        ),
        (
            0,
            0.5,
            f64::NAN,
            format!("{place}, next state 0: the reward is NaN, but it must be {allowed}"),
        ),
        (
            0,
            0.5,
            f64::INFINITY,
            format!("{place}, next state 0: the reward is inf, but it must be {allowed}"),
        ),
        (2, 0.5, 0.0, format!("{place}, next state 2: the model's 2 states are numbered from 0")),
    ];
    for (next, probability, reward, message) in cases {
        let built = Mdp::builder(2)
            .transition(1, 4, next, probability, reward)
            .transition(1, 4, 1, 0.5, 0.0)
            .build();
        assert_eq!(built.unwrap_err().to_string(), message);
    }
    assert!(
        Mdp::builder(1)
            .transition(0, 0, 0, 0.0, 1.0)
            .build()
            .unwrap_err()
            .to_string()
            .contains("sum to 0,")
    );
    assert_eq!(
        Mdp::<f64>::builder(3).build().unwrap_err().to_string(),
        "the model has no transitions"
    );
    assert!(Mdp::builder(usize::MAX).transition(0, 0, 0, 1.0, 1.0).build().is_err());
}

#[test]
fn a_row_that_is_nearly_a_distribution_is_rescaled() {
    let model = Mdp::from_fn(3, 1, |_, _| [0, 1, 2].map(|next| (next, 0.333_333_3, 1.0))).unwrap();
    assert!(model.successors(0, 0).all(|t| (t.probability - 1.0f64 / 3.0).abs() < 1e-16));
}

#[test]
fn bad_policies_and_initial_distributions_name_their_place_and_cause() {
    let model: Mdp = env::maze();
    let with = |odd: f64| Policy::from_fn(&model, |s, a| if (s, a) == (3, 1) { odd } else { 0.25 });
    assert_eq!(
        with(0.5).unwrap_err().to_string(),
        "state 3: the action probabilities sum to 1.25, not 1"
    );
    assert!(
        with(-0.25)
            .unwrap_err()
            .to_string()
            .starts_with("state 3, action 1: the action's probability is -0.25")
    );
    assert!(Policy::deterministic(&model, |s| s).unwrap_err().to_string().starts_with("state 4: "));
    let initial = |numbers: Vec<f64>| model.clone().with_initial(numbers).unwrap_err().to_string();
    assert_eq!(initial(vec![0.1; 25]), "the initial probabilities sum to 2.5, not 1");
    assert!(initial(vec![f64::NAN; 25]).starts_with("state 0: the initial probability is NaN"));
    assert!(
        initial(vec![1.0]).ends_with("too few") && initial(vec![0.0; 26]).ends_with("too many")
    );
}

#[test]
fn a_garnet_is_fixed_by_its_seed() {
    let garnet = env::Garnet::new(50, 3).successors(4);
    let [first, again, other] = [1, 1, 2].map(|seed| garnet.sample::<f64>(seed).unwrap());
    assert!(first == again && first != other);
    assert_eq!((first.pairs(), first.transitions()), (150, 600));
    assert!(
        garnet.successors(51).sample::<f64>(0).is_err()
            && garnet.successors(0).sample::<f64>(0).is_err()
    );
}
