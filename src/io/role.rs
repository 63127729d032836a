//! What a column can hold, and the names that people give such columns.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

/// What a column of a table, or an array of a NumPy file, holds. [`Reader::column`](super::Reader::column)
/// gives a role to a column whose name is not recognized.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// The state in which the action is taken.
    State,
    /// The action.
    Action,
    /// The state that the action leads to.
    Next,
    /// The probability of the transition.
    Probability,
    /// A lower bound on that probability.
    Lower,
    /// An upper bound on that probability.
    Upper,
    /// The reward.
    Reward,
    /// A cost, which is a negated reward.
    Cost,
    /// Whether the episode ends with this step, so that nothing more is earned.
    Done,
    /// Whether the recording of the episode was cut off here, though the episode could have gone on.
    Truncated,
    /// How often the step was observed.
    Count,
    /// The episode that the step belongs to.
    Episode,
}

impl Role {
    pub(super) const ALL: [Self; 12] = [
        Self::State,
        Self::Action,
        Self::Next,
        Self::Probability,
        Self::Lower,
        Self::Upper,
        Self::Reward,
        Self::Cost,
        Self::Done,
        Self::Truncated,
        Self::Count,
        Self::Episode,
    ];

    /// The role's own name; the name of the column that wins over all others; and the other names.
    /// Columns' names are in lower case, with only their letters and digits, and `s'` is `sprime`.
    fn names(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::State => (
                "state",
                "idstatefrom",
                "state states s st idstate stateid from fromstate statefrom source sourcestate src \
                 origin current currentstate curstate currstate oldstate prevstate previousstate \
                 start startstate initialstate obs observation observations",
            ),
            Self::Action => (
                "action",
                "idaction",
                "action actions a at act actionid actiontaken choice decision control",
            ),
            Self::Next => (
                "next",
                "idstateto",
                "next nextstate nextstates nextstateid statenext nexts snext snew ns sp sprime \
                 stateprime st1 stp1 s1 s2 to tostate stateto target targetstate dest destination \
                 destinationstate dst newstate end endstate successor resultstate resultingstate \
                 nextobs obsnext newobs obsprime nextobservation nextobservations observationprime",
            ),
            Self::Probability => (
                "probability",
                "probability",
                "probabilities prob probs proba pr p chance transitionprobability transitionprob \
                 transprob",
            ),
            Self::Lower => ("lower", "lower", "low lo lb lowerbound pmin plow plower minprob"),
            Self::Upper => ("upper", "upper", "high hi ub upperbound pmax phigh pupper maxprob"),
            Self::Reward => (
                "reward",
                "reward",
                "rewards r rt rt1 rew payoff immediatereward expectedreward stepreward",
            ),
            Self::Cost => ("cost", "cost", "costs immediatecost stepcost"),
            Self::Done => (
                "done",
                "terminated",
                "done dones isdone terminal terminals isterminal termination terminations \
                 isterminated",
            ),
            Self::Truncated => (
                "truncated",
                "truncated",
                "truncation truncations istruncated timeout timeouts timelimittruncated censored",
            ),
            Self::Count => ("count", "count", "counts n freq frequency occurrences"),
            Self::Episode => (
                "episode",
                "episode",
                "episodes episodeid idepisode ep epsid trajectory trajectoryid traj trajid run \
                 runid trial",
            ),
        }
    }

    pub(super) fn main_key(self) -> &'static str {
        self.names().1
    }

    pub(super) fn has_alias(self, key: &str) -> bool {
        self.names().2.split_whitespace().any(|alias| alias == key)
    }

    /// Whether the column holds an id, and so may be joined from several.
    pub(super) fn is_id(self) -> bool {
        matches!(self, Self::State | Self::Action | Self::Next | Self::Episode)
    }

    /// How a message calls what the column holds.
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Next => "next state",
            Self::Lower => "lower bound",
            Self::Upper => "upper bound",
            Self::Done => "end of an episode",
            Self::Truncated => "time limit",
            _ => self.names().0,
        }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.names().0)
    }
}

/// Parses a role's name, such as `next`.
impl FromStr for Role {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let role = Self::ALL.into_iter().find(|role| role.names().0.eq_ignore_ascii_case(name));
        role.ok_or_else(|| {
            let roles = Self::ALL.map(|role| role.names().0).join(", ");
            Error::unsupported(format!("`{name}` is no role; the roles are {roles}"))
        })
    }
}
