//! `r2mdp learn`.

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use r2mdp::io::ModelFile;
use r2mdp::learn::Learned;
use r2mdp::model::Log;
use r2mdp::prelude::*;
use r2mdp::problem::{GridNames, Problem, QLearningSpec, warn_if_unsafe};
use serde::Serialize;

use crate::args::problem::{DiscountArgs, MODEL_HELP, ProblemArgs};
use crate::args::reading::ReadArgs;
use crate::args::schedule::parse_schedule;
use crate::output::curve::LearningCurve;
use crate::output::destinations::{after_writing, check_outputs};
use crate::output::failure::{Failure, show, warn};
use crate::output::policy_check::PolicyReport;
use crate::output::progress::ProgressBar;
use crate::output::report::describe_bound;
use crate::output::stdout::{print, print_json};
use crate::output::value_table::{ValueTable, ValueTableJson};

const EXAMPLES: &str = "\
Examples:
  Ordinary q-learning, with the policy and the learning curve in files:
    r2mdp learn mars-rover --discount 0.99 --steps 1000000 --output policy.csv --curve curve.csv

  R² q-learning, the paper's Algorithm 2:
    r2mdp learn model.csv --discount 0.9 --steps 5000000 --set l2 --constraint free \\
        --transition-radius 0.01 --reward-radius 0.1

  A policy that keeps away from danger, for when nature picks the action one time in ten:
    r2mdp learn mars-rover --discount 0.99 --steps 1000000 --set contamination \\
        --transition-radius 0.1 --perturb actions

  The policy for a KL ball around each action's counted successors:
    r2mdp learn model.csv --discount 0.9 --steps 5000000 --set kl --transition-radius 0.1

  Soft q-learning from a log with columns such as state,action,next_state,reward:
    r2mdp learn samples.csv --from-samples --discount 0.9 --steps 5000000 --regularizer shannon";

/// Learn the values and policy by q-learning, from sampled steps alone
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Learn {
    #[arg(help = MODEL_HELP)]
    model: PathBuf,

    #[command(flatten)]
    discount: DiscountArgs,

    #[command(flatten)]
    problem: ProblemArgs,

    /// The steps to take, with one update after each
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..), help_heading = "The learner")]
    steps: u64,

    /// The seed of everything random
    #[arg(long, value_name = "S", default_value_t = QLearningSpec::default().seed, help_heading = "The learner")]
    seed: u64,

    /// MODEL is a log of samples, which is replayed in order
    #[arg(long, conflicts_with_all = ["exploration", "time_limit"], help_heading = "The learner")]
    from_samples: bool,

    /// Double q-learning
    #[arg(long, help_heading = "The learner")]
    double: bool,

    /// A constant, or a line over the first STEPS [default: falls with each pair's visits]
    #[arg(long, value_name = "X|FROM:TO:STEPS", value_parser = parse_schedule, help_heading = "The learner")]
    step_size: Option<Schedule>,

    /// The chance of a uniform action [default: from 1 to 0.1 over the run]
    #[arg(long, value_name = "X|FROM:TO:STEPS", value_parser = parse_schedule, help_heading = "The learner")]
    exploration: Option<Schedule>,

    /// Cut episodes after this many steps [default: 2/(1 − G), and more from a fixed start]
    #[arg(long, value_name = "N", help_heading = "The learner")]
    time_limit: Option<u64>,

    /// Print one JSON object, with every state, in place of the table
    #[arg(long, help_heading = "Output")]
    json: bool,

    /// Also write the policy, which `evaluate --policy` reads
    #[arg(long, value_name = "POLICY.csv", help_heading = "Output")]
    output: Option<PathBuf>,

    /// Also write the learning curve
    #[arg(long, value_name = "CURVE.csv", help_heading = "Output")]
    curve: Option<PathBuf>,

    #[command(flatten)]
    reading: ReadArgs,
}

#[derive(Serialize)]
struct Json<'a> {
    steps: u64,
    episodes: u64,
    learn_seconds: f64,
    error_bound: Option<f64>,
    residual: f64,
    value_norm: Option<f64>,
    unvisited_pairs: usize,
    policy_check: PolicyReport,
    #[serde(flatten)]
    table: ValueTableJson<'a>,
}

impl Learn {
    pub fn run(self) -> Result<(), Failure> {
        let Self { steps, seed, double, step_size, exploration, time_limit, .. } = self;
        let learner = QLearningSpec { steps, seed, double, step_size, exploration, time_limit };
        let spec = self.problem.spec();
        spec.check_usage(false, &mut warn)?;
        learner.check_usage(self.from_samples)?;
        check_outputs(
            spec.uncertainty.files().chain(self.reading.spec().files()).chain([&self.model]),
            [("--output", self.output.as_ref()), ("--curve", self.curve.as_ref())],
        )?;
        let log: Option<Log> = self
            .from_samples
            .then(|| self.reading.read(|reader| reader.log(&self.model)))
            .transpose()?;
        let file = match &log {
            Some(log) => ModelFile::from(log.model().clone()),
            None => self.reading.load_model(&self.model)?,
        };
        let (discount, reading) = (self.discount.discount, self.reading.spec());
        let problem = Problem::new(&spec, &file, discount, false, &reading, &mut show)?;
        warn_if_unsafe(problem.promises()?, &mut warn);

        let (mut curve, start) = (LearningCurve::new(&file.model, steps), Instant::now());
        let learned = {
            let mut bar = ProgressBar::new();
            problem.learn(&learner, log.as_ref(), |episode| curve.add(episode, &mut bar))?
        };
        let seconds = start.elapsed().as_secs_f64();
        let checked = problem.check_learned(&learned, &mut warn)?;
        let (policy, values) = (learned.policy(), learned.values());
        let files = [
            self.output.as_ref().map(|path| io::write_policy(path, &file.model, policy, values)),
            self.curve.as_ref().map(|path| curve.write(path)),
        ];
        let check = problem.check_policy(&learned, steps, self.from_samples, &mut warn)?;
        let check = PolicyReport::new(&check, &file.model, self.from_samples);
        after_writing(files, self.report(&learned, &checked, check, seconds))
    }

    /// `checked` has the residual and the error bound of the learned values.
    fn report(
        &self,
        learned: &Learned,
        checked: &Solution,
        policy_check: PolicyReport,
        seconds: f64,
    ) -> Result<(), Failure> {
        let (steps, episodes) = (self.steps, learned.episodes());
        let table = ValueTable {
            model: checked.model(),
            goal: &Goal::Return,
            values: learned.values(),
            policy: learned.policy(),
            error: 0.0,
            guarantee: None,
            // A log is always a file, even if it is named like a built-in model.
            names: GridNames::of(&self.model).filter(|_| !self.from_samples),
        };
        if self.json {
            return print_json(&Json {
                steps,
                episodes,
                learn_seconds: seconds,
                error_bound: checked.error_bound(),
                residual: checked.residual(),
                value_norm: learned.value_norm(),
                unvisited_pairs: learned.unvisited_pairs(),
                policy_check,
                table: table.json(),
            });
        }
        print(|out| {
            table.write(out)?;
            let unit = if self.from_samples { "passes" } else { "episodes" };
            writeln!(
                out,
                "learned      steps {steps}, {unit} {episodes}, {:.1} ms",
                1e3 * seconds
            )?;
            policy_check.write(out)?;
            writeln!(out, "error bound  {}", describe_bound(checked))
        })
    }
}
