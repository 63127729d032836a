//! Policy gradients against finite differences and the paper.

use r2mdp::plan::{policy_gradient, sampled_policy_gradient};
use r2mdp::prelude::*;
use rand::RngExt;

use crate::naive::{self, distance, dot};
use crate::random::{self, PenaltyOnly, Rng, for_all};

pub type Operator<'a> = Regularized<'a, Box<dyn Regularizer>>;

/// By plain iteration on the penalty alone.
pub fn naive_return(operator: &Operator, policy: &Policy) -> f64 {
    let (model, discount, regularizer) =
        (operator.model(), operator.discount(), operator.regularizer());
    let values = naive::fixed_point(model.states(), |values| {
        let norm = regularizer.value_norm().map_or(0.0, |norm| norm.of(values));
        naive::sweep(model, discount, values, |state, q| {
            let at = Context::new(q.len(), discount).with_state(state).with_value_norm(norm);
            dot(&policy[state], q) - regularizer.penalty(&policy[state], &at)
        })
    });
    (0..model.states()).map(|state| model.initial(state) * values[state]).sum()
}

/// Logits that never tie, so that no norm is at a kink.
fn logits(rng: &mut Rng, model: &Mdp) -> Vec<Vec<f64>> {
    (0..model.states())
        .map(|s| (0..model.actions(s)).map(|_| rng.random_range(-2.0..2.0)).collect())
        .collect()
}

pub fn with_any_start(rng: &mut Rng, model: Mdp) -> Mdp {
    let initial = random::distribution(rng, model.states(), 0);
    model.with_initial(initial).unwrap()
}

#[test]
fn the_gradient_matches_finite_differences_for_any_regularizer() {
    for_all(300, |rng| {
        let model = random::model(rng, 4, false);
        let (model, step) = (with_any_start(rng, model), 1e-5);
        let mut regularizer = random::regularizer(rng, &model, 0.025);
        if rng.random_bool(0.3) {
            regularizer = Box::new(PenaltyOnly(regularizer));
        }
        let (operator, logits) =
            (Regularized::new(&model, 0.8, regularizer).unwrap(), logits(rng, &model));
        let policy = Policy::softmax(&model, |s, a| logits[s][a]).unwrap();
        let gradient = policy_gradient(&operator, &policy).unwrap();
        let here = naive_return(&operator, &policy);
        assert!((gradient.expected_return() - here).abs() < 1e-11);
        for state in (0..model.states()).filter(|&state| !model.is_terminal(state)).take(3) {
            let action = rng.random_range(0..model.actions(state));
            let by_logit = |by: f64| {
                Policy::softmax(&model, |s, a| {
                    logits[s][a] + by * f64::from((s, a) == (state, action))
                })
            };
            let toward = |by: f64| {
                Policy::from_fn(&model, |s, a| {
                    policy[s][a]
                        + by * f64::from(s == state) * (f64::from(a == action) - policy[s][a])
                })
            };
            for (slope, moved) in [
                (gradient.logits(), &by_logit as &dyn Fn(f64) -> _),
                (gradient.probabilities(), &toward),
            ] {
                let [down, up] =
                    [-step, step].map(|by| naive_return(&operator, &moved(by).unwrap()));
                let (slope, measured) = (slope[state][action], (up - down) / (2.0 * step));
                assert!(
                    (slope - measured).abs() <= 1e-6 * (1.0 + slope.abs()),
                    "{slope}, not {measured}"
                );
            }
        }
    });
}

#[test]
fn with_a_reward_ball_it_is_the_papers_formula() {
    let model: Mdp = env::Garnet::new(7, 3).sample(0).unwrap();
    let ball = R2::builder(Norm::L2).rectangularity(Rectangularity::State).reward_radius(0.3);
    let operator = Regularized::new(&model, 0.9, ball.build().unwrap()).unwrap();
    let policy = Policy::softmax(&model, |s, a| ((3 * s + a) as f64).sin()).unwrap();
    let size = |state: usize| naive::norm(&policy[state], 2.0);
    let values = naive::solve_linear(&model, 0.9, &policy, |s| {
        naive::reward(&model, &policy, s) - 0.3 * size(s)
    });
    let initial = r2mdp::nalgebra::DVector::from_element(7, 1.0 / 7.0);
    let visits = naive::system(&model, 0.9, &policy).transpose().lu().solve(&initial).unwrap();
    let gradient = policy_gradient(&operator, &policy).unwrap();
    for (s, pi) in policy.iter().enumerate() {
        let q = naive::q(&model, 0.9, &values, s);
        let entry = |b: usize| {
            let term =
                |a: usize| pi[a] * (f64::from(a == b) - pi[b]) * (q[a] - 0.3 * pi[a] / size(s));
            visits[s] * (0..3).map(term).sum::<f64>()
        };
        assert!(distance(&gradient.logits()[s], &[0, 1, 2].map(entry)) < 1e-11);
    }
}

#[test]
fn an_action_that_is_never_played_has_no_gradient_in_its_logit() {
    let model: Mdp = env::maze();
    let policy =
        Policy::softmax(&model, |_, action| [0.0, 0.0, 1.0, f64::NEG_INFINITY][action]).unwrap();
    let operator = Regularized::new(&model, 0.9, Shannon::new(1.0).unwrap()).unwrap();
    let gradient = policy_gradient(&operator, &policy).unwrap();
    assert_eq!([gradient.logits()[12][3], gradient.probabilities()[12][3]], [0.0, f64::INFINITY]);
    assert!(gradient.logits().iter().flatten().all(|slope| slope.is_finite()));
}

#[test]
fn sampled_gradients_are_unbiased_and_their_standard_errors_are_true() {
    let scores = std::cell::RefCell::new(Vec::new());
    for_all(40, |rng| {
        let model = random::model(rng, 3, true);
        let (model, seed) = (with_any_start(rng, model), rng.random());
        let ball =
            R2::builder(random::norm(rng)).rectangularity(Rectangularity::State).reward_radius(1.0);
        let regularizer: Box<dyn Regularizer> =
            Box::new(random::entropy(rng, &model).plus(ball.build().unwrap()));
        let (operator, logits) =
            (Regularized::new(&model, 0.75, regularizer).unwrap(), logits(rng, &model));
        let policy = Policy::softmax(&model, |s, a| 0.5 * logits[s][a]).unwrap();
        let exact = policy_gradient(&operator, &policy).unwrap();
        let sampled = sampled_policy_gradient(&operator, &policy, 40_000, seed).unwrap();
        assert!(
            (sampled.expected_return() - exact.expected_return()).abs()
                < 0.05 * (1.0 + exact.expected_return().abs())
        );
        for state in (0..model.states()).filter(|&state| model.actions(state) > 1) {
            let error = sampled.logits()[state][0] - exact.logits()[state][0];
            // A state that is never reached has neither a gradient nor an error.
            if error.abs() > 1e-12 {
                scores.borrow_mut().push(error / sampled.standard_errors()[state][0]);
            }
        }
    });
    let scores = scores.into_inner();
    let spread = naive::norm(&scores, 2.0) / (scores.len() as f64).sqrt();
    assert!(
        scores.len() > 60
            && naive::norm(&scores, f64::INFINITY) < 5.0
            && (0.75..1.25).contains(&spread),
        "{spread}: {scores:?}"
    );
}

#[test]
fn one_seed_gives_one_sampled_gradient_and_a_value_term_is_refused() {
    let (model, ball) = (env::maze(), R2::builder(Norm::L2).reward_radius(0.1));
    let sample = |ball: r2mdp::regularizer::R2Builder, episodes, seed| {
        let operator = Regularized::new(&model, 0.9, ball.build().unwrap()).unwrap();
        sampled_policy_gradient(&operator, &Policy::uniform(&model), episodes, seed)
    };
    let [first, again, other] = [1, 1, 2].map(|seed| sample(ball.clone(), 50, seed).unwrap());
    assert!(first == again && first != other);
    assert!(
        sample(ball.clone(), 1, 0).unwrap_err().to_string().contains("number of episodes is 1")
    );
    assert!(
        sample(ball.transition_radius(0.01), 50, 0)
            .unwrap_err()
            .to_string()
            .contains("transition uncertainty")
    );
}
