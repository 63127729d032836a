//! The cost of one state's greedy step, by each route.
//!
//!     cargo bench --bench greedy

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use r2mdp::prelude::*;

const Q: [f64; 8] = [0.91, 0.35, 0.78, 0.02, 0.85, 0.5, 0.66, 0.13];
const TEMPERATURE: f64 = 0.1;

/// Shannon's penalty, and nothing else.
struct PenaltyOnly;

impl Regularizer for PenaltyOnly {
    fn penalty(&self, policy: &[f64], _: &Context) -> f64 {
        policy.iter().map(|p| TEMPERATURE * p * p.ln()).sum()
    }
}

fn time(criterion: &mut Criterion, name: &str, regularizer: impl Regularizer) {
    let (at, mut policy) = (Context::new(Q.len(), 0.9).with_value_norm(10.0), [0.0; Q.len()]);
    criterion.bench_function(name, |bencher| {
        bencher.iter(|| regularizer.greedy(black_box(&Q), &at, &mut policy))
    });
}

fn routes(criterion: &mut Criterion) {
    let shannon = Shannon::new(TEMPERATURE).expect("a valid temperature");
    let ball = |norm, reward_norm, radius: f64| {
        let r2 = R2::builder(norm).reward_norm(reward_norm).rectangularity(Rectangularity::State);
        r2.reward_radius(radius).transition_radius(radius / 9.0).build().expect("valid radii")
    };
    time(criterion, "Shannon", shannon);
    time(criterion, "s R2, l2", ball(Norm::L2, Norm::L2, 0.15));
    time(criterion, "s R2, l1 and l2", ball(Norm::L2, Norm::L1, 0.15));
    time(criterion, "Shannon + s R2, small radius", shannon.plus(ball(Norm::L2, Norm::L2, 0.005)));
    time(criterion, "Shannon + s R2, large radius", shannon.plus(ball(Norm::L2, Norm::L2, 0.5)));
    time(
        criterion,
        "Shannon as a sum over actions",
        Separable::new(|_, p: f64, _| TEMPERATURE * p * p.ln()),
    );
    time(criterion, "Shannon from its penalty", PenaltyOnly);
}

criterion_group!(benches, routes);
criterion_main!(benches);
