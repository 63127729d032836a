//! `r2mdp train`.

use std::io::Write;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{OnceLock, mpsc};
use std::thread;

use clap::ValueEnum;
use r2mdp::learn::Device;
use serde::Serialize;

use super::folder::{AGENT, CHECKPOINT, Folder, SETTINGS};
use super::job::{Finished, Job};
use super::recipe::Flags;
use super::{TEST_EPISODES, mean};
use crate::failure::{Failure, warn};
use crate::progress::ProgressBar;
use crate::report::print;

const EXAMPLES: &str = "\
Examples:
  Ordinary Double DQN:
    r2mdp train cartpole --out vanilla

  R² Double DQN with the paper's radii, five seeds side by side:
    r2mdp train cartpole --out r2 --seeds 5 --set l2 --constraint free \\
        --transition-radius 1e-4 --reward-radius 1e-4

  The paper's robust baseline, with a solver call for each update:
    r2mdp train acrobot --out robust --set l2 --constraint zero-sum --conic \\
        --transition-radius 1e-4 --reward-radius 1e-4

  Nature picks the batch's worst next state one time in a hundred:
    r2mdp train cartpole --out wary --set contamination --support all --transition-radius 0.01

  Go on after an interruption, or for longer:
    r2mdp train cartpole --out vanilla --resume --steps 100000

DIR gets settings.json, log.csv, curve.svg, agent.safetensors and checkpoint.safetensors.";

/// Train a network on a control task, by Double DQN
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("radii", |it| it.hide(true)), mut_arg("weights", |it| it.hide(true)))]
pub struct Train {
    #[command(flatten)]
    flags: Flags,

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
    #[arg(long, default_value = "cpu", help_heading = "The run")]
    device: DeviceFlag,

    /// The steps from one checkpoint to the next
    #[arg(long, value_name = "N", default_value = "10000", value_parser = clap::value_parser!(u64).range(1..), help_heading = "The run")]
    checkpoint_every: u64,

    /// Print one JSON object in place of the table
    #[arg(long, help_heading = "The run")]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum DeviceFlag {
    /// One thread for each seed
    Cpu,
    /// An NVIDIA GPU, in a build with the feature `cuda`. It is untested
    Cuda,
}

#[derive(Serialize)]
struct Json<'a> {
    mean_return: f64,
    median_return: f64,
    updates: u64,
    train_seconds: f64,
    runs: &'a [Finished],
}

impl Train {
    pub fn run(self) -> Result<(), Failure> {
        self.flags.check_usage()?;
        // Once to find faults before any folder is made, and again when no one else can change them.
        let jobs = self.jobs()?;
        jobs[0].recipe.problem.uncertainty.check_usage(false)?;
        jobs[0].check()?;
        let _locks = jobs.iter().map(|job| job.folder.lock()).collect::<Result<Vec<_>, _>>()?;
        let jobs = self.jobs()?;
        for job in jobs.iter().filter(|job| self.resume && !job.resumes) {
            warn(format!("{} has no checkpoint, so its run starts anew", job.folder.0.display()));
        }
        for job in jobs.iter().filter(|job| job.resumes && job.folder.file("stress").exists()) {
            warn(format!("{} is of the agent so far", job.folder.file("stress").display()));
        }
        let (mut runs, mut failures) = (Vec::new(), Vec::new());
        for outcome in run_side_by_side(&jobs) {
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
            warn(format!(
                "updates begin after step {}, so the network is untrained",
                jobs[0].recipe.learner.warm_up
            ));
        }
        self.report(&runs)
    }

    fn jobs(&self) -> Result<Vec<Job>, Failure> {
        let out = Folder(self.out.clone());
        let Some(count) = self.seeds else {
            return match out.seeds()[..] {
                [] => Ok(vec![self.job(out, self.flags.seed)?]),
                _ => Err(out.refuse(
                    "it holds runs of several seeds: give --resume and --seeds, or another --out",
                )),
            };
        };
        if let Some(name) = out.trace_of_a_run() {
            return Err(out.refuse(format!("it holds another run ({name}): give another --out")));
        }
        let earlier = out.seeds();
        if !earlier.is_empty() && !self.resume {
            return Err(out
                .refuse("it holds another run: give --resume to go on with it, or another --out"));
        }
        // A seed that joins others is trained as they were.
        let sibling = earlier.first().map(|&seed| out.of_seed(seed));
        let first = self.flags.seed.or(earlier.first().copied()).unwrap_or(0);
        let last =
            first.checked_add(count - 1).ok_or_else(|| Failure::usage("--seed is too large"))?;
        let job = |seed: u64| match sibling.as_ref().filter(|_| !earlier.contains(&seed)) {
            Some(sibling) => {
                let mut job = self.job(sibling.clone(), None)?;
                job.recipe.learner.seed = seed;
                Ok(Job { folder: out.of_seed(seed), resumes: false, ..job })
            }
            None => self.job(out.of_seed(seed), Some(seed)),
        };
        let mut jobs = (first..=last).map(job).collect::<Result<Vec<Job>, _>>()?;
        // An interruption may have come before every seed was told of a longer run.
        let steps = jobs.iter().map(|job| job.recipe.learner.steps).max().unwrap_or_default();
        jobs.iter_mut().for_each(|job| job.recipe.learner.steps = steps);
        match jobs.iter().find_map(|job| Some((job, job.recipe.difference_from(&jobs[0].recipe)?)))
        {
            Some((job, difference)) => Err(job
                .folder
                .refuse(format!("unlike seed {first}, it holds a run with {difference}"))),
            None => Ok(jobs),
        }
    }

    fn job(&self, folder: Folder, seed: Option<u64>) -> Result<Job, Failure> {
        let (trace, resumes) = (folder.trace_of_a_run(), folder.file(CHECKPOINT).exists());
        let recipe = match trace {
            None => self.flags.recipe(seed, None)?,
            Some(name) if !self.resume => {
                return Err(folder.refuse(format!(
                    "it holds another run ({name}): give --resume to go on with it, or another --out"
                )));
            }
            Some(AGENT) => {
                return Err(
                    folder.refuse(format!("it has an agent, but no {CHECKPOINT} to go on from"))
                );
            }
            Some(_) => {
                self.flags.recipe(seed, Some(&folder.read_recipe()?)).map_err(|failure| {
                    match failure {
                        Failure::Run(reason) => Failure::in_file(&folder.file(SETTINGS), reason),
                        usage => usage,
                    }
                })?
            }
        };
        let device = match self.device {
            DeviceFlag::Cpu => Device::Cpu,
            DeviceFlag::Cuda => Device::Cuda,
        };
        Ok(Job { folder, recipe, resumes, device, checkpoint_every: self.checkpoint_every })
    }

    fn report(&self, runs: &[Finished]) -> Result<(), Failure> {
        let mut returns: Vec<f64> = runs.iter().map(|run| run.mean_return).collect();
        returns.sort_by(f64::total_cmp);
        let json = Json {
            mean_return: mean(returns.iter().copied()),
            median_return: returns[returns.len() / 2].midpoint(returns[(returns.len() - 1) / 2]),
            updates: runs.iter().map(|run| run.updates).sum(),
            train_seconds: runs.iter().map(|run| run.train_seconds).sum(),
            runs,
        };
        print(|out| {
            if self.json {
                serde_json::to_writer(&mut *out, &json)?;
                return writeln!(out);
            }
            writeln!(out, "seed  mean return  agent's step    steps  updates  seconds")?;
            for Finished { seed, mean_return, steps, agent_step, updates, train_seconds } in runs {
                writeln!(
                    out,
                    "{seed:>4}  {mean_return:>11.1}  {agent_step:>12}  {steps:>7}  {updates:>7}  {train_seconds:>7.1}"
                )?;
            }
            if runs.len() > 1 {
                writeln!(out, "\nmean {:.1}, median {:.1}", json.mean_return, json.median_return)?;
            }
            let folder = self.out.display();
            writeln!(
                out,
                "\nA return is the mean of {TEST_EPISODES} greedy episodes. The files are in {folder}."
            )
        })
    }
}

/// One job on each core. A job that fails stops no other.
fn run_side_by_side(jobs: &[Job]) -> Vec<Result<Finished, Failure>> {
    let outcomes: Vec<OnceLock<_>> = jobs.iter().map(|_| OnceLock::new()).collect();
    let (next, (sender, receiver)) = (AtomicUsize::new(0), mpsc::channel());
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from).min(jobs.len()) {
            let (sender, next, outcomes) = (sender.clone(), &next, &outcomes);
            scope.spawn(move || {
                let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for index in indices.take_while(|&index| index < jobs.len()) {
                    let watcher = |steps, latest| sender.send((index, steps, latest)).unwrap_or(());
                    outcomes[index].get_or_init(|| jobs[index].run(&watcher));
                }
            });
        }
        drop(sender);
        let (mut bar, mut shares) = (ProgressBar::new(), vec![0.0; jobs.len()]);
        for (index, steps, latest) in receiver {
            let learner = &jobs[index].recipe.learner;
            shares[index] = steps as f64 / learner.steps as f64;
            let latest =
                latest.map_or(String::new(), |latest: f64| format!(", return {latest:.1}"));
            bar.show(mean(shares.iter().copied()), || {
                format!("seed {}: step {steps}{latest}", learner.seed)
            });
        }
    });
    outcomes.into_iter().filter_map(OnceLock::into_inner).collect()
}
