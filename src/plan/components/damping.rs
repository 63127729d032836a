//! Shorter steps for an operator that reads N(v).
//!
//! A policy is evaluated with N(v) held fixed. A higher N(v) lowers every step of a long run, so the next
//! evaluation can overshoot by more than the last one missed.

use crate::math::double_double::DoubleDouble;

#[derive(Default)]
pub(super) struct Damping {
    /// The values that nature last answered.
    answered: Vec<DoubleDouble>,
    /// The sum of the last full step, and the share of it that was taken.
    last: Option<(f64, f64)>,
}

impl Damping {
    /// Moves the `values` back toward the last ones if they overshoot, by Aitken's rule. Returns whether it did.
    pub(super) fn shorten_step(&mut self, values: &mut [DoubleDouble]) -> bool {
        let step: f64 = values.iter().zip(&self.answered).map(|(new, &old)| new.minus(old)).sum();
        let secant = self.last.map(|(earlier, share)| share * earlier / (earlier - step));
        let share = secant.filter(|&it| it > 0.0 && it < 1.0).unwrap_or(1.0);
        if share < 1.0 {
            for (value, &old) in values.iter_mut().zip(&self.answered) {
                *value = old.plus(share * value.minus(old));
            }
        }
        self.last = (!self.answered.is_empty()).then_some((step, share));
        values.clone_into(&mut self.answered);
        share < 1.0
    }
}
