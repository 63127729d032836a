//! The Newton step with the whole Hessian, for a penalty that couples the actions strongly.

use super::model::{Model, Precision};
use super::penalty::Penalty;
use crate::math::scratch::with_scratch;

/// The shares of the diagonal that are added in turn, until the Hessian is positive definite.
const DAMPING: [f64; 4] = [1e-6, 1e-4, 1e-2, 0.3];

/// The penalty's second derivatives along the lines from the pivot. It is empty until it is measured.
#[derive(Default)]
pub(super) struct Hessian(Vec<f64>);

impl Hessian {
    pub(super) fn is_measured(&self) -> bool {
        !self.0.is_empty()
    }

    /// Completes what `model` has measured at `policy`.
    pub(super) fn measure(
        &mut self,
        model: &Model,
        penalty: &mut dyn Penalty,
        (policy, center): (&[f64], f64),
        precision: Precision,
        trial: &mut [f64],
    ) {
        let actions = policy.len();
        self.0.clear();
        self.0.resize(actions * actions, 0.0);
        let is_measured = |&a: &usize| a != model.pivot && model.is_measured(a, precision.rounding);
        for a in 0..actions {
            self.0[a * actions + a] = model.curvatures[a];
            if !is_measured(&a) {
                continue;
            }
            self.0[a * actions + a] = model.line_curvature(a);
            for b in (0..a).filter(is_measured) {
                let limit = (self.0[a * actions + a] * self.0[b * actions + b]).sqrt();
                let mixed = model.mixed_curvature(penalty, (policy, center), [a, b], trial);
                self.0[a * actions + b] = mixed.max(-limit).min(limit);
                self.0[b * actions + a] = self.0[a * actions + b];
            }
        }
    }

    /// Like [`Model::step`], by an active-set method. Fails if the Hessian is far from definite.
    pub(super) fn step(&self, model: &Model, policy: &[f64], changes: &mut [f64]) -> Option<f64> {
        let (actions, pivot) = (policy.len(), model.pivot);
        let row = |a: usize| &self.0[a * actions..][..actions];
        let slope = |a: usize, shifts: &[f64]| {
            let fall: f64 = row(a).iter().zip(shifts).map(|(h, shift)| h * shift).sum();
            model.slopes[a] - model.slopes[pivot] - fall
        };
        with_scratch(actions * (actions + 2), |buffer: &mut [f64]| {
            let (shifts, buffer) = buffer.split_at_mut(actions);
            let (direction, factor) = buffer.split_at_mut(actions);
            let is_negligible =
                |a: usize| policy[a] < 1e-6 && slope(a, shifts) < -row(a)[a] * policy[a];
            let (dropped, mut free): (Vec<usize>, Vec<usize>) =
                (0..actions).filter(|&a| a != pivot).partition(|&a| is_negligible(a));
            dropped.iter().for_each(|&a| shifts[a] = -policy[a]);
            for _ in 0..actions {
                let direction = &mut direction[..free.len()];
                direction.iter_mut().zip(&free).for_each(|(d, &a)| *d = slope(a, shifts));
                DAMPING.iter().find(|&&damping| self.factorize(actions, &free, damping, factor))?;
                substitute(factor, direction);
                let left = 0.999 * policy[pivot] - shifts.iter().sum::<f64>();
                let mut limit = (None, 1f64.min(left / direction.iter().sum::<f64>().max(1e-300)));
                for (index, (&a, &d)) in free.iter().zip(&*direction).enumerate() {
                    if policy[a] + shifts[a] + limit.1 * d < 0.0 {
                        limit = (Some(index), -(policy[a] + shifts[a]) / d);
                    }
                }
                free.iter().zip(&*direction).for_each(|(&a, d)| shifts[a] += limit.1 * d);
                let Some(blocking) = limit.0 else { break };
                free.remove(blocking);
            }
            let mut gain = 0.0;
            for a in (0..actions).filter(|&a| a != pivot) {
                let remaining = slope(a, shifts);
                gain += 0.5 * shifts[a] * (model.slopes[a] - model.slopes[pivot] + remaining);
                let push = if free.contains(&a) { 0.0 } else { remaining.min(0.0) / row(a)[a] };
                changes[a] = (shifts[a] + push) / policy[a];
            }
            changes[pivot] = -shifts.iter().sum::<f64>() / policy[pivot];
            Some(gain)
        })
    }

    /// Writes the Cholesky factor of the `free` actions' block, and returns whether there is one.
    // nalgebra's factorization allocates, which takes longer than the rest of the step.
    fn factorize(&self, actions: usize, free: &[usize], damping: f64, factor: &mut [f64]) -> bool {
        let size = free.len();
        for (i, &a) in free.iter().enumerate() {
            for (j, &b) in free[..=i].iter().enumerate() {
                let known: f64 = (0..j).map(|k| factor[i * size + k] * factor[j * size + k]).sum();
                let entry = self.0[a * actions + b];
                factor[i * size + j] = match i == j {
                    true => (entry * (1.0 + damping) - known).sqrt(),
                    false => (entry - known) / factor[j * size + j],
                };
            }
            let diagonal = factor[i * size + i];
            if diagonal.is_nan() || diagonal.powi(2) < 0.5 * damping * self.0[a * actions + a] {
                return false;
            }
        }
        true
    }
}

/// Replaces `x` by the solution of L·Lᵀ·y = x.
fn substitute(factor: &[f64], x: &mut [f64]) {
    let size = x.len();
    for i in 0..size {
        let known: f64 = (0..i).map(|k| factor[i * size + k] * x[k]).sum();
        x[i] = (x[i] - known) / factor[i * size + i];
    }
    for i in (0..size).rev() {
        let known: f64 = (i + 1..size).map(|k| factor[k * size + i] * x[k]).sum();
        x[i] = (x[i] - known) / factor[i * size + i];
    }
}
