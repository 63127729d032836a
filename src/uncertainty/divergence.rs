//! Balls in the KL and χ² divergences.

use super::fast::budget::Cost;
use super::fast::kl::RelativeEntropy;
use super::fast::quadratic::Quadratic;
use super::settings::Settings;
use super::{Row, Rows, Support, UncertaintySet};
use crate::error::Result;
use crate::model::{Mdp, Radius};
use crate::real::Real;
use crate::regularizer::{Backup, Rectangularity};

/// The distributions within a divergence α of the nominal one. They never leave its support.
///
/// With [`Rectangularity::State`], α bounds the sum of a state's divergences.
/// [`Robust::new`](crate::operator::Robust::new) validates the settings.
///
/// ```
/// # use r2mdp::prelude::*;
/// let model = env::Garnet::new(20, 3).sample(0)?;
/// let set = Divergence::kl(0.1).with_rectangularity(Rectangularity::State);
/// assert!(solve(&Robust::new(&model, 0.9, set)?)?.converged());
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Divergence<T = f64> {
    pub(super) kind: Kind,
    pub(super) settings: Settings<T>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Kl,
    ChiSquared,
}

impl<T: Real> Divergence<T> {
    /// Σ p ln(p/p₀) ≤ `radius`, for each pair.
    pub fn kl(radius: impl Into<Radius<T>>) -> Self {
        Self { kind: Kind::Kl, settings: Settings::new(radius) }
    }

    /// Σ (p − p₀)²/p₀ ≤ `radius`, for each pair.
    pub fn chi_squared(radius: impl Into<Radius<T>>) -> Self {
        Self { kind: Kind::ChiSquared, settings: Settings::new(radius) }
    }

    /// Sets the rectangularity.
    pub fn with_rectangularity(mut self, rectangularity: Rectangularity) -> Self {
        self.settings.rectangularity = rectangularity;
        self
    }

    /// Sets the support, which here decides only whether rewards move with the mass.
    pub fn with_support(mut self, support: Support) -> Self {
        self.settings.support = support;
        self
    }

    fn of(&self, row: &Row<T>, probabilities: &[T]) -> T {
        let term = |(&p, &was): (&T, &T)| match self.kind {
            Kind::Kl if p <= T::zero() => T::zero(),
            Kind::Kl => p * (p / was).ln(),
            Kind::ChiSquared => (p - was).powi(2) / was,
        };
        probabilities.iter().zip(row.nominal()).map(term).sum()
    }
}

/// Calls a method of the divergence's [`Cost`], with the budget that the radius of `$row` gives.
macro_rules! with_cost {
    ($set:ident, $row:expr, $method:ident($rows:expr, $($rest:expr),*)) => {{
        let radius = $set.settings.radius($row);
        match $set.kind {
            Kind::Kl => RelativeEntropy.$method($rows, radius, $($rest),*),
            Kind::ChiSquared => Quadratic::<true>.$method($rows, T::of(0.5) * radius, $($rest),*),
        }
    }};
}

impl<T: Real> UncertaintySet<T> for Divergence<T> {
    #[inline]
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        with_cost!(self, row, spend(row, worst))
    }

    fn rectangularity(&self) -> Rectangularity {
        self.settings.rectangularity
    }

    fn joint_worst_case(
        &self,
        rows: &Rows<T>,
        policy: &[T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Backup<T> {
        if self.rectangularity() == Rectangularity::StateAction {
            return rows.each_alone(policy, worst, means, |row, worst| self.worst_case(row, worst));
        }
        with_cost!(self, &rows.get(0), share(rows, policy, worst, means))
    }

    fn saddle_point(
        &self,
        rows: &Rows<T>,
        policy: &mut [T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Option<Backup<T>> {
        (self.rectangularity() == Rectangularity::State)
            .then(|| with_cost!(self, &rows.get(0), level(rows, policy, worst, means)))
    }

    fn support(&self) -> Support {
        self.settings.support
    }

    fn lowest_listed(&self, _: usize) -> usize {
        0
    }

    fn excess(&self, row: &Row<T>, probabilities: &[T]) -> Option<T> {
        Some(self.of(row, probabilities) - self.settings.radius(row))
    }

    fn joint_excess(&self, rows: &Rows<T>, probabilities: &[T]) -> Option<T> {
        let total: T = rows.split(probabilities).map(|(row, p)| self.of(&row, p)).sum();
        Some(total - self.settings.radius(&rows.get(0)))
    }

    fn contains_nominal(&self) -> bool {
        true
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        self.settings.check(model)
    }
}
