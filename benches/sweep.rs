//! The cost of one greedy sweep, against the time to read the model's bytes.
//!
//!     cargo bench --bench sweep
//!
//! The contenders take turns, so that a busy neighbour slows them all alike. Criterion would time
//! them one after the other.

mod timing;

use std::hint::black_box;
use std::time::Instant;

use r2mdp::prelude::*;
use rayon::prelude::*;
use timing::{DISCOUNT, SWEEPS, median, models, sweep_seconds};

const ROUNDS: usize = 31;

/// The median seconds to read `words` on all cores.
fn read_seconds(words: &[u64]) -> f64 {
    let xor = |chunk: &[u64]| {
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || chunk.iter().fold(0, |all, word| all ^ word),
        )
    };
    let read = |_| {
        let start = Instant::now();
        black_box(words.par_chunks(1 << 15).map(xor).reduce(|| 0, |a, b| a ^ b));
        start.elapsed().as_secs_f64()
    };
    rayon::scope(|_| median((0..SWEEPS).map(read).collect()))
}

fn main() -> r2mdp::Result<()> {
    println!(
        "| model | size | nominal sweep | ÷ reading | (s,a) R² ÷ nominal | s R² ÷ nominal | Shannon ÷ nominal |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for (name, model) in models(1.0)? {
        let ball = R2::builder(Norm::L2).transition_radius(1e-5).reward_radius(1e-3);
        let nominal = Nominal::new(&model, DISCOUNT)?;
        let by_pair = Regularized::new(&model, DISCOUNT, ball.clone().build()?)?;
        let by_state = Regularized::new(
            &model,
            DISCOUNT,
            ball.rectangularity(Rectangularity::State).build()?,
        )?;
        let shannon = Regularized::new(&model, DISCOUNT, Shannon::new(0.1)?)?;
        let start = vec![0.0; model.states()];
        let words: Vec<u64> = (0..model.heap_bytes() as u64 / 8).collect();
        let round = |_| {
            let (read, base) = (read_seconds(&words), sweep_seconds(&nominal, &start));
            let others = [
                sweep_seconds(&by_pair, &start),
                sweep_seconds(&by_state, &start),
                sweep_seconds(&shannon, &start),
            ];
            [1e3 * base, base / read, others[0] / base, others[1] / base, others[2] / base]
        };
        let rounds: Vec<[f64; 5]> = (0..ROUNDS).map(round).collect();
        let [base, read, pair, state, soft] =
            [0, 1, 2, 3, 4].map(|i| median(rounds.iter().map(|r| r[i]).collect()));
        let megabytes = model.heap_bytes() as f64 / 1e6;
        println!(
            "| {name} | {megabytes:.0} MB | {base:.2} ms | {read:.2} | {pair:.2} | {state:.2} | {soft:.2} |"
        );
    }
    Ok(())
}
