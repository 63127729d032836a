//! The checks of a description that need no model, and so come before a large one is read.

use super::error::UsageError;
use super::set_name::SetName;
use super::spec::{ConstraintName, ProblemSpec, RectangularityName, SupportName, UncertaintySpec};
use super::warning::Warning;

/// Fails with the first error whose condition holds.
pub(super) fn refuse_first<const N: usize>(
    rules: [(bool, UsageError); N],
) -> Result<(), UsageError> {
    rules.into_iter().find(|(is_broken, _)| *is_broken).map_or(Ok(()), |(_, error)| Err(error))
}

impl ProblemSpec {
    /// Refuses settings that would be ignored or that contradict each other. `worst_case` says
    /// whether the caller will ask for the worst-case model.
    pub fn check_usage(
        &self,
        worst_case: bool,
        warn: &mut impl FnMut(Warning),
    ) -> Result<(), UsageError> {
        self.check_prerequisites(worst_case)?;
        self.uncertainty.check_set(worst_case, warn)
    }

    /// The command's parser applies these rules too, so that its error shows the usage.
    pub(super) fn check_prerequisites(&self, worst_case: bool) -> Result<(), UsageError> {
        let spec = &self.uncertainty;
        let needs_set = |is_given: bool, flag| {
            (is_given && spec.set.is_none(), UsageError::Needs(flag, "--set"))
        };
        refuse_first([
            (
                self.temperature.is_some() && self.regularizer.is_none(),
                UsageError::Needs("--temperature", "--regularizer"),
            ),
            needs_set(spec.constraint.is_some(), "--constraint"),
            needs_set(spec.rect.is_some(), "--rect"),
            needs_set(spec.support.is_some(), "--support"),
            needs_set(spec.transition_radius.is_some(), "--transition-radius"),
            needs_set(spec.reward_radius.is_some(), "--reward-radius"),
            needs_set(spec.reward_set.is_some(), "--reward-set"),
            needs_set(spec.radii.is_some(), "--radii"),
            needs_set(spec.weights.is_some(), "--weights"),
            needs_set(spec.conic, "--conic"),
            needs_set(spec.perturb.is_some(), "--perturb"),
            needs_set(worst_case, "--worst-case"),
            (
                spec.reward_set.is_some_and(|set| !set.is_ball()),
                UsageError::Needs("--reward-set", "a norm ball"),
            ),
            (
                spec.radii.is_some() && spec.transition_radius.is_some(),
                UsageError::Conflict("--radii", "--transition-radius"),
            ),
        ])
    }
}

impl UncertaintySpec {
    /// Checks that the set has each of the options that it was given.
    pub(super) fn check_set(
        &self,
        worst_case: bool,
        warn: &mut impl FnMut(Warning),
    ) -> Result<(), UsageError> {
        let Some(set) = self.set else { return Ok(()) };
        let (is_ball, in_file) = (set.is_ball(), set.is_in_model_file());
        let is_r2 = self.constraint() != ConstraintName::Simplex;
        let full_support = self.support() == SupportName::All;
        let has_radius =
            self.transition_radius.is_some_and(|radius| radius != 0.0) || self.radii.is_some();
        let has_budget = is_ball || matches!(set, SetName::Kl | SetName::ChiSquared);
        let on_actions = self.perturbs_actions();
        let stays_nominal = matches!(set, SetName::Kl | SetName::ChiSquared | SetName::Cvar);
        let not_with_own = |is_given: bool, flag| {
            (
                is_given && set == SetName::Own,
                UsageError::Needs(flag, "another set, because this one has no such setting"),
            )
        };
        refuse_first([
            not_with_own(has_radius, "--transition-radius"),
            not_with_own(self.support.is_some(), "--support"),
            not_with_own(self.conic, "--conic"),
            (on_actions && stays_nominal, UsageError::NoPowerOverActions),
            (on_actions && in_file, UsageError::SetIsInModelFile("--perturb actions")),
            (on_actions && is_r2, UsageError::Needs("--perturb actions", "--constraint simplex")),
            (
                on_actions && self.weights.is_some(),
                UsageError::Conflict("--perturb actions", "--weights"),
            ),
            (
                on_actions && self.support == Some(SupportName::Nominal),
                UsageError::Conflict("--perturb actions", "--support nominal"),
            ),
            (is_r2 && !is_ball, UsageError::ConstraintWithoutBall),
            (is_r2 && self.support.is_some(), UsageError::SupportWithoutSimplex),
            (is_r2 && worst_case, UsageError::WorstCaseWithoutSimplex),
            (
                self.weights.is_some() && (is_r2 || !is_ball),
                UsageError::Needs("--weights", "a norm ball with --constraint simplex"),
            ),
            (self.rect() == RectangularityName::State && !has_budget, UsageError::NoBudgetToShare),
            (in_file && has_radius, UsageError::SetIsInModelFile("transition radius")),
            (in_file && full_support, UsageError::SetIsInModelFile("--support all")),
        ])?;
        if !(in_file || set == SetName::Own)
            && self.radii.is_none()
            && [self.transition_radius, self.reward_radius] == [None; 2]
        {
            warn(Warning::NoRadius);
        }
        if full_support && stays_nominal {
            warn(Warning::SupportStaysNominal);
        }
        Ok(())
    }
}
