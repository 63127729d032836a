//! The average reward, against a linear program and against a discount near 1.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettingsBuilder, DefaultSolver, IPSolver, SupportedConeT};
use r2mdp::prelude::*;
use rand::RngExt;

use super::model;
use crate::random::{Rng, for_all, pick};

/// Every step leads to the next of `period` classes, and the first action goes round all the states.
fn communicating(rng: &mut Rng, period: usize, per_class: usize) -> Mdp {
    let states = period * per_class;
    let model = Mdp::from_fn(states, 3, |state, action| {
        let reward = rng.random_range(-1.0..1.0);
        let row = if action == 0 {
            vec![1.0]
        } else {
            pick(rng, &[vec![1.0], vec![0.3, 0.7], vec![0.1, 0.2, 0.7]])
        };
        let mut next = || {
            (state + 1 + if action == 0 { 0 } else { period * rng.random_range(0..per_class) })
                % states
        };
        row.into_iter().map(|p| (next(), p, reward)).collect::<Vec<_>>()
    });
    model.unwrap()
}

/// The least g for which some h has g + h(s) ≥ r(s,a) + ⟨P(s,a), h⟩ for every pair.
fn gain_by_program(model: &Mdp) -> f64 {
    let (states, mut rows, mut limits) = (model.states(), Vec::new(), Vec::new());
    for (state, action) in
        (0..states).flat_map(|state| (0..model.actions(state)).map(move |it| (state, it)))
    {
        let mut row = vec![0.0; states + 1];
        (row[state], row[states]) = (-1.0, -1.0);
        model.successors(state, action).for_each(|step| row[step.next_state] += step.probability);
        rows.push(row);
        limits.push(-model.reward(state, action));
    }
    let objective: Vec<f64> = (0..=states).map(|it| f64::from(it == states)).collect();
    let settings = DefaultSettingsBuilder::default().verbose(false).build().unwrap();
    let (none, cones) = (
        CscMatrix::zeros((states + 1, states + 1)),
        [SupportedConeT::NonnegativeConeT(limits.len())],
    );
    let mut solver =
        DefaultSolver::new(&none, &objective, &CscMatrix::from(&rows), &limits, &cones, settings)
            .unwrap();
    solver.solve();
    solver.solution.x[states]
}

fn average(operator: &impl BellmanOperator) -> r2mdp::Result<Solution> {
    Planner::new().goal(Goal::Average).solve(operator)
}

#[test]
fn the_gain_meets_a_linear_program_whatever_the_period() {
    for_all(150, |rng| {
        let (period, per_class) = (rng.random_range(1..=5), rng.random_range(1..=12));
        let model = communicating(rng, period, per_class);
        let operator = Nominal::new(&model, 1.0).unwrap();
        let (solution, expected) = (average(&operator).unwrap(), gain_by_program(&model));
        assert!(
            solution.converged() && (solution.gain().unwrap() - expected).abs() < 1e-6,
            "{model:?}"
        );
        let earned =
            Planner::new().goal(Goal::Average).evaluate(&operator, solution.policy()).unwrap();
        assert!((earned.gain().unwrap() - expected).abs() < 1e-6);
    });
}

#[test]
fn the_gain_is_the_limit_of_discounted_values_under_penalties_and_sets() {
    for_all(10, |rng| {
        let period = rng.random_range(1..=3);
        let model = communicating(rng, period, 4);
        let operators = |discount| -> [Box<dyn BellmanOperator>; 3] {
            let joint = Ball::new(Norm::L1, 0.1).with_rectangularity(Rectangularity::State);
            [
                Box::new(Regularized::new(&model, discount, Shannon::new(0.3).unwrap()).unwrap()),
                Box::new(Robust::new(&model, discount, Divergence::kl(0.01)).unwrap()),
                Box::new(Robust::new(&model, discount, joint).unwrap()),
            ]
        };
        for (operator, discounted) in operators(1.0).into_iter().zip(operators(0.9999)) {
            let solution = Planner::new().goal(Goal::Average).solve(&*operator).unwrap();
            let limit =
                1e-4 * Planner::new().tolerance(1e-2).solve(&*discounted).unwrap().values()[0];
            assert!(
                solution.converged() && (solution.gain().unwrap() - limit).abs() < 2e-3,
                "{solution:?} {limit}"
            );
        }
    });
}

#[test]
fn a_large_random_model_has_its_gain_bounded() {
    let model: Mdp = env::Garnet::new(3_000, 3).sample(0).unwrap();
    let solution = average(&Nominal::new(&model, 1.0).unwrap()).unwrap();
    let limit = 1e-5
        * Planner::new()
            .tolerance(1e-2)
            .solve(&Nominal::new(&model, 1.0 - 1e-5).unwrap())
            .unwrap()
            .values()[0];
    assert!(solution.converged() && (solution.gain().unwrap() - limit).abs() < 1e-4);
}

#[test]
fn a_gain_that_differs_between_states_is_an_error_that_names_two() {
    let apart = model(2, &[(0, 0, 0, 1.0, 1.0), (1, 0, 1, 1.0, 2.0)]);
    let message = average(&Nominal::new(&apart, 1.0).unwrap()).unwrap_err().to_string();
    assert!(message.contains("it is 2 from state 1, but 1 from state 0"), "{message}");
}
