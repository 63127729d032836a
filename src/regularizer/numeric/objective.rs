//! The function that the general greedy step maximizes, and what its values prove.

use std::cell::Cell;

use crate::math::scratch::with_scratch;
use crate::math::simplex::{argmax, inner, max, normalize};
use crate::real::Real;

/// ⟨x, gains⟩ − Ω(x) on the simplex, where Ω is known only by its values.
pub(super) struct Objective<'a, T> {
    penalty: &'a dyn Fn(&[T]) -> T,
    /// q less its largest entry.
    pub(super) gains: Vec<f64>,
    /// How much the penalty changes over the middle of the simplex. Positive.
    pub(super) variation: f64,
    /// How large the penalty is there, or the terms that cancel in it.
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
        let (mut mean, mut bulge) = (0.0, 0.0_f64);
        for corner in 0..actions {
            let halfway = objective.penalty(&toward(corner, 0.5));
            mean += halfway / actions as f64;
            // A penalty may be flat in the middle and steep only near a corner.
            let near = toward(corner, 0.999);
            let far_rise = objective.penalty(&near) - center;
            objective.value(&near);
            // Likewise it may be concave only there, where no search need pass.
            let [far, between] =
                [0.799, 0.899].map(|share| objective.penalty(&toward(corner, share)));
            let excess = 2.0 * between - far - (center + far_rise);
            bulge = bulge.max(excess - 1e3 * Self::epsilon() * between.abs());
            let rise = (2.0 * (halfway - center).abs()).max(1e-3 * far_rise.abs());
            objective.variation = objective.variation.max(rise);
        }
        objective.magnitude =
            center.abs().max(objective.variation).max(objective.jitter() / Self::epsilon() / 3.0);
        let least = Self::epsilon() * (objective.magnitude + best.abs());
        objective.variation = objective.variation.max(least).max(1e-100);
        objective.note_curvature((mean - center).min(-bulge), center);
        (center + mean).is_finite().then_some(objective)
    }

    /// Allows for the rounding of `whole`, of which this is a simplex of this `width`, where the
    /// gains come to about `mean_gain`. Points are rounded at the scale of the whole.
    pub(super) fn within(self, whole: &Objective<T>, width: f64, mean_gain: f64) -> Self {
        let slope = (self.variation / width / 3.0).max(mean_gain.abs());
        Self { magnitude: self.magnitude.max(whole.magnitude).max(slope), ..self }
    }

    /// The rounding that the penalty shows, which a cancellation inside it can make far larger than
    /// its size suggests: how far it strays from a chord too short for curvature to matter.
    fn jitter(&self) -> f64 {
        // An irregular point, which is unlikely to be on a kink.
        let mut x: Vec<f64> =
            (1..=self.gains.len()).map(|a| 1.0 + (a as f64 * 0.618_034).fract()).collect();
        normalize(&mut x);
        let length = 4.0 * Self::epsilon().powf(0.6) * x[0];
        let along = |share: f64| {
            self.penalty_at(|a| x[a] + [length, -length].get(a).map_or(0.0, |step| step * share))
        };
        let (start, end) = (along(0.0), along(1.0));
        // Uneven steps, because even ones can all round alike.
        let shares =
            [2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 19.0, 23.0].map(|prime: f64| prime.sqrt().fract());
        2.0 * max(&shares.map(|share| (along(share) - start - share * (end - start)).abs()))
    }

    pub(super) fn epsilon() -> f64 {
        T::epsilon().as_f64()
    }

    /// A probability whose half is the least at which a cut still measures the slopes in full.
    pub(super) fn nudge() -> f64 {
        Self::epsilon().powf(0.4)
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
        let probes = |corner: usize| {
            [step, step * x[corner].sqrt(), 1.0].map(|t| {
                let t = t.min(0.5 * x[corner]);
                (self.penalty_at(|a| x[a] + t * (x[a] - f64::from(a == corner))) - here, t)
            })
        };
        let probes: Vec<[(f64, f64); 3]> = (0..x.len()).map(probes).collect();
        // The points are rounded too, most of all in the likeliest action's probability. The other
        // actions' slopes show how much that matters.
        let shortest = step.min(Self::nudge() / 8.0);
        let steepness =
            |corner: usize| max(&probes[corner].map(|(rise, t)| rise.abs() / t.max(shortest)));
        let likeliest = argmax(x.iter().copied()).0;
        let others = || (0..x.len()).filter(|&corner| corner != likeliest);
        let shared = others().map(|a| x[a] * steepness(a)).sum::<f64>()
            / others().map(|a| x[a]).sum::<f64>();
        let corner_value = |corner: usize| {
            let noise = noise.max(Self::epsilon() * shared.max(steepness(corner)));
            self.gains[corner] - here - max(&probes[corner].map(|(rise, t)| -(rise + noise) / t))
        };
        (0..x.len()).map(corner_value).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_from_next_to_a_corner_lies_above_the_maximum() {
        let wall = |policy: &[f64]| 10.0 * (policy[0] - 0.93).max(0.0);
        let objective = Objective::new(&wall, &[1.0, 0.0], 1.0).unwrap();
        for small in (500..1500).map(|i| f64::from(i) * 1e-3 * Objective::<f64>::nudge()) {
            let cut = objective.cut(&[1.0 - small, small]);
            assert!(inner(&cut, &[0.93, 0.07]) >= -0.07, "{small}: {cut:?}");
        }
    }
}
