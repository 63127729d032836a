//! `r2mdp learn`.

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use r2mdp::io::ModelFile;
use r2mdp::learn::Learned;
use r2mdp::model::Log;
use r2mdp::prelude::*;
use serde::Serialize;

use crate::curve::Curve;
use crate::failure::{Failure, warn};
use crate::listing::{Listing, ListingJson};
use crate::paths::check_outputs;
use crate::problem::{Problem, Task, Warn, WorstCase};
use crate::progress::ProgressBar;
use crate::reading::Reading;
use crate::report::{describe_bound, print};
use crate::schedule::parse_schedule;
use crate::source;
use crate::uncertainty::Chosen;

const EXAMPLES: &str = "\
Examples:
  Ordinary q-learning, with the policy and the learning curve in files:
    r2mdp learn mars-rover --discount 0.99 --steps 1000000 --output policy.csv --curve curve.csv

  R² q-learning, the paper's Algorithm 2:
    r2mdp learn model.csv --discount 0.9 --steps 5000000 --set l2 --constraint free \\
        --transition-radius 0.01 --reward-radius 0.1

  The policy for when nature picks the next state one time in ten:
    r2mdp learn model.csv --discount 0.9 --steps 5000000 --set contamination --support all \\
        --transition-radius 0.1

  Soft q-learning from a log with the columns idstatefrom,idaction,idstateto,reward:
    r2mdp learn samples.csv --from-samples --discount 0.9 --steps 5000000 --regularizer shannon

The sets that single steps can teach are R² (--constraint free or zero-sum) and contamination with
--support all.";

/// Learn the values and policy by q-learning, from sampled steps alone
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Learn {
    #[arg(help = source::HELP)]
    model: PathBuf,

    #[command(flatten)]
    problem: Problem,

    /// The steps to take, with one update after each
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..), help_heading = "The learner")]
    steps: u64,

    /// The seed of everything random
    #[arg(long, value_name = "S", default_value = "0", help_heading = "The learner")]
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
    reading: Reading,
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
    #[serde(flatten)]
    listing: ListingJson<'a>,
}

impl Learn {
    pub fn run(self) -> Result<(), Failure> {
        let uncertainty = &self.problem.objective.uncertainty;
        uncertainty.check_usage(false)?;
        check_outputs(
            uncertainty.files().chain([&self.model]),
            [("--output", self.output.as_ref()), ("--curve", self.curve.as_ref())],
        )?;
        let log: Option<Log> = self
            .from_samples
            .then(|| self.reading.read(|reader| reader.log(&self.model)))
            .transpose()?;
        let file = match &log {
            Some(log) => ModelFile::from(log.model().clone()),
            None => source::load(&self.model, &self.reading)?,
        };
        let (model, nature) = (&file.model, uncertainty.choose(&file, false, &self.reading)?);
        self.problem.run(model, &nature, Warn)?;

        let (mut curve, start) = (Curve::new(model, self.steps), Instant::now());
        let learned = self.learn(model, log.as_ref(), &nature, &mut curve)?;
        let seconds = start.elapsed().as_secs_f64();
        let judged = self.problem.run(model, &nature, Judge(learned.values()))?;
        if learned.unvisited_pairs() > 0 {
            warn(format!(
                "{} of the {} pairs were never tried, so their values are not learned",
                learned.unvisited_pairs(),
                model.pairs()
            ));
        }
        if let Some(path) = &self.output {
            io::write_policy(path, model, learned.policy(), learned.values())?;
        }
        self.curve.iter().try_for_each(|path| curve.write(path))?;
        self.report(&learned, &judged, seconds)
    }

    fn learn(
        &self,
        model: &Mdp,
        log: Option<&Log>,
        nature: &Chosen,
        curve: &mut Curve,
    ) -> Result<Learned, Failure> {
        let mut bar = ProgressBar::new();
        let mut learner = QLearning::new(self.problem.discount).seed(self.seed).double(self.double);
        learner = self.step_size.into_iter().fold(learner, QLearning::step_size);
        learner = self.exploration.into_iter().fold(learner, QLearning::exploration);
        learner = self.time_limit.into_iter().fold(learner, QLearning::time_limit);
        learner = nature.set.as_deref().into_iter().fold(learner, QLearning::uncertainty_set);
        learner = learner.observer(move |episode| curve.add(episode, &mut bar));
        Ok(match (self.problem.penalty_plus(nature.r2.as_ref())?, &nature.r2) {
            (Some(penalty), _) => self.train(learner.regularizer(penalty), model, log),
            (None, Some(r2)) => self.train(learner.regularizer(r2.clone()), model, log),
            (None, None) => self.train(learner, model, log),
        }?)
    }

    fn train(
        &self,
        mut learner: QLearning<f64, impl Regularizer>,
        model: &Mdp,
        log: Option<&Log>,
    ) -> r2mdp::Result<Learned> {
        match log {
            Some(log) => learner.replay(log, self.steps),
            None => learner.learn(&Simulator::new(model), self.steps),
        }
    }

    fn report(&self, learned: &Learned, judged: &Solution, seconds: f64) -> Result<(), Failure> {
        let (steps, episodes) = (self.steps, learned.episodes());
        let listing = Listing {
            model: judged.model(),
            values: learned.values(),
            policy: learned.policy(),
            noise: 0.0,
        };
        print(|out| {
            if self.json {
                let json = Json {
                    steps,
                    episodes,
                    learn_seconds: seconds,
                    error_bound: judged.error_bound(),
                    residual: judged.residual(),
                    value_norm: learned.value_norm(),
                    unvisited_pairs: learned.unvisited_pairs(),
                    listing: listing.json(),
                };
                serde_json::to_writer(&mut *out, &json)?;
                return writeln!(out);
            }
            listing.write(out)?;
            let rounds = if self.from_samples { "passes" } else { "episodes" };
            writeln!(
                out,
                "learned      steps {steps}, {rounds} {episodes}, {:.1} ms",
                1e3 * seconds
            )?;
            writeln!(out, "error bound  {}", describe_bound(judged))
        })
    }
}

/// Bounds the error of learned values, by one sweep of the model that the learner only sampled.
struct Judge<'a>(&'a [f64]);

impl Task for Judge<'_> {
    type Output = Solution;

    fn run(
        self,
        operator: &impl BellmanOperator,
        _: Option<WorstCase>,
    ) -> Result<Solution, Failure> {
        let planner = Planner::new().method(Method::ValueIteration);
        Ok(planner.max_iterations(0).warm_start(self.0).solve(operator)?)
    }
}
