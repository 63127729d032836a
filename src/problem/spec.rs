//! The description of a problem, and its defaults.

use std::path::PathBuf;

use super::choice::choice;
use super::own::{OwnRegularizer, OwnSet};
use super::set_name::SetName;

/// The regularizer and the uncertainty set. The model and the discount are given beside it, because
/// a deep learner has no model and keeps the discount in its own settings.
///
/// This is the object `problem` of a run's `settings.json`, so the names and the order of the fields
/// are fixed, and a new field must be optional there.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "deep", derive(serde::Serialize, serde::Deserialize))]
pub struct ProblemSpec {
    pub regularizer: Option<RegularizerName>,
    pub temperature: Option<f64>,
    /// A penalty in place of a named one.
    #[cfg_attr(feature = "deep", serde(skip))]
    pub own_regularizer: Option<OwnRegularizer>,
    #[cfg_attr(feature = "deep", serde(flatten))]
    pub uncertainty: UncertaintySpec,
}

/// What nature may do to the transitions and the rewards.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "deep", derive(serde::Serialize, serde::Deserialize))]
pub struct UncertaintySpec {
    pub set: Option<SetName>,
    /// The set that [`SetName::Own`] stands for.
    #[cfg_attr(feature = "deep", serde(skip))]
    pub own_set: Option<OwnSet>,
    pub constraint: Option<ConstraintName>,
    pub rect: Option<RectangularityName>,
    pub support: Option<SupportName>,
    pub transition_radius: Option<f64>,
    pub reward_radius: Option<f64>,
    /// The norm of the reward ball, if it differs from that of `set`.
    pub reward_set: Option<SetName>,
    /// A file of radii that vary by state or by pair.
    #[cfg_attr(feature = "deep", serde(skip))]
    pub radii: Option<PathBuf>,
    /// A file of weights for a ball's norm.
    #[cfg_attr(feature = "deep", serde(skip))]
    pub weights: Option<PathBuf>,
    /// Whether every backup calls the conic solver, even if the set has a faster algorithm.
    pub conic: bool,
    #[cfg_attr(feature = "deep", serde(default, skip_serializing_if = "Option::is_none"))]
    pub perturb: Option<PerturbName>,
}

pub(super) const DEFAULT_TEMPERATURE: f64 = 1.0;
pub(super) const DEFAULT_RADIUS: f64 = 0.0;

impl ProblemSpec {
    /// The value that each field stands for when it is left out.
    #[cfg(feature = "deep")]
    pub(super) fn defaults() -> Self {
        let unset = UncertaintySpec::default();
        let uncertainty = UncertaintySpec {
            constraint: Some(unset.constraint()),
            rect: Some(unset.rect()),
            support: Some(unset.support()),
            perturb: Some(PerturbName::Transitions),
            transition_radius: Some(DEFAULT_RADIUS),
            reward_radius: Some(DEFAULT_RADIUS),
            ..unset
        };
        Self { temperature: Some(DEFAULT_TEMPERATURE), uncertainty, ..Self::default() }
    }
}

impl UncertaintySpec {
    /// The files that building the set will read.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.radii.iter().chain(&self.weights)
    }

    pub(super) fn constraint(&self) -> ConstraintName {
        self.constraint.unwrap_or(ConstraintName::Simplex)
    }

    pub(super) fn rect(&self) -> RectangularityName {
        self.rect.unwrap_or(RectangularityName::StateAction)
    }

    pub(super) fn support(&self) -> SupportName {
        self.support.unwrap_or(SupportName::Nominal)
    }

    pub(super) fn perturbs_actions(&self) -> bool {
        self.perturb == Some(PerturbName::Actions)
    }
}

choice! {
    /// A built-in penalty on the policy. T is the temperature.
    pub enum RegularizerName {
        /// T·Σ π ln π
        Shannon = "shannon",
        /// T·KL(π‖uniform)
        Kl = "kl",
        /// T·(‖π‖² − 1)/2, which drops poor actions
        Tsallis = "tsallis",
    }
}

choice! {
    /// What a ball may add to the transition probabilities.
    pub enum ConstraintName {
        /// Whatever keeps each row a distribution
        Simplex = "simplex",
        /// Any signed vector, as in the paper's R²
        Free = "free",
        /// A signed vector that sums to 0, which is R² too
        ZeroSum = "zero-sum",
    }
}

choice! {
    /// How nature's budget is shared.
    pub enum RectangularityName {
        /// One budget for each state and action
        StateAction = "sa",
        /// One budget for all of a state's actions
        State = "s",
    }
}

choice! {
    /// Where nature may lead.
    pub enum SupportName {
        /// To the successors with positive probability
        Nominal = "nominal",
        /// To every state
        All = "all",
    }
}

choice! {
    /// What nature changes.
    pub enum PerturbName {
        /// The probabilities of the next states
        Transitions = "transitions",
        /// Which of the state's actions is carried out
        Actions = "actions",
    }
}
