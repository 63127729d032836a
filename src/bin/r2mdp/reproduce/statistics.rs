//! Bootstrap confidence intervals over seeds.

use std::fmt;

use r2mdp::prelude::Random;

use crate::deep::mean;

const RESAMPLES: usize = 4000;
const NORMAL: f64 = 1.96;
/// The 97.5% points of Student's t, from 1 degree of freedom. The last is on the safe side for more.
const STUDENT: [f64; 9] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262];

/// One number for each seed.
#[derive(Clone, Debug)]
pub struct Sample(pub Vec<f64>);

/// An estimate, with 95% confidence. It is NaN if any seed's number is.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub estimate: f64,
    pub low: f64,
    pub high: f64,
}

impl Sample {
    pub fn mean(&self) -> f64 {
        mean(self.0.iter().copied())
    }

    pub fn deviation(&self) -> f64 {
        let (centre, count) = (self.mean(), self.0.len() as f64);
        (self.0.iter().map(|x| (x - centre).powi(2)).sum::<f64>() / (count - 1.0)).sqrt()
    }

    /// The percentile interval of the mean. On its own that is far too narrow for a few seeds, so it
    /// is stretched by as much as Student's interval exceeds the one that it tends to.
    pub fn interval(&self) -> Interval {
        let (estimate, count, mut random) = (self.mean(), self.0.len(), Random::new(0));
        if self.0.iter().all(|&x| x == self.0[0]) {
            return Interval::exact(self.0.first().copied().unwrap_or(f64::NAN));
        }
        let mut resample = || mean((0..count).map(|_| self.0[random.below(count)]));
        let mut means: Vec<f64> = (0..RESAMPLES).map(|_| resample()).collect();
        means.sort_by(f64::total_cmp);
        let student = STUDENT[count.clamp(2, STUDENT.len() + 1) - 2];
        let stretch = (count as f64 / (count as f64 - 1.0)).sqrt() * student / NORMAL;
        let [low, high] = [RESAMPLES / 40, RESAMPLES - 1 - RESAMPLES / 40]
            .map(|rank| estimate + stretch * (means[rank] - estimate));
        Interval { estimate, low, high }
    }

    /// Seed by seed.
    pub fn combine(&self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(&own, &other)| combine(own, other)).collect())
    }

    pub fn minus(&self, other: &Self) -> Interval {
        self.combine(other, |own, other| own - other).interval()
    }

    pub fn over(&self, other: &Self) -> Interval {
        self.combine(other, |own, other| own / other).geometric()
    }

    /// Of the geometric mean, for times and their ratios.
    pub fn geometric(&self) -> Interval {
        let logs = Self(self.0.iter().map(|number| number.ln()).collect()).interval();
        Interval { estimate: logs.estimate.exp(), low: logs.low.exp(), high: logs.high.exp() }
    }
}

impl Interval {
    pub fn exact(estimate: f64) -> Self {
        Self { estimate, low: estimate, high: estimate }
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [estimate, low, high] = [self.estimate, self.low, self.high].map(three_digits);
        match low == high {
            true => f.write_str(&estimate),
            false => write!(f, "{estimate} ({low} to {high})"),
        }
    }
}

pub fn three_digits(number: f64) -> String {
    match format!("{number:.2e}").parse::<f64>().unwrap_or(number) + 0.0 {
        rounded if rounded.is_nan() => "none".to_owned(),
        rounded if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) => rounded.to_string(),
        rounded => format!("{rounded:e}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn about_95_in_100_intervals_hold_the_true_mean() {
        let mut random = Random::new(1);
        for seeds in [5, 10] {
            let holds = |_: &usize| {
                let sample = Sample((0..seeds).map(|_| 3.0 + random.normal()).collect());
                let Interval { low, high, .. } = sample.interval();
                low < 3.0 && 3.0 < high
            };
            // Three standard errors of the count are 21.
            let held = (0..1000).filter(holds).count();
            assert!((929..=971).contains(&held), "{held} with {seeds} seeds");
        }
    }

    #[test]
    fn comparisons_pair_the_seeds() {
        let (low, high) = (Sample(vec![1.0, 50.0, 900.0]), Sample(vec![2.0, 51.0, 901.0]));
        assert_eq!(high.minus(&low).to_string(), "1");
        assert_eq!(low.combine(&low, |a, b| a + b).over(&low).to_string(), "2");
        assert_eq!(Sample(vec![1.0, f64::NAN, 2.0]).interval().to_string(), "none");
    }
}
