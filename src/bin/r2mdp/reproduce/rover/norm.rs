//! The β figure: estimates of ‖v‖ from batches, against the converged table's.

use r2mdp::learn::{Batches, CountWeighted, MovingAverage, UnbiasedEstimate};
use r2mdp::prelude::*;

use super::{PAPERS, learner};
use crate::deep::mean;
use crate::failure::Failure;
use crate::reproduce::claim::{Claim, Holds};
use crate::reproduce::page::{Page, curve};
use crate::reproduce::results::{Record, Runs};

/// The weights of the new estimate.
const BETAS: [f64; 5] = [1.0, 0.1, 1e-4, 1e-5, 1e-7];
const POINTS: u64 = 100;
const BATCH: usize = 64;

/// The authors' average, which starts from 0 and is not corrected for it.
#[derive(Clone)]
struct PapersAverage {
    beta: f64,
    square: f64,
}

impl ValueNormEstimator for PapersAverage {
    fn estimate(&mut self, norm: ValueNorm, batch: &Batch) -> f64 {
        self.square += self.beta * (CountWeighted.estimate(norm, batch).powi(2) - self.square);
        self.square.sqrt()
    }
}

pub(super) fn run(steps: u64, seed: u64) -> r2mdp::Result<Record> {
    let (exact, _) = watch(r2mdp::learn::IncrementalNorm::new(), Batches::Changed, steps, seed)?;
    let oracle = exact.last().copied().unwrap_or(f64::NAN);
    let places = (1..=POINTS).map(|point| (point * steps / POINTS) as f64);
    let mut record = Record::default().with("oracle", [oracle]).with("steps", places);
    for beta in BETAS {
        let ours = MovingAverage::new(UnbiasedEstimate, 1.0 - beta)?;
        let papers = PapersAverage { beta, square: 0.0 };
        for (name, (estimates, jitter)) in [
            ("paper", watch(papers, Batches::Visited(BATCH), steps, seed)?),
            ("unbiased", watch(ours, Batches::Uniform(BATCH), steps, seed)?),
        ] {
            let distances = estimates.iter().map(|estimate| (estimate - oracle).abs());
            record = record.with(&format!("{name} {beta}"), distances);
            record = record.with(&format!("{name} {beta} jitter"), [jitter]);
        }
    }
    Ok(record)
}

/// The estimate at evenly spaced steps, and its mean change in an episode of the second half.
fn watch(
    estimator: impl ValueNormEstimator + Clone,
    batches: Batches,
    steps: u64,
    seed: u64,
) -> r2mdp::Result<(Vec<f64>, f64)> {
    let mut seen: Vec<(u64, f64)> = Vec::new();
    (learner(seed).regularizer(PAPERS[1].ball(Constraint::Free)?))
        .estimator(estimator)
        .batches(batches)
        .observer(|episode| seen.extend(episode.value_norm.map(|norm| (episode.steps, norm))))
        .learn(&env::MarsRover::new(), steps)?;
    let until = |step: u64| seen.partition_point(|episode| episode.0 <= step);
    let at = |point: u64| seen[..until(point * steps / POINTS)].last().map_or(0.0, |it| it.1);
    let changes = seen[until(steps / 2)..].windows(2).map(|two| (two[1].1 - two[0].1).abs());
    Ok(((1..=POINTS).map(at).collect(), mean(changes)))
}

pub(super) fn report(runs: &Runs, page: &mut Page) -> Result<Vec<Claim>, Failure> {
    let miss = |name: &str| runs.mean(name, 90..).over(&runs.at("oracle", 0));
    page.text(&format!(
        "R² with ‖v‖ estimated from batches of 64. β weighs the new estimate, as in the paper's figure; its \
         formula has β on the old one. The oracle is the last ‖v‖ of a run with the same seed and the exact \
         norm. The paper's estimate, the root mean square of visited states, is on another scale: with \
         β = 0.1 it ends off by {} of the oracle. An unbiased one, from uniform states, is off by {}.",
        miss("paper 0.1"),
        miss("unbiased 0.1"),
    ));
    let steps: Vec<f64> = runs.curve("steps").iter().map(|sample| sample.mean()).collect();
    for (name, title) in [("paper", "the paper's estimate"), ("unbiased", "an unbiased estimate")] {
        let curves = BETAS.map(|beta| {
            curve(format!("β = {beta:e}"), steps.clone(), &runs.curve(&format!("{name} {beta}")))
        });
        let labels = [&format!("Mars Rover: {title} of ‖v‖"), "steps", "distance to the oracle"];
        page.curves(&format!("rover-beta-{name}"), labels, &curves, |plot| plot)?;
    }
    let jitter = |beta: f64| runs.at(&format!("paper {beta} jitter"), 0);
    let early = |beta: f64| runs.mean(&format!("paper {beta}"), ..10);
    Ok(vec![
        Claim::new(
            "Rover: a smaller β is steadier",
            "change in an episode, β = 1 ÷ β = 0.0001",
            jitter(1.0).over(&jitter(1e-4)),
            Holds::above(1.0),
        ),
        Claim::new(
            "Rover: a smaller β is slower",
            "distance in the first tenth, β = 0.00001 − β = 1",
            early(1e-5).minus(&early(1.0)),
            Holds::above(0.0),
        ),
    ])
}
