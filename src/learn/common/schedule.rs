//! Step sizes and exploration rates that change as learning goes on.

use crate::error::{Result, positive, require};

/// A number from 0 to 1 that changes with the number of steps taken, or of visits to a state or pair.
///
/// The paper's convergence theorem needs the Robbins–Monro conditions: for every pair, the sum of the
/// step sizes is infinite and the sum of their squares is finite. [`decaying`](Self::decaying) meets
/// them with an exponent above ½ and at most 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Schedule(Rule);

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Rule {
    Linear { from: f64, to: f64, steps: u64 },
    Decaying { scale: f64, exponent: f64 },
    Stepped { from: f64, factor: f64, steps: u64 },
}

impl Schedule {
    /// Always `value`.
    pub fn constant(value: f64) -> Self {
        Self::linear(value, value, 0)
    }

    /// Goes in a straight line from `from` to `to` over the run's first `steps`, and then stays at `to`.
    pub fn linear(from: f64, to: f64, steps: u64) -> Self {
        Self(Rule::Linear { from, to, steps })
    }

    /// Starts at `from`, and is multiplied by `factor` each time that `steps` have passed.
    pub fn stepped(from: f64, factor: f64, steps: u64) -> Self {
        Self(Rule::Stepped { from, factor, steps })
    }

    /// (1 + n/`scale`)^−`exponent`, where n counts the earlier visits: to the pair for a step size,
    /// and to the state for exploration.
    pub fn decaying(scale: f64, exponent: f64) -> Self {
        Self(Rule::Decaying { scale, exponent })
    }

    /// The number after this many `steps` in all, and this many `visits`.
    #[inline(always)]
    pub fn at(&self, steps: u64, visits: u64) -> f64 {
        // Converting a signed integer to a float takes one instruction, and an unsigned one several.
        let float = |count: u64| count.min(i64::MAX as u64) as i64 as f64;
        match self.0 {
            Rule::Linear { to, steps: length, .. } if steps >= length => to,
            Rule::Linear { from, to, steps: length } => {
                from + (to - from) * (float(steps) / float(length))
            }
            Rule::Decaying { scale, exponent: 1.0 } => scale / (scale + float(visits)),
            Rule::Decaying { scale, exponent } => (scale / (scale + float(visits))).powf(exponent),
            Rule::Stepped { from, factor, steps: length } => {
                from * factor.powf(float(steps / length.max(1)))
            }
        }
    }

    pub(crate) fn counts_visits(&self) -> bool {
        matches!(self.0, Rule::Decaying { .. })
    }

    pub(crate) fn checked(self, name: &'static str) -> Result<Self> {
        let fraction =
            |value: f64| require((0.0..=1.0).contains(&value), name, value, "from 0 to 1");
        match self.0 {
            Rule::Linear { from, to, .. } => fraction(from).and(fraction(to)),
            Rule::Decaying { scale, exponent } => {
                positive("schedule's scale", scale).and(positive("schedule's exponent", exponent))
            }
            Rule::Stepped { from, factor, steps } => fraction(from)
                .and(require(
                    (0.0..=1.0).contains(&factor),
                    "schedule's factor",
                    factor,
                    "from 0 to 1",
                ))
                .and(positive("schedule's length", steps as f64)),
        }
        .map(|_| self)
    }
}
