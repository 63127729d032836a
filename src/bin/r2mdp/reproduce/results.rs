//! What the jobs measured.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeBounds;

use serde::{Deserialize, Serialize};

use super::statistics::Sample;
use crate::deep::mean;

/// One job's lists of numbers, by name. A run that diverged has none.
#[derive(Default, Serialize, Deserialize)]
pub struct Record(BTreeMap<String, Vec<Option<f64>>>);

impl Record {
    pub fn with(mut self, name: &str, numbers: impl IntoIterator<Item = f64>) -> Self {
        self.0.insert(name.to_owned(), numbers.into_iter().map(Some).collect());
        self
    }

    fn list(&self, name: &str) -> Vec<f64> {
        self.0.get(name).into_iter().flatten().map(|it| it.unwrap_or(f64::NAN)).collect()
    }
}

/// One experiment's records, by seed.
pub struct Runs(pub Vec<Record>);

impl Runs {
    /// One number from each seed's list.
    pub fn each(&self, name: &str, summary: impl Fn(&[f64]) -> f64) -> Sample {
        Sample(self.0.iter().map(|record| summary(&record.list(name))).collect())
    }

    /// The mean of a part of each seed's list, or NaN where there is no such part.
    pub fn mean(&self, name: &str, part: impl RangeBounds<usize>) -> Sample {
        let part = (part.start_bound().cloned(), part.end_bound().cloned());
        self.each(name, |list| mean(list.get(part).unwrap_or_default().iter().copied()))
    }

    pub fn at(&self, name: &str, index: usize) -> Sample {
        self.mean(name, index..=index)
    }

    /// The seeds' numbers at each place that all their lists reach.
    pub fn curve(&self, name: &str) -> Vec<Sample> {
        let lists: Vec<Vec<f64>> = self.0.iter().map(|record| record.list(name)).collect();
        let length = lists.iter().map(Vec::len).min().unwrap_or(0);
        (0..length).map(|index| Sample(lists.iter().map(|list| list[index]).collect())).collect()
    }

    pub fn diverged(&self) -> usize {
        self.0.iter().filter(|record| record.0.is_empty()).count()
    }
}

pub struct Results(pub HashMap<String, Runs>);

impl Results {
    pub fn of(&self, experiment: &str) -> &Runs {
        &self.0[experiment]
    }
}
