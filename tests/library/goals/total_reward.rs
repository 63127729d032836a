//! Discount 1, against brute force, closed forms and value iteration.

use r2mdp::ErrorKind;
use r2mdp::prelude::*;
use rand::RngExt;
use rand::seq::SliceRandom;

use super::{limit, model, total};
use crate::naive;
use crate::random::{METHODS, Rng, for_all, pick};

#[track_caller]
fn assert_values(solution: &Solution, expected: &[f64]) {
    let error = naive::distance(solution.values(), expected);
    assert!(
        error <= solution.error_bound().unwrap_or(1e-9) + 1e-15 && error < 1e-6,
        "{solution:?}"
    );
}

/// The state that is named, and the sign of its loop's gain.
#[track_caller]
fn loop_of(result: r2mdp::Result<Solution>) -> (usize, i32) {
    let error = result.unwrap_err();
    let ErrorKind::Unbounded { gain, .. } = *error.kind() else { panic!("{error}") };
    (
        error.place().state.as_ref().unwrap().parse().unwrap(),
        i32::from(gain > 0.0) - i32::from(gain < 0.0),
    )
}

/// What a policy earns in its first 2ⁿ steps, by repeated squaring. Probabilities in eighths keep that
/// exact enough.
fn earned(model: &Mdp, policy: &Policy, doublings: usize) -> Vec<f64> {
    let states = model.states();
    let (mut moves, mut sum) =
        (r2mdp::nalgebra::DMatrix::zeros(states, states), r2mdp::nalgebra::DVector::zeros(states));
    for state in 0..states {
        for (action, share) in policy[state].iter().enumerate() {
            sum[state] += share * model.reward(state, action);
            model
                .successors(state, action)
                .for_each(|it| moves[(state, it.next_state)] += share * it.probability);
        }
    }
    for _ in 0..doublings {
        (sum, moves) = (&sum + &moves * &sum, &moves * &moves);
    }
    sum.iter().copied().collect()
}

/// Up to six states and an end, with many loops. `reward` is told whether the pair may end.
fn loopy(rng: &mut Rng, mut reward: impl FnMut(&mut Rng, bool) -> f64) -> Mdp {
    let end = rng.random_range(1..=6);
    let mut builder = Mdp::builder(end + 1);
    for state in 0..end {
        for action in 0..rng.random_range(1..=3) {
            let row = pick(rng, &[&[1.0][..], &[1.0], &[0.5, 0.5], &[0.125, 0.25, 0.625]]);
            let next: Vec<usize> = row.iter().map(|_| rng.random_range(0..=end)).collect();
            let reward = reward(rng, next.contains(&end));
            row.iter()
                .zip(next)
                .for_each(|(&p, next)| _ = builder.transition(state, action, next, p, reward));
        }
    }
    builder.build().unwrap()
}

/// No loop earns anything, but some cost nothing, and an end may pay or cost.
fn free_or_costly(rng: &mut Rng, may_end: bool) -> f64 {
    pick(rng, if may_end { &[-3.0, -1.0, 0.0, 1.0, 1.0, 2.5] } else { &[0.0, 0.0, 0.0, -1.0] })
}

fn every_policy(model: &Mdp) -> impl Iterator<Item = Policy> {
    let count: usize = (0..model.states()).map(|state| model.actions(state).max(1)).product();
    (0..count).map(|mut code| {
        let digit = |state| (code % model.actions(state), code /= model.actions(state)).0;
        Policy::deterministic(model, digit).unwrap()
    })
}

#[test]
fn the_values_are_the_best_of_all_policies_and_the_policy_earns_them() {
    let outcomes = std::cell::Cell::new([0; 2]);
    for_all(800, |rng| {
        let model = loopy(rng, free_or_costly);
        let best = (every_policy(&model).map(|policy| earned(&model, &policy, 30)))
            .reduce(|best, other| best.iter().zip(other).map(|(a, b)| a.max(b)).collect())
            .unwrap();
        let doomed = best.iter().any(|&value| value < -1e6);
        outcomes
            .update(|[solved, refused]| [solved + u32::from(!doomed), refused + u32::from(doomed)]);
        if doomed {
            let (state, sign) = loop_of(total(&model));
            return assert!(sign == -1 && best[state] < -1e6);
        }
        let solution = total(&model).unwrap();
        assert!(solution.converged(), "{model:?} {solution:?}");
        assert!(
            naive::distance(solution.values(), &best) < 1e-9,
            "{model:?} {solution:?} {best:?}"
        );
        assert!(naive::distance(&earned(&model, solution.policy(), 30), &best) < 1e-9, "{model:?}");
    });
    assert!(outcomes.get().iter().all(|&count| count > 20), "{outcomes:?}");
}

#[test]
fn with_any_rewards_an_answer_is_right_and_an_error_is_true() {
    for_all(800, |rng| {
        let model = loopy(rng, |rng, _| pick(rng, &[-2.0, -1.0, -1.0, 0.0, 0.0, 1.0]));
        let totals: Vec<Vec<f64>> =
            every_policy(&model).map(|policy| earned(&model, &policy, 30)).collect();
        let best = |state: usize| totals.iter().map(|total| total[state]).fold(f64::MIN, f64::max);
        match total(&model) {
            Ok(solution) => {
                assert_values(&solution, &earned(&model, solution.policy(), 30));
                // A loop that swings may be ahead at this one moment, and then there is no proof.
                let slack = if solution.error_bound().is_some() { 1e-9 } else { 10.0 };
                assert!(
                    (0..model.states()).all(|s| best(s) <= solution.values()[s] + slack),
                    "{model:?}"
                );
            }
            error => match loop_of(error) {
                (state, 1) => assert!(best(state) > 1e4, "{model:?}"),
                (state, -1) => assert!(best(state) < -1e4, "{model:?}"),
                (state, _) => assert!(best(state).abs() < 1e4, "{model:?}"),
            },
        }
    });
}

#[test]
fn any_policy_is_evaluated_or_refused() {
    for_all(300, |rng| {
        let model = loopy(rng, free_or_costly);
        let policies: Vec<Policy> = every_policy(&model).chain([Policy::uniform(&model)]).collect();
        let policy = if rng.random() { pick(rng, &policies) } else { Policy::uniform(&model) };
        let (result, expected) =
            (evaluate(&Nominal::new(&model, 1.0).unwrap(), &policy), earned(&model, &policy, 24));
        if expected.iter().any(|&value| value < -1e4) {
            return assert!(expected[loop_of(result).0] < -1e4);
        }
        let solution = result.unwrap();
        assert!(
            solution.converged() && naive::distance(solution.values(), &expected) < 1e-7,
            "{model:?}"
        );
    });
}

#[test]
fn loops_that_earn_cost_or_swing_are_errors_that_name_a_state_on_them() {
    assert_eq!(loop_of(total(&model(1, &[(0, 0, 0, 1.0, 1.0)]))), (0, 1));
    let behind_a_path = |first: f64, second: f64| {
        loop_of(total(&model(
            4,
            &[
                (0, 0, 1, 1.0, 5.0),
                (1, 0, 2, 1.0, 0.0),
                (2, 0, 3, 1.0, first),
                (3, 0, 2, 1.0, second),
            ],
        )))
    };
    let found =
        [(2.0, -1.0), (1e-30, 0.0), (-2.0, 1.0), (1.0, -1.0)].map(|(a, b)| behind_a_path(a, b));
    assert!(found.iter().all(|it| it.0 >= 2) && found.map(|it| it.1) == [1, 1, -1, 0]);
    // However well the way out pays, and however little the loop does.
    assert_eq!(loop_of(total(&model(2, &[(0, 0, 1, 1.0, 1e6), (0, 1, 0, 1.0, 1e-6)]))), (0, 1));
    assert_values(
        &total(&model(2, &[(0, 0, 0, 1.0, -1e-6), (0, 1, 1, 1.0, -1e6)]))
            .inspect(|it| assert!(it.values()[0] == -1e6))
            .unwrap(),
        &[-1e6, 0.0],
    );
    assert_eq!(loop_of(total(&env::Garnet::new(3_000, 3).sample(0).unwrap())).1, 1);
    let message = total(&model(1, &[(0, 0, 0, 1.0, -0.25)])).unwrap_err().to_string();
    assert!(
        message.starts_with("state 0: at discount 1 the value is unbounded")
            && message.contains("costs 0.25")
    );
}

#[test]
fn a_free_loop_is_left_for_a_prize_and_preferred_to_a_loss() {
    for (prize, action) in [(1.0, 1), (1e-9, 1), (-1e-9, 0), (-1.0, 0)] {
        let model = model(3, &[(0, 0, 1, 1.0, 0.0), (1, 0, 0, 1.0, 0.0), (1, 1, 2, 1.0, prize)]);
        for method in METHODS {
            let solution =
                Planner::new().method(method).solve(&Nominal::new(&model, 1.0).unwrap()).unwrap();
            assert_values(&solution, &[prize.max(0.0), prize.max(0.0), 0.0]);
            assert!(solution.converged() && solution.policy().most_likely(1) == Some(action));
        }
    }
}

/// A small FrozenLake, in which holes and the goal only loop for no reward.
fn lake<T: Real>() -> Mdp<T> {
    let map = b"SFFFFHFHFFFHHFFG";
    let model = Mdp::from_fn(16, 4, |state, action| {
        [3, 0, 1].map(|turn| {
            let (down, right) = [(0, -1), (1, 0), (0, 1), (-1, 0)][(action + turn) % 4];
            let moved = |position: usize, by| position.saturating_add_signed(by).min(3);
            let next = if b"HG".contains(&map[state]) {
                state
            } else {
                4 * moved(state / 4, down) + moved(state % 4, right)
            };
            (next, T::of(1.0 / 3.0), T::of(f64::from(next == 15 && state != 15)))
        })
    });
    model.unwrap()
}

#[test]
fn frozen_lake_is_won_14_times_in_17_with_a_proof() {
    let solution = total(&lake()).unwrap();
    assert!(
        solution.converged()
            && (solution.values()[0] - 14.0 / 17.0).abs() <= solution.error_bound().unwrap()
    );
    assert!(naive::distance(&earned(&lake(), solution.policy(), 14), solution.values()) < 1e-9);
    let single = solve(&Nominal::new(&lake::<f32>(), 1.0).unwrap()).unwrap();
    assert!(
        single.converged()
            && (single.values()[0] - 14.0 / 17.0).abs() <= single.error_bound().unwrap()
    );
}

#[test]
fn nature_may_hold_the_agent_on_a_free_loop() {
    let lake = lake();
    for (radius, proved) in [(0.2, true), (0.7, false), (2.0, false)] {
        let operator = Robust::new(&lake, 1.0, Ball::new(Norm::L1, radius)).unwrap();
        let solution = solve(&operator).unwrap();
        assert!(
            naive::distance(solution.values(), &limit(&operator, 20_000)) < 1e-7,
            "{radius}: {solution:?}"
        );
        assert!(solution.converged() || !proved, "{radius}: {solution:?}");
        assert_values(&evaluate(&operator, solution.policy()).unwrap(), solution.values());
    }
    // It prefers a loop that costs to any end.
    let trap = model(2, &[(0, 0, 0, 0.9, -1.0), (0, 0, 1, 0.1, -1.0), (0, 1, 1, 1.0, -50.0)]);
    let operator = Robust::new(&trap, 1.0, Ball::new(Norm::L1, 0.2)).unwrap();
    assert_values(&solve(&operator).unwrap(), &[-50.0, 0.0]);
    assert_eq!(
        loop_of(evaluate(&operator, &Policy::deterministic(&trap, |_| 0).unwrap())),
        (0, -1)
    );
    // And it ends one that pays.
    let fountain = model(2, &[(0, 0, 0, 1.0, 1.0)]);
    let set = Contamination::new(0.25).with_support(Support::All);
    assert_values(&solve(&Robust::new(&fountain, 1.0, set).unwrap()).unwrap(), &[4.0, 0.0]);
}

#[test]
fn robust_games_with_loops_match_long_horizons() {
    let solved = std::cell::Cell::new(0);
    for_all(200, |rng| {
        let sign = pick(rng, &[-1.0, 1.0]);
        let model = loopy(rng, |rng, may_end| {
            sign * pick(rng, if may_end || sign < 0.0 { &[0.0, 1.0, 2.0] } else { &[0.0] })
        });
        let operator =
            Robust::new(&model, 1.0, Ball::new(Norm::L1, pick(rng, &[0.125, 0.5, 1.0]))).unwrap();
        let (expected, earlier) = (limit(&operator, 6_000), limit(&operator, 3_000));
        let drift = naive::distance(&expected, &earlier);
        match solve(&operator) {
            Ok(solution) => {
                assert!(
                    naive::distance(solution.values(), &expected) < 1e-6 + 50.0 * drift.min(1.0),
                    "{model:?} {solution:?}"
                );
                let earned = evaluate(&operator, solution.policy()).unwrap();
                assert!(naive::distance(earned.values(), solution.values()) < 1e-6, "{model:?}");
                solved.update(|count| count + 1);
            }
            error => assert!(f64::from(loop_of(error).1) == sign && drift > 0.1, "{model:?}"),
        }
    });
    assert!(solved.get() > 100);
}

/// Every step ends with probability 0.3 at least.
fn leaky(rng: &mut Rng) -> Mdp {
    let end = rng.random_range(2..6);
    let model = Mdp::from_fn(end + 1, 3, |state, _| {
        let row = [(end, 0.3), (rng.random_range(0..=end), 0.5), (rng.random_range(0..end), 0.2)];
        row.map(|(next, p)| (next, p, rng.random_range(-1.0..1.0)))
            .into_iter()
            .filter(move |_| state < end)
    });
    model.unwrap()
}

#[test]
fn every_regularizer_and_set_reaches_the_limit_of_its_horizons() {
    fn check(operator: &impl BellmanOperator, proved: bool) {
        let (solution, expected) = (solve(operator).unwrap(), limit(operator, 200));
        assert!(naive::distance(solution.values(), &expected) < 1e-6, "{solution:?} {expected:?}");
        assert_eq!(solution.converged(), proved, "{solution:?}");
        let uniform = [Policy::uniform(operator.model())];
        let expected = Planner::new().evaluate_finite(operator, 200, &uniform).unwrap();
        assert!(
            naive::distance(evaluate(operator, &uniform[0]).unwrap().values(), expected.values(0))
                < 1e-6
        );
    }
    for_all(12, |rng| {
        let (model, joint) = (leaky(rng), Rectangularity::State);
        let ball = || R2::builder(Norm::L2).reward_radius(0.2);
        let regularizers: [(Box<dyn Regularizer>, bool); 5] = [
            (Box::new(Shannon::new(0.5).unwrap()), true),
            (Box::new(Kl::new(0.1).unwrap()), true),
            (Box::new(Tsallis::new(1.0).unwrap()), true),
            (Box::new(ball().rectangularity(joint).build().unwrap()), true),
            (Box::new(ball().transition_radius(0.02).build().unwrap()), false),
        ];
        for (regularizer, proved) in regularizers {
            check(&Regularized::new(&model, 1.0, regularizer).unwrap(), proved);
        }
        let sets: [Box<dyn UncertaintySet>; 8] = [
            Box::new(Ball::new(Norm::L1, 0.2)),
            Box::new(Ball::new(Norm::L1, 0.2).with_support(Support::All)),
            Box::new(Ball::new(Norm::L1, 0.3).with_rectangularity(joint)),
            Box::new(Ball::new(Norm::L2, 0.1)),
            Box::new(Divergence::kl(0.02)),
            Box::new(Divergence::chi_squared(0.05).with_rectangularity(joint)),
            Box::new(Contamination::new(0.2).with_support(Support::All)),
            Box::new(Cvar::new(0.1)),
        ];
        for set in &sets {
            check(&Robust::new(&model, 1.0, &**set as &dyn UncertaintySet).unwrap(), true);
        }
        let robust = Robust::new(&model, 1.0, &*sets[0] as &dyn UncertaintySet).unwrap();
        check(&robust.with_regularizer(Shannon::new(0.5).unwrap()).unwrap(), true);
    });
}

#[test]
fn entropy_can_make_a_loop_pay_but_not_in_a_state_that_only_rests() {
    let soft =
        |model: &Mdp| solve(&Regularized::new(model, 1.0, Shannon::new(1.0).unwrap()).unwrap());
    // z = e^v solves z = e^cost·z + 1.
    let waits = |cost: f64| {
        model(
            2,
            &[(0, 0, 0, 1.0, cost), (0, 1, 1, 1.0, 0.0), (1, 0, 1, 1.0, 0.0), (1, 1, 1, 1.0, 0.0)],
        )
    };
    assert_values(&soft(&waits(-0.5)).unwrap(), &[-(-(-0.5f64).exp()).ln_1p(), 0.0]);
    for unbounded in [waits(0.0), waits(0.1), lake()] {
        let error = soft(&unbounded).unwrap_err();
        assert!(
            error.to_string().contains("unbounded")
                && error.place().state.as_ref().unwrap().parse::<u8>().unwrap() < 4,
            "{error}"
        );
    }
}

#[test]
fn a_cap_is_no_convergence_and_what_needs_a_discount_says_so() {
    let lake = lake();
    let operator = Regularized::new(&lake, 1.0, ()).unwrap();
    let capped = Planner::new().max_iterations(0).solve(&operator).unwrap();
    assert_eq!((capped.stop(), capped.error_bound()), (Stop::IterationCap, None));
    let policy = Policy::uniform(&lake);
    let refusals = [
        capped.occupancy().err(),
        r2mdp::plan::policy_gradient(&operator, &policy).err(),
        r2mdp::plan::sampled_policy_gradient(&operator, &policy, 10, 0).err(),
        QLearning::new(1.0).learn(&Simulator::new(&lake), 10).err(),
    ];
    assert!(refusals.iter().all(|error| error.as_ref().unwrap().to_string().contains("below 1")));
}

#[test]
fn actions_that_tie_up_to_rounding_do_not_make_policy_iteration_loop() {
    for_all(60, |rng| {
        // Each action is the same distribution, summed from its parts in another order.
        let (states, size) = (rng.random_range(2..30), pick(rng, &[1e-6, 1.0, 1e5]));
        let mut builder = Mdp::builder(states + 1);
        for state in 0..states {
            let mut parts: Vec<(usize, f64)> =
                (0..9).map(|_| (rng.random_range(0..states), 0.1)).collect();
            for action in 0..3 {
                parts.shuffle(rng);
                let reward = size * [0.1 + 0.2, 0.3, 1.0 - 0.7][(state + action) % 3];
                for &(next, p) in parts.iter().chain(&[(states, 0.1)]) {
                    builder.transition(
                        state,
                        action,
                        next,
                        p * (1.0 + f64::EPSILON * rng.random_range(-2.0..2.0)),
                        reward,
                    );
                }
            }
        }
        let model = builder.build().unwrap();
        for discount in [0.0, 0.999, 1.0] {
            let mut planner = Planner::new().method(Method::PolicyIteration).tolerance(1e-300);
            let solution = planner.solve(&Nominal::new(&model, discount).unwrap()).unwrap();
            assert!(
                solution.iterations() <= 25 && solution.stop() == Stop::PrecisionLimit,
                "{solution:?}"
            );
            assert!((solution.values()[0] / size - 0.3 / (1.0 - 0.9 * discount)).abs() < 1e-12);
        }
    });
}

#[test]
fn staying_for_nothing_beats_a_cycle_whose_rewards_cancel() {
    let swing = model(2, &[(0, 0, 1, 1.0, -1.0), (0, 1, 0, 1.0, 0.0), (1, 0, 0, 1.0, 1.0)]);
    assert_values(&total(&swing).unwrap(), &[0.0, 1.0]);
}
