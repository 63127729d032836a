//! Balls in the Wasserstein distance.

use super::fast::budget::Cost;
use super::interface::UncertaintySet;
use super::metric::Metric;
use super::row::Row;
use super::rows::Rows;
use super::settings::Settings;
use super::support::Support;
use crate::error::{Error, Result};
use crate::math::transport::{Arc, transport};
use crate::model::{Mdp, Radius};
use crate::real::Real;
use crate::regularizer::{Backup, Rectangularity};

/// The distributions that nature can make by moving probability from each successor to the states near
/// it. A move costs its probability times its distance, and the radius is the budget for all moves.
///
/// ```
/// # use r2mdp::prelude::*;
/// // A walk on a line, which pays more the farther right it is.
/// let model = Mdp::from_fn(10, 1, |state, _| [((state + 1).min(9), 1.0, state as f64)])?;
/// let beside = |state: usize| [(state.saturating_sub(1), 1.0), ((state + 1).min(9), 1.0)];
/// let robust = solve(&Robust::new(&model, 0.5, Wasserstein::new(&model, 0.2, beside)?)?)?;
/// // One time in five, nature pushes the walker back by a step.
/// assert!((robust.values()[9] - 17.8f64).abs() < 1e-5);
/// # Ok::<(), r2mdp::Error>(())
/// ```
///
/// Probability that is moved earns the reward of the place where it arrives, as
/// [`Support::Nearby`] describes. For the Wasserstein distance of order k, give the k-th powers of the
/// distances and of the radius.
///
/// The ball is [tied to the model](UncertaintySet::is_tied_to_model), so Double DQN refuses it.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Wasserstein<T = f64> {
    metric: Metric<T>,
    settings: Settings<T>,
}

impl<T: Real> Wasserstein<T> {
    /// The ball in which probability may move from a state to each `(other_state, distance)` of
    /// `near(state)`.
    ///
    /// It moves only once, so list every state that it may reach. A row takes time in proportion to how
    /// many are listed. The state itself is skipped, and so is an infinite distance. Fails if a state is
    /// not in the model, or a distance is below 10⁻¹⁵⁰, or below 10⁻¹⁸ in `f32`.
    pub fn new<I: IntoIterator<Item = (usize, T)>>(
        model: &Mdp<T>,
        radius: impl Into<Radius<T>>,
        near: impl FnMut(usize) -> I,
    ) -> Result<Self> {
        Ok(Self { metric: Metric::new(model, near)?, settings: Settings::new(radius) })
    }

    /// Sets whether each action has its own radius, which is the default, or a state's actions share one.
    pub fn with_rectangularity(mut self, rectangularity: Rectangularity) -> Self {
        self.settings.rectangularity = rectangularity;
        self
    }

    /// The failure on a row that was not built from this ball's neighbours.
    #[inline]
    fn refusal(&self, row: &Row<T>) -> Option<Backup<T>> {
        let fits =
            |entry| row.nearby(entry).len() == self.metric.neighbours(row.next_state(entry)).len();
        (row.successors() == 0 || !(0..row.successors()).all(fits)).then(|| {
            row.fail(
                "the row lacks the Wasserstein ball's neighbours: a wrapper must pass on `support` and \
                 `nearby`, and a test must use `Rows::with`",
            )
        })
    }

    /// The least cost of making the `probabilities`, or infinity if no moves make them.
    fn distance(&self, row: &Row<T>, probabilities: &[T]) -> T {
        let from_successor = |from: usize| {
            let moves = row.nearby(from).zip(self.metric.distances(row.next_state(from)));
            let moves = moves.map(move |(to, distance)| Arc { from, to, cost: distance.as_f64() });
            moves.chain([Arc { from, to: from, cost: 0.0 }])
        };
        let arcs: Vec<Arc> = (0..row.successors()).flat_map(from_successor).collect();
        let widened = |masses: &[T]| masses.iter().map(|mass| mass.as_f64()).collect();
        let (cost, left) = transport(widened(row.nominal()), widened(probabilities), &arcs);
        let rounding = (probabilities.len() + 8) as f64 * T::epsilon().as_f64();
        if left <= rounding { T::of(cost) } else { T::infinity() }
    }
}

impl<T: Real> UncertaintySet<T> for Wasserstein<T> {
    #[inline]
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        self.refusal(row)
            .unwrap_or_else(|| self.metric.worst_case(row, self.settings.radius(row), worst))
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
        if let Some(refusal) = rows.iter().find_map(|row| self.refusal(&row)) {
            return refusal;
        }
        self.metric.joint_worst_case(rows, self.settings.radius(&rows.get(0)), policy, worst, means)
    }

    fn saddle_point(
        &self,
        rows: &Rows<T>,
        policy: &mut [T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Option<Backup<T>> {
        let radius = self.settings.radius(&rows.get(0));
        (self.rectangularity() == Rectangularity::State).then(|| {
            let refusal = rows.iter().find_map(|row| self.refusal(&row));
            refusal.unwrap_or_else(|| self.metric.saddle_point(rows, radius, policy, worst, means))
        })
    }

    fn support(&self) -> Support {
        Support::Nearby
    }

    #[inline]
    fn nearby(&self, _: usize, _: usize, successor: usize, states: &mut Vec<usize>) {
        states.extend(self.metric.neighbours(successor).iter().map(|&state| state as usize));
    }

    fn excess(&self, row: &Row<T>, probabilities: &[T]) -> Option<T> {
        Some(self.distance(row, probabilities) - self.settings.radius(row))
    }

    fn joint_excess(&self, rows: &Rows<T>, probabilities: &[T]) -> Option<T> {
        let total: T = rows.split(probabilities).map(|(row, p)| self.distance(&row, p)).sum();
        Some(total - self.settings.radius(&rows.get(0)))
    }

    fn contains_nominal(&self) -> bool {
        true
    }

    fn is_tied_to_model(&self) -> bool {
        true
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        let (own, states) = (self.metric.states(), model.states());
        if own != states {
            let reason = format!("the distances are for {own} states, but the model has {states}");
            return Err(Error::mismatch(reason));
        }
        self.settings.check(model)
    }
}
