//! The Kullback-Leibler penalty in one state, whatever its reference comes from.

use super::backup::Backup;
use crate::math::kernel::exp::softmax_weight;
use crate::math::simplex::{argmax, max, normalize};
use crate::real::Real;

pub(super) struct RelativeEntropy<T, D> {
    pub(super) temperature: T,
    /// The probability of the action at each position.
    pub(super) reference: D,
}

impl<T: Real, D: Fn(usize) -> T> RelativeEntropy<T, D> {
    #[inline]
    pub(super) fn penalty(&self, policy: &[T]) -> T {
        policy.iter().enumerate().map(|(action, &p)| self.term(action, p)).sum()
    }

    /// T·(p ln(p/d) − p + d). The last two terms cancel over the actions. They make each term
    /// small where p is near d, so that a huge temperature does not magnify rounding.
    #[inline]
    pub(super) fn term(&self, action: usize, probability: T) -> T {
        let reference = (self.reference)(action);
        if probability == T::zero() {
            return self.temperature * reference;
        }
        let difference = probability - reference;
        let log_ratio = if difference.abs() < T::of(0.5) * reference {
            (difference / reference).ln_1p()
        } else {
            probability.ln() - reference.ln()
        };
        self.temperature * (probability * log_ratio - difference)
    }

    #[inline]
    pub(super) fn greedy(&self, q: &[T], policy: &mut [T]) -> Backup<T> {
        let reference = &self.reference;
        let allowed = |a: usize| if reference(a) == T::zero() { T::neg_infinity() } else { q[a] };
        let (_, best) = argmax((0..q.len()).map(allowed));
        let exponent = |action: usize| (allowed(action) - best) / self.temperature;
        for (action, weight) in policy.iter_mut().enumerate() {
            *weight = reference(action) * softmax_weight(exponent(action));
        }
        let total = normalize(policy);
        let log_total = if total > T::of(0.75) {
            // At a high temperature the total is just below 1, and only its distance from 1
            // matters. `exp_m1` and `ln_1p` keep the digits of that distance.
            (0..q.len()).map(|a| reference(a) * exponent(a).exp_m1()).sum::<T>().ln_1p()
        } else if total > T::epsilon() {
            total.ln()
        } else {
            // The reference gives the best action almost no probability, so the weights may have
            // underflowed. They are computed again from their logarithms.
            (0..q.len()).for_each(|a| policy[a] = exponent(a) + reference(a).ln());
            let largest = max(policy);
            policy.iter_mut().for_each(|logit| *logit = softmax_weight(*logit - largest));
            largest + normalize(policy).ln()
        };
        Backup::exact(best + self.temperature * log_total)
    }

    pub(super) fn gradient(&self, policy: &[T], gradient: &mut [T]) {
        let reference = &self.reference;
        for (action, (slope, &p)) in gradient.iter_mut().zip(policy).enumerate() {
            *slope = match reference(action) == T::zero() {
                true => T::infinity(),
                false => self.temperature * (p.ln() - reference(action).ln()),
            };
        }
    }
}
