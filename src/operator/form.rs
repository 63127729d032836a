//! What the library's own operators tell a planner about how their backups are built.

use crate::real::{Real, count};

/// Other crates cannot name this type, so their operators always have the default form. It is no
/// [promise](super::Promises), since an operator may borrow those from one that it wraps.
#[derive(Clone, Copy, Debug)]
pub struct Form {
    /// Whether the greedy backup is the largest of the actions' own, each of which is a mean under a
    /// distribution.
    pub(crate) is_max_of_actions: bool,
    pub(crate) nature: Role,
    /// Whether the nominal rows are among nature's choices.
    pub(crate) contains_nominal: bool,
    /// Whether a backup may have rewards that do not come from the model that the sweep is given.
    pub(crate) has_own_rewards: bool,
    /// Whether an action earns its nominal expected reward wherever nature leads.
    pub(crate) has_mean_rewards: bool,
}

/// What nature wants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A policy's backup is affine in the values.
    Absent,
    Opposes,
    Helps,
}

impl Form {
    pub(super) const NOMINAL: Self = Self {
        is_max_of_actions: true,
        nature: Role::Absent,
        contains_nominal: true,
        has_own_rewards: false,
        has_mean_rewards: false,
    };

    pub(super) const UNKNOWN: Self = Self {
        is_max_of_actions: false,
        nature: Role::Opposes,
        contains_nominal: false,
        has_own_rewards: true,
        has_mean_rewards: false,
    };
}

/// Whether a `probability` in a row of `len` entries is only what rounding has left of a successor that
/// nature has removed. Such a remainder must not open a cycle.
#[inline]
pub(crate) fn is_removed<T: Real>(probability: T, len: usize, nominal: impl FnOnce() -> T) -> bool {
    probability <= count::<T>(len + 6) * T::epsilon() && probability <= T::of(1e-3) * nominal()
}
