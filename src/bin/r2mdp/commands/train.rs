//! `r2mdp train`.

use std::io::Write;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{OnceLock, mpsc};
use std::thread;

use r2mdp::problem::{DeviceName, TrainSpec, Warning};
use serde::Serialize;

use crate::args::choice::choice;
use crate::args::training::TrainArgs;
use crate::numbers::mean;
use crate::output::failure::{Failure, warn};
use crate::output::progress::ProgressBar;
use crate::output::stdout::{print, print_json};
use crate::run_dir::directory::{AGENT, CHECKPOINT, RunDir, SETTINGS, STRESS};
use crate::run_dir::job::{TEST_EPISODES, TrainingJob, TrainingResult};

const EXAMPLES: &str = "\
Examples:
  Ordinary Double DQN:
    r2mdp train cartpole --out vanilla

  A robust agent, for when nature picks the action one time in five:
    r2mdp train cartpole --out robust --set contamination --transition-radius 0.2 --perturb actions

  R² Double DQN with the paper's radii, five seeds side by side:
    r2mdp train cartpole --out r2 --seeds 5 --set l2 --constraint free \\
        --transition-radius 1e-4 --reward-radius 1e-4

  The paper's robust baseline, with a solver call for each update:
    r2mdp train acrobot --out solver --set l2 --constraint zero-sum --conic \\
        --transition-radius 1e-4 --reward-radius 1e-4

  Domain randomization, and the worst of four physics at each step:
    r2mdp train cartpole --out varied --randomize length=0.25:1
    r2mdp train cartpole --out worst --randomize length=0.25:1 --draws 4 \\
        --set contamination --transition-radius 1

  Go on after an interruption, or for longer:
    r2mdp train cartpole --out vanilla --resume --steps 100000

DIR gets settings.json, log.csv, curve.svg, agent.safetensors and checkpoint.safetensors.";

/// Train a network on a control task, by Double DQN
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("radii", |it| it.hide(true)), mut_arg("weights", |it| it.hide(true)))]
pub struct Train {
    #[command(flatten)]
    training: TrainArgs,

    /// The folder for the results. It must not hold another run
    #[arg(long, value_name = "DIR", help_heading = "The run")]
    out: PathBuf,

    /// Go on from the checkpoint in DIR. Flags that are left out take that run's values
    #[arg(long, help_heading = "The run")]
    resume: bool,

    /// Train this many seeds from --seed on, side by side, each into DIR/seed-S
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1000), help_heading = "The run")]
    seeds: Option<u64>,

    /// Where to train
    #[arg(long, default_value = "cpu", value_parser = choice::<DeviceName>(), help_heading = "The run")]
    device: DeviceName,

    /// The steps from one checkpoint to the next
    #[arg(long, value_name = "N", default_value = "10000", value_parser = clap::value_parser!(u64).range(1..), help_heading = "The run")]
    checkpoint_every: u64,

    /// Print one JSON object in place of the table
    #[arg(long, help_heading = "The run")]
    json: bool,
}

#[derive(Serialize)]
struct Json<'a> {
    mean_return: f64,
    median_return: f64,
    updates: u64,
    train_seconds: f64,
    runs: &'a [TrainingResult],
}

impl Train {
    pub fn run(self) -> Result<(), Failure> {
        self.training.spec().check_usage()?;
        // The jobs are planned twice: here, to find errors before any directory is created, and again
        // under the locks, when no other process can change the directories.
        let jobs = self.jobs()?;
        jobs[0].config.check(self.device, &mut warn)?;
        let _locks = jobs.iter().map(|job| job.dir.lock()).collect::<Result<Vec<_>, _>>()?;
        let jobs = self.jobs()?;
        for job in jobs.iter().filter(|job| self.resume && !job.resumes) {
            warn(format!("{} has no checkpoint, so its run starts anew", job.dir.0.display()));
        }
        for job in jobs.iter().filter(|job| job.resumes && job.dir.file(STRESS).exists()) {
            warn(format!("{} is of the agent so far", job.dir.file(STRESS).display()));
        }
        let (mut runs, mut failures) = (Vec::new(), Vec::new());
        for outcome in run_in_parallel(&jobs) {
            match outcome {
                Ok(run) => runs.push(run),
                Err(Failure::Run(reason) | Failure::Usage(reason)) => failures.push(reason),
            }
        }
        if !failures.is_empty() {
            failures.extend(
                runs.iter()
                    .map(|run| format!("seed {} finished, with {:.1}", run.seed, run.mean_return)),
            );
            return Err(Failure::Run(failures.join("\n")));
        }
        if runs[0].updates == 0 {
            warn(Warning::Untrained { warm_up: jobs[0].config.learner.warm_up });
        }
        self.report(&runs)
    }

    fn jobs(&self) -> Result<Vec<TrainingJob>, Failure> {
        let (out, given_seed) = (RunDir(self.out.clone()), self.training.spec().seed);
        let Some(count) = self.seeds else {
            return match out.seeds()[..] {
                [] => Ok(vec![self.job(out, given_seed)?]),
                _ => Err(out.error(
                    "it holds runs of several seeds: give --resume and --seeds, or another --out",
                )),
            };
        };
        if let Some(name) = out.first_run_file() {
            return Err(out.error(format!("it holds another run ({name}): give another --out")));
        }
        let earlier = out.seeds();
        if !earlier.is_empty() && !self.resume {
            return Err(
                out.error("it holds another run: give --resume to go on with it, or another --out")
            );
        }
        // A new seed takes the settings of the seeds that are already there.
        let template = earlier.first().map(|&seed| out.seed_dir(seed));
        let first = given_seed.or(earlier.first().copied()).unwrap_or(0);
        let last =
            first.checked_add(count - 1).ok_or_else(|| Failure::usage("--seed is too large"))?;
        let job = |seed: u64| match template.as_ref().filter(|_| !earlier.contains(&seed)) {
            Some(template) => {
                let mut job = self.job(template.clone(), None)?;
                job.config.learner.seed = seed;
                Ok(TrainingJob { dir: out.seed_dir(seed), resumes: false, ..job })
            }
            None => self.job(out.seed_dir(seed), Some(seed)),
        };
        let mut jobs = (first..=last).map(job).collect::<Result<Vec<TrainingJob>, _>>()?;
        // A longer run may have been interrupted before every seed stored its number of steps.
        let steps = jobs.iter().map(|job| job.config.learner.steps).max().unwrap_or_default();
        jobs.iter_mut().for_each(|job| job.config.learner.steps = steps);
        match jobs.iter().find_map(|job| Some((job, job.config.difference(&jobs[0].config)?))) {
            Some((job, difference)) => {
                Err(job.dir.error(format!("unlike seed {first}, it holds a run with {difference}")))
            }
            None => Ok(jobs),
        }
    }

    fn job(&self, dir: RunDir, seed: Option<u64>) -> Result<TrainingJob, Failure> {
        let spec = TrainSpec { seed, ..self.training.spec() };
        let (run_file, resumes) = (dir.first_run_file(), dir.file(CHECKPOINT).exists());
        let config = match run_file {
            None => spec.new_config()?,
            Some(name) if !self.resume => {
                return Err(dir.error(format!(
                    "it holds another run ({name}): give --resume to go on with it, or another --out"
                )));
            }
            Some(AGENT) => {
                return Err(
                    dir.error(format!("it has an agent, but no {CHECKPOINT} to go on from"))
                );
            }
            Some(_) => spec.resumed_config(dir.read_config()?).map_err(|setting| {
                Failure::in_file(&dir.file(SETTINGS), format!("it holds a run with {setting}"))
            })?,
        };
        Ok(TrainingJob {
            dir,
            config,
            resumes,
            device: self.device,
            checkpoint_every: self.checkpoint_every,
        })
    }

    fn report(&self, runs: &[TrainingResult]) -> Result<(), Failure> {
        let mut returns: Vec<f64> = runs.iter().map(|run| run.mean_return).collect();
        returns.sort_by(f64::total_cmp);
        let json = Json {
            mean_return: mean(returns.iter().copied()),
            median_return: returns[returns.len() / 2].midpoint(returns[(returns.len() - 1) / 2]),
            updates: runs.iter().map(|run| run.updates).sum(),
            train_seconds: runs.iter().map(|run| run.train_seconds).sum(),
            runs,
        };
        if self.json {
            return print_json(&json);
        }
        print(|out| {
            writeln!(out, "seed  mean return  agent's step    steps  updates  seconds")?;
            for TrainingResult { seed, mean_return, steps, agent_step, updates, train_seconds } in
                runs
            {
                writeln!(
                    out,
                    "{seed:>4}  {mean_return:>11.1}  {agent_step:>12}  {steps:>7}  {updates:>7}  {train_seconds:>7.1}"
                )?;
            }
            if runs.len() > 1 {
                writeln!(out, "\nmean {:.1}, median {:.1}", json.mean_return, json.median_return)?;
            }
            let dir = self.out.display();
            writeln!(
                out,
                "\nA return is the mean of {TEST_EPISODES} greedy episodes. The files are in {dir}."
            )
        })
    }
}

/// Runs one job on each core. A job that fails does not stop the others.
fn run_in_parallel(jobs: &[TrainingJob]) -> Vec<Result<TrainingResult, Failure>> {
    let outcomes: Vec<OnceLock<_>> = jobs.iter().map(|_| OnceLock::new()).collect();
    let (next, (sender, receiver)) = (AtomicUsize::new(0), mpsc::channel());
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from).min(jobs.len()) {
            let (sender, next, outcomes) = (sender.clone(), &next, &outcomes);
            scope.spawn(move || {
                let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for index in indices.take_while(|&index| index < jobs.len()) {
                    let on_progress =
                        |steps, latest| sender.send((index, steps, latest)).unwrap_or(());
                    outcomes[index].get_or_init(|| jobs[index].run(&on_progress));
                }
            });
        }
        drop(sender);
        let (mut bar, mut fractions) = (ProgressBar::new(), vec![0.0; jobs.len()]);
        for (index, steps, latest) in receiver {
            let learner = &jobs[index].config.learner;
            fractions[index] = steps as f64 / learner.steps as f64;
            let latest =
                latest.map_or(String::new(), |latest: f64| format!(", return {latest:.1}"));
            bar.show(mean(fractions.iter().copied()), || {
                format!("seed {}: step {steps}{latest}", learner.seed)
            });
        }
    });
    outcomes.into_iter().filter_map(OnceLock::into_inner).collect()
}
