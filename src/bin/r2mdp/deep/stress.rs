//! `r2mdp stress`.

use std::io::Write;
use std::path::PathBuf;

use r2mdp::experiment::{self, Stressed};
use r2mdp::prelude::*;
use serde::Serialize;

use super::folder::{AGENT, Folder, SETTINGS};
use super::recipe::Recipe;
use super::task::{Control, WithEnvironment};
use super::{TEST_EPISODES, evenly, mean};
use crate::failure::Failure;
use crate::progress::ProgressBar;
use crate::report::print;
use crate::whole::make_folder;

const POINTS: usize = 15;
const MOST_POINTS: usize = 10_000;

const EXAMPLES: &str = "\
Examples:
  The paper's two sweeps for the task, and the heat map of both:
    r2mdp stress run

  A pole that changes its length after 20 steps of each episode:
    r2mdp stress run --vary length=0.1:2:20 --shock-at 20

Each parameter gets a CSV file and a line plot, and each pair of them a CSV file and a heat map.";

/// Play a trained agent under physics that it was not trained on
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Stress {
    /// What `train` wrote. The results go to its folder `stress`, or to each seed's
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    /// A parameter and its evenly spaced values. It may be repeated [default: the paper's two]
    #[arg(long, value_name = "NAME=LOW:HIGH:POINTS", value_parser = parse_axis)]
    vary: Vec<Axis>,

    /// Keep the nominal physics for this many steps of each episode
    #[arg(long, value_name = "STEP")]
    shock_at: Option<u64>,

    /// The episodes at each point
    #[arg(long, value_name = "N", default_value = "10")]
    episodes: usize,

    /// The seed of the episodes' starts, which are the same at each point
    #[arg(long, value_name = "S", default_value = "0")]
    seed: u64,

    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
}

#[derive(Clone)]
struct Axis {
    name: String,
    values: Vec<f64>,
}

#[derive(Serialize)]
struct Json {
    shock_at: Option<u64>,
    runs: Vec<Report>,
}

#[derive(Serialize)]
struct Report {
    seed: u64,
    nominal_return: f64,
    sweeps: Vec<Sweep>,
}

#[derive(Serialize)]
struct Sweep {
    parameters: Vec<String>,
    mean_return: f64,
    worst_return: f64,
    worst_at: Vec<f64>,
    csv: String,
    plot: String,
}

impl Stress {
    pub fn run(self) -> Result<(), Failure> {
        let top = Folder(self.folder.clone());
        let folders: Vec<Folder> = match (top.trace_of_a_run(), top.seeds()) {
            (Some(_), _) => vec![top],
            (None, seeds) if !seeds.is_empty() => {
                seeds.into_iter().map(|seed| top.of_seed(seed)).collect()
            }
            _ => {
                return Err(top.refuse(format!(
                    "there is no {SETTINGS} here: give what `train --out` wrote"
                )));
            }
        };
        let (mut bar, mut runs) = (ProgressBar::new(), Vec::new());
        for (index, folder) in folders.iter().enumerate() {
            let recipe = &folder.read_recipe()?;
            let show = &mut |share: f64| {
                bar.show((index as f64 + share) / folders.len() as f64, String::new)
            };
            runs.push(
                recipe.task.run(recipe.preset, OneRun { command: &self, folder, recipe, show })?,
            );
        }
        drop(bar);
        print(|out| {
            if self.json {
                serde_json::to_writer(&mut *out, &Json { shock_at: self.shock_at, runs })?;
                return writeln!(out);
            }
            for (run, folder) in runs.iter().zip(&folders) {
                let (nominal, folder) = (run.nominal_return, folder.file("stress"));
                writeln!(out, "{}: the nominal return is {nominal:.1}", folder.display())?;
                writeln!(out, "{:<32} {:>8} {:>8}  at", "varied", "mean", "worst")?;
                for Sweep { parameters, mean_return, worst_return, worst_at, .. } in &run.sweeps {
                    let at: Vec<String> =
                        worst_at.iter().map(|&value| (value as f32).to_string()).collect();
                    let (names, at) = (parameters.join(" × "), at.join(", "));
                    writeln!(out, "{names:<32} {mean_return:>8.1} {worst_return:>8.1}  {at}")?;
                }
            }
            Ok(())
        })
    }
}

struct OneRun<'a> {
    command: &'a Stress,
    folder: &'a Folder,
    recipe: &'a Recipe,
    show: &'a mut dyn FnMut(f64),
}

impl WithEnvironment for OneRun<'_> {
    type Output = Result<Report, Failure>;

    fn with(self, environment: impl Control) -> Self::Output {
        let Self { command, folder, recipe, show } = self;
        let (environment, agent) = (recipe.adjust(environment)?, Agent::load(folder.file(AGENT))?);
        let shock_at = command.shock_at.unwrap_or(0);
        let papers = recipe
            .task
            .ranges(shock_at > 0)
            .map(|(name, low, high)| Axis::even(name, low, high, POINTS));
        let axes = if command.vary.is_empty() { &papers[..] } else { &command.vary };
        let pairs = (0..axes.len())
            .flat_map(|i| axes[i + 1..].iter().map(move |other| vec![&axes[i], other]));
        let groups: Vec<Vec<&Axis>> = axes.iter().map(|axis| vec![axis]).chain(pairs).collect();

        // Nothing is written until all has been played, so a bad range leaves earlier results alone.
        let mut results = Vec::new();
        for group in &groups {
            let stress = experiment::Stress::new()
                .shock_at(shock_at)
                .episodes(command.episodes)
                .seed(command.seed);
            let stress = group
                .iter()
                .fold(stress, |stress, axis| stress.vary(&axis.name, axis.values.clone()));
            results.push(stress.run(&environment, |changed, state, _| agent.act(changed, state))?);
            show(results.len() as f64 / groups.len() as f64);
        }
        let seed = recipe.learner.seed;
        let nominal_return = mean(agent.play(&environment, TEST_EPISODES, seed)?.into_iter());
        let sweeps = results.iter().map(|stressed| write(stressed, folder, shock_at));
        Ok(Report { seed, nominal_return, sweeps: sweeps.collect::<Result<_, _>>()? })
    }
}

fn write(stressed: &Stressed, folder: &Folder, shock_at: u64) -> Result<Sweep, Failure> {
    let folder = Folder(folder.file("stress"));
    make_folder(&folder.0)?;
    let parameters: Vec<String> = stressed.parameters().map(str::to_owned).collect();
    let kind = if shock_at == 0 { "sweep".to_owned() } else { format!("shock{shock_at}") };
    let [csv, plot] =
        ["csv", "svg"].map(|end| folder.file(&format!("{kind}-{}.{end}", parameters.join("-"))));
    stressed.write_csv(&csv)?;
    stressed.plot(&plot)?;
    let ([csv, plot], worst) =
        ([csv, plot].map(|path| path.display().to_string()), stressed.worst());
    let (mean_return, worst_return, worst_at) =
        (stressed.mean(), worst.mean_return, worst.values.clone());
    Ok(Sweep { parameters, mean_return, worst_return, worst_at, csv, plot })
}

impl Axis {
    fn even(name: &str, low: f64, high: f64, points: usize) -> Self {
        Self { name: name.to_lowercase(), values: evenly(low, high, points) }
    }
}

fn parse_axis(text: &str) -> Result<Axis, String> {
    let parsed = || {
        let (name, range) = text.split_once('=')?;
        let [low, high, points] = range.split(':').collect::<Vec<_>>()[..] else { return None };
        Some((name, low.parse::<f64>().ok()?, high.parse::<f64>().ok()?, points.parse().ok()?))
    };
    let (name, low, high, points) =
        parsed().ok_or("give NAME=LOW:HIGH:POINTS, as in length=0.1:2:20")?;
    if !(low.is_finite() && high.is_finite() && low <= high) {
        Err("LOW and HIGH must be finite, and LOW at most HIGH".to_owned())
    } else if !(1..=MOST_POINTS).contains(&points) || (points == 1) != (low == high) {
        Err(format!("POINTS must be from 2 to {MOST_POINTS}, or 1 if LOW is HIGH"))
    } else {
        Ok(Axis::even(name, low, high, points))
    }
}
