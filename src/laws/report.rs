//! What a check found.

use std::fmt;

use super::Law;
use crate::model::Mdp;

/// Each law's [`Status`]. It prints as a table, followed by the counterexamples.
#[derive(Clone)]
#[must_use]
pub struct Report {
    pub(super) heading: String,
    pub(super) statuses: Vec<(Law, Status)>,
    pub(super) remark: Option<String>,
}

/// What became of one law.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Status {
    /// It held in every case that met its conditions, which were this many, and at least one.
    Held(usize),
    /// It failed.
    Broken(Counterexample),
    /// No case met its conditions, for this reason.
    NotTested(String),
}

/// The smallest case found that breaks a law. It prints in plain numbers, with the likely cause.
#[derive(Clone, Debug)]
pub struct Counterexample {
    pub(super) model: Option<Mdp>,
    pub(super) numbers: String,
    pub(super) cause: &'static str,
    pub(super) seed: u64,
}

impl Report {
    /// Whether some law was tested, and none is broken.
    pub fn passed(&self) -> bool {
        self.broken().is_empty() && self.statuses().any(|(_, it)| matches!(it, Status::Held(_)))
    }

    /// The laws that are broken.
    pub fn broken(&self) -> Vec<Law> {
        self.counterexamples().map(|(law, _)| law).collect()
    }

    /// Whether `law` was tested, and held.
    pub fn held(&self, law: Law) -> bool {
        self.statuses().any(|(own, status)| own == law && matches!(status, Status::Held(_)))
    }

    /// The counterexample to `law`, if it is broken.
    pub fn counterexample(&self, law: Law) -> Option<&Counterexample> {
        self.counterexamples().find_map(|(own, found)| (own == law).then_some(found))
    }

    /// Every law that this kind of plug-in has.
    pub fn statuses(&self) -> impl Iterator<Item = (Law, &Status)> {
        self.statuses.iter().map(|(law, status)| (*law, status))
    }

    fn counterexamples(&self) -> impl Iterator<Item = (Law, &Counterexample)> {
        self.statuses().filter_map(|(law, status)| match status {
            Status::Broken(found) => Some((law, found)),
            _ => None,
        })
    }
}

impl Counterexample {
    /// The model, unless it was given to [`Check::on`](super::Check::on).
    pub fn model(&self) -> Option<&Mdp> {
        self.model.as_ref()
    }

    /// The seed from which the same check finds it in its first case.
    pub fn seed(&self) -> u64 {
        self.seed
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.broken().len() {
            0 if self.passed() => "no law is broken".to_owned(),
            0 => "no law could be tested".to_owned(),
            1 => "1 law is broken".to_owned(),
            many => format!("{many} laws are broken"),
        };
        write!(f, "{}: {verdict}.", self.heading)?;
        for (law, status) in self.statuses() {
            let (status, detail) = match status {
                Status::Held(1) => ("held", "in 1 case".to_owned()),
                Status::Held(cases) => ("held", format!("in {cases} cases")),
                Status::Broken(_) => ("BROKEN", "see below".to_owned()),
                Status::NotTested(reason) => ("not tested", reason.clone()),
            };
            write!(f, "\n  {status:<10}  {law:<23}  {detail}")?;
        }
        self.remark.iter().try_for_each(|remark| write!(f, "\n\nNote: {remark}"))?;
        for (law, found) in self.counterexamples() {
            write!(f, "\n\n{law} says that {}, but:", law.statement())?;
            found.to_string().lines().try_for_each(|line| write!(f, "\n    {line}"))?;
        }
        Ok(())
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { numbers, cause, seed, .. } = self;
        write!(f, "{numbers}\nLikely cause: {cause}.\nReplay: .seed({seed}).cases(1)")
    }
}
