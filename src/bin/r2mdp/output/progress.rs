//! A progress bar on standard error, for runs that take long enough to need one.

use std::time::{Duration, Instant};

use indicatif::{ProgressFinish, ProgressStyle};
use r2mdp::plan::Progress;
use r2mdp::problem::format_bound;

/// A shorter run shows no bar.
const DELAY: Duration = Duration::from_millis(500);
const LENGTH: u64 = 1000;

/// A bar that draws only on a terminal, and clears its line when it is dropped.
pub struct ProgressBar {
    start: Instant,
    bar: Option<indicatif::ProgressBar>,
}

impl ProgressBar {
    pub fn new() -> Self {
        Self { start: Instant::now(), bar: None }
    }

    pub fn show(&mut self, fraction: f64, message: impl FnOnce() -> String) {
        if self.start.elapsed() < DELAY {
            return;
        }
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{elapsed:>4} {bar:30} {percent:>3}% {msg}");
            indicatif::ProgressBar::new(LENGTH)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
                .with_finish(ProgressFinish::AndClear)
        });
        bar.set_position(bar.position().max((fraction.clamp(0.0, 1.0) * LENGTH as f64) as u64));
        bar.set_message(message());
    }
}

/// An observer that shows how far the residual has fallen towards its target, on a log scale.
pub fn residual_progress(tolerance: Option<f64>, discount: f64) -> impl FnMut(&Progress) {
    let target_residual = tolerance.unwrap_or(1e-6) * (1.0 - discount).max(1e-6);
    let (mut bar, mut first_residual) = (ProgressBar::new(), None);
    move |&Progress { iteration, residual, .. }| {
        let first = *first_residual.get_or_insert(residual);
        bar.show((first / residual).ln() / (first / target_residual).ln(), || {
            format!("iteration {iteration}, residual {}", format_bound(residual))
        });
    }
}

/// An observer that shows the step which backward induction has reached.
pub fn horizon_progress(horizon: usize) -> impl FnMut(&Progress) {
    let mut bar = ProgressBar::new();
    move |&Progress { iteration, .. }| {
        bar.show(iteration as f64 / horizon as f64, || format!("step {}", horizon - iteration));
    }
}
