//! A reference to a set, or a `Box` or an `Arc` of one, is a set.

use super::experience::Experience;
use super::interface::UncertaintySet;
use super::row::Row;
use super::rows::Rows;
use super::saddle_point::Agent;
use super::support::Support;
use crate::error::Result;
use crate::math::Norm;
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::{Backup, Rectangularity};
use crate::sealed::Sealed;

// The `auto_impl` crate would write these too, but without the `#[inline]` hints that sweeps need.
macro_rules! forward_through {
    ($pointer:ty $(, $bound:ident)?) => {
        impl<T: Real, S: UncertaintySet<T> $(+ $bound)? + ?Sized> UncertaintySet<T> for $pointer {
            #[inline]
            fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
                (**self).worst_case(row, worst)
            }

            fn excess(&self, row: &Row<T>, probabilities: &[T]) -> Option<T> {
                (**self).excess(row, probabilities)
            }

            fn joint_excess(&self, rows: &Rows<T>, probabilities: &[T]) -> Option<T> {
                (**self).joint_excess(rows, probabilities)
            }

            fn changes_rewards(&self) -> bool {
                (**self).changes_rewards()
            }

            fn rectangularity(&self) -> Rectangularity {
                (**self).rectangularity()
            }

            #[inline]
            fn joint_worst_case(
                &self,
                rows: &Rows<T>,
                policy: &[T],
                worst: &mut [T],
                means: &mut [T],
            ) -> Backup<T> {
                (**self).joint_worst_case(rows, policy, worst, means)
            }

            #[inline]
            fn saddle_point(
                &self,
                rows: &Rows<T>,
                policy: &mut [T],
                worst: &mut [T],
                means: &mut [T],
            ) -> Option<Backup<T>> {
                (**self).saddle_point(rows, policy, worst, means)
            }

            fn support(&self) -> Support {
                (**self).support()
            }

            #[inline]
            fn nearby(&self, state: usize, action: usize, successor: usize, out: &mut Vec<usize>) {
                (**self).nearby(state, action, successor, out);
            }

            #[inline]
            fn lowest_listed(&self, successors: usize) -> usize {
                (**self).lowest_listed(successors)
            }

            fn contains_nominal(&self) -> bool {
                (**self).contains_nominal()
            }

            fn signed_bound(&self, model: &Mdp<T>) -> Option<(T, Norm)> {
                (**self).signed_bound(model)
            }

            #[inline]
            fn sampled_loss(&self, step: &Experience<T>) -> Result<T> {
                (**self).sampled_loss(step)
            }

            fn sampled_losses(&self, steps: &[Experience<T>]) -> Result<Vec<T>> {
                (**self).sampled_losses(steps)
            }

            fn is_tied_to_model(&self) -> bool {
                (**self).is_tied_to_model()
            }

            fn perturbs_actions(&self) -> bool {
                (**self).perturbs_actions()
            }

            fn contamination_radius(&self, sealed: Sealed) -> Option<T> {
                (**self).contamination_radius(sealed)
            }

            fn penalized_saddle_point(
                &self,
                rows: &Rows<T>,
                agent: &Agent<T>,
                policy: &mut [T],
                worst: &mut [T],
                means: &mut [T],
                sealed: Sealed,
            ) -> Option<Backup<T>> {
                (**self).penalized_saddle_point(rows, agent, policy, worst, means, sealed)
            }

            fn is_probability_intended(&self, row: &Row<T>, entry: usize, sealed: Sealed) -> bool {
                (**self).is_probability_intended(row, entry, sealed)
            }

            fn is_optimistic(&self, sealed: Sealed) -> bool {
                (**self).is_optimistic(sealed)
            }

            fn check(&self, model: &Mdp<T>) -> Result<()> {
                (**self).check(model)
            }
        }
    };
}

forward_through!(&S);
forward_through!(Box<S>);
forward_through!(std::sync::Arc<S>, Send);
