//! Models with many states, in long paths, many components, or one that mixes slowly.

use r2mdp::prelude::*;
use rand::RngExt;
use rand::seq::SliceRandom;

use super::{limit, total};
use crate::naive;
use crate::random::{Rng, for_all, pick};

/// States in a row, in a shuffled order. `row` gives an action's moves by place, and `length` is the end.
fn path(length: usize, row: impl Fn(usize, usize) -> Vec<(usize, f64, f64)>) -> (Mdp, Vec<usize>) {
    let mut states: Vec<usize> = (0..=length).collect();
    states.shuffle(&mut <Rng as rand::SeedableRng>::seed_from_u64(0));
    let mut builder = Mdp::builder(length + 1);
    for (place, action) in (0..length).flat_map(|place| [0, 1, 2].map(|action| (place, action))) {
        for (next, probability, reward) in row(place, action) {
            builder.transition(states[place], action, states[next], probability, reward);
        }
    }
    (builder.build().unwrap(), states)
}

#[test]
fn a_long_path_takes_few_iterations() {
    const LENGTH: usize = 20_000;
    let check = |expected: f64, row: &dyn Fn(usize, usize) -> Vec<(usize, f64, f64)>| {
        let (model, states) = path(LENGTH, row);
        let solution = total(&model).unwrap();
        let error = (solution.values()[states[0]] - expected).abs();
        assert!(
            error <= 1e-9 * expected.abs()
                && error <= solution.error_bound().unwrap() + 1e-12 * expected.abs(),
            "{expected}: {error}"
        );
        assert!(solution.iterations() <= 40, "{expected}: {}", solution.iterations());
    };
    let (n, back) = (LENGTH as f64, |place: usize| place.saturating_sub(1));
    check(-n, &|place, action| vec![([back(place), place, place + 1][action], 1.0, -1.0)]);
    // Giving up is always one step away, and the prize is at the far end.
    let prize = |place: usize| f64::from(place + 1 == LENGTH);
    check(1.0, &|place, action| {
        vec![[(LENGTH, 1.0, 0.0), (back(place), 1.0, 0.0), (place + 1, 1.0, prize(place))][action]]
    });
    check(1.0, &|place, action| match action {
        0 => vec![(LENGTH, 1.0, 0.0)],
        _ => vec![(place + 1, 0.8, prize(place)), (back(place), 0.1, 0.0), (place, 0.1, 0.0)],
    });
    // A random walk takes n·(n + 1) steps.
    check(-n * (n + 1.0), &|place, _| vec![(place + 1, 0.5, -1.0), (back(place), 0.5, -1.0)]);
    // Each step may lead back to the start.
    let stay = 1.0 - 1.0 / n;
    check(-n * (stay.powf(-n) - 1.0), &|place, _| {
        vec![(place + 1, stay, -1.0), (0, 1.0 / n, -1.0)]
    });
}

#[test]
fn large_models_that_mix_match_their_horizons_on_any_threads() {
    let (side, random) = (60, &mut Random::new(0));
    let grid = Mdp::from_fn(side * side, 4, |state, action| {
        let moves =
            [(-1, 0), (0, 1), (1, 0), (0, -1)].into_iter().enumerate().filter(move |_| state > 0);
        moves.map(move |(direction, (down, right))| {
            let moved = |position: usize, by| position.saturating_add_signed(by).min(side - 1);
            (
                side * moved(state / side, down) + moved(state % side, right),
                if direction == action { 0.7 } else { 0.1 },
                -1.0,
            )
        })
    });
    let tangle = Mdp::from_fn(1_500, 3, |state, _| {
        let reward = random.uniform() - 0.7;
        let row: Vec<_> = (0..14)
            .map(|_| (random.below(1_500), 0.07, reward))
            .chain([(0, 0.02, reward)])
            .collect();
        row.into_iter().filter(move |_| state > 0)
    });
    for model in [grid.unwrap(), tangle.unwrap()] {
        let operator = Nominal::new(&model, 1.0).unwrap();
        let [one, three] =
            [1, 3].map(|threads| Planner::new().threads(threads).solve(&operator).unwrap());
        assert!(one.converged() && one.values() == three.values());
        assert!(naive::distance(one.values(), &limit(&operator, 1_300)) < 1e-8);
    }
}

/// Layers of states with few transitions each. Most lead onwards, and some back within their layer.
fn layered(rng: &mut Rng, layers: usize, width: usize, rewards: &[f64]) -> Mdp {
    let end = layers * width;
    let model = Mdp::from_fn(end + 2, 2, |state, _| {
        let (layer, reward) = (state / width * width, pick(rng, rewards));
        let onward =
            |rng: &mut Rng| (state + rng.random_range(1..20)).min(end + rng.random_range(0..2));
        let row = match rng.random_range(0..4) {
            0 => vec![
                (onward(rng), 0.7),
                (layer + rng.random_range(0..width), 0.24),
                (end + 1, 0.06),
            ],
            1 => vec![(onward(rng), 0.5), (onward(rng), 0.25), (state, 0.25)],
            _ => vec![(onward(rng), 1.0)],
        };
        row.into_iter().filter(move |_| state < end).map(move |(next, p)| (next, p, reward))
    });
    model.unwrap()
}

#[test]
fn components_of_every_size_meet_value_iteration_on_any_threads() {
    fn check(operator: &impl BellmanOperator, goal: &Goal) {
        let planner = || Planner::new().goal(goal.clone());
        let [one, three] =
            [1, 3].map(|threads| planner().threads(threads).solve(operator).unwrap());
        assert!(
            one.converged() && one.values() == three.values() && one.policy() == three.policy()
        );
        // Value iteration from the answer stays put only if the answer is right, since every run ends.
        let mut sweeps = planner().warm_start(one.values());
        let later = sweeps.solve_finite(operator, 40).unwrap();
        let slack = 2.0 * one.error_bound().unwrap() + later.error_bound().unwrap();
        assert!(naive::distance(one.values(), later.values(0)) <= slack);
        let earned = planner().evaluate(operator, one.policy()).unwrap();
        assert!(earned.converged() && naive::distance(earned.values(), one.values()) < 2e-6);
        let exact = planner().tolerance(1e-300).solve(operator).unwrap();
        let slack = one.error_bound().unwrap() + exact.error_bound().unwrap();
        assert!(naive::distance(exact.values(), one.values()) <= slack);
    }
    for_all(6, |rng| {
        let (layers, width) = pick(rng, &[(600, 8), (40, 120), (3, 1_600)]);
        let rewards = pick(rng, &[&[0.0, 1.0][..], &[0.0, -1.0, -2.0], &[-1.0, 0.0, 1.0]]);
        let model = layered(rng, layers, width, rewards);
        let reach = Goal::Reach { targets: vec![layers * width], avoid: vec![] };
        for (discount, goal) in [(0.99, Goal::Return), (1.0, Goal::Return), (1.0, reach)] {
            let ball = || Ball::new(Norm::L1, 0.1);
            check(&Nominal::new(&model, discount).unwrap(), &goal);
            check(&Robust::new(&model, discount, ball()).unwrap(), &goal);
            check(&Robust::new(&model, discount, Optimistic(ball())).unwrap(), &goal);
        }
        check(&Regularized::new(&model, 0.99, Shannon::new(0.1).unwrap()).unwrap(), &Goal::Return);
    });
}

#[test]
fn a_discounted_model_with_structure_needs_one_sweep() {
    for_all(3, |rng| {
        let model = layered(rng, 100, 30, &[0.0, 1.0]);
        let operator = Nominal::new(&model, 0.999).unwrap();
        let by_sweeps = Planner::new().method(Method::ValueIteration).solve(&operator).unwrap();
        let solution = solve(&operator).unwrap();
        assert!(solution.converged() && solution.iterations() == 0 && by_sweeps.iterations() > 100);
        assert!(naive::distance(solution.values(), by_sweeps.values()) < 2e-6);
    });
}

#[test]
fn a_slippery_lake_gets_a_bound_however_long_its_safest_walk_is() {
    for_all(4, |rng| {
        let (side, share) = (40, pick(rng, &[0.02, 0.05, 0.1]));
        let (goal, holes): (_, Vec<bool>) =
            (side * side - 1, (0..side * side).map(|_| rng.random_bool(share)).collect());
        let lake = Mdp::from_fn(side * side, 4, |state, action| {
            let turns = [3, 0, 1].into_iter().filter({
                let goes_on = state != goal && !holes[state];
                move |_| goes_on
            });
            turns.map(move |turn| {
                let (down, right) = [(0, -1), (1, 0), (0, 1), (-1, 0)][(action + turn) % 4];
                let moved = |position: usize, by| position.saturating_add_signed(by).min(side - 1);
                let next = side * moved(state / side, down) + moved(state % side, right);
                (next, 1.0 / 3.0, f64::from(next == goal))
            })
        });
        let lake = lake.unwrap();
        let (nominal, robust) = (
            Nominal::new(&lake, 1.0).unwrap(),
            Robust::new(&lake, 1.0, Ball::new(Norm::L1, 0.1)).unwrap(),
        );
        for operator in [&nominal as &dyn BellmanOperator, &robust] {
            let solution = solve(operator).unwrap();
            assert!(solution.converged(), "{:?} {:?}", solution.stop(), solution.error_bound());
            let earned = evaluate(operator, solution.policy()).unwrap();
            assert!(
                earned.converged() && naive::distance(earned.values(), solution.values()) < 2e-6
            );
        }
    });
}

/// Haddad and Monmege's chain, which value iteration takes 2ⁿ steps to solve. From the middle it goes to
/// one side, and then with probability ½ at each step further out or back to the middle.
#[test]
fn a_chain_that_takes_2_to_the_100_steps_is_solved_with_and_without_intervals() {
    const N: usize = 100;
    let chain = Mdp::from_fn(2 * N + 1, 1, |state, _| {
        let row = match state {
            0 => vec![],
            N => vec![(N - 1, 0.7), (N + 1, 0.3)],
            _ if state == 2 * N => vec![],
            _ => vec![(if state < N { state - 1 } else { state + 1 }, 0.5), (N, 0.5)],
        };
        row.into_iter().map(|(next, p)| (next, p, 0.0))
    });
    let (chain, goal) = (chain.unwrap(), Goal::Reach { targets: vec![0], avoid: vec![] });
    let set = Ball::new(Norm::LINF, 0.01);
    let odds = 0.69 / 0.31 * (0.49f64 / 0.51).powi(N as i32 - 1);
    let (nominal, robust) =
        (Nominal::new(&chain, 1.0).unwrap(), Robust::new(&chain, 1.0, set).unwrap());
    for (operator, expected) in
        [(&nominal as &dyn BellmanOperator, 0.7), (&robust, odds / (1.0 + odds))]
    {
        let solution = Planner::new().goal(goal.clone()).solve(operator).unwrap();
        assert!(
            solution.converged() && (solution.values()[N] - expected).abs() < 1e-12,
            "{solution:?}"
        );
    }
}

#[test]
fn a_large_ring_with_no_rewards_must_still_be_left() {
    const LENGTH: usize = 600;
    let ring = Mdp::from_fn(LENGTH + 1, 2, |state, action| {
        let next = if (state, action) == (0, 1) { LENGTH } else { (state + 1) % LENGTH };
        (state < LENGTH).then_some((next, 1.0, 0.0))
    });
    let (ring, mut planner) =
        (ring.unwrap(), Planner::new().goal(Goal::Until { targets: vec![LENGTH] }));
    assert_eq!(
        planner.solve(&Nominal::new(&ring, 1.0).unwrap()).unwrap().values()[1],
        f64::INFINITY
    );
    let cheapest =
        planner.solve(&Nominal::new(&ring.rewards_as_costs().unwrap(), 1.0).unwrap()).unwrap();
    assert!(
        cheapest.converged() && cheapest.values()[1] == 0.0 && cheapest.policy()[0] == [0.0, 1.0]
    );
}
