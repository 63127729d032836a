//! The names and the statements of the laws.

use std::fmt;

/// A property that a plug-in should have. Laws are tested on random cases, and never proved.
///
/// Below, T is the greedy Bellman backup, γ the discount, and Ω\*(q) the greedy value at the
/// q-values q. A law that is "promised" applies only if the operator's
/// [`Promises`](crate::operator::Promises) declare it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Law {
    /// Every result is finite, and nothing panics. Only a penalty may be +∞.
    Finite,
    /// The penalty of a mixture of policies is at most the mixture of their penalties.
    Convexity,
    /// The worst case is a probability distribution. If the set has a
    /// [`signed_bound`](crate::uncertainty::UncertaintySet::signed_bound), the worst case must
    /// instead be within that distance of the nominal row.
    WorstCaseIsDistribution,
    /// The worst case belongs to the set: its
    /// [`excess`](crate::uncertainty::UncertaintySet::excess) is not positive.
    WorstCaseIsInSet,
    /// The mean that a set returns equals the mean value under the worst case that it writes.
    WorstCaseAttainsMean,
    /// No member of the set has a lower mean than the worst case. The members tried are the nominal
    /// row, the worst cases for other values, and those that a local search finds with `excess`.
    WorstCaseIsLeast,
    /// The greedy policy is a probability distribution.
    GreedyIsDistribution,
    /// No policy has a higher backup than the greedy policy.
    GreedyIsBest,
    /// The value that the greedy step returns equals the backup of the policy that it writes.
    GreedyAttainsValue,
    /// The greedy policy is a subgradient of Ω\* at q.
    GreedyIsGradient,
    /// Each method that is overridden for speed agrees with its default.
    Overrides,
    /// The greedy step and the worst case still obey their laws when the values are in the
    /// millions.
    Stability,
    /// The robust backups of a set equal the regularized backups of the corresponding penalty.
    ///
    /// Under [`laws::set`](super::set()), that penalty is computed from the same set, as its
    /// [`SupportFunction`](crate::uncertainty::SupportFunction). The law then detects only a set
    /// whose answers are inconsistent with each other. It never detects a worst case that is
    /// consistently wrong. Under [`laws::equivalence`](super::equivalence()), the penalty is a
    /// regularizer that you supply, so the comparison is as independent as that regularizer is.
    RobustEqualsRegularized,
    /// A backup changes by at most the promised modulus times the largest change in the values.
    Contraction,
    /// Higher values never give a lower backup, if that is promised.
    Monotonicity,
    /// T(v + c) ≤ Tv + γc for every constant c ≥ 0. It is tested if the promises imply it, and for
    /// R² at values v ≥ 0.
    SubDistributivity,
    /// Adding c to every value adds γc to a backup, if that is promised. For an estimator of a
    /// centered norm, adding c leaves the estimate unchanged.
    ShiftInvariance,
    /// The greedy backup does not depend on the q-value of an action that has probability 0, if
    /// that is promised.
    IgnoresUnplayed,
    /// Renumbering the states does not change the results. A plug-in that is found to depend on the
    /// states' indices is exempt.
    StateRelabelling,
    /// Renumbering a state's actions does not change its backups.
    ActionRelabelling,
    /// Multiplying the values by c multiplies a norm's estimate by |c|.
    Homogeneity,
    /// A norm estimator has the [`Accuracy`](crate::learn::Accuracy) that it declares.
    Accuracy,
    /// A state's backups do not depend on the values of states that are not its successors, if the
    /// operator says that it [is local](crate::operator::BellmanOperator::is_local).
    Locality,
}

impl Law {
    /// Whether [`Stability`](Self::Stability) tests this law again at large values.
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

    /// Whether later laws need this one to hold before they can be tested.
    pub(super) fn is_prerequisite(self) -> bool {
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
            Self::Locality => "a backup reads only the state's successors",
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
