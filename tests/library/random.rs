//! Seeded random inputs, and the regularizers that the property tests run on.

use proptest::test_runner::{Config, RngSeed, TestRunner};
use r2mdp::prelude::*;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

pub type Rng = ChaCha8Rng;

pub const METHODS: [Method; 5] = [
    Method::Auto,
    Method::ValueIteration,
    Method::ModifiedPolicyIteration(1),
    Method::ModifiedPolicyIteration(4),
    Method::PolicyIteration,
];

/// What the number of random cases is multiplied by.
pub fn scale() -> usize {
    std::env::var("PROPERTY_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

/// Runs `property` on `cases` seeded generators.
pub fn for_all(cases: u32, property: impl Fn(&mut Rng)) {
    run_cases(cases * scale() as u32, &property);
}

fn run_cases(cases: u32, property: &dyn Fn(&mut Rng)) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&proptest::num::u64::ANY, |seed| {
        property(&mut Rng::seed_from_u64(seed));
        Ok(())
    });
    outcome.unwrap();
}

/// Two generators that make the same draws.
pub fn twins(rng: &mut Rng) -> [Rng; 2] {
    [rng.random(); 2].map(Rng::seed_from_u64)
}

pub fn pick<T: Clone>(rng: &mut Rng, options: &[T]) -> T {
    options[rng.random_range(0..options.len())].clone()
}

/// Numbers within `scale` of 0, which often tie.
pub fn numbers(rng: &mut Rng, len: usize, scale: f64) -> Vec<f64> {
    let coarse = rng.random_bool(0.3);
    let mut number = || match coarse {
        true => f64::from(rng.random_range(-2..=2)) / 2.0,
        false => rng.random_range(-1.0..1.0),
    };
    (0..len).map(|_| scale * number()).collect()
}

/// A distribution in 64ths, which `f32` holds exactly, and in which no entry is below `least`/64.
pub fn distribution(rng: &mut Rng, len: usize, least: u32) -> Vec<f64> {
    let mut counts = vec![least; len];
    let favoured = rng.random_range(1..=len);
    let start = rng.random_range(0..len);
    for _ in least * len as u32..64 {
        counts[(start + rng.random_range(0..favoured)) % len] += 1;
    }
    counts.into_iter().map(|count| f64::from(count) / 64.0).collect()
}

/// A small model with ragged actions, ties, and perhaps terminal states. `f32` holds it exactly.
pub fn model<T: Real>(rng: &mut Rng, most_actions: usize, dense: bool) -> Mdp<T> {
    let states = rng.random_range(1..=8);
    let (ends, offset) = (rng.random_bool(0.5), pick(rng, &[0.0, -2.0, 2.0]));
    let mut builder = Mdp::builder(states);
    for state in 0..states {
        let terminal = state > 0 && ends && rng.random_bool(0.3);
        for action in 0..if terminal { 0 } else { rng.random_range(1..=most_actions) } {
            let row = distribution(rng, states, if dense { 4 } else { 0 });
            for (next, probability) in row.into_iter().enumerate() {
                let reward = offset + f64::from(rng.random_range(-4..=4)) / 4.0;
                builder.transition(state, action, next, T::of(probability), T::of(reward));
            }
        }
    }
    builder.build().unwrap()
}

pub fn policy<T: Real>(rng: &mut Rng, model: &Mdp<T>, least: u32) -> Policy<T> {
    let row = |state| distribution(rng, model.actions(state).max(1), least);
    let rows: Vec<Vec<f64>> = (0..model.states()).map(row).collect();
    Policy::from_fn(model, |state, action| T::of(rows[state][action])).unwrap()
}

pub fn norm(rng: &mut Rng) -> Norm {
    Norm::lp(pick(rng, &[1.0, 1.1, 1.5, 2.0, 2.0, 3.0, 20.0, f64::INFINITY])).unwrap()
}

/// Any R², with transition radii up to `largest`.
pub fn r2<T: Real>(rng: &mut Rng, model: &Mdp<T>, largest: f64) -> R2<T> {
    let rectangularity = pick(rng, &[Rectangularity::StateAction, Rectangularity::State]);
    let mut radius = |largest: f64| {
        let kind = rng.random_range(0..4);
        let mut draw = || T::of(f64::from((largest * pick(rng, &[0.0, 0.25, 1.0, 1.0])) as f32));
        match kind {
            0 => Radius::by_state(model, |_| draw()).unwrap(),
            1 if rectangularity == Rectangularity::StateAction => {
                Radius::by_pair(model, |_, _| draw()).unwrap()
            }
            _ => draw().into(),
        }
    };
    let (transition, reward) = (radius(largest), radius(0.5));
    let ball = norm(rng);
    R2::builder(ball)
        .reward_norm(if rng.random_bool(0.3) { norm(rng) } else { ball })
        .rectangularity(rectangularity)
        .constraint(pick(rng, &[Constraint::Free, Constraint::ZeroSum]))
        .transition_radius(transition)
        .reward_radius(reward)
        .build()
        .unwrap()
}

/// Shannon, Tsallis or KL, whose reference has no zeros.
pub fn entropy<T: Real>(rng: &mut Rng, model: &Mdp<T>) -> Box<dyn Regularizer<T>> {
    let temperature = T::of(pick(rng, &[1.0 / 64.0, 0.25, 1.0, 4.0]));
    match rng.random_range(0..4) {
        0 => Box::new(Shannon::new(temperature).unwrap()),
        1 => Box::new(Tsallis::new(temperature).unwrap()),
        2 => Box::new(Kl::new(temperature).unwrap()),
        _ => Box::new(Kl::new(temperature).unwrap().with_reference(policy(rng, model, 1))),
    }
}

/// Any built-in regularizer or sum of them.
pub fn regularizer<T: Real>(rng: &mut Rng, model: &Mdp<T>, radius: f64) -> Box<dyn Regularizer<T>> {
    match rng.random_range(0..7) {
        0 => entropy(rng, model),
        1..=3 => Box::new(r2(rng, model, radius)),
        4 => Box::new(entropy(rng, model).plus(r2(rng, model, radius))),
        5 => Box::new(r2(rng, model, radius).plus(entropy(rng, model))),
        _ => Box::new(entropy(rng, model).plus(entropy(rng, model))),
    }
}

/// A regularizer as a user who wrote only its penalty would have it.
pub struct PenaltyOnly<R>(pub R);

impl<T: Real, R: Regularizer<T>> Regularizer<T> for PenaltyOnly<R> {
    fn penalty(&self, policy: &[T], at: &Context<T>) -> T {
        self.0.penalty(policy, at)
    }

    fn value_norm(&self) -> Option<ValueNorm> {
        self.0.value_norm()
    }

    fn transition_radius(&self, at: &Context<T>) -> Option<T> {
        self.0.transition_radius(at)
    }
}

/// An s-rectangular set as a user who wrote no saddle point would have it.
pub struct WorstCaseOnly<S>(pub S);

impl<S: UncertaintySet> UncertaintySet for WorstCaseOnly<S> {
    fn worst_case(&self, row: &Row, worst: &mut [f64]) -> Backup {
        self.0.worst_case(row, worst)
    }

    fn rectangularity(&self) -> Rectangularity {
        Rectangularity::State
    }

    fn joint_worst_case(
        &self,
        rows: &Rows,
        policy: &[f64],
        worst: &mut [f64],
        means: &mut [f64],
    ) -> Backup {
        self.0.joint_worst_case(rows, policy, worst, means)
    }

    fn support(&self) -> Support {
        self.0.support()
    }
}
