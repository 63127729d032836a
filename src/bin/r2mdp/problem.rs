//! The flags that state a problem, and the operator that they make.

use std::path::PathBuf;

use clap::ValueEnum;
use r2mdp::prelude::*;

use crate::failure::{Failure, warn};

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

    /// The ball in which nature may change the model: l1, l2, linf, or lp:P for any P from 1 up
    #[arg(long, value_parser = parse_set)]
    set: Option<f64>,

    /// What nature may add to the transition probabilities. It is needed with a transition radius
    #[arg(long, requires = "set")]
    constraint: Option<ConstraintFlag>,

    /// How nature's budget is shared [default: sa]
    #[arg(long, requires = "set")]
    rect: Option<Rect>,

    /// The radius of the ball around the transitions [default: 0]
    #[arg(long, value_name = "RADIUS", requires = "set", allow_hyphen_values = true)]
    transition_radius: Option<f64>,

    /// The radius of the ball around the rewards [default: 0]
    #[arg(long, value_name = "RADIUS", requires = "set", allow_hyphen_values = true)]
    reward_radius: Option<f64>,

    /// The reward ball's norm, if it differs from --set. It matters only with --rect s
    #[arg(long, value_name = "SET", requires = "set", value_parser = parse_set)]
    reward_set: Option<f64>,

    /// Radii that vary: a CSV file of `idstate[,idaction],transition_radius[,reward_radius]`
    #[arg(long, value_name = "FILE", requires = "set", conflicts_with = "transition_radius")]
    radii: Option<PathBuf>,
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

#[derive(Clone, Copy, ValueEnum)]
enum ConstraintFlag {
    /// Any signed vector, as in the paper's R²
    Free,
    /// A signed vector that sums to 0, which is less pessimistic
    ZeroSum,
    #[value(hide = true)]
    Simplex,
}

#[derive(Clone, Copy, ValueEnum)]
enum Rect {
    /// One budget for each state and action
    Sa,
    /// One budget for all of a state's actions
    S,
}

/// Work to do with an operator, whose type the flags decide. Sweeps then dispatch statically.
pub trait Task {
    fn run(self, operator: &impl BellmanOperator) -> Result<(), Failure>;
}

impl Problem {
    /// Finds what can be found wrong before a large model is read.
    pub fn check_usage(&self) -> Result<(), Failure> {
        let radii = [self.transition_radius, self.reward_radius];
        if self.set.is_some() && self.radii.is_none() && radii == [None; 2] {
            warn("--set changes nothing without --transition-radius, --reward-radius or --radii");
        }
        self.constraint().map(drop)
    }

    pub fn run(&self, model: &Mdp, task: impl Task) -> Result<(), Failure> {
        let temperature = self.temperature.unwrap_or(1.0);
        match (self.regularizer, self.r2(model)?) {
            (None, None) => task.run(&Nominal::new(model, self.discount)?),
            (None, Some(r2)) => self.run_with(model, r2, task),
            (Some(Penalty::Shannon), r2) => {
                self.run_sum(model, Shannon::new(temperature)?, r2, task)
            }
            (Some(Penalty::Kl), r2) => self.run_sum(model, Kl::new(temperature)?, r2, task),
            (Some(Penalty::Tsallis), r2) => {
                self.run_sum(model, Tsallis::new(temperature)?, r2, task)
            }
        }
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
        task.run(&Regularized::new(model, self.discount, regularizer)?)
    }

    fn constraint(&self) -> Result<Constraint, Failure> {
        match self.constraint {
            Some(ConstraintFlag::Free) => Ok(Constraint::Free),
            Some(ConstraintFlag::ZeroSum) => Ok(Constraint::ZeroSum),
            // Where the transitions are certain, every constraint gives the same set.
            _ if self.radii.is_none() && self.transition_radius.unwrap_or(0.0) == 0.0 => {
                Ok(Constraint::Free)
            }
            Some(ConstraintFlag::Simplex) | None => Err(Failure::usage(
                "a transition radius needs --constraint free or --constraint zero-sum; \
                 --constraint simplex is not supported",
            )),
        }
    }

    fn r2(&self, model: &Mdp) -> Result<Option<R2>, Failure> {
        let Some(exponent) = self.set else { return Ok(None) };
        let mut r2 = R2::builder(Norm::lp(exponent)?)
            .reward_norm(Norm::lp(self.reward_set.unwrap_or(exponent))?)
            .constraint(self.constraint()?)
            .rectangularity(match self.rect {
                Some(Rect::S) => Rectangularity::State,
                Some(Rect::Sa) | None => Rectangularity::StateAction,
            })
            .transition_radius(self.transition_radius.unwrap_or(0.0))
            .reward_radius(self.reward_radius.unwrap_or(0.0));
        if let Some(path) = &self.radii {
            let radii = io::read_radii(path, model)?;
            r2 = r2.transition_radius(radii.transition);
            if let Some(reward) = radii.reward {
                if self.reward_radius.is_some() {
                    return Err(Failure::usage(
                        "--reward-radius and the --radii file both give a reward radius",
                    ));
                }
                r2 = r2.reward_radius(reward);
            }
        }
        Ok(Some(r2.build()?))
    }
}

/// The exponent of a ball's norm.
fn parse_set(name: &str) -> Result<f64, String> {
    let exponent = match name.to_lowercase().as_str() {
        "l1" => Some(1.0),
        "l2" => Some(2.0),
        "linf" => Some(f64::INFINITY),
        name => name.strip_prefix("lp:").and_then(|exponent| exponent.parse().ok()),
    };
    exponent.ok_or_else(|| "the sets are l1, l2, linf, and lp:P, as in lp:3".to_owned())
}
