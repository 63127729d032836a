//! The names of the sets, on the command line and in a settings file.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Set {
    /// With its exponent.
    Ball(f64),
    Kl,
    ChiSquared,
    Contamination,
    Cvar,
    Interval,
    Outcomes,
}

const NAMES: [(&str, Set); 9] = [
    ("l1", Set::Ball(1.0)),
    ("l2", Set::Ball(2.0)),
    ("linf", Set::Ball(f64::INFINITY)),
    ("kl", Set::Kl),
    ("chi2", Set::ChiSquared),
    ("contamination", Set::Contamination),
    ("cvar", Set::Cvar),
    ("interval", Set::Interval),
    ("outcomes", Set::Outcomes),
];
const BALLS: &str = "the balls are l1, l2, linf, and lp:P, as in lp:3";

pub fn parse_set(name: &str) -> Result<Set, String> {
    let name = name.to_lowercase();
    let named = NAMES.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
    named.or_else(|| name.strip_prefix("lp:")?.parse().ok().map(Set::Ball)).ok_or_else(|| {
        format!("{BALLS}; the other sets are kl, chi2, contamination, cvar, interval and outcomes")
    })
}

pub fn parse_ball(name: &str) -> Result<Set, String> {
    parse_set(name).ok().filter(|set| matches!(set, Set::Ball(_))).ok_or_else(|| BALLS.to_owned())
}

impl TryFrom<String> for Set {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        parse_set(&name)
    }
}

impl From<Set> for String {
    fn from(set: Set) -> Self {
        match (NAMES.iter().find(|entry| entry.1 == set), set) {
            (None, Set::Ball(exponent)) => format!("lp:{exponent}"),
            (named, _) => named.map_or("", |entry| entry.0).to_owned(),
        }
    }
}
