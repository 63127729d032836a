//! Negative Shannon entropy.

use super::{Backup, Context, Regularizer};
use crate::error::{Result, positive};
use crate::math::kernel::exp::softmax_weight;
use crate::math::simplex::{max, normalize};
use crate::real::Real;

/// Ω(π) = T·Σ π ln π. The greedy policy is the softmax of q/T, and its value is T·ln Σ exp(q/T).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shannon<T = f64> {
    temperature: T,
}

impl<T: Real> Shannon<T> {
    /// Fails unless the temperature T is finite and positive.
    pub fn new(temperature: T) -> Result<Self> {
        Ok(Self { temperature: positive("temperature", temperature)? })
    }

    /// The temperature T.
    pub fn temperature(&self) -> T {
        self.temperature
    }

    #[inline]
    fn term(&self, probability: T) -> T {
        if probability > T::zero() {
            self.temperature * (probability * probability.ln())
        } else {
            T::zero()
        }
    }
}

impl<T: Real> Regularizer<T> for Shannon<T> {
    #[inline]
    fn penalty(&self, policy: &[T], _: &Context<T>) -> T {
        policy.iter().map(|&probability| self.term(probability)).sum()
    }

    #[inline(always)]
    fn greedy(&self, q: &[T], _: &Context<T>, policy: &mut [T]) -> Backup<T> {
        let best = max(q);
        for (weight, &q) in policy.iter_mut().zip(q) {
            *weight = softmax_weight((q - best) / self.temperature);
        }
        Backup::rounded(best + self.temperature * normalize(policy).ln(), self.temperature, q.len())
    }

    #[inline]
    fn action_penalty(&self, _: usize, probability: T, _: &Context<T>) -> Option<T> {
        Some(self.term(probability))
    }
}
