//! What `solve` and `evaluate` share: the model, the solver's flags, and the run itself.

use std::path::PathBuf;
use std::time::Instant;

use r2mdp::experiment::plot_policy;
use r2mdp::io::ModelFile;
use r2mdp::model::Samples;
use r2mdp::offline::OfflineSolution;
use r2mdp::prelude::*;
use r2mdp::problem::{
    GridNames, LoggedSpec, OperatorVisitor, PlanSpec, SolverSpec, WorstCaseModel, load_model,
    warn_if_unproved, warn_if_unsafe,
};

use crate::args::goal::GoalArgs;
use crate::args::known::KnownArgs;
use crate::args::problem::{MODEL_HELP, ProblemArgs};
use crate::args::reading::ReadArgs;
use crate::args::solver::SolverArgs;
use crate::output::destinations::{after_writing, check_outputs};
use crate::output::failure::{Failure, show, warn};
use crate::output::finite_report::print_finite;
use crate::output::offline_report::OfflineReport;
use crate::output::progress::{horizon_progress, residual_progress};
use crate::output::report::SolutionReport;

/// The flags that have no meaning for a log.
const NOT_FROM_SAMPLES: [&str; 27] = [
    "reach",
    "avoid",
    "until",
    "average",
    "allow_infinite",
    "optimistic",
    "relative",
    "regularizer",
    "temperature",
    "set",
    "perturb",
    "constraint",
    "rect",
    "support",
    "transition_radius",
    "reward_radius",
    "reward_set",
    "radii",
    "weights",
    "conic",
    "horizon",
    "method",
    "evaluation_steps",
    "max_iterations",
    "q_values",
    "occupancy",
    "worst_case",
];

#[derive(clap::Args)]
#[command(mut_group("KnownArgs", |group| group.requires("from_samples")))]
pub struct Planning {
    #[arg(help = MODEL_HELP)]
    model: PathBuf,

    #[command(flatten)]
    goal: GoalArgs,

    #[command(flatten)]
    problem: ProblemArgs,

    /// Stop after this many steps. The policy then changes from step to step
    #[arg(long, value_name = "H", conflicts_with_all = ["q_values", "occupancy", "worst_case"], help_heading = "The goal")]
    pub horizon: Option<usize>,

    #[command(flatten)]
    solver: SolverArgs,

    /// MODEL is a log of observed steps. Also report what the policy is guaranteed to earn
    #[arg(long, conflicts_with_all = NOT_FROM_SAMPLES, help_heading = "A guarantee from a log")]
    pub from_samples: bool,

    /// The imagined bad samples to add to each pair; 0 trusts the log's frequencies [default: 1]
    #[arg(
        long,
        value_name = "C",
        requires = "from_samples",
        allow_hyphen_values = true,
        help_heading = "A guarantee from a log"
    )]
    hedge: Option<f64>,

    /// A model whose successors and rewards are known to be right. Its probabilities are not used
    #[arg(
        long,
        value_name = "MODEL",
        requires = "from_samples",
        help_heading = "A guarantee from a log"
    )]
    successors: Option<PathBuf>,

    #[command(flatten)]
    known: KnownArgs,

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
    pub reading: ReadArgs,
}

impl Planning {
    /// Checks the flags, and then makes or reads the model.
    pub fn load(&self) -> Result<ModelFile, Failure> {
        self.check()?;
        Ok(load_model(&self.model, &self.spec().reading(self.reading.spec())?, &mut show)?)
    }

    /// Reads the log, has `plan` find or evaluate a policy from it, and reports.
    pub fn run_from_samples(
        &self,
        plan: impl FnOnce(&OfflinePlanner, &Samples) -> Result<OfflineSolution, Failure>,
    ) -> Result<(), Failure> {
        self.check()?;
        let spec = LoggedSpec {
            hedge: self.hedge,
            successors: self.successors.clone(),
            ..self.known.spec()
        };
        let planner = spec.planner(
            self.spec().discount(),
            &self.solver.spec(),
            &self.reading.spec(),
            &mut show,
        )?;
        let samples = self.reading.read(|reader| reader.samples(&self.model))?;
        let start = Instant::now();
        let solution = plan(&planner, &samples)?;
        let seconds = start.elapsed().as_secs_f64();
        spec.warn_of_assumptions(&solution, &mut warn);
        let (model, policy, values) = (solution.model(), solution.policy(), solution.values());
        let files = [
            self.output.as_ref().map(|path| io::write_policy(path, model, policy, values)),
            self.draw(model, policy, values),
        ];
        let report =
            OfflineReport { solution: &solution, spec: &spec, steps: samples.steps(), seconds };
        after_writing(files, report.print(self.json))
    }

    fn check(&self) -> Result<(), Failure> {
        let spec = self.spec();
        spec.check_usage(&mut warn)?;
        let extension = self.plot.as_ref().and_then(|path| path.extension());
        if extension.is_some_and(|extension| !extension.eq_ignore_ascii_case("svg")) {
            return Err(Failure::usage("--plot draws SVG, so the name must end in .svg"));
        }
        check_outputs(
            spec.problem
                .uncertainty
                .files()
                .chain(self.reading.spec().files())
                .chain(&self.successors)
                .chain([&self.model]),
            [
                ("--output", self.output.as_ref()),
                ("--worst-case", self.worst_case.as_ref()),
                ("--plot", self.plot.as_ref()),
            ],
        )
    }

    /// Optimizes, or evaluates `policies`, and reports. Without a horizon there is only one policy.
    pub fn run(&self, file: &ModelFile, policies: Option<&[Policy]>) -> Result<(), Failure> {
        let start = Instant::now();
        let spec = self.spec();
        let (problem, planner) = spec.build(file, &self.reading.spec(), &mut show)?;
        problem.with_operator(PlanAndReport {
            flags: self,
            solver: spec.solver,
            planner,
            policies,
            start,
        })?
    }

    fn spec(&self) -> PlanSpec {
        PlanSpec {
            problem: self.problem.spec(),
            goal: self.goal.spec(),
            discount: self.goal.discount,
            horizon: self.horizon,
            solver: self.solver.spec(),
            q_values: self.q_values,
            occupancy: self.occupancy,
            worst_case: self.worst_case.is_some(),
        }
    }

    fn draw(&self, model: &Mdp, policy: &Policy, values: &[f64]) -> Option<r2mdp::Result<()>> {
        self.plot.as_ref().map(|path| plot_policy(path, model, policy, values))
    }
}

struct PlanAndReport<'a> {
    flags: &'a Planning,
    solver: SolverSpec,
    planner: Planner<'a>,
    policies: Option<&'a [Policy]>,
    start: Instant,
}

impl OperatorVisitor for PlanAndReport<'_> {
    type Output = Result<(), Failure>;

    fn visit(
        self,
        operator: &impl BellmanOperator,
        worst_case: Option<WorstCaseModel>,
    ) -> Self::Output {
        match self.flags.horizon {
            Some(horizon) => self.finite_horizon(operator, horizon),
            None => self.infinite_horizon(operator, worst_case),
        }
    }
}

impl PlanAndReport<'_> {
    fn finite_horizon(
        self,
        operator: &impl BellmanOperator,
        horizon: usize,
    ) -> Result<(), Failure> {
        let Self { flags, solver, planner, policies, start } = self;
        let mut planner = planner.observer(horizon_progress(horizon));
        let solution = match policies {
            Some(policies) => planner.evaluate_finite(operator, horizon, policies),
            None => planner.solve_finite(operator, horizon),
        }?;
        // The planner owns the progress bar, which clears its line when it is dropped.
        drop(planner);
        let seconds = start.elapsed().as_secs_f64();
        let files = [
            flags.output.as_ref().map(|path| io::write_finite_policy(path, &solution)),
            flags.draw(solution.model(), &solution.policies()[0], solution.values(0)),
        ];
        solver.warn_if_inexact(&solution, &mut warn);
        let names = GridNames::of(&flags.model);
        after_writing(files, print_finite(&solution, names, seconds, flags.json))
    }

    fn infinite_horizon(
        self,
        operator: &impl BellmanOperator,
        worst_case: Option<WorstCaseModel>,
    ) -> Result<(), Failure> {
        let Self { flags, solver, planner, policies, start } = self;
        let (promises, discount) = (operator.promises(), operator.discount());
        warn_if_unsafe(promises, &mut warn);
        let mut planner = planner.observer(residual_progress(solver.tolerance, discount));
        let solution = match policies {
            Some(policies) => planner.evaluate(operator, &policies[0]),
            None => planner.solve(operator),
        }?;
        let seconds = start.elapsed().as_secs_f64();
        // The planner owns the progress bar, which clears its line when it is dropped.
        drop(planner);
        solver.check_stop(&solution, &mut warn)?;
        warn_if_unproved(&solution, discount, promises, &mut warn);

        let (model, policy, values) = (solution.model(), solution.policy(), solution.values());
        let occupancy = flags.occupancy.then(|| solution.occupancy()).transpose()?;
        let robust_q = flags.q_values.then(|| solution.robust_q(operator)).transpose()?;
        let worst_case = flags.worst_case.as_ref().zip(worst_case);
        let files = [
            worst_case.map(|(path, worst_case)| io::write_model(path, &worst_case(&solution)?)),
            flags.output.as_ref().map(|path| io::write_policy(path, model, policy, values)),
            flags.draw(model, policy, values),
        ];
        let names = GridNames::of(&flags.model);
        let report =
            SolutionReport { solution: &solution, promises, names, seconds, robust_q, occupancy };
        after_writing(files, report.print(flags.json))
    }
}
