//! Double DQN on the three control tasks: the runs.

mod figures;
mod findings;

use std::time::Instant;

use r2mdp::experiment::Stress;
use r2mdp::prelude::*;

use super::jobs::Experiment;
use super::results::Record;
use super::variant::{Family, Variant, unless_diverged};
use super::{Scale, Study};
use crate::deep::task::{Control, Preset, Task, WithEnvironment};
use crate::deep::{TEST_EPISODES, evenly, mean};

const TASKS: [Task; 3] = [Task::CartPole, Task::Acrobot, Task::MountainCar];
const PAPERS: [Variant; 3] = Variant::papers(1e-4);
/// Free R² stops contracting just above its larger radius.
const SWEPT: [(Family, [f64; 2]); 3] = [
    (Family::R2, [1e-4, 1e-3]),
    (Family::ZeroSum, [1e-3, 1e-2]),
    (Family::Contamination, [1e-2, 1e-1]),
];
const SHOCK_AT: u64 = 20;

fn swept() -> impl Iterator<Item = Variant> {
    SWEPT.into_iter().flat_map(|(family, radii)| radii.map(|radius| Variant(family, radius)))
}

/// The start of its experiments' names.
fn key(task: Task, scale: Scale) -> String {
    task.title().to_lowercase() + if scale.preset == Preset::Paper { "-paper" } else { "" }
}

/// The two parameters, and their values in a sweep or in a shock map.
fn axes(task: Task, shock: bool, scale: Scale) -> [(&'static str, Vec<f64>); 2] {
    let points = if shock { scale.pick(7, 4) } else { scale.pick(15, 6) };
    task.ranges(shock).map(|(name, low, high)| (name, evenly(low, high, points)))
}

pub(super) fn study(scale: Scale) -> Study {
    let (seeds, mut experiments) = (scale.pick(5, 2), Vec::new());
    for task in TASKS {
        for variant in PAPERS.into_iter().chain(swept().filter(|it| *it != PAPERS[1])) {
            let work = move |seed| task.run(scale.preset, Train { task, variant, scale, seed });
            experiments.push(Experiment::new(variant.experiment(&key(task, scale)), seeds, work));
        }
        let work = move |seed| task.run(scale.preset, TimeUpdates { scale, seed });
        experiments.push(Experiment::new(key(task, scale) + "-update", seeds, work).alone());
    }
    Study { experiments, report: findings::report }
}

fn learner<'a>(variant: Variant, settings: DqnSettings) -> r2mdp::Result<DoubleDqn<'a>> {
    let learner =
        variant.set()?.into_iter().fold(DoubleDqn::new(settings), DoubleDqn::uncertainty_set);
    Ok(variant.regularizer()?.into_iter().fold(learner, DoubleDqn::regularizer))
}

struct Train {
    task: Task,
    variant: Variant,
    scale: Scale,
    seed: u64,
}

impl WithEnvironment for Train {
    type Output = r2mdp::Result<Record>;

    fn with(self, environment: impl Control) -> Self::Output {
        unless_diverged(self.train_and_stress(&environment))
    }
}

impl Train {
    fn train_and_stress(&self, environment: &impl Control) -> r2mdp::Result<Record> {
        let Self { task, variant, scale, seed } = *self;
        let mut settings = task.settings(scale.preset);
        settings.seed = seed;
        if scale.quick {
            (settings.steps, settings.hidden, settings.validation_episodes) =
                (4_000, vec![32; 2], 2);
        }
        let mut training = learner(variant, settings)?.start(environment)?;
        training.advance(u64::MAX)?;
        let (agent, history) = (training.agent()?, training.history());
        let returns = history.iter().map(|it| it.validation_return.or(it.training_return));
        let nominal = agent.play(environment, scale.pick(TEST_EPISODES, 5), seed)?;
        let mut record = Record::default()
            .with("steps", history.iter().map(|point| point.steps as f64))
            .with("curve", returns.map(|it| it.unwrap_or(f64::NAN)))
            .with("nominal", [mean(nominal.into_iter())]);

        let stress = Stress::new().episodes(scale.pick(10, 2)).seed(seed);
        let sweeps =
            axes(task, false, scale).map(|(name, at)| (name, stress.clone().vary(name, at)));
        let shock = (axes(task, true, scale).into_iter())
            .fold(stress.shock_at(SHOCK_AT), |stress, (name, values)| stress.vary(name, values));
        for (name, stress) in sweeps.into_iter().chain([("shock", shock)]) {
            let stressed =
                stress.run(environment, |changed, state, _| agent.act(changed, state))?;
            record = record.with(name, stressed.trials().iter().map(|trial| trial.mean_return));
        }
        Ok(record)
    }
}

/// Seconds for a step with its whole update, with the paper's settings. The methods take turns.
struct TimeUpdates {
    scale: Scale,
    seed: u64,
}

impl WithEnvironment for TimeUpdates {
    type Output = r2mdp::Result<Record>;

    fn with(self, environment: impl Control) -> Self::Output {
        const STEPS: u64 = 10;
        let (mut settings, turns) = (DqnSettings::paper(), self.scale.pick(100, 3));
        settings.seed = self.seed;
        let mut runs = Vec::new();
        for variant in PAPERS {
            let mut training = learner(variant, settings.clone())?.start(&environment)?;
            training.advance(settings.warm_up + STEPS)?;
            runs.push((training, 0.0));
        }
        for _ in 0..turns {
            for (training, seconds) in &mut runs {
                let start = Instant::now();
                training.advance(STEPS)?;
                *seconds += start.elapsed().as_secs_f64() / (turns * STEPS) as f64;
            }
        }
        Ok(Record::default().with("seconds", runs.iter().map(|run| run.1)))
    }
}
