//! What a penalty may depend on, besides the policy.

use crate::real::Real;

/// The state in which a penalty is paid, the discount, and the value term N(v).
///
/// A tabular state is an index, and a deep learner's is an observation. A penalty that reads
/// neither runs in both settings unchanged.
///
/// Solvers make the context. Make one yourself to try a regularizer by hand:
///
/// ```
/// # use r2mdp::prelude::*;
/// let mut policy = [0.0; 2];
/// let backup = Tsallis::new(1.0)?.greedy(&[0.5, 0.0], &Context::new(2, 0.9), &mut policy);
/// assert_eq!((policy, backup.value()), ([0.75, 0.25], 0.5625));
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Context<'a, T = f64> {
    actions: usize,
    state: Option<usize>,
    observation: &'a [T],
    discount: T,
    value_norm: T,
    /// Whether a numeric greedy step is to spend several times as long on a smaller gap.
    thorough: bool,
}

impl<'a, T: Real> Context<'a, T> {
    /// A context for a state with this many actions, but no index, observation or value term.
    #[inline]
    pub fn new(actions: usize, discount: T) -> Self {
        Self {
            actions,
            state: None,
            observation: &[],
            discount,
            value_norm: T::nan(),
            thorough: false,
        }
    }

    /// Sets the state's index.
    #[inline]
    #[must_use]
    pub fn with_state(self, state: usize) -> Self {
        Self { state: Some(state), ..self }
    }

    /// Sets the observation.
    #[inline]
    #[must_use]
    pub fn with_observation(self, observation: &'a [T]) -> Self {
        Self { observation, ..self }
    }

    /// Sets N(v).
    #[inline]
    #[must_use]
    pub fn with_value_norm(self, value_norm: T) -> Self {
        Self { value_norm, ..self }
    }

    #[inline]
    pub(crate) fn thorough(self, thorough: bool) -> Self {
        Self { thorough, ..self }
    }

    pub(super) fn is_thorough(&self) -> bool {
        self.thorough
    }

    /// The number of the state's actions.
    #[inline]
    pub fn actions(&self) -> usize {
        self.actions
    }

    /// The state's index. Planners always give one.
    #[inline]
    pub fn state(&self) -> Option<usize> {
        self.state
    }

    /// The state's features. Empty where the state is an index.
    #[inline]
    pub fn observation(&self) -> &'a [T] {
        self.observation
    }

    /// The discount γ.
    #[inline]
    pub fn discount(&self) -> T {
        self.discount
    }

    /// N(v), as [`Regularizer::value_norm`](super::Regularizer::value_norm) defines it.
    ///
    /// It is NaN for a regularizer that defines none, so that forgetting to is an error.
    #[inline]
    pub fn value_norm(&self) -> T {
        self.value_norm
    }
}
