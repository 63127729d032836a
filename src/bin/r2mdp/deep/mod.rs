//! `r2mdp train` and `r2mdp stress`, and the folder that they share.

mod folder;
mod job;
mod recipe;
mod stress;
mod task;
mod train;

pub use stress::Stress;
pub use train::Train;

/// The greedy episodes behind a `mean_return`.
const TEST_EPISODES: usize = 100;

fn mean(numbers: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = numbers.len() as f64;
    numbers.sum::<f64>() / count
}
