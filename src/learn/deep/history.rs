//! A run's counters, and its learning curve.

use serde::{Deserialize, Serialize};

use super::archive::Archive;
use crate::error::Result;

/// One point of the learning curve.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Validation {
    /// The number of steps so far.
    pub steps: u64,
    /// The number of updates so far.
    pub updates: u64,
    /// The number of training episodes that have ended so far.
    pub episodes: u64,
    /// The mean total reward of the training episodes that ended since the last point. These episodes
    /// include exploring actions.
    pub training_return: Option<f64>,
    /// The mean total reward of the validation episodes, which never explore and always use the
    /// same seed.
    pub validation_return: Option<f64>,
    /// The mean loss of the updates since the last point.
    pub loss: Option<f64>,
    /// The estimate of N(v), if the regularizer has a value term.
    pub value_norm: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Counters {
    pub(super) steps: u64,
    pub(super) updates: u64,
    pub(super) episodes: u64,
    /// The largest absolute value of any reward or network input so far.
    #[serde(rename = "largest_signal")]
    pub(super) max_reward_or_input: f64,
    /// The episodes' total rewards and the updates' losses since the last validation.
    pub(super) returns: Mean,
    pub(super) losses: Mean,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Mean {
    sum: f64,
    count: u64,
}

impl Mean {
    pub(super) fn add(&mut self, value: f64) {
        *self = Self { sum: self.sum + value, count: self.count.saturating_add(1) };
    }

    /// Returns the mean, if any value has been added, and starts again with no values.
    pub(super) fn take(&mut self) -> Option<f64> {
        let Self { sum, count } = std::mem::take(self);
        (count > 0).then(|| sum / count as f64)
    }
}

impl Validation {
    /// The names of the numbers in a [`row`](Self::row).
    pub(crate) const COLUMNS: [&str; 7] = [
        "steps",
        "updates",
        "episodes",
        "training_return",
        "validation_return",
        "loss",
        "value_norm",
    ];

    /// Its fields, with NaN for those that are `None`.
    pub(crate) fn row(&self) -> [f64; 7] {
        let [a, b, c] = [self.steps, self.updates, self.episodes].map(|count| count as f64);
        let [d, e, f, g] =
            [self.training_return, self.validation_return, self.loss, self.value_norm]
                .map(|number| number.unwrap_or(f64::NAN));
        [a, b, c, d, e, f, g]
    }

    pub(super) fn save(history: &[Self], archive: &mut Archive) {
        let rows: Vec<f64> = history.iter().flat_map(Self::row).collect();
        archive.put("history", &[history.len(), Self::COLUMNS.len()], &rows);
    }

    pub(super) fn restore(archive: &Archive) -> Result<Vec<Self>> {
        let rows: Vec<f64> =
            archive.get("history", &[archive.rows("history"), Self::COLUMNS.len()])?;
        let point = |row: &[f64; 7]| {
            let [steps, updates, episodes, ..] = row.map(|count| count as u64);
            let [.., training_return, validation_return, loss, value_norm] =
                row.map(|number| Some(number).filter(|number| !number.is_nan()));
            Self { steps, updates, episodes, training_return, validation_return, loss, value_norm }
        };
        Ok(rows.as_chunks().0.iter().map(point).collect())
    }
}
