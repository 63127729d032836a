//! The baseline: nature's problem, handed to a general solver.

mod forms;
mod unknowns;

use std::fmt;
use std::sync::Arc;

use super::{
    Ball, Contamination, Cvar, Divergence, Experience, Intervals, Outcomes, Row, Rows, Support,
    UncertaintySet,
};
use crate::error::Result;
use crate::math::Norm;
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::{Backup, R2, Rectangularity};
use forms::{Form, Signed};
use unknowns::Unknowns;

/// A set whose every backup is a linear or conic program, solved by Clarabel.
///
/// This is the paper's robust baseline. It is written from each set's definition and shares no
/// formula with the fast algorithms, so it checks them, at hundreds of times the cost.
/// Its gap is estimated from the solver's residuals.
///
/// In learning it takes an (s,a)-rectangular [`R2`], and calls the solver at each update.
///
/// It converts from any built-in set. From an [`R2`] it is that regularizer's free or zero-sum
/// ball, with its reward ball, so the two must agree:
///
/// ```
/// # use r2mdp::prelude::*;
/// let model = env::Garnet::new(5, 2).sample(0)?;
/// let r2 = R2::builder(Norm::L2).transition_radius(0.01).reward_radius(0.1).build()?;
/// let robust = solve(&Robust::new(&model, 0.9, Conic::from(r2.clone()))?)?;
/// let regularized = solve(&Regularized::new(&model, 0.9, r2)?)?;
/// assert!((robust.values()[0] - regularized.values()[0] as f64).abs() < 2e-6);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone)]
pub struct Conic<T: Real = f64>(Arc<dyn Form<T>>);

macro_rules! convert {
    ($($set:ident)*) => {$(
        impl<T: Real> From<$set<T>> for Conic<T> {
            fn from(set: $set<T>) -> Self {
                Self(Arc::new(set))
            }
        }
    )*};
}

convert!(Ball Contamination Cvar Divergence Intervals Outcomes);

impl<T: Real> From<R2<T>> for Conic<T> {
    fn from(r2: R2<T>) -> Self {
        Self(Arc::new(Signed(r2)))
    }
}

impl<T: Real> UncertaintySet<T> for Conic<T> {
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        worst_case(&*self.0, row, worst)
    }

    fn rectangularity(&self) -> Rectangularity {
        self.0.declared_rectangularity()
    }

    fn joint_worst_case(
        &self,
        rows: &Rows<T>,
        policy: &[T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Backup<T> {
        joint_worst_case(&*self.0, rows, policy, worst, means)
    }

    fn saddle_point(
        &self,
        rows: &Rows<T>,
        policy: &mut [T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Option<Backup<T>> {
        (self.rectangularity() == Rectangularity::State)
            .then(|| saddle_point(&*self.0, rows, policy, worst, means))
    }

    fn support(&self) -> Support {
        self.0.support()
    }

    fn lowest_listed(&self, successors: usize) -> usize {
        if self.0.lowest_listed(successors) == 0 { 0 } else { usize::MAX }
    }

    fn excess(&self, row: &Row<T>, probabilities: &[T]) -> Option<T> {
        self.0.excess(row, probabilities)
    }

    fn joint_excess(&self, rows: &Rows<T>, probabilities: &[T]) -> Option<T> {
        self.0.joint_excess(rows, probabilities)
    }

    fn changes_rewards(&self) -> bool {
        self.0.changes_rewards()
    }

    fn contains_nominal(&self) -> bool {
        self.0.contains_nominal()
    }

    fn signed_bound(&self, model: &Mdp<T>) -> Option<(T, Norm)> {
        self.0.signed_bound(model)
    }

    fn sampled_loss(&self, step: &Experience<T>) -> Result<T> {
        Ok(self.sampled_losses(&[*step])?[0])
    }

    fn sampled_losses(&self, steps: &[Experience<T>]) -> Result<Vec<T>> {
        self.0.solve_sampled_losses(steps)
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        self.0.check(model)
    }
}

impl<T: Real> fmt::Debug for Conic<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Conic").finish_non_exhaustive()
    }
}

pub(super) fn worst_case<T: Real>(set: &dyn Form<T>, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
    Unknowns::of(set, &[*row]).minimize_mean(&[T::one()], worst, &mut [T::zero()])
}

pub(super) fn joint_worst_case<T: Real>(
    set: &dyn Form<T>,
    rows: &Rows<T>,
    policy: &[T],
    worst: &mut [T],
    means: &mut [T],
) -> Backup<T> {
    if set.declared_rectangularity() == Rectangularity::StateAction {
        return rows.each_alone(policy, worst, means, |row, worst| worst_case(set, row, worst));
    }
    Unknowns::of(set, &rows.iter().collect::<Vec<_>>()).minimize_mean(policy, worst, means)
}

pub(super) fn saddle_point<T: Real>(
    set: &dyn Form<T>,
    rows: &Rows<T>,
    policy: &mut [T],
    worst: &mut [T],
    means: &mut [T],
) -> Backup<T> {
    Unknowns::of(set, &rows.iter().collect::<Vec<_>>()).minimize_largest(policy, worst, means)
}
