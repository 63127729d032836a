//! The flags that state a problem, and the operator that they make.

use clap::ValueEnum;
use r2mdp::prelude::*;
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, warn};
use crate::uncertainty::{Chosen, Uncertainty};

#[derive(clap::Args)]
#[command(next_help_heading = "The problem")]
pub struct Problem {
    /// The weight of the next step's value, from 0 to 1. To learn, it must be below 1
    #[arg(long, alias = "gamma", value_name = "G", allow_hyphen_values = true)]
    pub discount: f64,

    #[command(flatten)]
    pub objective: Objective,
}

/// All of a problem but its discount.
#[derive(Clone, clap::Args, Serialize, Deserialize)]
#[command(next_help_heading = "The problem")]
pub struct Objective {
    /// A penalty on the policy, which makes it random
    #[arg(long)]
    regularizer: Option<Penalty>,

    /// The regularizer's weight [default: 1]
    #[arg(long, value_name = "T", requires = "regularizer", allow_hyphen_values = true)]
    temperature: Option<f64>,

    #[command(flatten)]
    #[serde(flatten)]
    pub uncertainty: Uncertainty,
}

#[derive(Clone, Copy, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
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
    type Output;

    fn run(
        self,
        operator: &impl BellmanOperator,
        worst_case: Option<WorstCase>,
    ) -> Result<Self::Output, Failure>;
}

impl Problem {
    pub fn run<Job: Task>(
        &self,
        model: &Mdp,
        nature: &Chosen,
        task: Job,
    ) -> Result<Job::Output, Failure> {
        let (r2, temperature) = (nature.r2.clone(), self.temperature());
        let Some(set) = nature.set.as_deref() else {
            return match (self.objective.regularizer, r2) {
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
        // A worst case dwarfs a virtual call, so one operator serves every regularizer.
        let regularizer = match (self.penalty_plus(r2.as_ref())?, r2) {
            (Some(penalty), _) => penalty,
            (None, Some(r2)) => Box::new(r2),
            (None, None) => return run_robust(&robust, task),
        };
        run_robust(&robust.with_regularizer(regularizer)?, task)
    }

    /// The penalty of --regularizer plus `r2`, if that flag is given.
    pub fn penalty_plus(&self, r2: Option<&R2>) -> Result<Option<Box<dyn Regularizer>>, Failure> {
        let penalty: Box<dyn Regularizer> = match self.objective.regularizer {
            None => return Ok(None),
            Some(Penalty::Shannon) => Box::new(Shannon::new(self.temperature())?),
            Some(Penalty::Kl) => Box::new(Kl::new(self.temperature())?),
            Some(Penalty::Tsallis) => Box::new(Tsallis::new(self.temperature())?),
        };
        Ok(Some(match r2 {
            Some(r2) => Box::new(penalty.plus(r2.clone())),
            None => penalty,
        }))
    }

    fn temperature(&self) -> f64 {
        self.objective.temperature.unwrap_or(1.0)
    }

    fn run_sum<Job: Task>(
        &self,
        model: &Mdp,
        penalty: impl Regularizer,
        r2: Option<R2>,
        task: Job,
    ) -> Result<Job::Output, Failure> {
        match r2 {
            Some(r2) => self.run_with(model, penalty.plus(r2), task),
            None => self.run_with(model, penalty, task),
        }
    }

    fn run_with<Job: Task>(
        &self,
        model: &Mdp,
        regularizer: impl Regularizer,
        task: Job,
    ) -> Result<Job::Output, Failure> {
        task.run(&Regularized::new(model, self.discount, regularizer)?, None)
    }
}

fn run_robust<Job: Task>(
    operator: &Robust<impl UncertaintySet, impl Regularizer>,
    task: Job,
) -> Result<Job::Output, Failure> {
    task.run(operator, Some(&|solution| operator.worst_case_model(solution)))
}

pub fn warn_if_unsafe(promises: Promises) {
    if let (false, Some(radius), Some(safe)) =
        (promises.contracts(), promises.radius(), promises.safe_radius())
        && radius > 0.0
    {
        warn(format!(
            "the transition radius {radius} is not below the safe radius {safe:.4e}, so the values may \
             diverge and there is no error bound"
        ));
    }
}

/// Says, before a long run, that its values may diverge.
pub struct Warn;

impl Task for Warn {
    type Output = ();

    fn run(self, operator: &impl BellmanOperator, _: Option<WorstCase>) -> Result<(), Failure> {
        warn_if_unsafe(operator.promises());
        Ok(())
    }
}
