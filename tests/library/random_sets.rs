//! Seeded random uncertainty sets, each with its conic baseline.

use r2mdp::prelude::*;
use rand::RngExt;

use crate::random::{Rng, pick};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Ball(f64),
    Weighted(f64),
    Kl,
    ChiSquared,
    Contamination,
    Cvar,
    Intervals,
}

impl Kind {
    /// Whether it has a fast s-rectangular algorithm.
    pub fn shares_fast(self) -> bool {
        match self {
            Self::Ball(p) => [1.0, 2.0, f64::INFINITY].contains(&p),
            Self::Weighted(_) | Self::Kl | Self::ChiSquared => true,
            _ => false,
        }
    }
}

/// Those that have a fast (s,a) algorithm.
pub const KINDS: [Kind; 14] = [
    Kind::Ball(1.0),
    Kind::Ball(2.0),
    Kind::Ball(f64::INFINITY),
    Kind::Ball(1.1),
    Kind::Ball(1.5),
    Kind::Ball(3.0),
    Kind::Ball(12.0),
    Kind::Weighted(1.0),
    Kind::Weighted(f64::INFINITY),
    Kind::Kl,
    Kind::ChiSquared,
    Kind::Contamination,
    Kind::Cvar,
    Kind::Intervals,
];

/// From no uncertainty to more than the whole simplex.
pub const RADII: [f64; 8] = [0.0, 1.0 / 4096.0, 1.0 / 32.0, 0.125, 0.25, 0.5, 1.0, 300.0];

#[derive(Clone, Copy, Debug)]
pub struct Spec {
    pub kind: Kind,
    pub radius: f64,
    pub rectangularity: Rectangularity,
    pub support: Support,
    /// Whether the radius differs between states.
    pub varies: bool,
}

impl Spec {
    /// A set of this kind that has a fast algorithm.
    pub fn of(rng: &mut Rng, kind: Kind) -> Self {
        let joint = kind.shares_fast() && rng.random_bool(0.6);
        let all = kind != Kind::Intervals && rng.random_bool(0.4);
        Self {
            kind,
            radius: pick(rng, &RADII),
            rectangularity: if joint { Rectangularity::State } else { Rectangularity::StateAction },
            support: if all { Support::All } else { Support::Nominal },
            varies: rng.random_bool(0.2),
        }
    }

    pub fn any(rng: &mut Rng) -> Self {
        let kind = pick(rng, &KINDS);
        Self::of(rng, kind)
    }

    /// An s-rectangular one with a radius that matters.
    pub fn joint(rng: &mut Rng) -> Self {
        let kinds =
            [Kind::Ball(1.0), Kind::Ball(2.0), Kind::Weighted(1.0), Kind::Kl, Kind::ChiSquared];
        let (kind, radius) = (pick(rng, &kinds), pick(rng, &RADII[2..7]));
        Self { rectangularity: Rectangularity::State, radius, ..Self::of(rng, kind) }
    }

    pub fn fast<T: Real>(self, model: &Mdp<T>) -> Box<dyn UncertaintySet<T>> {
        self.both(model).0
    }

    pub fn both<T: Real>(self, model: &Mdp<T>) -> (Box<dyn UncertaintySet<T>>, Conic<T>) {
        fn both<T: Real>(
            set: impl UncertaintySet<T> + Into<Conic<T>> + Clone + 'static,
        ) -> (Box<dyn UncertaintySet<T>>, Conic<T>) {
            (Box::new(set.clone()), set.into())
        }
        let Self { kind, rectangularity, support, varies, .. } = self;
        let is_share = matches!(kind, Kind::Contamination | Kind::Cvar | Kind::Intervals);
        let size = if is_share { self.radius.min(1.0) } else { self.radius };
        let radius = match varies {
            true => {
                Radius::by_state(model, |state| T::of(size * [1.0, 0.5, 0.0][state % 3])).unwrap()
            }
            false => T::of(size).into(),
        };
        let weight = |index: usize| T::of([1.0, 0.25, 3.0, 1.0, 0.5][index % 5]);
        let ball = |p| {
            let ball = Ball::new(Norm::lp(p).unwrap(), radius.clone());
            ball.with_rectangularity(rectangularity).with_support(support)
        };
        let divergence = |set: Divergence<T>| {
            both(set.with_rectangularity(rectangularity).with_support(support))
        };
        match kind {
            Kind::Ball(p) => both(ball(p)),
            Kind::Weighted(p) => {
                let weights = match support {
                    Support::All => Weights::by_next_state(model, weight),
                    _ => Weights::by_transition(model, |s, a, next| weight(s + 2 * a + next)),
                };
                both(ball(p).with_weights(weights.unwrap()))
            }
            Kind::Kl => divergence(Divergence::kl(radius)),
            Kind::ChiSquared => divergence(Divergence::chi_squared(radius)),
            Kind::Contamination => both(Contamination::new(radius).with_support(support)),
            Kind::Cvar => both(Cvar::new(radius).with_support(support)),
            Kind::Intervals => {
                let bounds = |s, a, next| {
                    let step = model.successors(s, a).find(|step| step.next_state == next).unwrap();
                    let [down, up] = [next, next + a + 1].map(|index| T::of(size) * weight(index));
                    (
                        (step.probability - down).max(T::zero()),
                        (step.probability + up).min(T::one()),
                    )
                };
                both(Intervals::new(model, bounds).unwrap())
            }
        }
    }
}
