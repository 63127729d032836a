//! The function that the general greedy step maximizes, with its rounding and its cuts.

use std::cell::Cell;

use crate::math::scratch::with_scratch;
use crate::math::simplex::{argmax, inner, max, normalize};
use crate::real::Real;

/// ⟨x, advantages⟩ − Ω(x) on the simplex, where Ω is known only by its values.
pub(super) struct Objective<'a, T> {
    penalty: &'a dyn Fn(&[T]) -> T,
    /// The q-values minus the largest of them.
    pub(super) advantages: Vec<f64>,
    /// How much the penalty changes over the middle of the simplex. Positive.
    pub(super) variation: f64,
    /// The size of the penalty there, or of the terms that cancel in it. Rounding is relative to
    /// this.
    magnitude: f64,
    /// The best value at any point tried.
    best_value: Cell<f64>,
    seen_concave: Cell<bool>,
}

impl<'a, T: Real> Objective<'a, T> {
    /// `None` if the penalty is not finite inside the simplex.
    pub(super) fn new(penalty: &'a dyn Fn(&[T]) -> T, q: &[T], best: f64) -> Option<Self> {
        Self::near(penalty, q, best, &[])
    }

    /// Like [`new`](Self::new), with the rounding measured near `point` unless that is empty.
    pub(super) fn near(
        penalty: &'a dyn Fn(&[T]) -> T,
        q: &[T],
        best: f64,
        point: &[f64],
    ) -> Option<Self> {
        let actions = q.len();
        let mut objective = Self {
            penalty,
            advantages: q.iter().map(|q| (q.as_f64() - best).max(f64::MIN)).collect(),
            variation: 0.0,
            magnitude: 0.0,
            best_value: Cell::new(f64::NEG_INFINITY),
            seen_concave: Cell::new(false),
        };
        let toward = |corner: usize, fraction: f64| -> Vec<f64> {
            let rest = (1.0 - fraction) / actions as f64;
            (0..actions).map(|a| if a == corner { rest + fraction } else { rest }).collect()
        };
        let center = objective.penalty(&toward(0, 0.0));
        let (mut mean, mut concavity) = (0.0, 0.0_f64);
        for corner in 0..actions {
            let halfway = objective.penalty(&toward(corner, 0.5));
            mean += halfway / actions as f64;
            // A penalty may be flat in the middle and steep only near a corner.
            let near = toward(corner, 0.999);
            let far_rise = objective.penalty(&near) - center;
            objective.value(&near);
            // It may also be concave only near a corner, which the search might never visit.
            let [far, between] =
                [0.799, 0.899].map(|fraction| objective.penalty(&toward(corner, fraction)));
            let negative_curvature = 2.0 * between - far - (center + far_rise);
            concavity = concavity.max(negative_curvature - 1e3 * Self::epsilon() * between.abs());
            let rise = (2.0 * (halfway - center).abs()).max(1e-3 * far_rise.abs());
            objective.variation = objective.variation.max(rise);
        }
        objective.magnitude = center.abs().max(objective.variation);
        objective.allow_for_rounding_near(point);
        let min_variation = Self::epsilon() * (objective.magnitude + best.abs());
        objective.variation = objective.variation.max(min_variation).max(1e-100);
        objective.record_curvature((mean - center).min(-concavity), center);
        (center + mean).is_finite().then_some(objective)
    }

    /// Raises the allowance for rounding, for an objective on a small simplex of this `width`
    /// inside that of `whole`. Its points are rounded at the scale of the whole simplex, and the
    /// advantages there come to about `mean_advantage`.
    pub(super) fn with_rounding_of(
        self,
        whole: &Objective<T>,
        width: f64,
        mean_advantage: f64,
    ) -> Self {
        let slope = (self.variation / width / 3.0).max(mean_advantage.abs());
        Self { magnitude: self.magnitude.max(whole.magnitude).max(slope), ..self }
    }

    /// A square of a difference, for one, rounds more where that difference is large.
    pub(super) fn allow_for_rounding_near(&mut self, point: &[f64]) {
        self.magnitude = self.magnitude.max(self.measured_rounding(point) / Self::epsilon() / 3.0);
    }

    /// Measures the penalty's rounding, as its distance from a chord too short for curvature to
    /// matter. A cancellation inside the penalty can make this far larger than its size suggests.
    fn measured_rounding(&self, near: &[f64]) -> f64 {
        // The point is irregular, so that it is unlikely to be on a kink.
        let mut x: Vec<f64> =
            (1..=self.advantages.len()).map(|a| 1.0 + (a as f64 * 0.618_034).fract()).collect();
        normalize(&mut x);
        x.iter_mut().zip(near).for_each(|(x, near)| *x = 0.1 * *x + 0.9 * near);
        let length = 4.0 * Self::epsilon().powf(0.6) * x[0].min(2.0 * x[1]);
        let along = |fraction: f64| {
            self.penalty_at(|a| x[a] + [length, -length].get(a).map_or(0.0, |step| step * fraction))
        };
        let (start, end) = (along(0.0), along(1.0));
        // The steps are uneven, because even ones can all round in the same way.
        let fractions =
            [2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 19.0, 23.0].map(|prime: f64| prime.sqrt().fract());
        2.0 * max(
            &fractions.map(|fraction| (along(fraction) - start - fraction * (end - start)).abs())
        )
    }

    pub(super) fn epsilon() -> f64 {
        T::epsilon().as_f64()
    }

    /// How far from 0 a probability should be for a [`cut`](Self::cut) to measure its slope in
    /// full. Half of this margin is the least that will do.
    pub(super) fn boundary_margin() -> f64 {
        Self::epsilon().powf(0.4)
    }

    pub(super) fn penalty(&self, x: &[f64]) -> f64 {
        self.penalty_at(|action| x[action])
    }

    /// The penalty at the point whose entries `x` gives.
    pub(super) fn penalty_at(&self, x: impl Fn(usize) -> f64) -> f64 {
        with_scratch(self.advantages.len(), |policy: &mut [T]| {
            policy.iter_mut().enumerate().for_each(|(action, p)| *p = T::of(x(action)));
            (self.penalty)(policy).as_f64()
        })
    }

    pub(super) fn value(&self, x: &[f64]) -> f64 {
        let value = inner(x, &self.advantages) - self.penalty(x);
        self.best_value.set(self.best_value.get().max(value));
        value
    }

    /// The rounding allowed for in a difference of two penalties near `penalty`.
    pub(super) fn rounding(&self, penalty: f64) -> f64 {
        3.0 * Self::epsilon() * self.magnitude.max(penalty.abs())
    }

    /// The barrier weight at which the barrier's bias and the penalty's rounding add equally to the
    /// gap. A smaller weight gains nothing.
    pub(super) fn min_barrier(&self) -> f64 {
        let rounding = self.rounding(0.0).max(Self::epsilon() * self.variation);
        (rounding / (2 * self.advantages.len()) as f64).sqrt() * self.variation.sqrt()
    }

    /// Records a second difference of the penalty, which convexity keeps from being negative.
    pub(super) fn record_curvature(&self, second_difference: f64, penalty: f64) {
        if second_difference < -1e3 * self.rounding(penalty) {
            self.seen_concave.set(true);
        }
    }

    /// Whether the values seen show that the penalty is not convex, by a negative second difference
    /// or by a value above `upper_bound`.
    pub(super) fn contradicts_convexity(&self, upper_bound: f64) -> bool {
        let slack = 1e3 * self.rounding(upper_bound);
        self.seen_concave.get()
            || upper_bound.is_nan()
            || self.best_value.get() > upper_bound + slack
    }

    /// A linear function, given by its values at the corners, that lies above the objective.
    ///
    /// If z = x + t·(x − eₐ) is a step away from corner a, and Dₐ = (Ω(z) − Ω(x))/t, convexity gives
    /// Ω(y) ≥ Ω(x) − Σ yₐ·Dₐ for every y in the simplex. Each corner takes the best of three steps.
    pub(super) fn cut(&self, x: &[f64]) -> Vec<f64> {
        let penalty = self.penalty(x);
        let rounding = self.rounding(penalty);
        let step = (2.0 * rounding / self.variation).sqrt().max(Self::epsilon());
        let probes = |corner: usize| {
            [step, step * x[corner].sqrt(), 1.0].map(|t| {
                let t = t.min(0.5 * x[corner]);
                (self.penalty_at(|a| x[a] + t * (x[a] - f64::from(a == corner))) - penalty, t)
            })
        };
        let probes: Vec<[(f64, f64); 3]> = (0..x.len()).map(probes).collect();
        // The probe points are rounded too, most of all in the likeliest action's probability. The
        // other actions' slopes show how much that rounding changes the penalty.
        let shortest = step.min(Self::boundary_margin() / 8.0);
        let steepness =
            |corner: usize| max(&probes[corner].map(|(rise, t)| rise.abs() / t.max(shortest)));
        let likeliest = argmax(x.iter().copied()).0;
        let others = || (0..x.len()).filter(|&corner| corner != likeliest);
        let mean_steepness = others().map(|a| x[a] * steepness(a)).sum::<f64>()
            / others().map(|a| x[a]).sum::<f64>();
        let corner_value = |corner: usize| {
            let rounding = rounding.max(Self::epsilon() * mean_steepness.max(steepness(corner)));
            self.advantages[corner]
                - penalty
                - max(&probes[corner].map(|(rise, t)| -(rise + rounding) / t))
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
        for small in (500..1500).map(|i| f64::from(i) * 1e-3 * Objective::<f64>::boundary_margin())
        {
            let cut = objective.cut(&[1.0 - small, small]);
            assert!(inner(&cut, &[0.93, 0.07]) >= -0.07, "{small}: {cut:?}");
        }
    }
}
