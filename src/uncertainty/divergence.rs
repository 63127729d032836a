//! Balls in the KL and χ² divergences.

use super::fast::budget::Cost;
use super::fast::kl::RelativeEntropy;
use super::fast::penalized;
use super::fast::quadratic::Quadratic;
use super::interface::UncertaintySet;
use super::row::Row;
use super::rows::Rows;
use super::saddle_point::Agent;
use super::settings::Settings;
use super::support::Support;
use crate::error::Result;
use crate::model::{Mdp, Radius};
use crate::real::Real;
use crate::regularizer::{Backup, Rectangularity};
use crate::sealed::Sealed;

/// The distributions p whose Kullback-Leibler or χ² divergence from the nominal distribution p₀ is
/// at most a radius α.
///
/// Both divergences are infinite if p gives probability to a state that p₀ does not, so nature
/// leads only to the nominal successors.
///
/// With [`Rectangularity::State`], α bounds the sum of the divergences of a state's actions.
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
    pub(super) kind: DivergenceKind,
    pub(super) settings: Settings<T>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum DivergenceKind {
    Kl,
    ChiSquared,
}

impl<T: Real> Divergence<T> {
    /// The Kullback-Leibler ball Σ p ln(p/p₀) ≤ `radius`, for each state and action.
    pub fn kl(radius: impl Into<Radius<T>>) -> Self {
        Self { kind: DivergenceKind::Kl, settings: Settings::new(radius) }
    }

    /// The χ² ball Σ (p − p₀)²/p₀ ≤ `radius`, for each state and action.
    pub fn chi_squared(radius: impl Into<Radius<T>>) -> Self {
        Self { kind: DivergenceKind::ChiSquared, settings: Settings::new(radius) }
    }

    /// Sets whether each action has its own radius, which is the default, or a state's actions
    /// share one.
    pub fn with_rectangularity(mut self, rectangularity: Rectangularity) -> Self {
        self.settings.rectangularity = rectangularity;
        self
    }

    /// Sets the support. Nature cannot leave the nominal successors either way, so this decides
    /// only the rewards: each transition's own with [`Support::Nominal`], which is the default, or
    /// the action's expected reward with [`Support::All`].
    pub fn with_support(mut self, support: Support) -> Self {
        self.settings.support = support;
        self
    }

    fn divergence(&self, row: &Row<T>, probabilities: &[T]) -> T {
        let term = |(&p, &nominal): (&T, &T)| match self.kind {
            DivergenceKind::Kl if p <= T::zero() => T::zero(),
            DivergenceKind::Kl => p * (p / nominal).ln(),
            DivergenceKind::ChiSquared => (p - nominal).powi(2) / nominal,
        };
        probabilities.iter().zip(row.nominal()).map(term).sum()
    }
}

/// Calls a method of the divergence's [`Cost`], with the budget that the radius of `$row` gives.
macro_rules! with_cost {
    ($set:ident, $row:expr, $method:ident($rows:expr, $($rest:expr),*)) => {{
        let radius = $set.settings.radius($row);
        match $set.kind {
            DivergenceKind::Kl => RelativeEntropy.$method($rows, radius, $($rest),*),
            DivergenceKind::ChiSquared => Quadratic::<true>.$method($rows, T::of(0.5) * radius, $($rest),*),
        }
    }};
}

impl<T: Real> UncertaintySet<T> for Divergence<T> {
    #[inline]
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        with_cost!(self, row, worst_case(row, worst))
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
            return rows.separate_worst_cases(policy, worst, means, |row, worst| {
                self.worst_case(row, worst)
            });
        }
        with_cost!(self, &rows.get(0), joint_worst_case(rows, policy, worst, means))
    }

    fn saddle_point(
        &self,
        rows: &Rows<T>,
        policy: &mut [T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Option<Backup<T>> {
        (self.rectangularity() == Rectangularity::State)
            .then(|| with_cost!(self, &rows.get(0), saddle_point(rows, policy, worst, means)))
    }

    fn penalized_saddle_point(
        &self,
        rows: &Rows<T>,
        agent: &Agent<T>,
        policy: &mut [T],
        worst: &mut [T],
        means: &mut [T],
        _: Sealed,
    ) -> Option<Backup<T>> {
        let radius = self.settings.radius(&rows.get(0));
        let cost: (&dyn Cost<T>, T) = match self.kind {
            DivergenceKind::Kl => (&RelativeEntropy, radius),
            DivergenceKind::ChiSquared => (&Quadratic::<true>, T::of(0.5) * radius),
        };
        (radius > T::zero())
            .then(|| penalized::smooth::saddle_point(cost, rows, agent, policy, worst, means))?
    }

    fn support(&self) -> Support {
        self.settings.support
    }

    fn lowest_listed(&self, _: usize) -> usize {
        0
    }

    fn excess(&self, row: &Row<T>, probabilities: &[T]) -> Option<T> {
        Some(self.divergence(row, probabilities) - self.settings.radius(row))
    }

    fn joint_excess(&self, rows: &Rows<T>, probabilities: &[T]) -> Option<T> {
        let total: T = rows.split(probabilities).map(|(row, p)| self.divergence(&row, p)).sum();
        Some(total - self.settings.radius(&rows.get(0)))
    }

    /// However little is left, the entry is there if removing it would cost more than the radius.
    fn is_probability_intended(&self, row: &Row<T>, entry: usize, _: Sealed) -> bool {
        let cost_of_removal = -(-row.nominal()[entry]).ln_1p();
        matches!(self.kind, DivergenceKind::Kl) && cost_of_removal > self.settings.radius(row)
    }

    fn contains_nominal(&self) -> bool {
        true
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        self.settings.check(model)
    }
}
