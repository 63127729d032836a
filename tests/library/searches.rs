//! The methods that improve a policy gradually: policy search and mirror descent.

use r2mdp::plan::{MirrorDescent, PolicySearch};
use r2mdp::prelude::*;
use rand::RngExt;

use crate::gradients::{Operator, naive_return, with_any_start};
use crate::naive::{self, distance, dot};
use crate::random::{self, Rng, for_all, pick};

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
            PolicySearch::new().warm_start(Policy::uniform(&other)).solve(&operator).unwrap_err(),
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

#[test]
fn policy_search_starts_without_the_actions_that_the_penalty_forbids() {
    let model = env::maze();
    let habit = Policy::from_fn(&model, |_, action| [0.7, 0.3, 0.0, 0.0][action]).unwrap();
    let kl: Box<dyn Regularizer> = Box::new(Kl::new(2.0).unwrap().with_reference(habit));
    let operator = Regularized::new(&model, 0.9, kl).unwrap();
    let found = PolicySearch::new().solve(&operator).unwrap();
    assert!(distance(found.values(), solve(&operator).unwrap().values()) <= 2e-6);
}

#[test]
fn mirror_descent_converges_in_single_precision_and_names_the_radius_when_it_diverges() {
    let bandit = Mdp::<f32>::from_fn(1, 2, |_, action| [(0, 1.0, [1.0, 0.0][action])]).unwrap();
    let operator = Regularized::new(&bandit, 0.9, ()).unwrap();
    let found = MirrorDescent::new(0.5).solve(&operator).unwrap();
    assert!(found.converged() && (found.values()[0] - 10.0).abs() <= 1e-2);
    let found = MirrorDescent::new(0.5).tolerance(1e-12).solve(&operator).unwrap();
    assert!(found.stop() == Stop::PrecisionLimit && found.iterations() < 1000, "{found:?}");

    let costly: Mdp = Mdp::from_fn(1, 1, |_, _| [(0, 1.0, -1.0)]).unwrap();
    let r2 = R2::builder(Norm::L2).transition_radius(0.2).build().unwrap();
    let error = MirrorDescent::new(0.5).solve(&Regularized::new(&costly, 0.9, r2).unwrap());
    assert!(error.unwrap_err().to_string().contains("assured only below 0.1111111"));
}
