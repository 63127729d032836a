//! Policy gradients against finite differences, and the methods that improve a policy gradually.

use r2mdp::plan::{MirrorDescent, PolicySearch, policy_gradient, sampled_policy_gradient};
use r2mdp::prelude::*;
use rand::RngExt;

use crate::naive::{self, distance, dot};
use crate::random::{self, PenaltyOnly, Rng, for_all, pick};

type Operator<'a> = Regularized<'a, Box<dyn Regularizer>>;

/// By plain iteration on the penalty alone.
fn naive_return(operator: &Operator, policy: &Policy) -> f64 {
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

fn with_any_start(rng: &mut Rng, model: Mdp) -> Mdp {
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

/// A regularizer with no kink, whose operator is monotone on a dense model.
fn smooth(rng: &mut Rng, model: &Mdp, transition_radius: f64) -> Box<dyn Regularizer> {
    let ball = R2::builder(Norm::lp(pick(rng, &[1.5, 2.0, 3.0])).unwrap())
        .rectangularity(pick(rng, &[Rectangularity::StateAction, Rectangularity::State]))
        .constraint(pick(rng, &[Constraint::Free, Constraint::ZeroSum]))
        .transition_radius(transition_radius)
        .reward_radius(Radius::by_state(model, |state| [0.5, 0.0, 0.05][state % 3]).unwrap());
    let ball = ball.build().unwrap();
    match rng.random_range(0..6) {
        0 => Box::new(()),
        1 => random::entropy(rng, model),
        2 => Box::new(random::entropy(rng, model).plus(ball)),
        _ => Box::new(ball),
    }
}

#[test]
fn policy_search_reaches_mpis_optimum_where_the_operator_is_monotone() {
    for_all(200, |rng| {
        let dense = rng.random_bool(0.6);
        let model = random::model(rng, 4, dense);
        let model = with_any_start(rng, model);
        let regularizer = smooth(rng, &model, if dense { 0.02 } else { 0.0 });
        let operator: Operator = Regularized::new(&model, 0.9, regularizer).unwrap();
        assert!(operator.promises().is_monotone());
        let mpi = Planner::new()
            .method(Method::ModifiedPolicyIteration(4))
            .tolerance(1e-9)
            .solve(&operator)
            .unwrap();
        let found = PolicySearch::new().solve(&operator).unwrap();
        assert!(found.converged(), "{found:?}");
        assert!(distance(found.values(), mpi.values()) <= found.error_bound().unwrap() + 1e-9);
        assert!(
            (naive_return(&operator, found.policy()) - mpi.expected_return()).abs() <= 1.001e-6
        );
    });
}

#[test]
fn policy_search_crosses_a_plateau_and_runs_in_single_precision() {
    // The prize is 30 steps away, and any other action leads back to the start.
    let chain = Mdp::<f32>::from_fn(30, 3, |state, action| match (state, action) {
        (29, 0) => [(29, 1.0, 1.0)],
        (_, 0) => [(state + 1, 1.0, 0.0)],
        _ => [(0, 1.0, 0.001)],
    });
    let chain = chain.unwrap();
    let operator = Regularized::new(&chain, 0.9, ()).unwrap();
    let found = PolicySearch::new().solve(&operator).unwrap();
    assert!(
        found.converged() && (found.values()[0] - 10.0 * 0.9f32.powi(29)).abs() <= 1e-2,
        "{found:?}"
    );
    let capped = PolicySearch::new().max_iterations(0).solve(&operator).unwrap();
    assert!(capped.stop() == Stop::IterationCap && *capped.policy() == Policy::uniform(&chain));
}

#[test]
fn without_monotonicity_policy_search_may_beat_the_fixed_point() {
    // State 0 never reaches state 1, but pays for the size of its value.
    let model = Mdp::builder(2)
        .transition(0, 0, 0, 1.0, 1.0)
        .transition(1, 0, 1, 1.0, 5.0)
        .transition(1, 1, 1, 1.0, 0.5)
        .build();
    let model = model.unwrap().with_initial([1.0, 0.0]).unwrap();
    let r2: Box<dyn Regularizer> =
        Box::new(R2::builder(Norm::L2).transition_radius(0.1).build().unwrap());
    let operator = Regularized::new(&model, 0.5, r2).unwrap();
    let found = PolicySearch::new().solve(&operator).unwrap();
    let modest = naive_return(&operator, &Policy::deterministic(&model, |state| state).unwrap());
    assert!(
        (found.expected_return() - modest).abs() < 1e-6 && found.stop() == Stop::Stalled,
        "{found:?}"
    );
    assert!(modest > solve(&operator).unwrap().expected_return() + 0.5);
}

#[test]
fn mirror_descent_makes_the_iterates_of_its_definition() {
    for_all(60, |rng| {
        let model: Mdp = random::model(rng, 4, false);
        let (temperature, m, penalized) =
            (pick(rng, &[0.5, 4.0]), rng.random_range(1..4), rng.random());
        let (mut policy, mut values) = (Policy::uniform(&model), vec![0.0; model.states()]);
        let operator: Operator = Regularized::new(&model, 0.9, Box::new(()) as _).unwrap();
        let method =
            MirrorDescent::new(temperature).evaluation_steps(m).penalize_evaluation(penalized);
        let found = method.max_iterations(4).tolerance(1e-12).solve(&operator).unwrap();
        for _ in 0..found.iterations() {
            let least = f64::EPSILON.powf(0.75);
            let last = Policy::from_fn(&model, |s, a| policy[s][a].max(least)).unwrap();
            let weight = |s: usize, a: usize| {
                last[s][a] * (naive::q(&model, 0.9, &values, s)[a] / temperature).exp()
            };
            let total = |s| (0..model.actions(s)).map(|a| weight(s, a)).sum::<f64>();
            policy = Policy::from_fn(&model, |s, a| weight(s, a) / total(s)).unwrap();
            for _ in 0..m {
                values = naive::sweep(&model, 0.9, &values, |s, q| {
                    let divergence: f64 =
                        policy[s].iter().zip(&last[s]).map(|(p, d)| p * (p / d).ln()).sum();
                    dot(&policy[s], q) - f64::from(penalized) * temperature * divergence
                });
            }
        }
        assert!(found.iterations() == 4 || found.stop() != Stop::IterationCap);
        assert!(distance(found.values(), &values) < 1e-12);
        assert!(found.policy().iter().zip(policy.iter()).all(|(a, b)| distance(a, b) < 1e-12));
    });
}

#[test]
fn mirror_descent_reaches_the_operators_own_optimum() {
    for_all(60, |rng| {
        let model: Mdp = random::model(rng, 4, false);
        let operator: Operator = Regularized::new(&model, 0.8, smooth(rng, &model, 0.01)).unwrap();
        let method =
            MirrorDescent::new(pick(rng, &[1e-4, 0.05])).evaluation_steps(pick(rng, &[1, 5]));
        let (found, best) = (
            method.penalize_evaluation(rng.random()).solve(&operator).unwrap(),
            solve(&operator).unwrap(),
        );
        assert!(found.converged() && distance(found.values(), best.values()) <= 2e-6, "{found:?}");
        assert!((naive_return(&operator, found.policy()) - best.expected_return()).abs() <= 3e-6);
    });
}

#[test]
fn bad_settings_and_logits_name_their_cause() {
    let (model, other) = (env::maze(), env::Garnet::new(3, 2).sample(0).unwrap());
    let operator: Operator = Regularized::new(&model, 0.9, Box::new(()) as _).unwrap();
    for (error, cause) in [
        (MirrorDescent::new(0.0).solve(&operator).unwrap_err(), "the temperature is 0"),
        (
            MirrorDescent::new(1.0).evaluation_steps(0).solve(&operator).unwrap_err(),
            "evaluation steps is 0",
        ),
        (PolicySearch::new().tolerance(-1.0).solve(&operator).unwrap_err(), "the tolerance is -1"),
        (
            PolicySearch::new().start(Policy::uniform(&other)).solve(&operator).unwrap_err(),
            "policy",
        ),
        (
            Policy::softmax(&model, |s, a| if (s, a) == (7, 2) { f64::NAN } else { 0.0 })
                .unwrap_err(),
            "state 7, action 2: the logit is NaN",
        ),
        (
            Policy::softmax(&model, |_, _| f64::NEG_INFINITY).unwrap_err(),
            "state 0: the largest logit is -inf",
        ),
    ] {
        assert!(error.to_string().contains(cause), "{error}");
    }
}
