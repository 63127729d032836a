//! The set whose worst case is the conditional value at risk.

use super::fast::bounds;
use super::settings::Settings;
use super::{Row, Support, UncertaintySet};
use crate::error::Result;
use crate::model::{Mdp, Radius};
use crate::real::Real;
use crate::regularizer::Backup;

/// The distributions p ≤ p₀/(1 − α): each step is the mean of all but its best α of outcomes.
///
/// At α = 1 it is the worst successor. [`Robust::new`](crate::operator::Robust::new) checks that α
/// is from 0 to 1.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Cvar<T = f64>(pub(super) Settings<T>);

impl<T: Real> Cvar<T> {
    /// The set on the nominal support, which it never leaves.
    pub fn new(radius: impl Into<Radius<T>>) -> Self {
        Self(Settings::new(radius))
    }

    /// Sets the support, which here decides only whether rewards move with the mass.
    pub fn with_support(self, support: Support) -> Self {
        Self(Settings { support, ..self.0 })
    }
}

impl<T: Real> UncertaintySet<T> for Cvar<T> {
    #[inline]
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        let factor = (T::one() - self.0.radius(row)).recip();
        let room = |[p, _]: [T; 2]| (p * factor).min(T::one());
        bounds::worst_case(row, [row.nominal(); 2], |_| T::zero(), room, worst)
    }

    fn support(&self) -> Support {
        self.0.support
    }

    fn lowest_listed(&self, _: usize) -> usize {
        0
    }

    fn excess(&self, row: &Row<T>, probabilities: &[T]) -> Option<T> {
        let kept = T::one() - self.0.radius(row);
        probabilities.iter().zip(row.nominal()).map(|(&p, &was)| kept * p - was).reduce(T::max)
    }

    fn contains_nominal(&self) -> bool {
        true
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        self.0.check_shares(model)
    }
}
