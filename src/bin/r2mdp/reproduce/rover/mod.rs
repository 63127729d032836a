//! Q-learning on Mars Rover: the runs.

mod findings;
mod norm;

use std::time::Instant;

use r2mdp::learn::{Episode, Learned};
use r2mdp::model::Log;
use r2mdp::prelude::*;

use super::jobs::Experiment;
use super::results::Record;
use super::variant::{Family, Variant, unless_diverged};
use super::{Scale, Study};
use crate::deep::evenly;

const DISCOUNT: f64 = 0.99;
const PAPERS: [Variant; 3] = Variant::papers(0.01);
const AUTHORS: Variant = Variant(Family::AuthorsR2, 0.01);
const SWEPT: [Family; 4] = [Family::R2, Family::ZeroSum, Family::Contamination, Family::Neighbours];
const RADII: [f64; 5] = [0.001, 0.003, 0.01, 0.03, 0.1];
/// Those that the learning curves show.
const EPISODES: usize = 300;

fn slips() -> Vec<f64> {
    evenly(0.0, 0.975, 40)
}

pub(super) fn study(scale: Scale) -> Study {
    let (seeds, steps) = (scale.pick(10, 2), scale.pick(20_000, 6_000));
    let swept = SWEPT.into_iter().flat_map(|family| RADII.map(|radius| Variant(family, radius)));
    let variants = PAPERS.into_iter().chain([AUTHORS]).chain(swept.filter(|it| *it != PAPERS[1]));
    let runs = variants.map(|variant| {
        let work = move |seed| unless_diverged(run(variant, steps, seed));
        Experiment::new(variant.experiment("rover"), seeds, work)
    });
    let others = [
        Experiment::new("rover-norm", seeds, move |seed| norm::run(10 * steps, seed)),
        Experiment::new("rover-update", seeds, time_updates).alone(),
    ];
    Study { experiments: runs.chain(others).collect(), report: findings::report }
}

/// With the paper's schedules.
fn learner<'a>(seed: u64) -> QLearning<'a> {
    let learner = QLearning::new(DISCOUNT).seed(seed);
    learner.step_size(Schedule::linear(0.8, 0.2, 100)).exploration(Schedule::linear(0.8, 0.01, 100))
}

/// Acts in the rover, unless there is a log to replay.
fn learn(
    variant: Variant,
    log: Option<&Log>,
    steps: u64,
    seed: u64,
    observer: impl FnMut(&Episode),
) -> r2mdp::Result<Learned> {
    fn go<R: Regularizer>(
        mut learner: QLearning<f64, R>,
        log: Option<&Log>,
        steps: u64,
    ) -> r2mdp::Result<Learned> {
        match log {
            Some(log) => learner.replay(log, steps),
            None => learner.learn(&env::MarsRover::new(), steps),
        }
    }
    let set = variant.set()?;
    let learner = learner(seed).uncertain_ends(variant != AUTHORS).observer(observer);
    let learner = set.as_deref().into_iter().fold(learner, QLearning::uncertainty_set);
    match variant.regularizer()? {
        Some(r2) => go(learner.regularizer(r2), log, steps),
        None => go(learner, log, steps),
    }
}

fn run(variant: Variant, steps: u64, seed: u64) -> r2mdp::Result<Record> {
    let (start, mut episodes) = (Instant::now(), Vec::new());
    let policy = if variant.0 == Family::Neighbours {
        // A trace of slip puts every neighbour in the support.
        let model = env::MarsRover::new().with_slip(1e-9)?.model();
        solve(&Robust::new(&model, DISCOUNT, Contamination::new(variant.1))?)?.policy().clone()
    } else {
        let note = |it: &Episode| episodes.push((it.total_reward, start.elapsed().as_secs_f64()));
        learn(variant, None, steps, seed, note)?.policy().clone()
    };
    episodes.truncate(EPISODES);
    let returns = slips().into_iter().map(|slip| expected_return(&policy, slip));
    Ok(Record::default()
        .with("episode", episodes.iter().map(|episode| episode.0))
        .with("seconds", episodes.iter().map(|episode| episode.1))
        .with("slip", returns.collect::<r2mdp::Result<Vec<_>>>()?))
}

/// Exact, time limit included, so that only the learning is random.
fn expected_return(policy: &Policy, slip: f64) -> r2mdp::Result<f64> {
    let rover = env::MarsRover::new().with_slip(slip)?;
    let (model, limit) = (rover.model(), rover.time_limit().unwrap_or(1) as usize);
    let operator = Nominal::new(&model, 1.0)?;
    let plan = Planner::new().evaluate_finite(&operator, limit, std::slice::from_ref(policy))?;
    Ok(plan.values(0)[rover.start(&mut Random::new(0))])
}

/// Seconds for each update from a log of uniform steps.
fn time_updates(seed: u64) -> r2mdp::Result<Record> {
    let (rover, mut random) = (env::MarsRover::<f64>::new(), Random::new(seed));
    let open: Vec<usize> = (0..rover.states()).filter(|state| rover.allows(state, 0)).collect();
    let log = Log::new((0..10_000).map(|_| {
        let (state, action) = (open[random.below(open.len())], random.below(rover.actions()));
        let step = rover.step(&state, action, &mut random);
        (state as i64, action as i64, step.next_state as i64, step.reward)
    }))?;
    let time = |variant: Variant| {
        let (steps, start) = (if variant == PAPERS[2] { 500 } else { 1_000_000 }, Instant::now());
        learn(variant, Some(&log), steps, seed, |_| ())?;
        Ok(start.elapsed().as_secs_f64() / steps as f64)
    };
    let seconds = PAPERS.into_iter().map(time).collect::<r2mdp::Result<Vec<_>>>()?;
    Ok(Record::default().with("seconds", seconds))
}
