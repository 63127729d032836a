//! A claim of the paper's, and what the data say of it.

use std::fmt;

use super::statistics::{Interval, Sample, three_digits};

/// The open range in which a claim puts a number.
#[derive(Clone, Copy)]
pub struct Holds(f64, f64);

impl Holds {
    pub fn above(least: f64) -> Self {
        Self(least, f64::INFINITY)
    }

    pub fn below(most: f64) -> Self {
        Self(f64::NEG_INFINITY, most)
    }

    pub fn within(margin: f64) -> Self {
        Self(-margin, margin)
    }

    pub fn judge(self, Interval { low, high, .. }: Interval) -> Verdict {
        if low.is_nan() || high.is_nan() {
            Verdict::NotMeasured
        } else if self.0 < low && high < self.1 {
            Verdict::Replicates
        } else if high <= self.0 || self.1 <= low {
            Verdict::Fails
        } else {
            Verdict::WithinNoise
        }
    }
}

impl fmt::Display for Holds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self(f64::NEG_INFINITY, most) => write!(f, "below {}", three_digits(most)),
            Self(least, f64::INFINITY) => write!(f, "above {}", three_digits(least)),
            Self(_, margin) => write!(f, "within ±{}", three_digits(margin)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Replicates,
    Fails,
    WithinNoise,
    NotMeasured,
}

impl Verdict {
    pub fn word(self) -> &'static str {
        match self {
            Self::Replicates => "replicates",
            Self::Fails => "fails",
            Self::WithinNoise => "within noise",
            Self::NotMeasured => "not measured",
        }
    }
}

pub struct Claim {
    pub text: String,
    pub measure: String,
    /// Where the paper gives a number.
    pub paper: Option<f64>,
    pub ours: Interval,
    pub holds: Holds,
}

impl Claim {
    pub fn new(
        text: impl Into<String>,
        measure: impl Into<String>,
        ours: Interval,
        holds: Holds,
    ) -> Self {
        Self { text: text.into(), measure: measure.into(), paper: None, ours, holds }
    }

    pub fn paper(self, number: f64) -> Self {
        Self { paper: Some(number), ..self }
    }

    pub fn verdict(&self) -> Verdict {
        self.holds.judge(self.ours)
    }
}

/// The two claims about the times of vanilla, R² and robust, in that order.
pub fn costs(subject: &str, paper: [f64; 3], ours: &[Sample; 3]) -> [Claim; 2] {
    let (little, much) = (paper[1] / paper[0], paper[2] / paper[1]);
    let text = |text: &str| format!("{subject}: {text}");
    let cheap = text("R² costs little more than vanilla");
    // Another machine and language may change a ratio of times, but not its order of magnitude.
    // Some of the paper's times have one digit, so its small ratios are known only to a half.
    let (dear, order) = (text("robust costs far more than R²"), Holds::above(much / 3.0));
    [
        Claim::new(cheap, "R² ÷ vanilla", ours[1].over(&ours[0]), Holds::below(1.5 * little))
            .paper(little),
        Claim::new(dear, "robust ÷ R²", ours[2].over(&ours[1]), order).paper(much),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_verdict_needs_the_whole_interval_on_one_side() {
        let cases = [
            (Holds::above(0.0), 0.1, 0.3, Verdict::Replicates),
            (Holds::above(0.0), -0.1, 0.3, Verdict::WithinNoise),
            (Holds::above(0.0), -0.3, -0.1, Verdict::Fails),
            (Holds::above(0.0), 0.0, 0.0, Verdict::Fails),
            (Holds::within(1.0), -0.5, 0.5, Verdict::Replicates),
            (Holds::within(1.0), -2.0, 2.0, Verdict::WithinNoise),
            (Holds::within(1.0), 1.5, 2.0, Verdict::Fails),
            (Holds::below(1.0), f64::NAN, f64::NAN, Verdict::NotMeasured),
        ];
        for (holds, low, high, verdict) in cases {
            assert_eq!(holds.judge(Interval { estimate: low.midpoint(high), low, high }), verdict);
        }
    }
}
