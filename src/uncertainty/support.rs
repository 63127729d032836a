//! Which states nature may lead to.

use crate::error::{Error, Result};

/// The states that nature may lead to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Support {
    /// Only the successors that have a positive probability in the model. Each transition keeps its
    /// own reward, so moving probability also changes the action's expected reward.
    #[default]
    Nominal,
    /// Every state. The model has no reward for a transition that it lacks, so the action earns its
    /// nominal expected reward wherever it leads. If the rewards depend on the next state, nature
    /// then cannot take a reward away by leading elsewhere, and the values may even be higher than with
    /// the nominal support.
    All,
    /// The successors, and the states that the set names as [`nearby`](super::UncertaintySet::nearby).
    /// Each successor keeps its own reward. Any other state earns the least of those rewards.
    ///
    /// Of the built-in sets, only [`Wasserstein`](super::Wasserstein) has this support.
    Nearby,
}

impl Support {
    /// For a set that cannot name nearby states.
    pub(super) fn check_not_nearby(self) -> Result<()> {
        match self {
            Self::Nearby => Err(Error::unsupported(
                "this set does not know which states are near each other, so its support cannot be \
                 `Nearby`; wrap it in a set of your own that has `nearby`, or use `Wasserstein`",
            )),
            _ => Ok(()),
        }
    }
}
