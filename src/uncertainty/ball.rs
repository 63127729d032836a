//! Norm balls within the simplex.

use super::conic::form as conic;
use super::fast::budget::Cost;
use super::fast::l1::{L1, WeightedL1};
use super::fast::quadratic::Quadratic;
use super::fast::{bounds, lp, penalized};
use super::interface::UncertaintySet;
use super::row::Row;
use super::rows::Rows;
use super::saddle_point::Agent;
use super::settings::Settings;
use super::support::Support;
use super::weights::Weights;
use crate::error::Result;
use crate::math::Norm;
use crate::model::{Mdp, Radius};
use crate::real::{Real, larger};
use crate::regularizer::{Backup, Rectangularity};
use crate::sealed::Sealed;

/// The distributions p within a radius α of the nominal distribution p₀: ‖p − p₀‖ ≤ α, in any ℓp
/// norm.
///
/// Unlike with [`R2`](crate::regularizer::R2), nature's choices are always distributions, so
/// iteration converges at any radius.
///
/// With [`Rectangularity::State`], the changes to all of a state's actions are joined into one
/// vector, and α bounds the norm of that. [`Robust::new`](crate::operator::Robust::new) validates
/// the settings.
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
    /// An (s,a)-rectangular ball, in which nature leads only to the nominal successors.
    pub fn new(norm: Norm, radius: impl Into<Radius<T>>) -> Self {
        Self { norm, weights: None, settings: Settings::new(radius) }
    }

    /// Sets whether each action has its own radius, which is the default, or a state's actions
    /// share one.
    pub fn with_rectangularity(mut self, rectangularity: Rectangularity) -> Self {
        self.settings.rectangularity = rectangularity;
        self
    }

    /// Sets the states that nature may lead to. The default is [`Support::Nominal`].
    pub fn with_support(mut self, support: Support) -> Self {
        self.settings.support = support;
        self
    }

    /// Multiplies each entry of p − p₀ by its weight before the norm is taken.
    pub fn with_weights(self, weights: Weights<T>) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// Whether the ball has no fast algorithm, so that each backup solves a [`Conic`](super::Conic)
    /// program. That is so if 1 < p < ∞ and the ball has weights, or if it is s-rectangular and p
    /// is not 1, 2 or ∞.
    #[inline]
    pub fn uses_solver(&self) -> bool {
        let joint = self.settings.rectangularity == Rectangularity::State;
        self.norm != Norm::L1
            && self.norm != Norm::LINF
            && (self.weights.is_some() || (joint && self.norm != Norm::L2))
    }

    fn distance(&self, row: &Row<T>, probabilities: &[T]) -> T {
        let mut change: Vec<T> =
            probabilities.iter().zip(row.nominal()).map(|(&p, &nominal)| p - nominal).collect();
        if let Some(weights) = &self.weights {
            weights.with_row(row, |weights| {
                change.iter_mut().zip(weights).for_each(|(x, &w)| *x *= w)
            });
        }
        self.norm.of(&change)
    }

    /// The worst case of an ℓ∞ ball, which bounds each probability separately.
    #[inline]
    fn box_worst_case(&self, row: &Row<T>, radius: T, worst: &mut [T]) -> Backup<T> {
        let lower = |p: T, max_change: T| larger(T::zero(), p - max_change);
        let width = |p: T, max_change: T| (p.min(max_change) + max_change).min(T::one());
        let nominal = row.nominal();
        let Some(weights) = &self.weights else {
            let (lower, width) =
                (|[p, _]: [T; 2]| lower(p, radius), |[p, _]: [T; 2]| width(p, radius));
            return bounds::worst_case(row, [nominal; 2], lower, width, worst);
        };
        weights.with_row(row, |weights| {
            let (lower, width) =
                (|[p, w]: [T; 2]| lower(p, radius / w), |[p, w]: [T; 2]| width(p, radius / w));
            bounds::worst_case(row, [nominal, weights], lower, width, worst)
        })
    }
}

/// The budget of an ℓ2 ball.
#[inline]
fn quadratic_budget<T: Real>(radius: T) -> T {
    // The cap keeps the squared radius from overflowing. Two distributions are at most √2 apart, so it is
    // still enough for all of a state's rows.
    let radius = radius.min(T::of(1e6));
    T::of(0.5) * radius * radius
}

/// Calls a method of the ball's [`Cost`], with the budget that its radius gives.
macro_rules! with_cost {
    ($ball:ident, $radius:expr, $method:ident($rows:expr, $($rest:expr),*)) => {{
        let radius = $radius;
        match &$ball.weights {
            Some(weights) => WeightedL1(weights).$method($rows, radius, $($rest),*),
            None if $ball.norm == Norm::L1 => L1.$method($rows, radius, $($rest),*),
            None => Quadratic::<false>.$method($rows, quadratic_budget(radius), $($rest),*),
        }
    }};
}

impl<T: Real> UncertaintySet<T> for Ball<T> {
    #[inline]
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        let radius = self.settings.radius(row);
        if self.norm == Norm::LINF {
            self.box_worst_case(row, radius, worst)
        } else if self.norm == Norm::L1 || (self.norm == Norm::L2 && self.weights.is_none()) {
            with_cost!(self, radius, worst_case(row, worst))
        } else if self.weights.is_none() {
            lp::worst_case(row, self.norm, radius, worst)
        } else {
            conic::worst_case(self, row, worst)
        }
    }

    fn rectangularity(&self) -> Rectangularity {
        // An ℓ∞ bound on all rows together is the same as that bound on each row.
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
            rows.separate_worst_cases(policy, worst, means, |row, worst| {
                self.worst_case(row, worst)
            })
        } else if self.uses_solver() {
            conic::joint_worst_case(self, rows, policy, worst, means)
        } else {
            with_cost!(
                self,
                self.settings.radius(&rows.get(0)),
                joint_worst_case(rows, policy, worst, means)
            )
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
                    saddle_point(rows, policy, worst, means)
                )
            }
        })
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
        match self.norm {
            _ if self.weights.is_some() || radius == T::zero() => None,
            norm if norm == Norm::L1 => {
                penalized::l1::saddle_point(radius, rows, agent, policy, worst, means)
            }
            norm if norm == Norm::L2 => {
                let cost: (&dyn Cost<T>, T) = (&Quadratic::<false>, quadratic_budget(radius));
                penalized::smooth::saddle_point(cost, rows, agent, policy, worst, means)
            }
            _ => None,
        }
    }

    fn support(&self) -> Support {
        self.settings.support
    }

    #[inline]
    fn lowest_listed(&self, successors: usize) -> usize {
        if self.weights.is_some() || self.uses_solver() {
            usize::MAX
        } else if self.norm == Norm::LINF {
            // Each successor loses at most the radius, and each state can gain that much.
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

    fn is_tied_to_model(&self) -> bool {
        self.weights.is_some()
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        self.settings.check(model)?;
        self.weights.as_ref().map_or(Ok(()), |weights| weights.check(model, self.settings.support))
    }
}
