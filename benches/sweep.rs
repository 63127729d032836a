//! The cost of one greedy sweep, against the time to read the model's bytes.
//!
//!     cargo bench --bench sweep
//!
//! The contenders take turns, so that a busy neighbour slows them all alike. Criterion would time
//! them one after the other.

use std::hint::black_box;
use std::time::Instant;

use r2mdp::prelude::*;
use rayon::prelude::*;

const DISCOUNT: f64 = 0.99;
const ROUNDS: usize = 31;
const SWEEPS: usize = 9;

/// The median seconds between two iterations of value iteration.
fn sweep_seconds(operator: &impl BellmanOperator) -> f64 {
    let mut stamps: Vec<Instant> = Vec::new();
    let planner = Planner::new().method(Method::ValueIteration).max_iterations(SWEEPS);
    planner.observer(|_| stamps.push(Instant::now())).solve(operator).expect("a valid problem");
    median(stamps.windows(2).map(|two| (two[1] - two[0]).as_secs_f64()).collect())
}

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

fn median(mut numbers: Vec<f64>) -> f64 {
    numbers.sort_by(f64::total_cmp);
    numbers[numbers.len() / 2]
}

fn grid(side: usize) -> r2mdp::Result<Mdp> {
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

fn main() -> r2mdp::Result<()> {
    let models = [
        ("garnet", env::Garnet::new(100_000, 8).successors(10).sample(0)?),
        ("grid", grid(300)?),
        ("dense", env::Garnet::new(1000, 10).successors(1000).sample(0)?),
    ];
    println!(
        "| model | size | nominal sweep | ÷ reading | (s,a) R² ÷ nominal | s R² ÷ nominal | Shannon ÷ nominal |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for (name, model) in models {
        let ball = R2::builder(Norm::L2).transition_radius(1e-5).reward_radius(1e-3);
        let nominal = Nominal::new(&model, DISCOUNT)?;
        let by_pair = Regularized::new(&model, DISCOUNT, ball.clone().build()?)?;
        let by_state = Regularized::new(
            &model,
            DISCOUNT,
            ball.rectangularity(Rectangularity::State).build()?,
        )?;
        let shannon = Regularized::new(&model, DISCOUNT, Shannon::new(0.1)?)?;
        let words: Vec<u64> = (0..model.heap_bytes() as u64 / 8).collect();
        let round = |_| {
            let (read, base) = (read_seconds(&words), sweep_seconds(&nominal));
            let others =
                [sweep_seconds(&by_pair), sweep_seconds(&by_state), sweep_seconds(&shannon)];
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
