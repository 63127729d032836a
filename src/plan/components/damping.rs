//! Shorter steps for an operator that reads N(v).
//!
//! A policy is evaluated with N(v) held fixed. A higher N(v) lowers every step of a long run, so an
//! evaluation can overshoot by more than the last one missed, even past a fixed point that repels.

use crate::math::double_double::DoubleDouble;

/// The first step is so short that it only measures the slope.
const FIRST_SHARE: f64 = 1e-3;

pub(super) struct Damping {
    /// The values that nature last answered.
    answered: Vec<DoubleDouble>,
    /// The sum of the last full step, and the share of it that was taken.
    last: Option<(f64, f64)>,
}

impl Damping {
    pub(super) fn new(answered: &[DoubleDouble]) -> Self {
        Self { answered: answered.to_vec(), last: None }
    }

    /// Moves the `values` back toward the last ones if they overshoot, by Aitken's rule. Returns whether it did.
    pub(super) fn shorten_step(&mut self, values: &mut [DoubleDouble]) -> bool {
        let step: f64 = values.iter().zip(&self.answered).map(|(new, &old)| new.minus(old)).sum();
        let secant = |(earlier, share): (f64, f64)| share * earlier / (earlier - step);
        let share = Some(self.last.map_or(FIRST_SHARE, secant)).filter(|&it| it > 0.0 && it < 1.0);
        if let Some(share) = share {
            for (value, &old) in values.iter_mut().zip(&self.answered) {
                *value = old.plus(share * value.minus(old));
            }
        }
        self.last = Some((step, share.unwrap_or(1.0)));
        values.clone_into(&mut self.answered);
        share.is_some()
    }
}
