//! A learning curve, and the progress bar that follows it.

use std::path::Path;

use r2mdp::learn::Episode;
use r2mdp::prelude::*;

use crate::progress::ProgressBar;

const POINTS: u64 = 500;
const COLUMNS: [&str; 6] =
    ["step", "episodes", "mean_return", "mean_length", "start_value", "value_norm"];

/// Each point sums up the episodes that ended since the last.
pub struct Curve<'a> {
    model: &'a Mdp,
    steps: u64,
    points: Vec<[f64; COLUMNS.len()]>,
    /// The steps and episodes at the last point, and the rewards since.
    last: (u64, u64),
    rewards: f64,
}

impl<'a> Curve<'a> {
    pub fn new(model: &'a Mdp, steps: u64) -> Self {
        Self { model, steps, points: Vec::new(), last: (0, 0), rewards: 0.0 }
    }

    pub fn add(&mut self, episode: &Episode, bar: &mut ProgressBar) {
        self.rewards += episode.total_reward;
        let width = self.steps.div_ceil(POINTS);
        if episode.steps / width == self.last.0 / width {
            return;
        }
        let (steps, episodes) =
            (episode.steps - self.last.0, (episode.episodes - self.last.1) as f64);
        let weighted =
            episode.values.iter().enumerate().map(|(s, value)| self.model.initial(s) * value);
        let mean_return = self.rewards / episodes;
        self.points.push([
            episode.steps as f64,
            episode.episodes as f64,
            mean_return,
            steps as f64 / episodes,
            weighted.sum(),
            episode.value_norm.unwrap_or(f64::NAN),
        ]);
        (self.last, self.rewards) = ((episode.steps, episode.episodes), 0.0);
        bar.show(episode.steps as f64 / self.steps as f64, || {
            format!("step {}, mean return {mean_return:.3}", episode.steps)
        });
    }

    pub fn write(&self, path: &Path) -> r2mdp::Result<()> {
        io::write_curve(path, COLUMNS, &self.points)
    }
}
