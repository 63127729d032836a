//! The random numbers of a run.

use crate::math::Random;

/// Each use of randomness has its own generator for each step, update or episode. So a checkpoint needs
/// only the run's counters to restore the random state, and no use shifts another's numbers.
///
/// The numbers below enter the seeds, so changing one changes every run.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Weights = 1,
    Episode = 2,
    Action = 3,
    Batch = 4,
    Validation = 5,
    Exploration = 6,
    Draws = 7,
    Target = 8,
}

impl Stream {
    /// The generator for the step, update or episode with this `count`.
    pub(crate) fn at(self, seed: u64, count: u64) -> Random {
        let stream_seed = Random::new(seed).bits().wrapping_add(self as u64);
        Random::new(Random::new(stream_seed).bits().wrapping_add(count))
    }
}
