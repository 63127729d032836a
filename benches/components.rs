//! How the time and the memory of a solve by components grow with the model.

use std::alloc::System;
use std::time::Instant;

use r2mdp::prelude::*;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// States in groups of `group`. Every action leads onwards, and in a larger group also to its next state.
fn model(states: usize, group: usize) -> r2mdp::Result<Mdp> {
    let random = &mut Random::new(0);
    Mdp::from_fn(states + 1, 2, |state, _| {
        let (first, reward) = (state / group * group, random.uniform());
        let mut onward = || (first + group + random.below(1_000)).min(states);
        let within = if group > 1 { first + (state + 1) % group } else { onward() };
        [(onward(), 0.3, reward), (within, 0.7, reward)].into_iter().filter(move |_| state < states)
    })
}

fn main() -> r2mdp::Result<()> {
    println!("| model | states | solve | memory allocated |\n|---|--:|--:|--:|");
    for (name, group) in [("acyclic", 1), ("components of 10 states", 10)] {
        for states in [200_000, 2_000_000] {
            let model = model(states, group)?;
            let (operator, mut seconds, mut bytes) = (Nominal::new(&model, 1.0)?, f64::INFINITY, 0);
            for _ in 0..3 {
                let (start, region) = (Instant::now(), Region::new(ALLOCATOR));
                assert!(Planner::new().threads(1).solve(&operator)?.converged());
                (seconds, bytes) =
                    (seconds.min(start.elapsed().as_secs_f64()), region.change().bytes_allocated);
            }
            println!("| {name} | {states} | {:.0} ms | {} MB |", 1e3 * seconds, bytes / 1_000_000);
        }
    }
    Ok(())
}
