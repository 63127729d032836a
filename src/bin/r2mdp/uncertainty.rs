//! The flags that say what nature may do.

use std::path::PathBuf;

use clap::ValueEnum;
use r2mdp::io::ModelFile;
use r2mdp::prelude::*;
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, warn};
use crate::reading::Reading;
use crate::set_name::{Set, parse_ball, parse_set};

#[derive(Clone, clap::Args, Serialize, Deserialize)]
pub struct Uncertainty {
    /// What nature may do to the transitions: a ball (l1, l2, linf, lp:P), a divergence (kl, chi2),
    /// contamination, cvar, or what the model file gives (interval, outcomes)
    #[arg(long, value_parser = parse_set)]
    set: Option<Set>,

    /// What a ball may add to the transition probabilities [default: simplex]
    #[arg(long, requires = "set")]
    constraint: Option<ConstraintFlag>,

    /// How nature's budget is shared [default: sa]
    #[arg(long, requires = "set")]
    rect: Option<Rect>,

    /// Where nature may lead, within the simplex [default: nominal]
    #[arg(long, requires = "set")]
    support: Option<SupportFlag>,

    /// The size of the set around the transitions [default: 0]
    #[arg(long, value_name = "RADIUS", requires = "set", allow_hyphen_values = true)]
    transition_radius: Option<f64>,

    /// The radius of the interval, or with --rect s of the ball, around the rewards [default: 0]
    #[arg(long, value_name = "RADIUS", requires = "set", allow_hyphen_values = true)]
    reward_radius: Option<f64>,

    /// The reward ball's norm, if it differs from --set. It matters only with --rect s
    #[arg(long, value_name = "SET", requires = "set", value_parser = parse_ball)]
    reward_set: Option<Set>,

    /// Radii that vary: a CSV file of `idstate[,idaction],transition_radius[,reward_radius]`
    #[arg(long, value_name = "FILE", requires = "set", conflicts_with = "transition_radius")]
    #[serde(skip)]
    radii: Option<PathBuf>,

    /// Weights for a ball's norm: a CSV file of `[idstatefrom,idaction,]idstateto,weight`
    #[arg(long, value_name = "FILE", requires = "set")]
    #[serde(skip)]
    weights: Option<PathBuf>,

    /// Call a conic solver for every backup: the paper's slow baseline, as a check
    #[arg(long, requires = "set")]
    conic: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum ConstraintFlag {
    /// Whatever keeps each row a distribution
    Simplex,
    /// Any signed vector, as in the paper's R²
    Free,
    /// A signed vector that sums to 0, which is R² too
    ZeroSum,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Rect {
    /// One budget for each state and action
    Sa,
    /// One budget for all of a state's actions
    S,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum SupportFlag {
    /// To the successors with positive probability
    Nominal,
    /// To every state
    All,
}

/// Nature as a set, as a regularizer, or as a set for transitions and a regularizer for rewards.
#[derive(Default)]
pub struct Chosen {
    pub set: Option<Box<dyn UncertaintySet>>,
    pub r2: Option<R2>,
}

impl Uncertainty {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.radii.iter().chain(&self.weights)
    }

    /// Finds what can be found wrong before a large model is read.
    pub fn check_usage(&self, worst_case: bool) -> Result<(), Failure> {
        let Some(set) = self.set else { return Ok(()) };
        let (ball, signed) = (matches!(set, Set::Ball(_)), self.signed().is_some());
        let (in_file, all) =
            (matches!(set, Set::Interval | Set::Outcomes), self.support() == Support::All);
        let has_radius =
            self.transition_radius.is_some_and(|radius| radius != 0.0) || self.radii.is_some();
        let has_budget = ball || matches!(set, Set::Kl | Set::ChiSquared);
        let faults = [
            (
                signed && !ball,
                "--constraint free and zero-sum are for norm balls: l1, l2, linf or lp:P",
            ),
            (
                signed && self.support.is_some(),
                "--support needs --constraint simplex: the others reach every state",
            ),
            (
                signed && worst_case,
                "--worst-case needs --constraint simplex: the others' worst cases are not \
                 distributions",
            ),
            (
                self.weights.is_some() && (signed || !ball),
                "--weights needs a norm ball with --constraint simplex",
            ),
            (
                self.rect == Some(Rect::S) && !has_budget,
                "--rect s needs a budget to share: a norm ball, kl or chi2",
            ),
            (
                in_file && has_radius,
                "--set interval and outcomes take no transition radius: the model file gives the \
                 set",
            ),
            (
                in_file && all,
                "--set interval and outcomes take no --support all: the model file gives the set",
            ),
        ];
        if let Some((_, fault)) = faults.into_iter().find(|(holds, _)| *holds) {
            return Err(Failure::usage(fault));
        }
        if !in_file
            && self.radii.is_none()
            && [self.transition_radius, self.reward_radius] == [None; 2]
        {
            warn("--set changes nothing without --transition-radius, --reward-radius or --radii");
        }
        if all && matches!(set, Set::Kl | Set::ChiSquared | Set::Cvar) {
            warn(
                "this set never leaves the nominal support, so --support all only gives each \
                 pair its expected reward",
            );
        }
        Ok(())
    }

    pub fn choose(
        &self,
        file: &ModelFile,
        worst_case: bool,
        reading: &Reading,
    ) -> Result<Chosen, Failure> {
        if file.intervals.is_some() && self.set != Some(Set::Interval) {
            warn(
                "the file's bounds are used only with --set interval; this is one model within \
                 them",
            );
        }
        let Some(set) = self.set else { return Ok(Chosen::default()) };
        let (transition, reward) = self.radii(&file.model, reading)?;
        // The ℓ∞ ball is an interval for each action.
        let exponent = |set| if let Set::Ball(exponent) = set { exponent } else { f64::INFINITY };
        let r2 = R2::builder(Norm::lp(exponent(set))?)
            .reward_norm(Norm::lp(exponent(self.reward_set.unwrap_or(set)))?)
            .rectangularity(self.rectangularity())
            .reward_radius(reward.clone().unwrap_or(0.0.into()));
        if let Some(constraint) = self.signed() {
            let r2 = r2.constraint(constraint).transition_radius(transition).build()?;
            return Ok(match self.conic {
                true => Chosen { set: Some(Box::new(Conic::from(r2))), r2: None },
                false => Chosen { set: None, r2: Some(r2) },
            });
        }
        let r2 = reward.filter(|radius| *radius != 0.0.into()).map(|_| r2.build()).transpose()?;
        let certain = transition == 0.0.into() && !matches!(set, Set::Interval | Set::Outcomes);
        let needed = !certain || worst_case || self.weights.is_some();
        Ok(Chosen {
            set: needed.then(|| self.exact(set, transition, file, reading)).transpose()?,
            r2,
        })
    }

    fn exact(
        &self,
        set: Set,
        radius: Radius,
        file: &ModelFile,
        reading: &Reading,
    ) -> Result<Box<dyn UncertaintySet>, Failure> {
        let (rectangularity, support) = (self.rectangularity(), self.support());
        let divergence =
            |set: Divergence| set.with_rectangularity(rectangularity).with_support(support);
        let lacks =
            |columns: &str| Failure::Run(format!("this set needs a model file with {columns}"));
        Ok(match set {
            Set::Ball(exponent) => {
                let mut ball = Ball::new(Norm::lp(exponent)?, radius);
                if let Some(path) = &self.weights {
                    ball = ball
                        .with_weights(reading.read(|reader| reader.weights(path, &file.model))?);
                }
                ball = ball.with_rectangularity(rectangularity).with_support(support);
                if ball.uses_solver() && !self.conic {
                    warn(
                        "this set has no fast algorithm, so it falls back to a conic solver for \
                         every backup, which is slow",
                    );
                }
                self.boxed(ball)
            }
            Set::Kl => self.boxed(divergence(Divergence::kl(radius))),
            Set::ChiSquared => self.boxed(divergence(Divergence::chi_squared(radius))),
            Set::Contamination => self.boxed(Contamination::new(radius).with_support(support)),
            Set::Cvar => self.boxed(Cvar::new(radius).with_support(support)),
            Set::Interval => self
                .boxed(file.intervals.clone().ok_or_else(|| lacks("the columns `lower,upper`"))?),
            Set::Outcomes => {
                self.boxed(file.outcomes.clone().ok_or_else(|| lacks("an `idoutcome` column"))?)
            }
        })
    }

    fn boxed(&self, set: impl UncertaintySet + Into<Conic> + 'static) -> Box<dyn UncertaintySet> {
        if self.conic { Box::new(set.into()) } else { Box::new(set) }
    }

    /// The transition radius, and the reward radius if there is one.
    fn radii(&self, model: &Mdp, reading: &Reading) -> Result<(Radius, Option<Radius>), Failure> {
        let reward = self.reward_radius.map(Radius::from);
        let Some(path) = &self.radii else {
            return Ok((self.transition_radius.unwrap_or(0.0).into(), reward));
        };
        let radii = reading.read(|reader| reader.radii(path, model))?;
        if radii.reward.is_some() && reward.is_some() {
            return Err(Failure::usage(
                "--reward-radius and the --radii file both give a reward radius",
            ));
        }
        Ok((radii.transition, radii.reward.or(reward)))
    }

    fn signed(&self) -> Option<Constraint> {
        match self.constraint? {
            ConstraintFlag::Free => Some(Constraint::Free),
            ConstraintFlag::ZeroSum => Some(Constraint::ZeroSum),
            ConstraintFlag::Simplex => None,
        }
    }

    fn rectangularity(&self) -> Rectangularity {
        if self.rect == Some(Rect::S) { Rectangularity::State } else { Rectangularity::StateAction }
    }

    fn support(&self) -> Support {
        if self.support == Some(SupportFlag::All) { Support::All } else { Support::Nominal }
    }
}
