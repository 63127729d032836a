//! Telling values that diverge from values that are large.
//!
//! With falling step sizes, diverging values grow only as a power of the steps and never overflow.
//! So they are measured against the most that the rewards and the fixed penalties could add up to.

use crate::error::{Error, ErrorKind};
use crate::operator::Promises;
use crate::real::{Real, larger};

/// A fixed point this far out would need an operator within a hundredth of 1 − γ of not contracting.
pub(super) const MARGIN: f64 = 100.0;

pub(super) struct Watch<T> {
    promises: Promises<T>,
    horizon: f64,
    largest_reward: T,
    /// The size of what is paid whatever the values, once it has been needed.
    pub(super) fixed_size: Option<f64>,
    limit: T,
}

impl<T: Real> Watch<T> {
    pub(super) fn new(promises: Promises<T>, discount: T) -> Self {
        let limit = if promises.contracts() { T::max_value() } else { T::zero() };
        let horizon = (1.0 - discount.as_f64()).recip();
        Self { promises, horizon, largest_reward: T::zero(), fixed_size: None, limit }
    }

    /// Whether `value` needs no second look.
    #[inline(always)]
    pub(super) fn passes(&mut self, reward: T, value: T) -> bool {
        self.largest_reward = larger(self.largest_reward, reward.abs());
        value.abs() <= self.limit
    }

    /// Whether the rewards and the fixed size explain a `value` that did not pass.
    pub(super) fn explains(&mut self, value: T) -> bool {
        let size = self.largest_reward.as_f64() + self.fixed_size.unwrap_or(0.0);
        self.limit = T::of(MARGIN * self.horizon * size).min(T::max_value());
        value.abs() <= self.limit
    }

    pub(super) fn divergence(&self, steps: u64) -> Error {
        let [radius, safe_radius] =
            [self.promises.radius(), self.promises.safe_radius()].map(|it| it.map(T::as_f64));
        ErrorKind::Diverged { iterations: steps as usize, radius, safe_radius }.into()
    }
}
