//! From the description of nature to an uncertainty set, an R² regularizer, or both.

use super::error::{ProblemError, UsageError};
use super::reading::ReadSpec;
use super::set_name::SetName;
use super::spec::{
    ConstraintName, DEFAULT_RADIUS, RectangularityName, SupportName, UncertaintySpec,
};
use super::warning::Warning;
use crate::io::ModelFile;
use crate::math::Norm;
use crate::model::Radius;
use crate::regularizer::{Constraint, R2, Rectangularity};
use crate::uncertainty::{
    Ball, Conic, Contamination, Cvar, Divergence, OnActions, Support, UncertaintySet,
};

pub(super) type BoxedSet = Box<dyn UncertaintySet + Send>;

/// The model that the set is built for, and how to read the files that refer to its states.
pub(super) type ModelContext<'a> = (&'a ModelFile, &'a ReadSpec);

/// Nature as a set, as a regularizer, or as a set for transitions and a regularizer for rewards.
#[derive(Default)]
pub(super) struct BuiltUncertainty {
    pub(super) set: Option<BoxedSet>,
    pub(super) r2: Option<R2>,
}

impl UncertaintySpec {
    /// With `worst_case`, a set is built even if its radius is 0, so that it can give that model.
    pub(super) fn build(
        &self,
        context: Option<ModelContext>,
        worst_case: bool,
        warn: &mut impl FnMut(Warning),
    ) -> Result<BuiltUncertainty, ProblemError> {
        let has_intervals = context.is_some_and(|(file, _)| file.intervals.is_some());
        if has_intervals && self.set != Some(SetName::Interval) {
            warn(Warning::UnusedIntervals);
        }
        let Some(set) = self.set else { return Ok(BuiltUncertainty::default()) };
        let (transition_radius, reward_radius) = self.radii(context, warn)?;
        // A set that is no ball gives each action's reward an interval, which is the ℓ∞ ball.
        let norm = |set| Norm::lp(if let SetName::Ball(p) = set { p } else { f64::INFINITY });
        let r2 = R2::builder(norm(set)?)
            .reward_norm(norm(self.reward_set.unwrap_or(set))?)
            .rectangularity(self.rect().build())
            .reward_radius(reward_radius.clone().unwrap_or(DEFAULT_RADIUS.into()));
        let r2_constraint = match self.constraint() {
            ConstraintName::Free => Some(Constraint::Free),
            ConstraintName::ZeroSum => Some(Constraint::ZeroSum),
            ConstraintName::Simplex => None,
        };
        if let Some(constraint) = r2_constraint {
            let r2 = r2.constraint(constraint).transition_radius(transition_radius).build()?;
            return Ok(match self.conic {
                true => BuiltUncertainty { set: Some(Box::new(Conic::from(r2))), r2: None },
                false => BuiltUncertainty { set: None, r2: Some(r2) },
            });
        }
        let has_reward_radius = reward_radius.is_some_and(|radius| radius != 0.0.into());
        let r2 = has_reward_radius.then(|| r2.build()).transpose()?;
        let is_nominal =
            transition_radius == 0.0.into() && !set.is_in_model_file() && set != SetName::Own;
        let needs_set = !is_nominal || worst_case || self.weights.is_some();
        // A radius of 0 changes neither the transitions nor the actions.
        let on_actions = self.perturbs_actions() && !is_nominal;
        let leaves_support = matches!(set, SetName::Ball(_) | SetName::Contamination)
            && self.support() == SupportName::All
            && !(is_nominal || on_actions);
        if leaves_support && context.is_some_and(|(file, _)| file.model.has_transition_rewards()) {
            warn(Warning::RewardsAreAveraged);
        }
        let set = needs_set.then(|| self.simplex_set(set, transition_radius, context, warn));
        let set =
            set.transpose()?.map(|set| if on_actions { Box::new(OnActions(set)) } else { set });
        Ok(BuiltUncertainty { set, r2 })
    }

    /// A set whose rows are all distributions.
    fn simplex_set(
        &self,
        set: SetName,
        radius: Radius,
        context: Option<ModelContext>,
        warn: &mut impl FnMut(Warning),
    ) -> Result<BoxedSet, ProblemError> {
        let (rectangularity, support) = (self.rect().build(), self.support().build());
        let divergence =
            |set: Divergence| set.with_rectangularity(rectangularity).with_support(support);
        Ok(match set {
            SetName::Ball(exponent) => {
                let mut ball = Ball::new(Norm::lp(exponent)?, radius);
                if let Some(path) = &self.weights {
                    let (file, reading) = context.ok_or(UsageError::FilesWithoutModel)?;
                    let weights = reading.read(|reader| reader.weights(path, &file.model), warn)?;
                    ball = ball.with_weights(weights);
                }
                ball = ball.with_rectangularity(rectangularity).with_support(support);
                if ball.uses_solver() && !self.conic {
                    warn(Warning::ConicFallback);
                }
                self.boxed(ball)
            }
            SetName::Kl => self.boxed(divergence(Divergence::kl(radius))),
            SetName::ChiSquared => self.boxed(divergence(Divergence::chi_squared(radius))),
            SetName::Contamination => self.boxed(Contamination::new(radius).with_support(support)),
            SetName::Cvar => self.boxed(Cvar::new(radius).with_support(support)),
            SetName::Own => Box::new(self.own_set.clone().expect("the front end gives the set").0),
            SetName::Interval => {
                let intervals = context.and_then(|(file, _)| file.intervals.clone());
                self.boxed(intervals.ok_or(ProblemError::NoIntervals)?)
            }
            SetName::Outcomes => {
                let outcomes = context.and_then(|(file, _)| file.outcomes.clone());
                self.boxed(outcomes.ok_or(ProblemError::NoOutcomes)?)
            }
        })
    }

    fn boxed(&self, set: impl UncertaintySet + Into<Conic> + Send + 'static) -> BoxedSet {
        if self.conic { Box::new(set.into()) } else { Box::new(set) }
    }

    /// The transition radius, and the reward radius if one is given.
    fn radii(
        &self,
        context: Option<ModelContext>,
        warn: &mut impl FnMut(Warning),
    ) -> Result<(Radius, Option<Radius>), ProblemError> {
        let reward_radius = self.reward_radius.map(Radius::from);
        let Some(path) = &self.radii else {
            return Ok((self.transition_radius.unwrap_or(DEFAULT_RADIUS).into(), reward_radius));
        };
        let (file, reading) = context.ok_or(UsageError::FilesWithoutModel)?;
        let radii = reading.read(|reader| reader.radii(path, &file.model), warn)?;
        if radii.reward.is_some() && reward_radius.is_some() {
            return Err(UsageError::TwoRewardRadii.into());
        }
        Ok((radii.transition, radii.reward.or(reward_radius)))
    }
}

impl RectangularityName {
    fn build(self) -> Rectangularity {
        match self {
            Self::StateAction => Rectangularity::StateAction,
            Self::State => Rectangularity::State,
        }
    }
}

impl SupportName {
    fn build(self) -> Support {
        match self {
            Self::Nominal => Support::Nominal,
            Self::All => Support::All,
        }
    }
}
