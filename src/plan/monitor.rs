//! The count of iterations, its cap, and the user's observer.

use super::options::{Callback, Progress, Stop};
use crate::real::Real;

pub(super) struct Monitor<'m, 'o, T> {
    pub(super) iterations: usize,
    pub(super) max_iterations: usize,
    /// It returns true to interrupt the solve. A solve inside another has none.
    observer: Option<&'m mut Callback<'o, T, bool>>,
    shows_bound: bool,
}

impl<'m, 'o, T: Real> Monitor<'m, 'o, T> {
    pub(super) fn new(
        max_iterations: usize,
        observer: &'m mut Callback<'o, T, bool>,
        shows_bound: bool,
    ) -> Self {
        Self { iterations: 0, max_iterations, observer: Some(observer), shows_bound }
    }

    pub(super) fn unobserved(max_iterations: usize) -> Self {
        Self { iterations: 0, max_iterations, observer: None, shows_bound: false }
    }

    /// Whether this iteration's error bound is reported, even if it misses the tolerance.
    pub(super) fn reports_bound(&self) -> bool {
        self.shows_bound || self.iterations >= self.max_iterations
    }

    /// Shows the observer this iteration. Returns a reason to stop if it interrupts, or at the cap.
    pub(super) fn observe(
        &mut self,
        values: &[T],
        residual: f64,
        error_bound: Option<f64>,
    ) -> Option<Stop> {
        let (residual, error_bound) = (T::of(residual), error_bound.map(T::of));
        let progress = Progress { iteration: self.iterations, values, residual, error_bound };
        if self.observer.as_mut().is_some_and(|observer| observer(&progress)) {
            return Some(Stop::Interrupted);
        }
        (self.iterations >= self.max_iterations).then_some(Stop::IterationCap)
    }
}
