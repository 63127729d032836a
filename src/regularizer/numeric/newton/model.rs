//! The objective's slopes and curvatures at one policy, and the Newton step that they give.

use super::penalty::{Penalty, Rises};
use crate::math::simplex::argmax;
use crate::real::{larger, smaller};

/// A second difference counts as measured if it is this many times the rounding.
const MIN_SIGNAL: f64 = 4.0;
/// One that is this many times the rounding below 0 shows that the penalty is not convex.
pub(super) const CONCAVE_SIGNAL: f64 = 1e3;

/// A quadratic with one term for each action.
pub(super) struct Model<'a> {
    /// The likeliest action. Probability is moved between it and each other action.
    pub(super) pivot: usize,
    /// The width of each action's finite difference, and what that has found.
    pub(super) steps: &'a mut [f64],
    pub(super) rises: Rises<'a>,
    /// The objective's derivatives, up to one constant.
    pub(super) slopes: &'a mut [f64],
    /// The penalty's second derivatives, or a guess where rounding hides them. They are positive.
    pub(super) curvatures: &'a mut [f64],
}

/// What is known of the penalty's size.
#[derive(Clone, Copy)]
pub(super) struct Precision {
    pub(super) epsilon: f64,
    pub(super) scale: f64,
    /// The error allowed for in a difference of two penalties.
    pub(super) rounding: f64,
}

impl Precision {
    /// The share of a probability by which a finite difference moves it, if it is not tiny.
    pub(super) fn relative_step(&self) -> f64 {
        2.0 * self.epsilon.sqrt().sqrt()
    }

    /// Rounds to a multiple of the precision. Sums of such probabilities are exact.
    pub(super) fn on_grid(&self, x: f64) -> f64 {
        let shift = self.epsilon / f64::EPSILON;
        (x + shift) - shift
    }
}

impl Model<'_> {
    /// Measures the objective at `policy`, where the penalty is `center`. `trial` is working space.
    /// Fails if the penalty is not finite or not convex there.
    pub(super) fn measure(
        &mut self,
        penalty: &mut dyn Penalty,
        (policy, center): (&[f64], f64),
        advantages: &[f64],
        precision: Precision,
        trial: &mut [f64],
    ) -> Option<()> {
        let Precision { epsilon, scale, rounding } = precision;
        self.pivot = argmax(policy.iter().copied()).0;
        // An entropy's second difference is about scale·step²/p, which must stand out from rounding.
        let (relative, least_squared) = (precision.relative_step(), 1e3 * rounding / scale);
        for (step, &p) in self.steps.iter_mut().zip(policy) {
            let width = smaller(larger(relative * p, (least_squared * p).sqrt()), 0.5 * p);
            *step = if width > 4.0 * epsilon { precision.on_grid(width) } else { width };
        }
        penalty.probe(policy, center, self.pivot, self.steps, self.rises);
        let shared = match penalty.is_separable() {
            true => 0.0,
            false => self.pivot_curvature(penalty, (policy, center), trial),
        };
        let mut is_valid = shared.is_finite();
        for (action, advantage) in advantages.iter().enumerate() {
            let ([down, up], inverse) = (self.rises[action], self.steps[action].recip());
            is_valid &= down + up > -CONCAVE_SIGNAL * rounding && down + up < f64::INFINITY;
            self.slopes[action] = advantage - 0.5 * (up - down) * inverse;
            let (whole, hidden) =
                ((down + up) * inverse * inverse, MIN_SIGNAL * rounding * inverse * inverse);
            self.curvatures[action] = match whole > hidden {
                true => larger(whole - shared, 0.01 * whole),
                false => smaller(hidden, scale),
            };
        }
        if shared > 0.0 {
            self.curvatures[self.pivot] = shared;
        }
        is_valid.then_some(())
    }

    /// Whether the action's second difference stands out from rounding.
    pub(super) fn is_measured(&self, action: usize, rounding: f64) -> bool {
        self.rises[action][0] + self.rises[action][1] > MIN_SIGNAL * rounding
    }

    /// The curvature on the line between an action and the pivot.
    pub(super) fn line_curvature(&self, action: usize) -> f64 {
        (self.rises[action][0] + self.rises[action][1]) / self.steps[action].powi(2)
    }

    /// The mixed second derivative along the lines from the pivot to two actions.
    pub(super) fn mixed_curvature(
        &self,
        penalty: &mut dyn Penalty,
        (policy, center): (&[f64], f64),
        [a, b]: [usize; 2],
        trial: &mut [f64],
    ) -> f64 {
        trial.copy_from_slice(policy);
        (trial[a], trial[b]) = (policy[a] + self.steps[a], policy[b] + self.steps[b]);
        trial[self.pivot] -= self.steps[a] + self.steps[b];
        (penalty.at(trial) - center - self.rises[a][1] - self.rises[b][1])
            / (self.steps[a] * self.steps[b])
    }

    /// The pivot's own curvature, which is part of that on every line.
    fn pivot_curvature(
        &self,
        penalty: &mut dyn Penalty,
        (policy, center): (&[f64], f64),
        trial: &mut [f64],
    ) -> f64 {
        let likeliest_but = |skipped: usize| {
            let rank =
                |(action, &p)| if action == self.pivot || action == skipped { -1.0 } else { p };
            argmax(policy.iter().enumerate().map(rank))
        };
        let (second, p) = likeliest_but(self.pivot);
        let (third, q) = likeliest_but(second);
        let line = larger(self.line_curvature(second), 0.0);
        // Where it cannot be measured, the two actions divide their line's curvature as under an entropy.
        if q < 1e-3 * policy[self.pivot] {
            return line * p / (p + policy[self.pivot]);
        }
        let mixed = self.mixed_curvature(penalty, (policy, center), [second, third], trial);
        mixed.max(0.01 * line * p).min(line)
    }

    /// Writes each probability's relative change, and returns the gain that the model predicts and the
    /// multiplier of Σ π = 1. A change below −1 says how hard the action is pushed against 0.
    pub(super) fn step(&self, policy: &[f64], changes: &mut [f64]) -> (f64, f64) {
        let actions = || policy.iter().zip(&*self.slopes).zip(&*self.curvatures);
        changes.iter_mut().zip(&*self.curvatures).for_each(|(weight, h)| *weight = h.recip());
        // As in Michelot's projection, each round drops the actions that would become negative.
        let (base, mut multiplier) = (self.slopes[self.pivot], f64::NEG_INFINITY);
        for _ in 0..policy.len() {
            let (mut sum, mut weights) = (0.0, 0.0);
            for (((&p, &slope), &curvature), &weight) in actions().zip(&*changes) {
                let is_free = slope - base + curvature * p >= multiplier;
                sum += if is_free { (slope - base) * weight } else { -p };
                weights += if is_free { weight } else { 0.0 };
            }
            let next = sum / weights;
            if next.is_nan() || next <= multiplier {
                break;
            }
            multiplier = next;
        }
        let mut gain = 0.0;
        for (((&p, &slope), &curvature), change) in actions().zip(changes) {
            let excess = slope - base - multiplier;
            let shift = larger(excess * *change, -p);
            gain += shift * (excess - 0.5 * curvature * shift);
            *change *= excess / p;
        }
        (gain, base + multiplier)
    }
}
