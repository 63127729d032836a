//! What `solve` and `evaluate` share: the model, the solver's flags, and the run itself.

use std::path::PathBuf;
use std::time::Instant;

use clap::ValueEnum;
use r2mdp::experiment::plot_policy;
use r2mdp::io::ModelFile;
use r2mdp::prelude::*;

use crate::failure::{Failure, unless_pipe_closed, warn};
use crate::paths::check_outputs;
use crate::problem::{Problem, Task, WorstCase, warn_if_unsafe};
use crate::progress::ProgressBar;
use crate::reading::Reading;
use crate::report::{Report, scientific};
use crate::{finite, source};

const DEFAULT_EVALUATION_STEPS: usize = 20;
/// A bound that misses the tolerance, and is above this share of the values, is no answer.
const USEFUL_SHARE: f64 = 1e-3;

#[derive(clap::Args)]
pub struct Planning {
    #[arg(help = source::HELP)]
    model: PathBuf,

    #[command(flatten)]
    problem: Problem,

    /// Stop after this many steps. The policy then changes from step to step
    #[arg(long, value_name = "H", conflicts_with_all = ["q_values", "occupancy", "worst_case"], help_heading = "The problem")]
    pub horizon: Option<usize>,

    /// The algorithm. A horizon, and discount 1, each have their own
    #[arg(long, default_value = "auto", help_heading = "The solver")]
    method: MethodFlag,

    /// The m of --method mpi: how often each policy's backup is applied [default: 20]
    #[arg(long, value_name = "M", help_heading = "The solver")]
    evaluation_steps: Option<usize>,

    /// The error bound to reach
    #[arg(long, default_value = "1e-6", allow_hyphen_values = true, help_heading = "The solver")]
    tolerance: f64,

    /// Give up after this many iterations
    #[arg(long, value_name = "N", default_value = "1000000", help_heading = "The solver")]
    max_iterations: usize,

    /// The threads to solve with, which never change the result [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "The solver")]
    threads: Option<usize>,

    /// Print one JSON object, with every state, in place of the table
    #[arg(long, help_heading = "Output")]
    json: bool,

    /// Add `nominal_q` and `robust_q` to the JSON
    #[arg(long, requires = "json", help_heading = "Output")]
    q_values: bool,

    /// Add `occupancy` to the JSON: each state's discounted visits, from the model's start
    #[arg(long, requires = "json", help_heading = "Output")]
    occupancy: bool,

    /// Also write the policy, which `evaluate --policy` reads
    #[arg(long, value_name = "POLICY.csv", help_heading = "Output")]
    output: Option<PathBuf>,

    /// Also write the model in the set under which the policy earns these values
    #[arg(long, value_name = "MODEL.csv", requires = "set", help_heading = "Output")]
    worst_case: Option<PathBuf>,

    /// Also draw the values and the policy: a heat map with arrows for a grid, and otherwise bars
    #[arg(long, value_name = "FILE.svg", help_heading = "Output")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum MethodFlag {
    /// Whatever is fastest on this model
    Auto,
    /// Value iteration
    Vi,
    /// Modified policy iteration, the paper's Algorithm 1
    Mpi,
    /// Policy iteration
    Pi,
    /// The paper's linear and convex programs, for small models
    Lp,
}

impl Planning {
    /// Checks the flags, and then makes or reads the model.
    pub fn load(&self) -> Result<ModelFile, Failure> {
        self.problem.objective.uncertainty.check_usage(self.worst_case.is_some())?;
        if self.evaluation_steps.is_some() && self.method != MethodFlag::Mpi {
            return Err(Failure::usage("--evaluation-steps needs --method mpi"));
        }
        if self.occupancy && self.problem.discount == 1.0 {
            return Err(Failure::usage("--occupancy needs a discount below 1"));
        }
        let ending = self.plot.as_ref().and_then(|path| path.extension());
        if ending.is_some_and(|ending| !ending.eq_ignore_ascii_case("svg")) {
            return Err(Failure::usage("--plot draws SVG, so the name must end in .svg"));
        }
        check_outputs(
            self.problem.objective.uncertainty.files().chain([&self.model]),
            [
                ("--output", self.output.as_ref()),
                ("--worst-case", self.worst_case.as_ref()),
                ("--plot", self.plot.as_ref()),
            ],
        )?;
        source::load(&self.model, &self.reading)
    }

    /// Optimizes, or evaluates `policies`, and reports. Without a horizon there is one.
    pub fn run(&self, file: &ModelFile, policies: Option<&[Policy]>) -> Result<(), Failure> {
        let job = Job { planning: self, policies, start: Instant::now() };
        let nature = self.problem.objective.uncertainty.choose(
            file,
            self.worst_case.is_some(),
            &self.reading,
        )?;
        self.problem.run(&file.model, &nature, job)
    }

    fn planner(&self) -> Planner<'_> {
        let method = match self.method {
            MethodFlag::Auto => Method::Auto,
            MethodFlag::Vi => Method::ValueIteration,
            MethodFlag::Mpi => Method::ModifiedPolicyIteration(
                self.evaluation_steps.unwrap_or(DEFAULT_EVALUATION_STEPS),
            ),
            MethodFlag::Pi => Method::PolicyIteration,
            MethodFlag::Lp => Method::LinearProgram,
        };
        let planner = Planner::new()
            .method(method)
            .tolerance(self.tolerance)
            .max_iterations(self.max_iterations);
        self.threads.into_iter().fold(planner, Planner::threads)
    }

    fn draw(&self, model: &Mdp, policy: &Policy, values: &[f64]) -> Result<(), Failure> {
        let draw = |path| unless_pipe_closed(plot_policy(path, model, policy, values));
        self.plot.iter().try_for_each(draw)
    }

    /// Fails unless the values have settled.
    fn check_stop(&self, solution: &Solution) -> Result<(), Failure> {
        let state = match solution.error_bound() {
            Some(bound) => format!("the error bound is {}", scientific(bound)),
            None => format!("the residual is {}", scientific(solution.residual())),
        };
        let useful = USEFUL_SHARE * Norm::LINF.of(solution.values()).max(1.0);
        let advice = match solution.stop() {
            Stop::Converged | Stop::Settled => return Ok(()),
            Stop::PrecisionLimit if solution.error_bound().is_some_and(|bound| bound > useful) => {
                "rounding or a numeric step keeps it from falling"
            }
            Stop::PrecisionLimit => {
                warn(format!(
                    "rounding or a numeric step puts a tolerance of {:e} out of reach: {state}",
                    self.tolerance
                ));
                return Ok(());
            }
            Stop::IterationCap => "raise --max-iterations",
            _ => "it has stopped falling, so try --method auto",
        };
        let iterations = solution.iterations();
        Err(Failure::Run(format!(
            "no convergence after {iterations} iterations: {state}; {advice}"
        )))
    }
}

struct Job<'a> {
    planning: &'a Planning,
    policies: Option<&'a [Policy]>,
    start: Instant,
}

impl Task for Job<'_> {
    type Output = ();

    fn run(
        self,
        operator: &impl BellmanOperator,
        worst_case: Option<WorstCase>,
    ) -> Result<(), Failure> {
        let Self { planning, policies, start } = self;
        if let Some(horizon) = planning.horizon {
            let solution = finite::solve(planning.planner(), operator, horizon, policies)?;
            let seconds = start.elapsed().as_secs_f64();
            if let Some(path) = &planning.output {
                unless_pipe_closed(io::write_finite_policy(path, &solution))?;
            }
            planning.draw(solution.model(), &solution.policies()[0], solution.values(0))?;
            return finite::report(&solution, planning.tolerance, seconds, planning.json);
        }
        let promises = operator.promises();
        warn_if_unsafe(promises);
        let mut bar = ProgressBar::new();
        let (goal, mut first) = (planning.tolerance * (1.0 - operator.discount()).max(1e-6), None);
        let mut planner = planning.planner().observer(move |progress| {
            // The residual's way to its goal, on a log scale.
            let (first, residual) = (*first.get_or_insert(progress.residual), progress.residual);
            bar.show((first / residual).ln() / (first / goal).ln(), || {
                format!("iteration {}, residual {}", progress.iteration, scientific(residual))
            });
        });
        let solution = match policies {
            Some(policies) => planner.evaluate(operator, &policies[0]),
            None => planner.solve(operator),
        };
        let seconds = start.elapsed().as_secs_f64();
        // The planner owns the bar, which clears its line when dropped.
        drop(planner);
        let solution = solution?;
        planning.check_stop(&solution)?;
        if operator.discount() == 1.0 && solution.error_bound().is_none() && promises.is_monotone()
        {
            warn(
                "no error bound could be proved, as happens where a loop ties with the way to the end",
            );
        }
        if let Some((path, worst_case)) = planning.worst_case.as_ref().zip(worst_case) {
            unless_pipe_closed(io::write_model(path, &worst_case(&solution)?))?;
        }
        if let Some(path) = &planning.output {
            unless_pipe_closed(io::write_policy(
                path,
                solution.model(),
                solution.policy(),
                solution.values(),
            ))?;
        }
        planning.draw(solution.model(), solution.policy(), solution.values())?;
        let occupancy = planning.occupancy.then(|| solution.occupancy()).transpose()?;
        let report = Report {
            solution: &solution,
            promises,
            seconds,
            robust_q: planning.q_values.then(|| solution.robust_q(operator)).transpose()?,
            occupancy,
        };
        report.print(planning.json)
    }
}
