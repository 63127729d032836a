//! A progress bar on standard error, for runs that take long enough to need one.

use std::time::{Duration, Instant};

use indicatif::{ProgressFinish, ProgressStyle};
use r2mdp::plan::Progress;

use crate::report::scientific;

const QUIET_FOR: Duration = Duration::from_millis(500);
const LENGTH: u64 = 1000;

/// Shows the residual's way to its goal on a log scale. It draws only on a terminal.
pub struct ProgressBar {
    start: Instant,
    first_residual: Option<f64>,
    goal: f64,
    bar: Option<indicatif::ProgressBar>,
}

impl ProgressBar {
    pub fn new(goal: f64) -> Self {
        Self { start: Instant::now(), first_residual: None, goal, bar: None }
    }

    pub fn show(&mut self, progress: &Progress) {
        let first = *self.first_residual.get_or_insert(progress.residual);
        if self.start.elapsed() < QUIET_FOR {
            return;
        }
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{elapsed:>4} {bar:30} {percent:>3}% {msg}");
            indicatif::ProgressBar::new(LENGTH)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
                .with_finish(ProgressFinish::AndClear)
        });
        let share = (first / progress.residual).ln() / (first / self.goal).ln();
        bar.set_position(bar.position().max((share.clamp(0.0, 1.0) * LENGTH as f64) as u64));
        bar.set_message(format!(
            "iteration {}, residual {}",
            progress.iteration,
            scientific(progress.residual)
        ));
    }
}
