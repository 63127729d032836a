//! Discount 1, the goals, and solving by components.

mod average;
mod exact;
mod large;
mod oracle;
mod settings;
mod single_precision;
mod total_reward;

use r2mdp::prelude::*;

fn model(states: usize, rows: &[(usize, usize, usize, f64, f64)]) -> Mdp {
    let mut builder = Mdp::builder(states);
    for &(state, action, next, probability, reward) in rows {
        builder.transition(state, action, next, probability, reward);
    }
    builder.build().unwrap()
}

fn total(model: &Mdp) -> r2mdp::Result<Solution> {
    solve(&Nominal::new(model, 1.0).unwrap())
}

/// The limit of finite horizons, which is the total where rewards have one sign or every policy ends.
fn limit(operator: &impl BellmanOperator, steps: usize) -> Vec<f64> {
    Planner::new().solve_finite(operator, steps).unwrap().values(0).to_vec()
}
