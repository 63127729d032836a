//! `r2mdp train` and `r2mdp stress`, and the folder that they share.

mod folder;
mod job;
mod recipe;
mod stress;
pub mod task;
mod train;

pub use stress::Stress;
pub use train::Train;

/// The greedy episodes behind a `mean_return`.
pub const TEST_EPISODES: usize = 100;

pub fn mean(numbers: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = numbers.len() as f64;
    numbers.sum::<f64>() / count
}

/// Evenly spaced numbers, from `low` to `high`.
pub fn evenly(low: f64, high: f64, points: usize) -> Vec<f64> {
    let value = |point: usize| {
        let share = point as f64 / (points.max(2) - 1) as f64;
        let value = (1.0 - share) * low + share * high;
        // So that 0.3 is not written 0.30000000000000004.
        format!("{value:.11e}").parse().unwrap_or(value)
    };
    (0..points).map(value).collect()
}
