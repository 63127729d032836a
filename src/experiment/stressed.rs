//! The results of a stress test.

use std::path::Path;

use super::stress::Stress;
use crate::error::Result;
use crate::io::write_curve;

/// The results of the episodes at one combination of the parameters' values.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Trial {
    /// Each varied parameter's value.
    pub values: Vec<f64>,
    /// The mean of the episodes' total rewards.
    pub mean_return: f64,
    /// The standard error of that mean, or `None` if there was only one episode.
    pub standard_error: Option<f64>,
    /// The lowest total reward of any episode.
    pub least_return: f64,
}

impl Trial {
    pub(super) fn of(values: Vec<f64>, totals: &[f64]) -> Self {
        let count = totals.len() as f64;
        let mean_return = totals.iter().sum::<f64>() / count;
        let squares: f64 = totals.iter().map(|total| (total - mean_return).powi(2)).sum();
        let standard_error = (count > 1.0).then(|| (squares / (count - 1.0) / count).sqrt());
        let least_return = totals.iter().copied().fold(f64::INFINITY, f64::min);
        Self { values, mean_return, standard_error, least_return }
    }
}

/// The result of a [`Stress`].
#[derive(Clone, Debug, PartialEq)]
pub struct Stressed {
    pub(super) stress: Stress,
    /// Each varied parameter's value before it was changed, if the environment lists it.
    pub(super) nominal: Vec<Option<f64>>,
    /// There is always at least one trial.
    pub(super) trials: Vec<Trial>,
}

impl Stressed {
    /// The names of the varied parameters.
    pub fn parameters(&self) -> impl Iterator<Item = &str> {
        self.stress.axes.iter().map(|axis| axis.0.as_str())
    }

    /// Every combination, with the last parameter changing fastest.
    pub fn trials(&self) -> &[Trial] {
        &self.trials
    }

    /// The mean return over all trials.
    pub fn mean(&self) -> f64 {
        self.trials.iter().map(|trial| trial.mean_return).sum::<f64>() / self.trials.len() as f64
    }

    /// The first trial with the lowest mean return.
    pub fn worst(&self) -> &Trial {
        self.trials.iter().fold(&self.trials[0], |worst, trial| {
            if trial.mean_return < worst.mean_return { trial } else { worst }
        })
    }

    /// Writes a row for each trial: the parameters, `mean_return`, `standard_error` and `least_return`.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        let names = self.parameters().chain(["mean_return", "standard_error", "least_return"]);
        let rows = self.trials.iter().map(|trial| {
            let returns =
                [trial.mean_return, trial.standard_error.unwrap_or(f64::NAN), trial.least_return];
            [&trial.values[..], &returns].concat()
        });
        write_curve(path, names, rows)
    }
}

#[cfg(feature = "serde")]
crate::serialization::store_fields! {
    Stressed { stress: Stress, nominal: Vec<Option<f64>>, trials: Vec<Trial> }
    where |it| {
        let (axes, trials) = (&it.stress.axes, it.trials.len());
        axes.iter().try_fold(1usize, |count, axis| count.checked_mul(axis.1.len())) == Some(trials)
            && trials > 0
            && it.nominal.len() == axes.len()
            && it.trials.iter().all(|trial| trial.values.len() == axes.len())
    }
}
