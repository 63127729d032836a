//! The flags that state a problem, and the operator that they make.

use clap::ValueEnum;
use r2mdp::io::ModelFile;
use r2mdp::prelude::*;

use crate::failure::Failure;
use crate::uncertainty::{Chosen, Uncertainty};

#[derive(clap::Args)]
#[command(next_help_heading = "The problem")]
pub struct Problem {
    /// The weight of the next step's value, at least 0 and below 1
    #[arg(long, alias = "gamma", value_name = "G", allow_hyphen_values = true)]
    discount: f64,

    /// A penalty on the policy, which makes it random
    #[arg(long)]
    regularizer: Option<Penalty>,

    /// The regularizer's weight [default: 1]
    #[arg(long, value_name = "T", requires = "regularizer", allow_hyphen_values = true)]
    temperature: Option<f64>,

    #[command(flatten)]
    pub uncertainty: Uncertainty,
}

#[derive(Clone, Copy, ValueEnum)]
enum Penalty {
    /// T·Σ π ln π
    Shannon,
    /// T·KL(π‖uniform)
    Kl,
    /// T·(‖π‖² − 1)/2, which drops poor actions
    Tsallis,
}

/// Makes the model that nature plays against a solution.
pub type WorstCase<'a> = &'a dyn Fn(&Solution) -> r2mdp::Result<Mdp>;

/// Work to do with an operator, whose type the flags decide. Sweeps then dispatch statically.
pub trait Task {
    /// Whether it will ask for the worst-case model.
    fn needs_worst_case(&self) -> bool;

    fn run(
        self,
        operator: &impl BellmanOperator,
        worst_case: Option<WorstCase>,
    ) -> Result<(), Failure>;
}

impl Problem {
    pub fn run(&self, file: &ModelFile, task: impl Task) -> Result<(), Failure> {
        let (model, temperature) = (&file.model, self.temperature.unwrap_or(1.0));
        let Chosen { set, r2 } = self.uncertainty.choose(file, task.needs_worst_case())?;
        let Some(set) = set else {
            return match (self.regularizer, r2) {
                (None, None) => task.run(&Nominal::new(model, self.discount)?, None),
                (None, Some(r2)) => self.run_with(model, r2, task),
                (Some(Penalty::Shannon), r2) => {
                    self.run_sum(model, Shannon::new(temperature)?, r2, task)
                }
                (Some(Penalty::Kl), r2) => self.run_sum(model, Kl::new(temperature)?, r2, task),
                (Some(Penalty::Tsallis), r2) => {
                    self.run_sum(model, Tsallis::new(temperature)?, r2, task)
                }
            };
        };
        let robust = Robust::new(model, self.discount, set)?;
        let penalty: Option<Box<dyn Regularizer>> = match self.regularizer {
            None => None,
            Some(Penalty::Shannon) => Some(Box::new(Shannon::new(temperature)?)),
            Some(Penalty::Kl) => Some(Box::new(Kl::new(temperature)?)),
            Some(Penalty::Tsallis) => Some(Box::new(Tsallis::new(temperature)?)),
        };
        // A worst case dwarfs a virtual call, so one operator serves every regularizer.
        let regularizer: Box<dyn Regularizer> = match (penalty, r2) {
            (None, None) => return run_robust(&robust, task),
            (None, Some(r2)) => Box::new(r2),
            (Some(penalty), None) => penalty,
            (Some(penalty), Some(r2)) => Box::new(penalty.plus(r2)),
        };
        run_robust(&robust.with_regularizer(regularizer)?, task)
    }

    fn run_sum(
        &self,
        model: &Mdp,
        penalty: impl Regularizer,
        r2: Option<R2>,
        task: impl Task,
    ) -> Result<(), Failure> {
        match r2 {
            Some(r2) => self.run_with(model, penalty.plus(r2), task),
            None => self.run_with(model, penalty, task),
        }
    }

    fn run_with(
        &self,
        model: &Mdp,
        regularizer: impl Regularizer,
        task: impl Task,
    ) -> Result<(), Failure> {
        task.run(&Regularized::new(model, self.discount, regularizer)?, None)
    }
}

fn run_robust(
    operator: &Robust<impl UncertaintySet, impl Regularizer>,
    task: impl Task,
) -> Result<(), Failure> {
    task.run(operator, Some(&|solution| operator.worst_case_model(solution)))
}
