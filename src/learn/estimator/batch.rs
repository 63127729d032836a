//! What a norm estimator is shown.

use crate::real::Real;

/// The current values of some states. There is at least one, and a state may come up twice.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a, T = f64> {
    values: &'a [T],
    states: Option<(&'a [usize], usize)>,
}

impl<'a, T: Real> Batch<'a, T> {
    /// The values of states that have no index.
    pub fn new(values: &'a [T]) -> Self {
        Self { values, states: None }
    }

    /// Gives each value its state's index, among `total` states.
    #[must_use]
    pub fn with_states(self, indices: &'a [usize], total: usize) -> Self {
        Self { states: Some((indices, total)), ..self }
    }

    /// The values.
    pub fn values(&self) -> &'a [T] {
        self.values
    }

    /// Each value's state, unless states are observations.
    pub fn indices(&self) -> Option<&'a [usize]> {
        self.states.map(|states| states.0)
    }

    /// The number of all states, unless they are observations.
    pub fn total_states(&self) -> Option<usize> {
        self.states.map(|states| states.1)
    }

    /// The states and the number of all, if each value has a valid index.
    #[inline]
    pub(super) fn indexed(&self) -> Option<(&'a [usize], usize)> {
        self.states.filter(|&(states, total)| {
            total > 0
                && states.len() == self.values.len()
                && states.iter().all(|&state| state < total)
        })
    }
}
