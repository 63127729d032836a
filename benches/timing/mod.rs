//! The models and the stopwatch of the sweep benchmarks.

use std::time::Instant;

use r2mdp::prelude::*;

pub const DISCOUNT: f64 = 0.99;
pub const SWEEPS: usize = 9;

/// Three shapes, whose transitions are in proportion to `size`.
pub fn models(size: f64) -> r2mdp::Result<[(&'static str, Mdp); 3]> {
    let (states, side, dense) = (100_000.0 * size, 300.0 * size.sqrt(), 1000.0 * size.sqrt());
    Ok([
        ("garnet", env::Garnet::new(states as usize, 8).sample(0)?),
        ("grid", grid(side as usize)?),
        ("dense", env::Garnet::new(dense as usize, 10).successors(dense as usize).sample(0)?),
    ])
}

/// The median seconds between two iterations of value iteration.
pub fn sweep_seconds(operator: &impl BellmanOperator, start: &[f64]) -> f64 {
    let mut stamps: Vec<Instant> = Vec::new();
    let planner =
        Planner::new().method(Method::ValueIteration).max_iterations(SWEEPS).warm_start(start);
    planner.observer(|_| stamps.push(Instant::now())).solve(operator).expect("a valid problem");
    median(stamps.windows(2).map(|two| (two[1] - two[0]).as_secs_f64()).collect())
}

/// The seconds that a whole solve takes.
#[allow(dead_code)]
pub fn solve_seconds(operator: &impl BellmanOperator, tolerance: f64) -> f64 {
    let start = Instant::now();
    let solution = Planner::new().tolerance(tolerance).solve(operator).expect("a valid problem");
    assert!(solution.converged());
    start.elapsed().as_secs_f64()
}

pub fn median(mut numbers: Vec<f64>) -> f64 {
    numbers.sort_by(f64::total_cmp);
    numbers[numbers.len() / 2]
}

pub fn grid(side: usize) -> r2mdp::Result<Mdp> {
    Mdp::from_fn(side * side, 4, |state, action| {
        let step = |position: usize, by: isize| position.saturating_add_signed(by).min(side - 1);
        let cost = 1.0 + 0.5 * (state as f64).powi(2).sin();
        let moves = [(-1, 0), (0, 1), (1, 0), (0, -1)];
        std::array::from_fn::<_, 4, _>(|direction| {
            let (down, right) = moves[direction];
            let next = side * step(state / side, down) + step(state % side, right);
            (next, if direction == action { 0.85 } else { 0.05 }, -cost)
        })
    })
}
