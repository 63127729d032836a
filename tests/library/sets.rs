//! One backup of each set, against Clarabel and against brute force.

use r2mdp::ErrorKind;
use r2mdp::prelude::*;
use r2mdp::uncertainty::{RewardSet, SupportFunction};
use rand::RngExt;

use crate::naive::{self, dot};
use crate::random::{self, Rng, WorstCaseOnly, for_all, pick};
use crate::random_sets::{KINDS, Kind, Spec};

const DISCOUNT: f64 = 0.875;
/// What the solver is trusted to, for values of size 1.
const SOLVER: f64 = 1e-7;

fn acting(model: &Mdp) -> impl Iterator<Item = (usize, Context<'static>)> {
    let states = (0..model.states()).filter(|&state| !model.is_terminal(state));
    states.map(|state| (state, Context::new(model.actions(state), DISCOUNT).with_state(state)))
}

fn compare(rng: &mut Rng, model: &Mdp, fast: &dyn UncertaintySet, conic: Conic, name: &str) {
    let values = random::numbers(rng, model.states(), 2.0);
    let policy = random::policy(rng, model, 0);
    let fast = SupportFunction::new(model, DISCOUNT, fast, &values).unwrap();
    let conic = SupportFunction::new(model, DISCOUNT, conic, &values).unwrap();
    for (state, at) in acting(model).take(6) {
        let (ours, theirs) =
            (fast.penalty(&policy[state], &at), conic.penalty(&policy[state], &at));
        assert!((ours - theirs).abs() <= SOLVER, "{name}: the penalty is {ours}, not {theirs}");

        let (q, mut greedy) = (naive::q(model, DISCOUNT, &values, state), policy[state].to_vec());
        let theirs = conic.greedy(&q, &at, &mut greedy).value();
        let ours = fast.greedy(&q, &at, &mut greedy);
        assert!((ours.value() - theirs).abs() <= SOLVER, "{name}: {ours:?}, not {theirs}");
        assert!(ours.gap() <= 1e-11, "{name}: {ours:?}");
        let earned = dot(&greedy, &q) - fast.penalty(&greedy, &at);
        assert!(
            (earned - ours.value()).abs() <= 1e-11,
            "{name}: {greedy:?} earns {earned}, not {ours:?}"
        );
    }
}

#[test]
fn every_fast_set_matches_clarabel() {
    for kind in KINDS {
        for_all(40, |rng| {
            let (model, spec) = (random::model(rng, 4, false), Spec::of(rng, kind));
            let (fast, conic) = spec.both(&model);
            compare(rng, &model, &fast, conic, &format!("{spec:?}"));
        });
    }
}

#[test]
#[ignore = "long"]
fn long_rows_and_many_unlisted_states_match_clarabel() {
    for kind in KINDS {
        for_all(5, |rng| {
            let successors = pick(rng, &[3, 20, 45, 60]);
            let model =
                env::Garnet::new(60, 2).successors(successors).sample(rng.random()).unwrap();
            let spec = Spec::of(rng, kind);
            let (fast, conic) = spec.both(&model);
            compare(rng, &model, &fast, conic, &format!("{spec:?}"));
        });
    }
}

#[test]
fn outcomes_match_clarabel_and_the_worst_of_the_models() {
    for_all(30, |rng| {
        let mut outcome = |_| {
            let steps = |_, _| {
                let (row, rewards) =
                    (random::distribution(rng, 4, 0), random::numbers(rng, 4, 1.0));
                (0..4).map(move |next| (next, row[next], rewards[next]))
            };
            Mdp::from_fn(4, 2, steps).unwrap()
        };
        let models: Vec<Mdp> = (0..3).map(&mut outcome).collect();
        let set = Outcomes::new(&models).unwrap();
        compare(rng, set.nominal(), &set, set.clone().into(), "outcomes");

        let expected = naive::fixed_point(4, |values| {
            let worst = |s, a: usize| {
                models.iter().map(|m| naive::q(m, DISCOUNT, values, s)[a]).fold(f64::MAX, f64::min)
            };
            (0..4).map(|state| worst(state, 0).max(worst(state, 1))).collect()
        });
        let operator = Robust::new(set.nominal(), DISCOUNT, &set).unwrap();
        let solution = solve(&operator).unwrap();
        assert!(naive::distance(solution.values(), &expected) <= 1e-6);
        let worst = operator.worst_case_model(&solution).unwrap();
        let earned = solve(&Nominal::new(&worst, DISCOUNT).unwrap()).unwrap();
        assert!(naive::distance(earned.values(), &expected) <= 2e-6);
    });
}

#[test]
fn robust_equals_r2_against_clarabel() {
    for p in [1.0, 2.0, f64::INFINITY, 3.0] {
        for rectangularity in [Rectangularity::StateAction, Rectangularity::State] {
            for constraint in [Constraint::Free, Constraint::ZeroSum] {
                for_all(4, |rng| {
                    let model: Mdp = random::model(rng, 3, false);
                    let r2 = R2::builder(Norm::lp(p).unwrap())
                        .rectangularity(rectangularity)
                        .constraint(constraint)
                        .transition_radius(pick(rng, &[0.01, 0.025]))
                        .reward_radius(pick(rng, &[0.0, 0.1, 1.0]))
                        .build()
                        .unwrap();
                    let robust = Robust::new(&model, 0.75, Conic::from(r2.clone())).unwrap();
                    let regularized = Regularized::new(&model, 0.75, r2).unwrap();
                    let policy = random::policy(rng, &model, 0);
                    for (ours, theirs) in [
                        (solve(&regularized), solve(&robust)),
                        (evaluate(&regularized, &policy), evaluate(&robust, &policy)),
                    ] {
                        let (ours, theirs) = (ours.unwrap(), theirs.unwrap());
                        assert!(
                            theirs.converged(),
                            "{p} {rectangularity:?} {constraint:?}: {theirs:?}"
                        );
                        let allowed = ours.error_bound().unwrap() + theirs.error_bound().unwrap();
                        assert!(naive::distance(ours.values(), theirs.values()) <= allowed);
                    }
                });
            }
        }
    }
}

#[test]
fn a_greedy_step_with_any_regularizer_matches_brute_force() {
    for_all(60, |rng| {
        let model: Mdp = random::model(rng, 3, false);
        let spec = if rng.random_bool(0.8) { Spec::joint(rng) } else { Spec::any(rng) };
        let (set, regularizer) = (spec.fast(&model), random::regularizer(rng, &model, 0.0));
        let operator =
            Robust::new(&model, DISCOUNT, &set).unwrap().with_regularizer(&regularizer).unwrap();
        let solution = solve(&operator).unwrap();
        assert!(solution.converged(), "{spec:?}: {solution:?}");
        let values = solution.values();
        let loss = SupportFunction::new(&model, DISCOUNT, &set, values).unwrap();
        for (state, at) in acting(&model).take(3) {
            let (q, at) = (naive::q(&model, DISCOUNT, values, state), at.with_value_norm(0.0));
            let earned =
                |p: &[f64]| dot(p, &q) - loss.penalty(p, &at) - regularizer.penalty(p, &at);
            let best = naive::simplex_maximum(q.len(), &earned);
            assert!(
                (best - values[state]).abs() <= 2e-7,
                "{spec:?}: {best}, not {}",
                values[state]
            );
            assert!(best - earned(&solution.policy()[state]) <= 2e-7, "{spec:?}");
        }
    });
}

#[test]
fn the_search_for_a_saddle_point_matches_the_fast_ones() {
    for_all(100, |rng| {
        let model: Mdp = random::model(rng, 5, false);
        let mut spec = Spec::joint(rng);
        if matches!(spec.kind, Kind::Kl | Kind::ChiSquared) {
            spec.support = Support::Nominal;
        }
        let fast = solve(&Robust::new(&model, DISCOUNT, spec.fast(&model)).unwrap()).unwrap();
        let slow = solve(&Robust::new(&model, DISCOUNT, WorstCaseOnly(spec.fast(&model))).unwrap())
            .unwrap();
        assert!(slow.converged(), "{spec:?}: {slow:?}");
        let allowed = fast.error_bound().unwrap() + slow.error_bound().unwrap();
        assert!(naive::distance(fast.values(), slow.values()) <= allowed, "{spec:?}");
    });
}

#[test]
fn a_polytope_that_spells_out_a_ball_gives_the_balls_values() {
    for_all(12, |rng| {
        let model: Mdp = env::Garnet::new(4, 2).successors(2).sample(rng.random()).unwrap();
        let rectangularity = pick(rng, &[Rectangularity::StateAction, Rectangularity::State]);
        let groups: &[&[usize]] =
            if rectangularity == Rectangularity::State { &[&[0, 1]] } else { &[&[0], &[1]] };
        // The ℓ1 ball has one face for each pattern of signs.
        let mut polytope = Polytope::new(&model, Support::Nominal);
        for (state, actions, signs) in (0..4)
            .flat_map(|s| groups.iter().flat_map(move |g| (0..16).map(move |signs| (s, g, signs))))
        {
            let steps =
                actions.iter().flat_map(|&a| model.successors(state, a).map(move |step| (a, step)));
            let signed = steps
                .enumerate()
                .map(|(i, (a, step))| (a, step, if signs >> i & 1 == 1 { 1.0 } else { -1.0 }));
            let bound =
                0.3 + signed.clone().map(|(_, step, sign)| sign * step.probability).sum::<f64>();
            polytope = polytope
                .at_most(state, signed.map(|(a, step, sign)| (a, step.next_state, sign)), bound)
                .unwrap();
        }
        assert_eq!(polytope.rectangularity(), rectangularity);
        let ball = Ball::new(Norm::L1, 0.3).with_rectangularity(rectangularity);
        let expected = solve(&Robust::new(&model, DISCOUNT, ball).unwrap()).unwrap();
        let found = solve(&Robust::new(&model, DISCOUNT, polytope).unwrap()).unwrap();
        assert!(found.converged() && naive::distance(found.values(), expected.values()) <= 2e-6);
    });
}

#[test]
fn at_the_robust_values_a_sets_regularizer_has_the_robust_solution() {
    for_all(60, |rng| {
        let model: Mdp = random::model(rng, 4, false);
        let set = Spec::any(rng).fast(&model);
        let robust = Planner::new()
            .tolerance(1e-9)
            .solve(&Robust::new(&model, DISCOUNT, &set).unwrap())
            .unwrap();
        let penalty = SupportFunction::new(&model, DISCOUNT, &set, robust.values()).unwrap();
        let regularized = solve(&Regularized::new(&model, DISCOUNT, penalty).unwrap()).unwrap();
        assert!(naive::distance(robust.values(), regularized.values()) <= 1.1e-6);
    });
}

#[test]
fn an_entropys_values_are_those_of_the_worst_rewards_in_its_set() {
    for_all(30, |rng| {
        let model: Mdp = random::model(rng, 4, false);
        let (policy, reference) = (random::policy(rng, &model, 0), random::policy(rng, &model, 1));
        let kl = Kl::new(0.7).unwrap().with_reference(reference);
        let sets: [&dyn RewardSet; 3] =
            [&Shannon::new(0.3).unwrap(), &kl, &Tsallis::new(2.0).unwrap()];
        for set in sets {
            let worst_reward = |state: usize| {
                let at = Context::new(model.actions(state), DISCOUNT).with_state(state);
                let played = policy[state]
                    .iter()
                    .zip(set.reward_set(&policy[state], &at))
                    .filter(|(p, _)| **p > 0.0);
                naive::reward(&model, &policy, state)
                    + played.map(|(p, bonus)| p * bonus.start).sum::<f64>()
            };
            let robust = naive::solve_linear(&model, DISCOUNT, &policy, worst_reward);
            let regularized =
                evaluate(&Regularized::new(&model, DISCOUNT, set).unwrap(), &policy).unwrap();
            assert!(naive::distance(&robust, regularized.values()) <= 1e-6);
        }
    });
}

fn coin() -> Mdp {
    Mdp::builder(3).transition(0, 0, 1, 0.5, 1.0).transition(0, 0, 2, 0.5, 0.0).build().unwrap()
}

#[test]
fn a_bad_or_empty_set_is_an_error_that_names_the_cause_and_the_place() {
    let (coin, maze) = (coin(), env::maze());
    let refusal = |set: &dyn UncertaintySet| Robust::new(&coin, 0.9, set).map(drop).unwrap_err();
    let by_pair = Radius::by_pair(&coin, |_, _| 1.5).unwrap();
    let weights = Weights::by_transition(&coin, |_, _, _| 1.0).unwrap();
    let polytope = || Polytope::new(&coin, Support::Nominal);
    let cases = [
        (refusal(&Ball::new(Norm::L1, -0.1)), "the transition radius is -0.1"),
        (refusal(&Divergence::kl(f64::NAN)), "the transition radius is NaN"),
        (refusal(&Cvar::new(1.5)), "must be from 0 to 1"),
        (
            refusal(&Contamination::new(by_pair.clone())),
            "state 0, action 0: the transition radius is 1.5",
        ),
        (
            refusal(&Divergence::kl(by_pair).with_rectangularity(Rectangularity::State)),
            "one transition radius for a state",
        ),
        (
            refusal(&Ball::new(Norm::L1, 0.1).with_weights(weights).with_support(Support::All)),
            "one for each next state",
        ),
        (refusal(&Intervals::new(&maze, |_, _, _| (0.0, 1.0)).unwrap()), "made for another model"),
        (
            refusal(&polytope().at_most(0, [(0, 1, 1.0), (0, 2, 1.0)], 0.9).unwrap()),
            "state 0: nature's program has no solution",
        ),
        (polytope().at_most(0, [(0, 0, 1.0)], 1.0).unwrap_err(), "no transition to state 0"),
        (
            Weights::by_transition(&coin, |_, _, _| 0.0).unwrap_err(),
            "next state 1: the weight is 0",
        ),
        (
            Intervals::new(&coin, |_, _, _| (0.6, 0.7)).unwrap_err(),
            "state 0, action 0: the set is empty: the lower bounds sum to 1.2",
        ),
        (Intervals::new(&coin, |_, _, _| (0.1, 0.4)).unwrap_err(), "the upper bounds sum to 0.8"),
        (
            Intervals::new(&coin, |_, _, _| (0.6, 0.5)).unwrap_err(),
            "next state 1: the upper bound is 0.5",
        ),
        (Outcomes::new(&[coin.clone(), maze.clone()]).unwrap_err(), "other states or actions"),
    ];
    for (error, cause) in cases {
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_set_that_fails_is_reported_with_its_reason_by_every_method() {
    struct Failing;

    impl UncertaintySet for Failing {
        fn worst_case(&self, row: &Row, worst: &mut [f64]) -> Backup {
            worst.copy_from_slice(row.nominal());
            if row.state() >= 7 && row.action() == 2 {
                row.fail("out of luck")
            } else {
                row.expectation(worst)
            }
        }
    }

    let model = env::maze();
    for method in random::METHODS.into_iter().chain([Method::LinearProgram]) {
        let error = Planner::new()
            .method(method)
            .solve(&Robust::new(&model, 0.9, Failing).unwrap())
            .unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Solver(_)));
        assert_eq!(error.to_string(), "state 7: out of luck");
    }
}
