//! The paper's robust baseline: a built-in set, solved by a general solver.

use std::fmt;
use std::sync::Arc;

use super::form::{ConicForm, joint_worst_case, saddle_point, worst_case};
use super::signed_ball::SignedBall;
use crate::error::Result;
use crate::math::Norm;
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::{Backup, R2, Rectangularity};
use crate::uncertainty::ball::Ball;
use crate::uncertainty::contamination::Contamination;
use crate::uncertainty::cvar::Cvar;
use crate::uncertainty::divergence::Divergence;
use crate::uncertainty::experience::Experience;
use crate::uncertainty::interface::UncertaintySet;
use crate::uncertainty::intervals::Intervals;
use crate::uncertainty::outcomes::Outcomes;
use crate::uncertainty::row::Row;
use crate::uncertainty::rows::Rows;
use crate::uncertainty::support::Support;

/// A set whose worst cases are found by solving a linear or conic program with the Clarabel solver.
///
/// This is the paper's robust baseline. Each program is written from the set's definition, and
/// shares no formula with the fast algorithms. That makes it a check on them, but it takes hundreds
/// of times as long. Its gap is an estimate from the solver's residuals, so an error bound that
/// rests on it is an estimate too.
///
/// Learners call the solver at each update. They can learn from single steps only if it was made from
/// an (s,a)-rectangular [`R2`].
///
/// `Conic::from` takes a [`Ball`], [`Contamination`], [`Cvar`], [`Divergence`], [`Intervals`] or
/// [`Outcomes`]. It also takes an [`R2`], and is then that regularizer's free or zero-sum
/// transition ball together with its reward ball, so the two must agree:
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
pub struct Conic<T: Real = f64>(Arc<dyn ConicForm<T>>);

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
        Self(Arc::new(SignedBall(r2)))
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

    fn is_tied_to_model(&self) -> bool {
        self.0.is_tied_to_model()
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
