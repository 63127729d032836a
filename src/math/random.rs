//! Random numbers from a seed.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::real::Real;

/// A stream of random numbers. One seed always gives the same stream.
///
/// ```
/// # use r2mdp::prelude::*;
/// let mut random = Random::new(7);
/// assert!(random.below(6) < 6 && random.uniform() < 1.0);
/// assert_eq!(random.pick(&[0.0, 1.0, 0.0]), 1);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// The stream of this seed.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// 64 random bits, such as the seed of another generator.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A number from 0 up to, but not including, 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// A number from the normal distribution with mean 0 and variance 1.
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// True with this probability.
    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// One of `0..end`, or 0 if there are none.
    #[inline]
    pub fn below(&mut self, end: usize) -> usize {
        self.below_with_rest(end).0
    }

    /// An index, each with its probability. One with probability 0 is never picked, unless all are.
    #[inline]
    pub fn pick<T: Real>(&mut self, probabilities: &[T]) -> usize {
        let (draw, mut before, mut picked) = (self.uniform(), 0.0, 0);
        for (index, probability) in probabilities.iter().map(|p| p.as_f64()).enumerate() {
            let reached = (before <= draw) & (probability > 0.0);
            picked = std::hint::select_unpredictable(reached, index, picked);
            before += probability;
        }
        picked
    }

    /// One of `0..end`, and a fraction of 2⁶⁴ that is all but independent of it.
    #[inline]
    pub(crate) fn below_with_rest(&mut self, end: usize) -> (usize, u64) {
        let product = u128::from(self.bits()) * end as u128;
        ((product >> 64) as usize, product as u64)
    }
}
