//! The iteration: measure, take a Newton step, and keep it if the objective has risen.

use super::coupling::Hessian;
use super::model::{CONCAVE_SIGNAL, Model, Precision};
use super::penalty::Penalty;
use crate::math::kernel::exp::softmax_weight;
use crate::math::simplex::{argmax, inner, max, normalize};
use crate::real::{larger, smaller};

const MAX_STEPS: usize = 24;
/// The steps that may have to be shortened before a kink is taken to be the cause.
const MAX_SHORTENED_STEPS: usize = 5;
/// Each probability stays above its best value by so much that this many roundings are lost.
const BARRIER: f64 = 16.0;

/// How a relative change ρ is applied to a probability. All agree for a small one, and each is exact for
/// one kind of penalty.
#[derive(Clone, Copy, PartialEq)]
enum Geometry {
    /// exp(ρ), for an entropy.
    Logarithmic,
    /// 1 + ρ, for a quadratic.
    Linear,
    /// 1/(1 − ρ/2)², for a square root.
    SquareRoot,
}

/// Maximizes ⟨π, advantages⟩ − Ω(π).
pub(super) struct Search<'a> {
    pub(super) penalty: &'a mut dyn Penalty,
    pub(super) advantages: &'a [f64],
    /// The best point so far, with its penalty and its value.
    pub(super) policy: &'a mut [f64],
    pub(super) center: f64,
    pub(super) value: f64,
    /// The size of the penalty, and of its change over the simplex.
    pub(super) scale: f64,
    pub(super) precision: Precision,
    /// No probability is made smaller than this.
    floor: f64,
    pub(super) model: Model<'a>,
    /// Whether steps use the whole Hessian.
    pub(super) is_coupled: bool,
    hessian: Hessian,
    /// The last step's relative changes, and its multiplier.
    pub(super) changes: &'a mut [f64],
    multiplier: f64,
    pub(super) trial: &'a mut [f64],
    best_trial: &'a mut [f64],
}

impl<'a> Search<'a> {
    /// The length of the buffer, in vectors with an entry for each action.
    pub(super) const VECTORS: usize = 8;

    /// Starts from `policy` if it is a distribution, and otherwise from the uniform one.
    pub(super) fn new(
        penalty: &'a mut dyn Penalty,
        advantages: &'a [f64],
        policy: &'a mut [f64],
        buffer: &'a mut [f64],
        epsilon: f64,
    ) -> Option<Self> {
        let actions = policy.len();
        let (rises, buffer) = buffer.split_at_mut(2 * actions);
        let mut vectors = buffer.chunks_exact_mut(actions);
        let [steps, slopes, curvatures, changes, trial, best_trial] =
            std::array::from_fn(|_| vectors.next().unwrap_or_default());
        // Until it is measured, the rounding allows for a penalty that loses three digits in `f64`.
        let relative_rounding = epsilon * if epsilon == f64::EPSILON { 1500.0 } else { 20.0 };
        let is_warm = (policy.iter().sum::<f64>() - 1.0).abs() < 1e-3;
        policy.iter_mut().for_each(|p| match is_warm {
            true if *p > 0.0 => {}
            true => *p = BARRIER * relative_rounding,
            false => *p = 1.0,
        });
        normalize(policy);
        let rarest = argmax(policy.iter().map(|p| -p)).0;
        trial.iter_mut().zip(&*policy).for_each(|(x, p)| *x = 0.5 * p);
        trial[rarest] += 0.5;
        let center = penalty.at(policy);
        let (value, rise) = (inner(policy, advantages) - center, penalty.at(trial) - center);
        let scale = center.abs() + 2.0 * rise.abs();
        (value.is_finite() && scale > 1e-100 && scale < 1e100).then_some(Self {
            penalty,
            advantages,
            policy,
            center,
            value,
            scale,
            precision: Precision { epsilon, scale, rounding: relative_rounding * scale },
            floor: epsilon.powi(4),
            model: Model { pivot: 0, steps, rises: rises.as_chunks_mut().0, slopes, curvatures },
            is_coupled: false,
            hessian: Hessian::default(),
            changes,
            multiplier: 0.0,
            trial,
            best_trial,
        })
    }

    /// Replaces the guess at the penalty's rounding, and sets the least probability.
    pub(super) fn set_rounding(&mut self, rounding: f64, floor: f64) {
        (self.precision.rounding, self.floor) = (rounding, self.floor.max(floor));
    }

    /// The gain that a step can seem to have when it only moves the probabilities off the barrier.
    pub(super) fn noise(&self) -> f64 {
        BARRIER * self.precision.rounding * self.policy.len() as f64
    }

    /// Takes steps until one gains less than `tolerance`. What is then left is usually far less.
    pub(super) fn converge(&mut self, tolerance: f64) -> Option<()> {
        let (noise, mut shortened) = (16.0 * self.noise(), 0);
        for _ in 0..MAX_STEPS {
            self.measure()?;
            let mut predicted = self.newton_step()?;
            let mut best = self.try_geometries(predicted, noise);
            let mut gain = best.1 - self.value;
            // Along a short step the penalty is quadratic, so a miss is due to the terms left out.
            let is_short = gain < 0.0 || self.weighted_change() < 0.1;
            let is_missed = (gain - predicted).abs() > 0.2 * predicted + noise;
            if is_missed && is_short && self.couple() {
                predicted = self.newton_step()?;
                best = self.try_geometries(predicted, noise);
                gain = best.1 - self.value;
            }
            if gain.is_nan() || gain < -noise {
                shortened += 1;
                best = self.shorten().filter(|_| shortened <= MAX_SHORTENED_STEPS)?;
            }
            self.policy.copy_from_slice(self.best_trial);
            (self.center, self.value) = best;
            // An action that grows from almost nothing may have far more to gain than the model sees.
            let growth = larger(max(self.changes), 1.0);
            if larger(predicted, gain) * growth <= larger(tolerance, noise) {
                return Some(());
            }
        }
        None
    }

    /// Switches to the whole Hessian, at the point last measured. Returns false if that changes nothing.
    fn couple(&mut self) -> bool {
        let was_coupled = std::mem::replace(&mut self.is_coupled, true);
        !was_coupled && self.measure_hessian()
    }

    /// Like [`couple`](Self::couple), at the current point.
    pub(super) fn measure_coupling(&mut self) -> Option<bool> {
        if !std::mem::replace(&mut self.is_coupled, true) {
            self.measure()?;
            return Some(true);
        }
        Some(false)
    }

    fn measure(&mut self) -> Option<()> {
        let point = (&*self.policy, self.center);
        self.model.measure(self.penalty, point, self.advantages, self.precision, self.trial)?;
        self.measure_hessian();
        Some(())
    }

    /// Returns whether there is more to the Hessian than the model has.
    fn measure_hessian(&mut self) -> bool {
        let point = (&*self.policy, self.center);
        if self.is_coupled && !self.penalty.is_separable() && self.policy.len() > 2 {
            self.hessian.measure(&self.model, self.penalty, point, self.precision, self.trial);
        }
        self.hessian.is_measured()
    }

    /// Finds the model's step, and returns the gain that it predicts.
    pub(super) fn newton_step(&mut self) -> Option<f64> {
        if self.hessian.is_measured() {
            return self.hessian.step(&self.model, self.policy, self.changes);
        }
        let gain;
        (gain, self.multiplier) = self.model.step(self.policy, self.changes);
        gain.is_finite().then_some(gain)
    }

    /// The typical relative change among the probabilities that the step moves.
    fn weighted_change(&self) -> f64 {
        let moved =
            self.policy.iter().zip(&*self.changes).map(|(p, &c)| (p, larger(c, -1.0).abs()));
        let (cubes, squares) =
            moved.fold((0.0, 0.0), |sums, (p, c)| (sums.0 + p * c * c * c, sums.1 + p * c * c));
        cubes / squares
    }

    /// Leaves the best of the steps in `best_trial`, and returns its penalty and its value.
    fn try_geometries(&mut self, predicted: f64, noise: f64) -> (f64, f64) {
        let mut best = (f64::NAN, f64::NEG_INFINITY);
        for geometry in [Geometry::Logarithmic, Geometry::Linear, Geometry::SquareRoot] {
            let found = self.try_step(geometry, 1.0);
            if found.1 > best.1 {
                best = found;
                std::mem::swap(&mut self.trial, &mut self.best_trial);
            }
            let is_as_predicted =
                (best.1 - self.value - predicted).abs() <= 0.02 * predicted + noise;
            if is_as_predicted && max(self.changes) < 1.0 {
                break;
            }
        }
        best
    }

    /// Like [`try_geometries`](Self::try_geometries), for a step that was too long.
    fn shorten(&mut self) -> Option<(f64, f64)> {
        let value = self.value;
        let mut lengths = (1..8).map(|quarterings| 0.25f64.powi(quarterings));
        let found = lengths.find_map(|length| {
            Some(self.try_step(Geometry::Linear, length)).filter(|found| found.1 > value)
        });
        std::mem::swap(&mut self.trial, &mut self.best_trial);
        found
    }

    fn try_step(&mut self, geometry: Geometry, length: f64) -> (f64, f64) {
        self.write_step(geometry, length);
        let penalty = self.penalty.at(self.trial);
        (penalty, inner(self.trial, self.advantages) - penalty)
    }

    /// Writes to `trial` where the last Newton step leads.
    fn write_step(&mut self, geometry: Geometry, length: f64) {
        let moved = self.trial.iter_mut().zip(self.policy.iter().zip(&*self.changes));
        let largest = larger(max(self.changes), 0.0);
        match geometry {
            Geometry::Logarithmic => {
                moved.for_each(|(x, (p, c))| *x = p * softmax_weight(c - largest))
            }
            Geometry::Linear => {
                moved.for_each(|(x, (p, &c))| *x = p + p * length * larger(c, -1.0))
            }
            Geometry::SquareRoot => {
                moved.for_each(|(x, (p, c))| *x = p / larger(1.0 - 0.5 * c, 0.03).powi(2))
            }
        }
        let scale = self.trial.iter().sum::<f64>().recip();
        let pivot = larger(self.trial[self.model.pivot] * scale, self.floor);
        // A logarithmic barrier keeps each probability where its slope can still be measured.
        let (barrier, is_separable) =
            (BARRIER * self.precision.rounding, self.penalty.is_separable());
        let shared = if is_separable { 0.0 } else { self.model.curvatures[self.model.pivot] };
        let model = self.policy.iter().zip(&*self.changes).zip(&*self.model.curvatures);
        for (x, ((&p, &change), &curvature)) in self.trial.iter_mut().zip(model) {
            let (temperature, moved) = (curvature * p, *x * scale);
            let push = temperature * larger(-change - 10.0, 0.0);
            let there = temperature * temperature / (temperature * moved + barrier);
            // A sum's proof reads no slopes, so it needs no lift where there is room.
            let room = if is_separable { smaller(curvature, there) * moved } else { 0.0 };
            let lift =
                barrier / (push + room + (barrier * larger(curvature + shared, there)).sqrt());
            *x = larger(moved + lift.min(0.01), self.floor);
        }
        // The pivot's curvature is often a guess, and while it is large it needs no barrier.
        if pivot > 0.01 * self.policy[self.model.pivot] {
            self.trial[self.model.pivot] = pivot;
        }
        normalize(self.trial);
    }

    /// Whether the last measurement met no kink, at which a second difference is far larger.
    pub(super) fn is_smooth(&self) -> bool {
        let lines = self.model.rises.iter().zip(&*self.model.steps).zip(&*self.policy);
        let noise = CONCAVE_SIGNAL * self.precision.rounding;
        let jumps: f64 =
            lines.map(|(([down, up], step), p)| larger(down + up - noise, 0.0) * p / step).sum();
        jumps <= self.precision.relative_step().sqrt() * self.scale
    }

    /// Takes the barrier away from the actions that it alone keeps above 0. Returns the multiplier.
    pub(super) fn drop_clipped_actions(&mut self) -> f64 {
        let negligible = self.precision.epsilon.sqrt();
        let actions = self.policy.iter_mut().zip(&*self.changes);
        actions.filter(|(p, c)| **c < -700.0 && **p < negligible).for_each(|(p, _)| *p = 0.0);
        normalize(self.policy);
        self.multiplier
    }
}
