//! Every goal, on small games that are full of cycles and ties, against their exact values.

use std::cell::Cell;

use r2mdp::ErrorKind;
use r2mdp::prelude::*;
use rand::RngExt;
use rand::seq::index::sample;

use super::oracle::{Edge, Exact, Game, LEAK_EXPONENT};
use crate::random::{Rng, for_all, pick};

/// Every number in it is a short binary fraction, so the library and the oracle have the same game.
fn random_model(rng: &mut Rng, rewards: &[f64], has_end: bool) -> Mdp {
    let (acting, scale) =
        (rng.random_range(2..=5), pick(rng, &[1.0, 1.0, 1.0, 2f64.powi(-30), 2f64.powi(20)]));
    let (states, is_rare) = (acting + usize::from(has_end), rng.random_bool(0.2));
    let mut builder = Mdp::builder(states);
    for state in 0..acting {
        for action in 0..rng.random_range(1..=3) {
            let rare = if is_rare { pick(rng, &[2f64.powi(-10), 2f64.powi(-20)]) } else { 0.375 };
            let row = pick(
                rng,
                &[vec![1.0], vec![0.5, 0.5], vec![rare, 1.0 - rare], vec![0.125, 0.25, 0.625]],
            );
            let row = if row.len() > states { vec![1.0] } else { row };
            let shared = rng.random_bool(0.6).then(|| pick(rng, rewards));
            for (next, probability) in sample(rng, states, row.len()).into_iter().zip(row) {
                let reward = shared.unwrap_or_else(|| pick(rng, rewards));
                let is_prize = next == acting && rewards.iter().any(|&it| it < 0.0);
                let reward = if is_prize { f64::from(rng.random_range(-4..=8)) } else { reward };
                builder.transition(state, action, next, probability, scale * reward);
            }
        }
    }
    builder.build().unwrap()
}

/// A set, and the oracle's game for it with the model's own rewards.
fn random_game(rng: &mut Rng, model: &Mdp) -> (Option<Box<dyn UncertaintySet>>, Game) {
    let radius = pick(rng, &[2f64.powi(-10), 0.0625, 0.25, 0.5, 1.0]);
    let (kind, is_optimistic) = (rng.random_range(0..5), rng.random_bool(0.25));
    let support = if kind > 2 && rng.random() { Support::All } else { Support::Nominal };
    let bounds = |p: f64| match kind {
        0 => [p, p],
        1 => [(p - radius).max(0.0), (p + radius).min(1.0)],
        2 => [0.0, (2.0 * p).min(1.0)],
        3 => [(1.0 - radius) * p, 1.0],
        _ => [0.0, 1.0],
    };
    let row = |state: usize, action: usize| -> Vec<Edge> {
        let edge = |next: usize| {
            let step = model.successors(state, action).find(|step| step.next_state == next);
            let (nominal, reward) = match support {
                Support::All => {
                    (step.map_or(0.0, |it| it.probability), model.reward(state, action))
                }
                _ => (step?.probability, step?.reward),
            };
            Some(Edge { next, nominal, bounds: bounds(nominal), reward })
        };
        (0..model.states()).filter_map(edge).collect()
    };
    let rows = (0..model.states())
        .map(|state| (0..model.actions(state)).map(|it| row(state, it)).collect());
    let set: Option<Box<dyn UncertaintySet>> = match kind {
        0 => None,
        1 => Some(Box::new(Ball::new(Norm::LINF, radius))),
        2 => Some(Box::new(Cvar::new(0.5))),
        3 => Some(Box::new(Contamination::new(radius).with_support(support))),
        _ => Some(Box::new(Ball::new(Norm::L1, 2.0 * radius).with_support(support))),
    };
    let set = set.map(|set| if is_optimistic { Box::new(Optimistic(set)) } else { set });
    let (stops, budget) = (vec![0.0; model.states()], if kind == 4 { radius } else { 1.0 });
    (set, Game { rows: rows.collect(), stops, budget, is_optimistic, bonus: 0.0 })
}

/// Restates the oracle's `game` as a total reward.
fn apply_goal(game: &mut Game, model: &Mdp, goal: &Goal) {
    let (states, sign) = (model.states(), model.as_stated(1.0));
    let is_reach = matches!(goal, Goal::Reach { .. });
    for state in (0..states).filter(|_| *goal != Goal::Average) {
        let rests = |action| {
            model
                .successors(state, action)
                .all(|it| it.next_state == state && (is_reach || it.reward == 0.0))
        };
        if (0..model.actions(state)).all(rests) {
            let stay = Edge { next: state, nominal: 1.0, bounds: [1.0; 2], reward: 0.0 };
            game.rows[state] = vec![vec![stay]; model.actions(state).max(1)];
        }
    }
    let mut stop = |states: &[usize], value| {
        states.iter().for_each(|&it| (game.rows[it], game.stops[it]) = (vec![], value))
    };
    match goal {
        Goal::Reach { targets, avoid } => {
            stop(avoid, 0.0);
            stop(targets, sign);
            game.rows.iter_mut().flatten().flatten().for_each(|edge| edge.reward = 0.0);
        }
        // So small a reward for each step shows only in a run that never ends.
        Goal::Until { targets } => {
            stop(targets, 0.0);
            game.bonus = sign * 2f64.powi(-200);
        }
        _ => {}
    }
}

/// The values, of which those that grow with the oracle's horizon are infinite.
fn limits(values: &[Exact]) -> Vec<f64> {
    values
        .iter()
        .map(Exact::rounded)
        .map(|it| if it.abs() > 1e60 { it * f64::INFINITY } else { it })
        .collect()
}

fn rows_of(game: &Game, policy: &Policy) -> Vec<Vec<f64>> {
    let row = |(state, row): (usize, &[f64])| {
        if row.is_empty() { vec![1.0; game.rows[state].len()] } else { row.to_vec() }
    };
    policy.iter().enumerate().map(row).collect()
}

/// Checks one random problem, and returns whether it got a bound. It is `None` if it has no answer.
fn check(rng: &mut Rng, model: &Mdp, goal: Goal, allow_infinite: bool) -> Option<bool> {
    let (set, mut game) = random_game(rng, model);
    apply_goal(&mut game, model, &goal);
    let given = rng.random_bool(0.15).then(|| Policy::uniform(model));
    let (exact, is_endless) =
        given.as_ref().map_or_else(|| game.optimize(), |it| game.evaluate(&rows_of(&game, it)));
    let operator: Box<dyn BellmanOperator> = match set {
        Some(set) => Box::new(Robust::new(model, 1.0, set).unwrap()),
        None => Box::new(Nominal::new(model, 1.0).unwrap()),
    };
    let mut planner = Planner::new().goal(goal.clone()).allow_infinite(allow_infinite);
    let result = match &given {
        Some(policy) => planner.evaluate(&*operator, policy),
        None => planner.solve(&*operator),
    };
    let case = format!(
        "{goal:?} {given:?}\n{model:?}\n{:?} {} {}\n{result:?}",
        game.rows, game.budget, game.is_optimistic
    );
    if goal == Goal::Average {
        return check_gain(&game, &exact, result, &case);
    }
    let truth = limits(&exact);
    let has_infinity = truth.iter().any(|it| it.is_infinite());
    let solution = match result {
        Ok(solution) => solution,
        Err(error) => {
            let (is_unbounded, cancels) = match *error.kind() {
                ErrorKind::Unbounded { gain, .. } => (gain != 0.0, gain == 0.0),
                _ => (false, false),
            };
            assert!(!is_unbounded || (has_infinity && !allow_infinite), "{truth:?} {case}");
            return (!(is_unbounded || cancels && is_endless)).then_some(false);
        }
    };
    let size = truth
        .iter()
        .filter(|it| it.is_finite())
        .fold(f64::MIN_POSITIVE, |most, it| it.abs().max(most));
    let allowed = solution.error_bound().unwrap_or(1e-6 * size) + 1e-25;
    let earned = limits(&game.evaluate(&rows_of(&game, solution.policy())).0);
    for (state, &value) in solution.values().iter().enumerate() {
        if truth[state].is_infinite() || value.is_infinite() {
            assert!(value == truth[state] && earned[state] == value, "{truth:?} {earned:?} {case}");
        } else {
            assert!(
                (&Exact::of(value) - &exact[state]).rounded().abs() <= allowed,
                "{truth:?} {case}"
            );
            assert!(earned[state] >= value - allowed - f64::EPSILON * size, "{earned:?} {case}");
        }
    }
    Some(solution.error_bound().is_some_and(|bound| bound <= 1e-6 * size.max(1.0)))
}

fn check_gain(
    game: &Game,
    exact: &[Exact],
    result: r2mdp::Result<Solution>,
    case: &str,
) -> Option<bool> {
    let gains = |values: &[Exact]| {
        values.iter().map(|it| it.rounded() * 2f64.powi(LEAK_EXPONENT)).collect::<Vec<_>>()
    };
    let truth = gains(exact);
    let solution = match result {
        Ok(solution) => solution,
        Err(error) => {
            let differs = truth.iter().any(|gain| (gain - truth[0]).abs() > 1e-9 * gain.abs());
            assert!(
                differs && error.to_string().contains("differs between states"),
                "{truth:?} {case}"
            );
            return None;
        }
    };
    let (gain, bound) = (solution.gain().unwrap(), solution.error_bound().unwrap());
    let earned = gains(&game.evaluate(&rows_of(game, solution.policy())).0);
    assert!(
        truth.iter().chain(&earned).all(|it| (it - gain).abs() <= bound),
        "{truth:?} {earned:?} {case}"
    );
    Some(solution.converged())
}

/// At least 99% of the problems that have an answer must get a good bound.
fn check_all(cases: u32, one: impl Fn(&mut Rng) -> Option<bool>) {
    let (answers, bounds) = (Cell::new(0), Cell::new(0));
    for_all(cases, |rng| {
        if let Some(has_bound) = one(rng) {
            answers.update(|count| count + 1);
            bounds.update(|count| count + u32::from(has_bound));
        }
    });
    assert!(
        3 * answers.get() > cases && 100 * bounds.get() >= 99 * answers.get(),
        "{bounds:?} of {answers:?}"
    );
}

fn some_states(rng: &mut Rng, model: &Mdp) -> Vec<usize> {
    (0..model.states()).filter(|_| rng.random_bool(0.25)).collect()
}

fn maybe_as_costs(rng: &mut Rng, model: Mdp) -> Mdp {
    if rng.random() { model.rewards_as_costs().unwrap() } else { model }
}

#[test]
fn total_rewards_are_exact() {
    check_all(700, |rng| {
        let rewards = pick(
            rng,
            &[&[0.0, 0.0, 0.0, -1.0][..], &[0.0, 0.0, 1.0, 2.0, -1.0, -3.0, -5.0], &[-1.0, -7.0]],
        );
        let (model, allow_infinite) = (random_model(rng, rewards, true), rng.random());
        check(rng, &model, Goal::Return, allow_infinite)
    });
}

#[test]
fn probabilities_of_reaching_are_exact() {
    check_all(500, |rng| {
        let model = random_model(rng, &[0.0, 1.0], true);
        let goal =
            Goal::Reach { targets: some_states(rng, &model), avoid: some_states(rng, &model) };
        let model = maybe_as_costs(rng, model);
        check(rng, &model, goal, false)
    });
}

#[test]
fn rewards_until_a_target_are_exact() {
    check_all(500, |rng| {
        let model = random_model(rng, &[0.0, 0.0, 1.0, 3.0], true);
        let goal =
            Goal::Until { targets: [some_states(rng, &model), vec![model.states() - 1]].concat() };
        let model = maybe_as_costs(rng, model);
        check(rng, &model, goal, true)
    });
}

#[test]
fn gains_are_exact() {
    check_all(500, |rng| {
        let model = random_model(rng, &[0.0, 0.0, 1.0, 2.0, -3.0], false);
        check(rng, &model, Goal::Average, false)
    });
}
