//! Double DQN with any regularizer, set and norm estimator.

mod actor;
mod agent;
mod archive;
mod builder;
mod checkpoint;
mod history;
mod network;
mod objective;
mod replay;
mod run;
mod senses;
mod settings;
mod training;

pub use agent::Agent;
pub use builder::DoubleDqn;
pub use history::Validation;
pub use network::Device;
pub use settings::DqnSettings;
pub use training::Training;

use crate::math::Random;

/// Each use of randomness has its own stream for each step or episode. So a run's random state is
/// its counters, and no use shifts another's numbers.
#[derive(Clone, Copy)]
enum Stream {
    Weights = 1,
    Episode = 2,
    Action = 3,
    Batch = 4,
    Validation = 5,
    Exploration = 6,
}

impl Stream {
    fn at(self, seed: u64, count: u64) -> Random {
        let of_use = Random::new(seed).bits().wrapping_add(self as u64);
        Random::new(Random::new(of_use).bits().wrapping_add(count))
    }
}
