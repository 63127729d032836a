//! The function that the general greedy step maximizes, and what its values prove.

use std::cell::Cell;

use crate::math::scratch::with_scratch;
use crate::math::simplex::inner;
use crate::real::Real;

/// ⟨x, gains⟩ − Ω(x) on the simplex, where Ω is known only by its values.
pub(super) struct Objective<'a, T> {
    penalty: &'a dyn Fn(&[T]) -> T,
    /// q less its largest entry.
    pub(super) gains: Vec<f64>,
    /// How much the penalty changes over the middle of the simplex. Positive.
    pub(super) variation: f64,
    /// How large the penalty is there.
    magnitude: f64,
    /// The best value at any point tried.
    record: Cell<f64>,
    seen_concave: Cell<bool>,
}

impl<'a, T: Real> Objective<'a, T> {
    /// `None` if the penalty is not finite inside the simplex.
    pub(super) fn new(penalty: &'a dyn Fn(&[T]) -> T, q: &[T], best: f64) -> Option<Self> {
        let actions = q.len();
        let mut objective = Self {
            penalty,
            gains: q.iter().map(|q| (q.as_f64() - best).max(f64::MIN)).collect(),
            variation: 0.0,
            magnitude: 0.0,
            record: Cell::new(f64::NEG_INFINITY),
            seen_concave: Cell::new(false),
        };
        let toward = |corner: usize, share: f64| -> Vec<f64> {
            let rest = (1.0 - share) / actions as f64;
            (0..actions).map(|a| if a == corner { rest + share } else { rest }).collect()
        };
        let center = objective.penalty(&toward(0, 0.0));
        let mut mean = 0.0;
        for corner in 0..actions {
            let halfway = objective.penalty(&toward(corner, 0.5));
            mean += halfway / actions as f64;
            objective.variation = objective.variation.max(2.0 * (halfway - center).abs());
            objective.value(&toward(corner, 0.999));
        }
        objective.magnitude = center.abs().max(objective.variation);
        let least = Self::epsilon() * (objective.magnitude + best.abs());
        objective.variation = objective.variation.max(least).max(1e-100);
        objective.note_curvature(mean - center, center);
        (center + mean).is_finite().then_some(objective)
    }

    pub(super) fn epsilon() -> f64 {
        T::epsilon().as_f64()
    }

    pub(super) fn penalty(&self, x: &[f64]) -> f64 {
        self.penalty_at(|action| x[action])
    }

    /// The penalty at the point whose entries `x` gives.
    pub(super) fn penalty_at(&self, x: impl Fn(usize) -> f64) -> f64 {
        with_scratch(self.gains.len(), |policy: &mut [T]| {
            policy.iter_mut().enumerate().for_each(|(action, p)| *p = T::of(x(action)));
            (self.penalty)(policy).as_f64()
        })
    }

    pub(super) fn value(&self, x: &[f64]) -> f64 {
        let value = inner(x, &self.gains) - self.penalty(x);
        self.record.set(self.record.get().max(value));
        value
    }

    /// The rounding allowed for in a difference of two penalties near `penalty`.
    pub(super) fn noise(&self, penalty: f64) -> f64 {
        3.0 * Self::epsilon() * self.magnitude.max(penalty.abs())
    }

    /// The barrier weight at which a barrier's bias and the penalty's rounding cost the same.
    pub(super) fn resolution(&self) -> f64 {
        let noise = self.noise(0.0).max(Self::epsilon() * self.variation);
        (noise / (2 * self.gains.len()) as f64).sqrt() * self.variation.sqrt()
    }

    /// Records a second difference of the penalty, which convexity keeps from being negative.
    pub(super) fn note_curvature(&self, second_difference: f64, penalty: f64) {
        if second_difference < -1e3 * self.noise(penalty) {
            self.seen_concave.set(true);
        }
    }

    /// Whether the values seen show that the penalty is not convex, or that `ceiling` is none.
    pub(super) fn refutes(&self, ceiling: f64) -> bool {
        let slack = 1e3 * self.noise(ceiling);
        self.seen_concave.get() || ceiling.is_nan() || self.record.get() > ceiling + slack
    }

    /// A linear function, given by its values at the corners, that lies above the objective.
    ///
    /// If z = x + t·(x − eₐ) is a step away from corner a, and Dₐ = (Ω(z) − Ω(x))/t, convexity gives
    /// Ω(y) ≥ Ω(x) − Σ yₐ·Dₐ for every y in the simplex. Each corner takes the best of three steps.
    pub(super) fn cut(&self, x: &[f64]) -> Vec<f64> {
        let here = self.penalty(x);
        let noise = self.noise(here);
        let step = (2.0 * noise / self.variation).sqrt().max(Self::epsilon());
        let corner_value = |corner: usize| {
            let slope = |t: f64| {
                let t = t.min(0.5 * x[corner]);
                let away = self.penalty_at(|a| x[a] + t * (x[a] - f64::from(a == corner)));
                (away - here + noise) / t
            };
            let slopes = [step, step * x[corner].sqrt(), 1.0].map(slope);
            self.gains[corner] - here + slopes.into_iter().fold(f64::INFINITY, f64::min)
        };
        (0..x.len()).map(corner_value).collect()
    }
}
