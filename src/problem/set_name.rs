//! The names of the uncertainty sets.

use std::str::FromStr;

/// A built-in uncertainty set, without its radius.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "deep", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "deep", serde(into = "String", try_from = "String"))]
pub enum SetName {
    /// The ℓp ball with this exponent p.
    Ball(f64),
    Kl,
    ChiSquared,
    Contamination,
    Cvar,
    Interval,
    Outcomes,
    /// A set that the front end has made, with its own radius and support.
    Own,
}

const NAMES: [(&str, SetName); 9] = [
    ("l1", SetName::Ball(1.0)),
    ("l2", SetName::Ball(2.0)),
    ("linf", SetName::Ball(f64::INFINITY)),
    ("kl", SetName::Kl),
    ("chi2", SetName::ChiSquared),
    ("contamination", SetName::Contamination),
    ("cvar", SetName::Cvar),
    ("interval", SetName::Interval),
    ("outcomes", SetName::Outcomes),
];
const BALLS: &str = "the balls are l1, l2, linf, and lp:P, as in lp:3";

impl SetName {
    /// Parses the name of a norm ball, and of no other set.
    pub fn parse_ball(name: &str) -> Result<Self, String> {
        name.parse().ok().filter(|set: &Self| set.is_ball()).ok_or_else(|| BALLS.to_owned())
    }

    pub(super) fn is_ball(self) -> bool {
        matches!(self, Self::Ball(_))
    }

    /// Whether the model file gives the set, so that it has no radius.
    pub(super) fn is_in_model_file(self) -> bool {
        matches!(self, Self::Interval | Self::Outcomes)
    }
}

impl FromStr for SetName {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let name = name.to_lowercase();
        let named = NAMES.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
        named.or_else(|| name.strip_prefix("lp:")?.parse().ok().map(Self::Ball)).ok_or_else(|| {
            format!(
                "{BALLS}; the other sets are kl, chi2, contamination, cvar, interval and outcomes"
            )
        })
    }
}

impl TryFrom<String> for SetName {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        name.parse()
    }
}

impl From<SetName> for String {
    fn from(set: SetName) -> Self {
        match (NAMES.iter().find(|entry| entry.1 == set), set) {
            (None, SetName::Ball(exponent)) => format!("lp:{exponent}"),
            (named, _) => named.map_or("", |entry| entry.0).to_owned(),
        }
    }
}
