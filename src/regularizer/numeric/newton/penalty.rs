//! The two forms in which Newton's method is given a penalty.

use crate::real::Real;

/// A penalty in `f64`, so that the method is compiled only once.
pub(super) trait Penalty {
    fn at(&mut self, policy: &[f64]) -> f64;

    /// Whether [`probe`](Self::probe) measures each action's own term.
    fn is_separable(&self) -> bool;

    /// Writes the penalty's `rises` from its value `center`, when each action's probability goes down
    /// and up by its step. The `pivot` takes up the difference, unless the penalty is separable.
    fn probe(&mut self, policy: &[f64], center: f64, pivot: usize, steps: &[f64], rises: Rises);
}

/// For each action, the rise on the way down and on the way up.
pub(super) type Rises<'a> = &'a mut [[f64; 2]];

pub(super) struct Whole<'a, T> {
    pub(super) penalty: &'a dyn Fn(&[T]) -> T,
    pub(super) point: &'a mut [T],
}

impl<T: Real> Penalty for Whole<'_, T> {
    fn at(&mut self, policy: &[f64]) -> f64 {
        self.point.iter_mut().zip(policy).for_each(|(p, &x)| *p = T::of(x));
        (self.penalty)(self.point).as_f64()
    }

    fn is_separable(&self) -> bool {
        false
    }

    fn probe(&mut self, policy: &[f64], center: f64, pivot: usize, steps: &[f64], rises: Rises) {
        self.point.iter_mut().zip(policy).for_each(|(p, &x)| *p = T::of(x));
        rises[pivot] = [0.0; 2];
        for action in (0..policy.len()).filter(|&action| action != pivot) {
            for (rise, step) in rises[action].iter_mut().zip([-steps[action], steps[action]]) {
                self.point[action] = T::of(policy[action] + step);
                self.point[pivot] = T::of(policy[pivot] - step);
                *rise = (self.penalty)(self.point).as_f64() - center;
            }
            self.point[action] = T::of(policy[action]);
        }
    }
}

pub(super) struct Terms<'a, T>(pub(super) &'a dyn Fn(usize, T) -> T);

impl<T: Real> Penalty for Terms<'_, T> {
    fn at(&mut self, policy: &[f64]) -> f64 {
        policy.iter().enumerate().map(|(action, &p)| (self.0)(action, T::of(p)).as_f64()).sum()
    }

    fn is_separable(&self) -> bool {
        true
    }

    fn probe(&mut self, policy: &[f64], _: f64, _: usize, steps: &[f64], rises: Rises) {
        for (action, ((&p, &step), rises)) in policy.iter().zip(steps).zip(rises).enumerate() {
            let term = |p: f64| (self.0)(action, T::of(p)).as_f64();
            // Next to 1 there is no room for a step up, so the parabola from below is extended.
            let middle = if p + step < 1.0 { p } else { p - 1.001 * step };
            let center = term(middle);
            let [down, up] = [term(middle - step) - center, term(middle + step) - center];
            let tilt = if middle < p { 1.001 * (down + up) } else { 0.0 };
            *rises = [down - tilt, up + tilt];
        }
    }
}
