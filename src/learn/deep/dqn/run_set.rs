//! How a run of Double DQN uses its uncertainty set.

use super::operator_parts::SharedSet;
use super::settings::DqnSettings;
use crate::error::{Error, Result};
use crate::learn::common::action_nature::ActionNature;
use crate::learn::common::sampled_nature::SampledNature;
use crate::learn::common::set_kind::SetKind;
use crate::learn::common::target::step_with_zero_values;
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::Context;
use crate::uncertainty::{Support, UncertaintySet, Workspace};

/// The set in the form that its [`SetKind`] needs.
pub(crate) enum RunSet<'a, T: Real> {
    None,
    SampledLoss(SharedSet<'a, T>),
    OnActions(ActionNature<SharedSet<'a, T>, T>),
    SampledRows(SampledNature<SharedSet<'a, T>, T>),
}

impl<'a, T: Real> RunSet<'a, T> {
    /// `at` is any non-terminal state.
    pub(super) fn new(
        set: SharedSet<'a, T>,
        settings: &DqnSettings,
        model: &Mdp<T>,
        at: Context<T>,
    ) -> Result<Self> {
        let zero = [T::zero()];
        let try_losses = || set.sampled_losses(&[step_with_zero_values(at, 0, T::zero(), &zero)]);
        match SetKind::of(&*set, try_losses)? {
            SetKind::SampledLoss => Ok(Self::SampledLoss(set)),
            SetKind::OnActions => Ok(Self::OnActions(ActionNature::new(set, model))),
            SetKind::SampledRows if set.is_tied_to_model() => Err(Error::unsupported(
                "this set is tied to the model's own transitions, which drawn next states are not: \
                 use q-learning",
            )),
            SetKind::SampledRows if set.support() == Support::Nearby => Err(Error::unsupported(
                "this set leads to nearby states, whose values a batch does not hold: use q-learning",
            )),
            SetKind::SampledRows if settings.draws < 2 => Err(Error::unsupported(
                "this set cannot be learned from single samples: it chooses among several next \
                 states, so it needs at least 2 draws",
            )),
            // A checkpoint does not hold memos, and they may change the last bits of a worst case.
            SetKind::SampledRows => {
                SampledNature::new(set, model, settings.uncertain_ends, Workspace::without_memos())
                    .map(Self::SampledRows)
            }
        }
    }
}
