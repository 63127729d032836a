//! Norm balls within the simplex.

use super::fast::budget::Cost;
use super::fast::l1::{L1, WeightedL1};
use super::fast::quadratic::Quadratic;
use super::fast::{bounds, lp};
use super::settings::Settings;
use super::{Row, Rows, Support, UncertaintySet, Weights, conic};
use crate::error::Result;
use crate::math::Norm;
use crate::model::{Mdp, Radius};
use crate::real::{Real, larger};
use crate::regularizer::{Backup, Rectangularity};

/// The distributions p with ‖p − p₀‖ ≤ α, in any ℓp norm.
///
/// With [`Rectangularity::State`], the norm is of all of a state's changes, stacked.
/// [`Robust::new`](crate::operator::Robust::new) validates the settings.
///
/// ```
/// # use r2mdp::prelude::*;
/// // A fair coin pays 1 or 0. Nature moves half the radius from one side to the other.
/// let coin = Mdp::builder(3).transition(0, 0, 1, 0.5, 1.0).transition(0, 0, 2, 0.5, 0.0).build()?;
/// let solution = solve(&Robust::new(&coin, 0.9, Ball::new(Norm::L1, 0.2))?)?;
/// assert!((solution.values()[0] - 0.4f64).abs() < 1e-6);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Ball<T: Real = f64> {
    pub(super) norm: Norm,
    pub(super) weights: Option<Weights<T>>,
    pub(super) settings: Settings<T>,
}

impl<T: Real> Ball<T> {
    /// An (s,a)-rectangular ball on the nominal support.
    pub fn new(norm: Norm, radius: impl Into<Radius<T>>) -> Self {
        Self { norm, weights: None, settings: Settings::new(radius) }
    }

    /// Sets the rectangularity.
    pub fn with_rectangularity(mut self, rectangularity: Rectangularity) -> Self {
        self.settings.rectangularity = rectangularity;
        self
    }

    /// Sets the support.
    pub fn with_support(mut self, support: Support) -> Self {
        self.settings.support = support;
        self
    }

    /// Multiplies each entry of p − p₀ by its weight before the norm is taken.
    pub fn with_weights(self, weights: Weights<T>) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// Whether the ball has no fast algorithm, so that each backup is a [`Conic`](super::Conic)
    /// program. That is so for 1 < p < ∞ with weights, or s-rectangular with p ≠ 2.
    #[inline]
    pub fn uses_solver(&self) -> bool {
        let joint = self.settings.rectangularity == Rectangularity::State;
        self.norm != Norm::L1
            && self.norm != Norm::LINF
            && (self.weights.is_some() || (joint && self.norm != Norm::L2))
    }

    fn distance(&self, row: &Row<T>, probabilities: &[T]) -> T {
        let mut change: Vec<T> =
            probabilities.iter().zip(row.nominal()).map(|(&p, &was)| p - was).collect();
        if let Some(weights) = &self.weights {
            weights.with_row(row, |weights| {
                change.iter_mut().zip(weights).for_each(|(x, &w)| *x *= w)
            });
        }
        self.norm.of(&change)
    }

    #[inline]
    fn in_box(&self, row: &Row<T>, radius: T, worst: &mut [T]) -> Backup<T> {
        let lower = |p: T, reach: T| larger(T::zero(), p - reach);
        let room = |p: T, reach: T| (p.min(reach) + reach).min(T::one());
        let nominal = row.nominal();
        let Some(weights) = &self.weights else {
            let (lower, room) =
                (|[p, _]: [T; 2]| lower(p, radius), |[p, _]: [T; 2]| room(p, radius));
            return bounds::worst_case(row, [nominal; 2], lower, room, worst);
        };
        weights.with_row(row, |weights| {
            let (lower, room) =
                (|[p, w]: [T; 2]| lower(p, radius / w), |[p, w]: [T; 2]| room(p, radius / w));
            bounds::worst_case(row, [nominal, weights], lower, room, worst)
        })
    }
}

/// Calls a method of the ball's [`Cost`], with the budget that its radius gives.
macro_rules! with_cost {
    ($ball:ident, $radius:expr, $method:ident($rows:expr, $($rest:expr),*)) => {{
        let radius = $radius;
        match &$ball.weights {
            Some(weights) => WeightedL1(weights).$method($rows, radius, $($rest),*),
            None if $ball.norm == Norm::L1 => L1.$method($rows, radius, $($rest),*),
            None => {
                // Two distributions are at most √2 apart, but a state has many rows.
                let radius = radius.min(T::of(1e6));
                Quadratic::<false>.$method($rows, T::of(0.5) * radius * radius, $($rest),*)
            }
        }
    }};
}

impl<T: Real> UncertaintySet<T> for Ball<T> {
    #[inline]
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        let radius = self.settings.radius(row);
        if self.norm == Norm::LINF {
            self.in_box(row, radius, worst)
        } else if self.norm == Norm::L1 || (self.norm == Norm::L2 && self.weights.is_none()) {
            with_cost!(self, radius, spend(row, worst))
        } else if self.weights.is_none() {
            lp::worst_case(row, self.norm, radius, worst)
        } else {
            conic::worst_case(self, row, worst)
        }
    }

    fn rectangularity(&self) -> Rectangularity {
        // The largest change of all rows is small only if each row's is.
        if self.norm == Norm::LINF {
            Rectangularity::StateAction
        } else {
            self.settings.rectangularity
        }
    }

    #[inline]
    fn joint_worst_case(
        &self,
        rows: &Rows<T>,
        policy: &[T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Backup<T> {
        if self.rectangularity() == Rectangularity::StateAction || policy.len() == 1 {
            rows.each_alone(policy, worst, means, |row, worst| self.worst_case(row, worst))
        } else if self.uses_solver() {
            conic::joint_worst_case(self, rows, policy, worst, means)
        } else {
            with_cost!(self, self.settings.radius(&rows.get(0)), share(rows, policy, worst, means))
        }
    }

    fn saddle_point(
        &self,
        rows: &Rows<T>,
        policy: &mut [T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Option<Backup<T>> {
        if self.rectangularity() == Rectangularity::StateAction {
            return None;
        }
        Some(match self.uses_solver() {
            true => conic::saddle_point(self, rows, policy, worst, means),
            false => {
                with_cost!(
                    self,
                    self.settings.radius(&rows.get(0)),
                    level(rows, policy, worst, means)
                )
            }
        })
    }

    fn support(&self) -> Support {
        self.settings.support
    }

    #[inline]
    fn lowest_listed(&self, successors: usize) -> usize {
        if self.weights.is_some() || self.uses_solver() {
            usize::MAX
        } else if self.norm == Norm::LINF {
            // No successor gives more than any state can take.
            successors
        } else {
            1
        }
    }

    fn excess(&self, row: &Row<T>, probabilities: &[T]) -> Option<T> {
        Some(self.distance(row, probabilities) - self.settings.radius(row))
    }

    fn joint_excess(&self, rows: &Rows<T>, probabilities: &[T]) -> Option<T> {
        let distances: Vec<T> =
            rows.split(probabilities).map(|(row, p)| self.distance(&row, p)).collect();
        Some(self.norm.of(&distances) - self.settings.radius(&rows.get(0)))
    }

    fn contains_nominal(&self) -> bool {
        true
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        self.settings.check(model)?;
        self.weights.as_ref().map_or(Ok(()), |weights| weights.check(model, self.settings.support))
    }
}
