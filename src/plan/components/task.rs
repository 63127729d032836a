//! What is the same for every component of one solve, and the tables that they fill.

use crate::operator::form::Role;
use crate::operator::sweep::Sweeper;
use crate::plan::options::Mode;
use crate::real::Real;

/// The least size with which a gain is kept. One that underflowed would no longer pass its sign on.
pub(super) const LEAST_GAIN: f64 = 1e-100;
/// An error that is this small meets any relative tolerance, even at a value of 0.
const NEGLIGIBLE_ERROR: f64 = 1e-90;

/// What a run that never leaves a set of states is worth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::plan) enum Endless {
    /// The sum of its rewards. An infinite sum is an error, unless it is allowed.
    Total { allow_infinite: bool },
    /// +∞ if this sign is 1, and −∞ if it is −1, whatever its rewards are.
    Infinite(f64),
    /// Its mean reward for each step, which is what is sought.
    Average,
}

impl Endless {
    /// Whether a `bound` on this `side` still holds for a run that stays forever with no reward.
    pub(super) fn allows_staying(self, side: f64, bound: f64) -> bool {
        match self {
            Self::Infinite(sign) => side * sign < 0.0,
            _ => side * bound >= 0.0,
        }
    }
}

#[derive(Clone, Copy)]
pub(in crate::plan) struct Settings {
    pub(in crate::plan) mode: Mode,
    pub(in crate::plan) endless: Endless,
    pub(in crate::plan) tolerance: f64,
    /// Whether the tolerance is a share of each state's value.
    pub(in crate::plan) is_relative: bool,
    /// Whether to bound the errors. If not, the caller checks the values itself.
    pub(in crate::plan) proves: bool,
    /// Whether the values that the solver starts with are a good guess.
    pub(in crate::plan) is_warm: bool,
}

impl Settings {
    /// The error that the tolerance allows in a value.
    #[inline]
    pub(in crate::plan) fn allowed(&self, value: f64) -> f64 {
        if self.is_relative {
            (self.tolerance * value.abs()).max(NEGLIGIBLE_ERROR)
        } else {
            self.tolerance
        }
    }
}

pub(super) struct Task<'a, T: Real> {
    pub(super) sweeper: &'a Sweeper<'a, T>,
    pub(super) settings: Settings,
    pub(super) discount: f64,
    /// The cap on the policy improvements in any one component.
    pub(super) max_iterations: usize,
}

impl<T: Real> Task<'_, T> {
    #[inline]
    pub(super) fn epsilon(&self) -> f64 {
        T::epsilon().as_f64()
    }

    /// Whether the agent chooses among rows that are kept for each action. Otherwise a state has one
    /// row, which is that of its present policy.
    #[inline]
    pub(super) fn chooses_actions(&self) -> bool {
        self.sweeper.form.is_max_of_actions && self.settings.mode == Mode::Optimize
    }

    /// Whether the backup of a pair with so many successors is more than a mean under its nominal row.
    #[inline]
    pub(super) fn is_uncertain(&self, successors: usize) -> bool {
        let Sweeper { form, is_local, .. } = self.sweeper;
        form.nature != Role::Absent && (successors > 1 || !is_local || form.has_own_rewards)
    }

    /// Whether the model is solved one component at a time, and not as one whole.
    pub(super) fn decomposes(&self) -> bool {
        self.sweeper.is_local && self.settings.endless != Endless::Average
    }

    /// Whether a state that can only stay where it is, for no reward, counts as terminal.
    #[inline]
    pub(super) fn rests_at_ends(&self) -> bool {
        self.discount == 1.0 && self.settings.endless != Endless::Average
    }
}

/// An entry for each state of the model, or for each pair.
pub(super) struct Tables<'a, T> {
    pub(super) values: &'a mut [T],
    /// A bound on each value's error. For an infinite value it is the gain, which decides the sign of a
    /// state that may lead to both infinities.
    pub(super) errors: Vec<f64>,
    pub(super) policy: &'a mut [T],
}

/// The answer for each of a component's states, in their order.
pub(super) struct Solved<T> {
    pub(super) values: Vec<T>,
    /// As in [`Tables::errors`]. For the average reward, they are the gains. It may be empty
    /// without a proof, and so may the policy.
    pub(super) errors: Vec<f64>,
    /// The probability of each of their actions.
    pub(super) policy: Vec<T>,
    pub(super) is_proved: bool,
    /// Whether the search ended by itself.
    pub(super) is_finished: bool,
    pub(super) rounds: usize,
    pub(super) residual: f64,
}
