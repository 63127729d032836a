//! What a set declares about itself.

use super::interface::UncertaintySet;
use super::row_buffer::Center;
use super::support::Support;
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::Rectangularity;
use crate::sealed::Sealed;

/// The answers of a set's optional methods, read once so that backups need not ask again.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SetProperties {
    /// Whether the set is s-rectangular.
    pub(crate) joint: bool,
    /// Whether nature may lead to every state.
    pub(crate) all_states: bool,
    /// Whether nature may lead to the states that the set names.
    pub(crate) nearby: bool,
    /// Whether a row's entries are the state's actions.
    pub(crate) on_actions: bool,
    pub(crate) contains_nominal: bool,
    /// Whether nature's choices need not be distributions.
    pub(crate) signed: bool,
    pub(super) center: Center,
}

impl SetProperties {
    /// Whether nature may lead to states that are not successors.
    #[inline]
    pub(crate) fn leaves_support(self) -> bool {
        self.all_states || self.nearby
    }

    pub(crate) fn of<T: Real>(set: &(impl UncertaintySet<T> + ?Sized), model: &Mdp<T>) -> Self {
        let signed = set.signed_bound(model).is_some();
        let center = if set.is_optimistic(Sealed) { Center::Largest } else { Center::Least };
        Self {
            joint: set.rectangularity() == Rectangularity::State,
            all_states: set.support() == Support::All && !set.perturbs_actions(),
            nearby: set.support() == Support::Nearby && !set.perturbs_actions(),
            on_actions: set.perturbs_actions(),
            contains_nominal: set.contains_nominal(),
            signed,
            center: if signed { Center::None } else { center },
        }
    }
}
