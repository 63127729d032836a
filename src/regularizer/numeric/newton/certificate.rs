//! The proof of a smooth penalty's gap, from its values alone.
//!
//! Chords on both sides of a point enclose each slope there, which gives a [`Cut`]: a function that
//! lies above the objective. Rounding makes each slope uncertain by about √ε, and a cut is loose by that
//! much for each unit of distance. So where that is too loose, cuts from nearby points first show that
//! the maximum is not far away.

use super::model::CONCAVE_SIGNAL;
use super::search::Search;
use crate::math::scratch::with_scratch;
use crate::math::simplex::inner;
use crate::real::{larger, smaller};
use crate::regularizer::effort::{Accuracy, Effort};

const MAX_ATTEMPTS: usize = 3;
/// A steep but smooth penalty may have a first gap of this many times the usual one.
const STEEP_FACTOR: f64 = 100.0;
const MAX_NARROWINGS: usize = 40;
/// The chords in irregular directions on which convexity is tested.
const CHORDS: usize = 4;

/// The gap of one state.
pub(super) struct Certificate<'s, 'a> {
    search: &'s mut Search<'a>,
    cut: Cut<'s>,
    /// Every policy that is better than the search's has at least these probabilities.
    lower: &'s mut [f64],
}

impl Certificate<'_, '_> {
    /// Finishes the search, and returns its value and an upper bound on the maximum.
    pub(super) fn find(search: &mut Search, rounding: f64, effort: &Effort) -> Option<(f64, f64)> {
        let actions = search.policy.len();
        let rounding = rounding.max(3.0 * search.precision.epsilon * search.center.abs());
        search.set_rounding(rounding, 4.0 * search.precision.epsilon);
        with_scratch(Cut::len(actions) + actions, |buffer: &mut [f64]| {
            let (lower, buffer) = buffer.split_at_mut(actions);
            Certificate { search, cut: Cut::new(buffer), lower }.prove(effort)
        })
    }

    fn prove(&mut self, effort: &Effort) -> Option<(f64, f64)> {
        let (actions, tolerance) = (self.lower.len() as f64, effort.tolerance());
        let attainable =
            20.0 * actions * (self.search.precision.rounding * self.search.scale).sqrt();
        let mut gap = f64::INFINITY;
        for attempt in 0..MAX_ATTEMPTS {
            if attempt > 0 {
                self.search.is_coupled = true;
            }
            self.search.converge(if attempt == 0 { attainable } else { 0.0 })?;
            gap = self.cut_at_policy()?;
            if gap <= attainable.max(tolerance) {
                break;
            }
        }
        if gap > (STEEP_FACTOR * attainable).max(tolerance) || !self.is_convex_on_chords() {
            return None;
        }
        let goal = match effort.accuracy {
            Accuracy::Estimate(_) => attainable.max(tolerance),
            Accuracy::Proof => attainable / 40.0,
            Accuracy::ProofWithin(_) => tolerance,
        };
        if gap > goal {
            let wide = gap;
            gap = self.narrow(goal)?;
            if gap > goal && gap > 0.01 * wide {
                self.search.is_coupled = true;
                self.search.converge(0.0)?;
                self.cut_at_policy()?;
                gap = self.narrow(goal)?;
            }
            // The other search may do better.
            if gap > goal && (gap > attainable || (effort.is_thorough && gap > 0.1 * wide)) {
                return None;
            }
        }
        Some((self.search.value, self.search.value + gap))
    }

    /// Makes the cut at the search's policy, and returns the gap.
    fn cut_at_policy(&mut self) -> Option<f64> {
        let search = &mut *self.search;
        search.trial.copy_from_slice(search.policy);
        self.cut.measure(search)?;
        search.policy.copy_from_slice(self.cut.point);
        search.center = inner(search.policy, search.advantages) - self.cut.value[0];
        search.value = self.cut.value[0];
        self.lower.fill(0.0);
        Some(self.gap())
    }

    fn gap(&self) -> f64 {
        self.cut.most_gain(self.lower, (0, 0.0)) + self.search.precision.rounding
    }

    /// Raises the `lower` limits, and returns the gap within them.
    ///
    /// At a point with a little less of an action, the objective has a slope ρ toward that action. The cut
    /// there shows that a policy with still less of it is worse than the search's.
    fn narrow(&mut self, tolerance: f64) -> Option<f64> {
        let actions = self.lower.len();
        with_scratch(actions * (Cut::len(actions) + 1), |buffer: &mut [f64]| {
            let (tilts, buffer) = buffer.split_at_mut(actions);
            let mut cuts: Vec<Cut> = buffer.chunks_mut(Cut::len(actions)).map(Cut::new).collect();
            for (action, (cut, tilt)) in cuts.iter_mut().zip(&mut *tilts).enumerate() {
                *tilt = self.tilt_for(action, tolerance);
                if *tilt == 0.0 {
                    continue;
                }
                self.cut_with_less_of(action, *tilt, cut)?;
                if self.is_off_target(action, *tilt, cut) && self.search.measure_coupling()? {
                    self.cut_with_less_of(action, *tilt, cut)?;
                }
            }
            let (mut gap, rounding) = (self.gap(), self.search.precision.rounding);
            for _ in 0..MAX_NARROWINGS {
                for (action, cut) in cuts.iter().enumerate().filter(|(a, _)| tilts[*a] > 0.0) {
                    let deficit = self.search.value - cut.value[0] - rounding;
                    let rest = cut.most_gain(self.lower, (action, tilts[action]));
                    let limit = cut.point[action] + (deficit - rest) / tilts[action];
                    let limit =
                        limit.min(self.search.policy[action]) - self.search.precision.epsilon;
                    self.lower[action] = larger(self.lower[action], limit);
                }
                let before = std::mem::replace(&mut gap, self.gap());
                if gap <= tolerance || gap > 0.95 * before {
                    break;
                }
            }
            Some(gap)
        })
    }

    /// The slope ρ for an action, or 0 if its limit is not worth raising. A larger one leaves a wider
    /// gap in the end, but gets there sooner.
    fn tilt_for(&self, action: usize, tolerance: f64) -> f64 {
        let (search, [low, high]) = (&*self.search, self.cut.slopes[action]);
        let (model, actions, p) = (&search.model, self.lower.len() as f64, search.policy[action]);
        let is_pivot = action == model.pivot;
        let rival = if is_pivot { search.scale } else { model.curvatures[model.pivot] };
        let curvature = model.curvatures[action] + rival;
        let reach = (tolerance / (8.0 * search.noise())).clamp(3.0 * actions, 100.0 * actions);
        let shift = reach * (search.noise() / actions / curvature).sqrt();
        let is_negligible = !is_pivot && p * larger(-low, high) < 0.1 * tolerance / actions;
        if is_negligible || shift > 0.1 * p { 0.0 } else { shift * curvature }
    }

    /// Makes the `cut` at which the model expects the action's slope to be higher by `tilt`.
    fn cut_with_less_of(&mut self, action: usize, tilt: f64, cut: &mut Cut) -> Option<()> {
        let search = &mut *self.search;
        for (slope, &[_, high]) in search.model.slopes.iter_mut().zip(&*self.cut.slopes) {
            *slope = if high < -1e-3 * search.scale { -search.scale } else { 0.0 };
        }
        search.model.slopes[action] -= tilt;
        search.newton_step()?;
        for ((x, p), &change) in search.trial.iter_mut().zip(&*search.policy).zip(&*search.changes)
        {
            *x = if change > -0.5 { p + p * change } else { *p };
        }
        cut.measure(search)
    }

    /// Whether the other actions' slopes have moved too, so that the model lacks a coupling.
    fn is_off_target(&self, action: usize, tilt: f64, cut: &Cut) -> bool {
        let expected = if action == self.search.model.pivot { -tilt } else { 0.0 };
        let others = (0..self.lower.len()).filter(|&a| a != action && a != self.search.model.pivot);
        let miss = |a: usize| (cut.slopes[a][1] - self.cut.slopes[a][1] - expected).abs();
        others.filter(|&a| self.search.policy[a] > 1e-3).map(miss).sum::<f64>() > 0.7 * tilt
    }

    /// The other tests move along lines to one action, and a penalty may be concave only between those.
    fn is_convex_on_chords(&mut self) -> bool {
        let search = &mut *self.search;
        let (uniform, phase) = ((search.policy.len() as f64).recip(), search.policy[0] * 1e6);
        search.trial.iter_mut().zip(&*search.policy).for_each(|(x, p)| *x = 0.5 * (p + uniform));
        let middle = search.penalty.at(search.trial);
        (1..=CHORDS).all(|chord| {
            let offset = |a: usize| {
                let spread = phase + 0.618_034 * (chord * (a + chord).pow(2)) as f64;
                0.5 * uniform * (spread - f64::from(spread as u32))
            };
            let mean = (0..search.policy.len()).map(offset).sum::<f64>() * uniform;
            let ends = [-1.0, 1.0].map(|side| {
                for (a, (x, p)) in search.trial.iter_mut().zip(&*search.policy).enumerate() {
                    *x = 0.5 * (p + uniform) + side * (offset(a) - mean);
                }
                search.penalty.at(search.trial)
            });
            let rounding =
                search.precision.rounding + 3.0 * search.precision.epsilon * middle.abs();
            ends[0] + ends[1] - 2.0 * middle > -CONCAVE_SIGNAL * rounding
        })
    }
}

/// The objective is at most `value` + Σₐ max(low·δ(a), high·δ(a)), where δ is the way from `point`.
struct Cut<'a> {
    value: &'a mut [f64],
    point: &'a mut [f64],
    /// The least and the most slope, `[low, high]`, on the line from the pivot to each action.
    slopes: &'a mut [[f64; 2]],
}

impl<'a> Cut<'a> {
    fn len(actions: usize) -> usize {
        1 + 3 * actions
    }

    fn new(buffer: &'a mut [f64]) -> Self {
        let (value, buffer) = buffer.split_at_mut(1);
        let (point, slopes) = buffer.split_at_mut(buffer.len() / 3);
        Self { value, point, slopes: slopes.as_chunks_mut().0 }
    }

    /// Makes the cut at the search's `trial`. Fails if the chords contradict convexity.
    fn measure(&mut self, search: &mut Search) -> Option<()> {
        let Search { penalty, advantages, precision, model, trial, .. } = search;
        let (pivot, epsilon) = (model.pivot, precision.epsilon);
        // On the grid, every point that is tried sums to exactly 1.
        let on_grid = |x: f64| precision.on_grid(x);
        self.point
            .iter_mut()
            .zip(&**trial)
            .for_each(|(x, &p)| *x = on_grid(larger(p, 4.0 * epsilon)));
        self.point[pivot] = 0.0;
        self.point[pivot] = 1.0 - self.point.iter().sum::<f64>();
        let (steps, room) = (&mut **trial, self.point[pivot]);
        for ((step, &p), curvature) in steps.iter_mut().zip(&*self.point).zip(&*model.curvatures) {
            let balanced =
                (2.0 * precision.rounding / (curvature + model.curvatures[pivot])).sqrt();
            *step = on_grid(larger(smaller(balanced, 0.5 * smaller(p, room)), epsilon));
        }
        let center = (room > 2.0 * epsilon).then(|| penalty.at(self.point))?;
        penalty.probe(self.point, center, pivot, steps, self.slopes);
        self.value[0] = inner(self.point, advantages) - center;
        // A steep penalty magnifies the rounding in its own sums over the probabilities.
        let lines = self.slopes.iter().zip(&*steps).zip(&*self.point);
        let steepness: f64 =
            lines.map(|(([down, up], step), p)| 0.5 * p * (up - down).abs() / step).sum();
        let rounding = precision.rounding.max(epsilon * steepness);
        let mut is_valid = self.value[0].is_finite();
        for (action, (slopes, step)) in self.slopes.iter_mut().zip(&*steps).enumerate() {
            let ([down, up], linear) = (*slopes, advantages[action] - advantages[pivot]);
            is_valid &= down + up > -CONCAVE_SIGNAL * rounding && down + up < f64::INFINITY;
            // Slight disagreement between the two chords is rounding, so both are allowed for.
            let [low, high] = [linear - (up + rounding) / step, linear + (down + rounding) / step];
            *slopes = [smaller(low, high), larger(low, high)];
        }
        self.slopes[pivot] = [0.0; 2];
        is_valid.then_some(())
    }

    /// The most that the cut rises from its point among the policies above `lower`, if one action's slope
    /// is lowered by a `tilt`. The cut is convex, so that is at a corner.
    fn most_gain(&self, lower: &[f64], (tilted, tilt): (usize, f64)) -> f64 {
        let width =
            larger(1.0 - lower.iter().sum::<f64>(), 0.0) + lower.len() as f64 * f64::EPSILON;
        let (mut base, mut corner) = (0.0, f64::NEG_INFINITY);
        for (action, ((&[low, high], p), limit)) in
            self.slopes.iter().zip(&*self.point).zip(lower).enumerate()
        {
            let tilt = if action == tilted { tilt } else { 0.0 };
            let gain = |way: f64| larger((low - tilt) * way, (high - tilt) * way);
            base += gain(limit - p);
            corner = larger(corner, gain(limit - p + width) - gain(limit - p));
        }
        base + corner
    }
}
