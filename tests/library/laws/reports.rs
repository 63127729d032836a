//! What a check says, and what the strategies draw.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestError, TestRunner};
use r2mdp::laws::Status;
use r2mdp::prelude::*;

fn runner() -> TestRunner {
    let config = ProptestConfig {
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..Default::default()
    };
    TestRunner::new(ProptestConfig { max_shrink_iters: 10_000, ..config })
}

fn rows(model: &Mdp, state: usize) -> Vec<Vec<r2mdp::model::Transition>> {
    (0..model.actions(state)).map(|action| model.successors(state, action).collect()).collect()
}

#[test]
fn every_model_has_its_shape_and_shrinks_to_the_least_that_has_it() {
    type Test = fn(&Mdp) -> bool;
    let shapes: [(Shape, Test, [usize; 2]); 7] = [
        (Shape::Any, |_| true, [1, 1]),
        (Shape::Sparse, |m| m.transitions() < m.pairs() * m.states(), [2, 1]),
        (Shape::Dense, |m| m.transitions() == m.pairs() * m.states(), [1, 1]),
        (Shape::Ragged, |m| (0..m.states()).any(|s| m.actions(s) != m.actions(0)), [2, 3]),
        (Shape::Deterministic, |m| m.transitions() == m.pairs(), [1, 1]),
        (Shape::Episodic, |m| (0..m.states()).any(|s| m.is_terminal(s)), [2, 1]),
        (
            Shape::Tied,
            |m| {
                (0..m.states())
                    .map(|s| rows(m, s))
                    .any(|r| (0..r.len()).any(|a| r[..a].contains(&r[a])))
            },
            [1, 2],
        ),
    ];
    for (shape, has_shape, least) in shapes {
        let most = Cell::new(0);
        let all = runner().run(&laws::models(shape), |model| {
            most.set(most.get().max(model.pairs()));
            prop_assert!(has_shape(&model));
            Ok(())
        });
        assert!(all.is_ok() && most.get() >= 16, "{shape:?}: {all:?}");
        let Err(TestError::Fail(_, model)) =
            runner().run(&laws::models::<f64>(shape), |_| Err(TestCaseError::fail("")))
        else {
            panic!()
        };
        assert!(
            has_shape(&model) && [model.states(), model.transitions()] == least,
            "{shape:?}: {model:?}"
        );
    }
}

#[test]
fn policies_and_values_fit_their_model_and_shrink() {
    let model = env::episodic_maze::<f32>();
    let cases = (laws::policies(&model), laws::values(&model));
    let outcome = runner().run(&cases, |(policy, values)| {
        assert!((0..model.states()).all(|s| !model.is_terminal(s) || values[s] == 0.0));
        prop_assert!(policy[3][2] == 0.0 || values[7] < 2.0);
        Ok(())
    });
    let Err(TestError::Fail(_, (policy, values))) = outcome else { panic!() };
    assert!(policy[3] == [0.0, 0.0, 1.0, 0.0] && policy[0] == [1.0, 0.0, 0.0, 0.0]);
    assert!(values[7] == 2.0 && values.iter().filter(|&&value| value != 0.0).count() == 1);
}

#[test]
fn a_law_whose_conditions_never_held_is_not_tested() {
    let r2 = R2::builder(Norm::L2).transition_radius(0.1).build().unwrap();
    let report = laws::regularizer(&r2).shape(Shape::Sparse).skip(Law::Stability).cases(20).run();
    let reason = |wanted| match report.statuses().find(|(law, _)| *law == wanted) {
        Some((_, Status::NotTested(reason))) => reason.as_str(),
        other => panic!("{other:?}"),
    };
    assert_eq!(
        [reason(Law::Monotonicity), reason(Law::Stability)],
        ["it is not promised", "it was skipped"]
    );
    assert!(report.passed() && report.to_string().contains("not tested  Monotonicity"));
}

#[test]
fn a_check_that_tested_nothing_does_not_pass() {
    let model = env::maze();
    let set = Intervals::new(&model, |_, _, _| (0.0, 1.0)).unwrap();
    let report = laws::set(&set).cases(20).run();
    assert!(!report.passed() && report.broken().is_empty());
    assert!(report.to_string().contains("made for another model"), "{report}");
    assert!(laws::set(&set).on(&model).cases(20).run().passed());
    assert!(!laws::set(&set).on(&model).cases(0).run().passed());
    let elsewhere = laws::operator(|_, discount| Nominal::new(&model, discount)).cases(5).run();
    assert!(!elsewhere.passed() && elsewhere.to_string().contains("`Check::on`"));
}

#[test]
#[should_panic(expected = "2 laws are broken")]
fn asserting_panics_with_every_broken_law() {
    let r2 = R2::builder(Norm::L2).transition_radius(0.1).build().unwrap();
    let check = laws::regularizer(r2).require(Law::Monotonicity).require(Law::SubDistributivity);
    check.assert();
}

#[test]
fn on_a_large_model_a_counterexample_shows_one_state_and_few_values() {
    let model: Mdp = env::Garnet::new(500, 2).successors(2).sample(0).unwrap();
    let r2 = R2::builder(Norm::L2).transition_radius(0.1).build().unwrap();
    let report = laws::regularizer(r2).on(&model).require(Law::Monotonicity).cases(20).run();
    let text = report.counterexample(Law::Monotonicity).unwrap().to_string();
    assert!(text.len() < 900 && text.contains("otherwise 0"), "{text}");
}
