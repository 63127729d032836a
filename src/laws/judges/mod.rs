//! One function for each law, which judges one case in one state.

pub(super) mod estimators;
pub(super) mod greedy;
mod probe;
pub(super) mod promises;
pub(super) mod regularizers;
pub(super) mod relabelling;
pub(super) mod sets;
pub(super) mod shortcuts;
pub(super) mod worst_cases;

pub(super) use probe::Probe;

use super::cases::plain;
use crate::error::Error;
use crate::real::Real;
use crate::regularizer::Backup;

pub(super) type Verdict<R = ()> = Result<R, Finding>;

/// A counterexample's numbers, and its likely cause.
type Breach = (String, &'static str);

/// Why a law did not hold in a case.
pub(super) enum Finding {
    Broken(Breach),
    /// The plug-in gave something that is no answer at all, which an earlier law may explain.
    Unusable(Breach),
    NotTested(String),
    /// The case shows that the law is not meant for this plug-in.
    Exempt(&'static str),
}

impl Finding {
    pub(super) fn not_tested(reason: &str) -> Self {
        Self::NotTested(reason.to_owned())
    }

    pub(super) fn into_breach(self) -> Option<Breach> {
        match self {
            Self::Broken(breach) | Self::Unusable(breach) => Some(breach),
            Self::NotTested(_) | Self::Exempt(_) => None,
        }
    }
}

impl From<Error> for Finding {
    fn from(error: Error) -> Self {
        Self::NotTested(format!("the plug-in refused the case: {}", error.kind()))
    }
}

fn needs(condition: bool, reason: &str) -> Verdict {
    if condition { Ok(()) } else { Err(Finding::not_tested(reason)) }
}

fn ensure(holds: bool, cause: &'static str, numbers: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(Finding::Broken((numbers(), cause))) }
}

/// The error allowed in a result that was computed from these numbers.
fn rounding<T: Real>(numbers: impl IntoIterator<Item = T>) -> T {
    T::of(if size_of::<T>() == 4 { 1e-4 } else { 1e-9 }) * size(numbers)
}

/// The error allowed in a probability, which a solver may have found.
fn leeway<T: Real>() -> T {
    T::of(if size_of::<T>() == 4 { 1e-3 } else { 1e-6 })
}

/// The largest finite magnitude, and at least 1.
fn size<T: Real>(numbers: impl IntoIterator<Item = T>) -> T {
    numbers.into_iter().filter(|x| x.is_finite()).fold(T::one(), |size, x| size.max(x.abs()))
}

fn is_distribution<T: Real>(entries: &[T], least: T, slack: T) -> bool {
    let sum: T = entries.iter().copied().sum();
    entries.iter().all(|&p| p >= least) && (sum - T::one()).abs() <= slack
}

/// What a buffer holds before a plug-in writes to it.
fn unwritten<T: Real>() -> T {
    T::of(-7.0)
}

/// The point that is `share` of the way from one policy to another.
fn between<T: Real>(from: &[T], to: &[T], share: f64) -> Vec<T> {
    from.iter().zip(to).map(|(&a, &b)| T::of(1.0 - share) * a + T::of(share) * b).collect()
}

/// The policy that is certain of `action`.
fn corner<T: Real>(actions: usize, action: usize) -> Vec<T> {
    (0..actions).map(|other| T::of(f64::from(other == action))).collect()
}

/// A backup's value, with its gap if that shows.
fn shown<T: Real>(backup: Backup<T>) -> String {
    match backup.gap() > rounding([backup.value()]) {
        true => format!("{} ± {:.1e}", plain(backup.value()), backup.gap()),
        false => plain(backup.value()),
    }
}
