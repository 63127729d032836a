//! The [`Sampler`] trait, and uniform sampling.

use super::transition::Transition;
use crate::error::{Error, Result, require};
use crate::math::Random;

/// The rule for which stored transitions [`DoubleDqn`](crate::learn::DoubleDqn) learns from.
///
/// The replay buffer has numbered slots. It fills them in order from 0, and then overwrites the oldest.
/// This sampler draws only from the latest 1,000 transitions:
///
/// ```
/// use r2mdp::learn::{Sampler, Transition};
/// use r2mdp::prelude::*;
///
/// #[derive(Clone)]
/// struct Recent { newest: usize }
///
/// impl Sampler for Recent {
///     fn sample(&mut self, stored: usize, size: usize, random: &mut Random) -> Vec<(usize, f64)> {
///         let slot = |age: usize| (self.newest + stored - age) % stored;
///         (0..size).map(|_| (slot(random.below(stored.min(1000))), 1.0)).collect()
///     }
///
///     fn insert(&mut self, slot: usize, _: &Transition) {
///         self.newest = slot;
///     }
/// }
///
/// let mut settings = DqnSettings::cart_pole();
/// # (settings.steps, settings.hidden) = (1_100, vec![8]);
/// let agent = DoubleDqn::new(settings).sampler(Recent { newest: 0 }).train(&env::CartPole::new())?;
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[allow(unused_variables)]
pub trait Sampler {
    /// Draws a batch of this `size`, as pairs of a slot below `stored` and a weight. The weight multiplies
    /// that transition's loss, and must be finite and at least 0. A slot may come up several times.
    ///
    /// Use only `random` for random numbers, so that a seed always gives the same run.
    fn sample(&mut self, stored: usize, size: usize, random: &mut Random) -> Vec<(usize, f64)>;

    /// Says that a new transition has been stored in `slot`. The default does nothing.
    fn insert(&mut self, slot: usize, transition: &Transition) {}

    /// Reports a sampled transition's error: its target minus its q-value before the update. It is called
    /// for each entry of the batch in turn. The default does nothing.
    fn feedback(&mut self, slot: usize, error: f64) {}

    /// Like [`Target::save`](crate::learn::Target::save).
    fn save(&self) -> Option<Vec<f64>> {
        (size_of_val(self) == 0).then(Vec::new)
    }

    /// Like [`Target::restore`](crate::learn::Target::restore). A resumed run does not call
    /// [`insert`](Self::insert) again for the transitions that it already has.
    fn restore(&mut self, saved: &[f64]) -> bool {
        self.save().is_some_and(|own| own == saved)
    }
}

/// Draws uniformly and with replacement.
#[derive(Clone)]
pub(crate) struct UniformSampler;

impl Sampler for UniformSampler {
    fn sample(&mut self, stored: usize, size: usize, random: &mut Random) -> Vec<(usize, f64)> {
        (0..size).map(|_| (random.below(stored), 1.0)).collect()
    }
}

/// The slots and the weights of a batch, once they are checked.
pub(crate) fn checked_sample(
    sampler: &mut dyn Sampler,
    stored: usize,
    size: usize,
    random: &mut Random,
) -> Result<(Vec<usize>, Vec<f32>)> {
    let sample = sampler.sample(stored, size, random);
    if sample.len() != size {
        let reason = format!("the sampler gives {} slots for a batch of {size}", sample.len());
        return Err(Error::mismatch(reason));
    }
    let check = |(slot, weight): (usize, f64)| {
        if slot >= stored {
            let reason = format!("the sampler gives slot {slot}, but only {stored} are filled");
            return Err(Error::mismatch(reason));
        }
        let is_valid = weight >= 0.0 && (weight as f32).is_finite();
        require(is_valid, "sampler's weight", weight, "a finite f32, and at least 0")?;
        Ok((slot, weight as f32))
    };
    sample.into_iter().map(check).collect()
}
