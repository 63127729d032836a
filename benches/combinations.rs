//! Whole solves with an s-rectangular set and a penalty, over the time with the set alone. Then the
//! Wasserstein ball on a grid, over the time with the ℓ1 ball.
//!
//!     cargo bench --bench combinations

#[allow(dead_code)]
mod timing;

use r2mdp::prelude::*;
use timing::{DISCOUNT, grid, median, models, solve_seconds};

const ROUNDS: usize = 7;
const SIDE: usize = 100;
const RADIUS: f64 = 0.2;

fn main() -> r2mdp::Result<()> {
    let (models, joint) = (models(0.02)?, Rectangularity::State);
    let ball = |norm| Ball::new(norm, RADIUS).with_rectangularity(joint);
    let sets: [(&str, &dyn UncertaintySet); 4] = [
        ("ℓ1", &ball(Norm::L1)),
        ("ℓ2", &ball(Norm::L2)),
        ("KL", &Divergence::kl(RADIUS).with_rectangularity(joint)),
        ("χ²", &Divergence::chi_squared(RADIUS).with_rectangularity(joint)),
    ];
    let rewards = |norm| R2::builder(norm).rectangularity(joint).reward_radius(0.1).build();
    let penalties: [&dyn Regularizer; 5] = [
        &Shannon::new(0.1)?,
        &Shannon::new(0.01)?,
        &Tsallis::new(0.1)?,
        &rewards(Norm::L1)?,
        &rewards(Norm::L2)?,
    ];
    println!("| set | Shannon 0.1 | Shannon 0.01 | Tsallis 0.1 | ℓ1 rewards | ℓ2 rewards |");
    println!("|---|--:|--:|--:|--:|--:|");
    for (name, set) in sets {
        print!("| {name} |");
        for penalty in penalties {
            let mut ratios = Vec::new();
            for (_, model) in &models {
                let alone = Robust::new(model, DISCOUNT, set)?;
                let both = alone.clone().with_regularizer(penalty)?;
                let ratio = |_| solve_seconds(&both, 1e-6) / solve_seconds(&alone, 1e-6);
                ratios.push(format!("{:.1}", median((0..ROUNDS).map(ratio).collect())));
            }
            print!(" {} |", ratios.join(" / "));
        }
        println!();
    }
    wasserstein()
}

fn wasserstein() -> r2mdp::Result<()> {
    let model = grid(SIDE)?;
    let beside = |state: usize| {
        let (row, column) = (state / SIDE, state % SIDE);
        let cells = [
            (row.wrapping_sub(1), column),
            (row + 1, column),
            (row, column.wrapping_sub(1)),
            (row, column + 1),
        ];
        cells
            .into_iter()
            .filter(|cell| cell.0.max(cell.1) < SIDE)
            .map(|(row, column)| (SIDE * row + column, 1.0))
    };
    for shared in [Rectangularity::StateAction, Rectangularity::State] {
        let l1 =
            Robust::new(&model, DISCOUNT, Ball::new(Norm::L1, RADIUS).with_rectangularity(shared))?;
        let ball = Wasserstein::new(&model, RADIUS, beside)?.with_rectangularity(shared);
        let own = Robust::new(&model, DISCOUNT, ball)?;
        let times = [(); 9].map(|()| [solve_seconds(&own, 1e-6), solve_seconds(&l1, 1e-6)]);
        let seconds = median(times.iter().map(|it| it[0]).collect());
        let ratio = median(times.iter().map(|it| it[0] / it[1]).collect());
        println!("Wasserstein, {shared:?}: {seconds:.3} s, {ratio:.1} times ℓ1");
    }
    Ok(())
}
