//! The laws, by name.

use std::fmt;

/// A property that a plug-in should have. T is the greedy backup, and T^π a policy's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Law {
    /// Every answer is a number, and nothing panics. Only a penalty may be +∞.
    Finite,
    /// The penalty of a mixture of policies is at most the mixture of their penalties.
    Convexity,
    /// Nature's worst case is a distribution, or is within the set's signed bound.
    WorstCaseIsDistribution,
    /// The worst case has no [`excess`](crate::uncertainty::UncertaintySet::excess).
    WorstCaseIsInSet,
    /// The mean that a set returns, its support function, is that of the worst case that it writes.
    WorstCaseAttainsMean,
    /// No member of the set has a lower mean than the worst case.
    WorstCaseIsLeast,
    /// The greedy policy is a distribution.
    GreedyIsDistribution,
    /// No policy earns more than the greedy one.
    GreedyIsBest,
    /// The greedy value Ω\*(q) is what the greedy policy earns.
    GreedyAttainsValue,
    /// The greedy policy is a gradient of Ω\*.
    GreedyIsGradient,
    /// Each method that is overridden for speed agrees with its default.
    Overrides,
    /// The greedy step stays right at values in the millions.
    Stability,
    /// A set's backups are those of the regularizer that it equals.
    RobustEqualsRegularized,
    /// Backups move by at most the promised modulus for each unit that the values move.
    Contraction,
    /// Higher values never give a lower backup, where that is promised.
    Monotonicity,
    /// T(v + c) ≤ Tv + γc for c ≥ 0, where the promises imply it, and for R² where v ≥ 0.
    SubDistributivity,
    /// Adding c to every value adds γc to a backup, where that is promised, and nothing to a
    /// centered norm's estimate.
    ShiftInvariance,
    /// The q-value of an action that is not played does not matter, where that is promised.
    IgnoresUnplayed,
    /// The order of the states changes nothing. A plug-in that is seen to read their indices is exempt.
    StateRelabelling,
    /// The order of the actions changes nothing.
    ActionRelabelling,
    /// Scaling the values by c scales a norm's estimate by |c|.
    Homogeneity,
    /// A norm estimator has the [`Accuracy`](crate::learn::Accuracy) that it declares.
    Accuracy,
}

impl Law {
    /// Whether [`Stability`](Self::Stability) tests it again at large values.
    pub(super) fn is_repeated_by_stability(self) -> bool {
        use Law::*;
        matches!(
            self,
            GreedyIsBest
                | GreedyAttainsValue
                | WorstCaseIsDistribution
                | WorstCaseIsInSet
                | WorstCaseIsLeast
        )
    }

    /// Whether breaking it leaves later laws with no answers to judge.
    pub(super) fn is_basic(self) -> bool {
        use Law::*;
        matches!(self, Finite | Convexity | WorstCaseIsDistribution | GreedyIsDistribution)
    }

    pub(super) fn statement(self) -> &'static str {
        match self {
            Self::Finite => "every answer is a number",
            Self::Convexity => "the penalty is convex",
            Self::WorstCaseIsDistribution => "the worst case is a distribution",
            Self::WorstCaseIsInSet => "the worst case lies in the set",
            Self::WorstCaseAttainsMean => "the mean returned is the worst case's",
            Self::WorstCaseIsLeast => "no member of the set is worse than the worst case",
            Self::GreedyIsDistribution => "the greedy policy is a distribution",
            Self::GreedyIsBest => "no policy beats the greedy one",
            Self::GreedyAttainsValue => "the greedy value is what its policy earns",
            Self::GreedyIsGradient => "the greedy policy is the gradient of its value",
            Self::Overrides => "fast overrides agree with the defaults",
            Self::Stability => "large values do no harm",
            Self::RobustEqualsRegularized => "the robust backup is the regularized one",
            Self::Contraction => "backups contract at the promised modulus",
            Self::Monotonicity => "higher values never lower a backup",
            Self::SubDistributivity => "T(v + c) ≤ Tv + γc",
            Self::ShiftInvariance => "a constant in the values passes through",
            Self::IgnoresUnplayed => "actions that are not played do not matter",
            Self::StateRelabelling => "the order of the states changes nothing",
            Self::ActionRelabelling => "the order of the actions changes nothing",
            Self::Homogeneity => "the estimate scales with the values",
            Self::Accuracy => "the estimate is as accurate as declared",
        }
    }
}

impl fmt::Display for Law {
    /// The variant's name.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}"))
    }
}
