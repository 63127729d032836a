//! A progress bar on standard error, for runs that take long enough to need one.

use std::time::{Duration, Instant};

use indicatif::{ProgressFinish, ProgressStyle};

const QUIET_FOR: Duration = Duration::from_millis(500);
const LENGTH: u64 = 1000;

/// It draws only on a terminal, and clears its line when it is dropped.
pub struct ProgressBar {
    start: Instant,
    bar: Option<indicatif::ProgressBar>,
}

impl ProgressBar {
    pub fn new() -> Self {
        Self { start: Instant::now(), bar: None }
    }

    pub fn show(&mut self, share: f64, message: impl FnOnce() -> String) {
        if self.start.elapsed() < QUIET_FOR {
            return;
        }
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{elapsed:>4} {bar:30} {percent:>3}% {msg}");
            indicatif::ProgressBar::new(LENGTH)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
                .with_finish(ProgressFinish::AndClear)
        });
        bar.set_position(bar.position().max((share.clamp(0.0, 1.0) * LENGTH as f64) as u64));
        bar.set_message(message());
    }
}
