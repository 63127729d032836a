//! The cost of one greedy sweep with each exact set, in nominal sweeps.
//!
//!     cargo bench --bench sets
//!
//! Each set takes turns with the nominal sweep, from the nominal optimal values.

mod timing;

use r2mdp::prelude::*;
use timing::{DISCOUNT, median, models, sweep_seconds};

const ROUNDS: usize = 5;
const RADIUS: f64 = 0.2;

type Named = (&'static str, Box<dyn UncertaintySet>);

fn sets(model: &Mdp) -> r2mdp::Result<Vec<Named>> {
    let (ball, joint) = (|norm| Ball::new(norm, RADIUS), Rectangularity::State);
    let weights = Weights::by_transition(model, |_, _, next| 0.5 + (next % 7) as f64 / 6.0)?;
    let weighted = ball(Norm::L1).with_weights(weights);
    let (kl, chi_squared) = (Divergence::kl(RADIUS), Divergence::chi_squared(RADIUS));
    let nominal: Vec<Vec<Vec<_>>> = (0..model.states())
        .map(|s| (0..model.actions(s)).map(|a| model.successors(s, a).collect()).collect())
        .collect();
    let intervals = Intervals::new(model, |state, action, next| {
        let row = &nominal[state][action];
        let p = row[row.partition_point(|step| step.next_state < next)].probability;
        (p * (1.0 - RADIUS), (p * (1.0 + RADIUS)).min(1.0))
    })?;
    Ok(vec![
        ("ℓ1", Box::new(ball(Norm::L1))),
        ("ℓ1, all states", Box::new(ball(Norm::L1).with_support(Support::All))),
        ("ℓ1, s", Box::new(ball(Norm::L1).with_rectangularity(joint))),
        ("weighted ℓ1", Box::new(weighted.clone())),
        ("weighted ℓ1, s", Box::new(weighted.with_rectangularity(joint))),
        ("ℓ2", Box::new(ball(Norm::L2))),
        ("ℓ2, all states", Box::new(ball(Norm::L2).with_support(Support::All))),
        ("ℓ2, s", Box::new(ball(Norm::L2).with_rectangularity(joint))),
        ("ℓ∞", Box::new(ball(Norm::LINF))),
        ("ℓ∞, all states", Box::new(ball(Norm::LINF).with_support(Support::All))),
        ("ℓ3", Box::new(ball(Norm::lp(3.0)?))),
        ("KL", Box::new(kl.clone())),
        ("KL, s", Box::new(kl.with_rectangularity(joint))),
        ("χ²", Box::new(chi_squared.clone())),
        ("χ², s", Box::new(chi_squared.with_rectangularity(joint))),
        ("contamination", Box::new(Contamination::new(RADIUS))),
        ("CVaR", Box::new(Cvar::new(RADIUS))),
        ("intervals", Box::new(intervals)),
    ])
}

fn cost(model: &Mdp, set: impl UncertaintySet) -> r2mdp::Result<String> {
    let (nominal, robust) = (Nominal::new(model, DISCOUNT)?, Robust::new(model, DISCOUNT, set)?);
    // Shifted, so that the nominal sweeps still have somewhere to go.
    let start: Vec<f64> = solve(&nominal)?.values().iter().map(|value| value + 1.0).collect();
    let ratio = |_| sweep_seconds(&robust, &start) / sweep_seconds(&nominal, &start);
    Ok(format!("{:.1}", median((0..ROUNDS).map(ratio).collect())))
}

/// Three outcomes: the model, and two that favour its even and its odd successors.
fn outcomes(model: &Mdp) -> r2mdp::Result<Outcomes> {
    let tilted = |parity: usize| {
        Mdp::from_fn(model.states(), model.actions(0), |state, action| {
            let odds = move |next: usize, p: f64| if next % 2 == parity { 2.0 * p } else { p };
            let steps = model.successors(state, action);
            let total: f64 = steps.clone().map(|s| odds(s.next_state, s.probability)).sum();
            steps.map(move |s| (s.next_state, odds(s.next_state, s.probability) / total, s.reward))
        })
    };
    Outcomes::new(&[model.clone(), tilted(0)?, tilted(1)?])
}

fn main() -> r2mdp::Result<()> {
    let mut columns = Vec::new();
    for (_, model) in models(0.25)? {
        let costs = sets(&model)?.into_iter().map(|(name, set)| Ok((name, cost(&model, set)?)));
        let (mut column, outcomes) = (costs.collect::<r2mdp::Result<Vec<_>>>()?, outcomes(&model)?);
        column.push(("three outcomes", cost(outcomes.nominal(), &outcomes)?));
        columns.push(column);
    }
    println!("| set | garnet | grid | dense |\n|---|--:|--:|--:|");
    for ((garnet, grid), dense) in columns[0].iter().zip(&columns[1]).zip(&columns[2]) {
        println!("| {} | {} | {} | {} |", garnet.0, garnet.1, grid.1, dense.1);
    }
    let small = env::Garnet::new(200, 8).sample(0)?;
    let baseline = cost(&small, Conic::from(Ball::new(Norm::L1, RADIUS)))?;
    println!("\nThe conic ℓ1 baseline, on a garnet of 200 states: {baseline}");
    Ok(())
}
