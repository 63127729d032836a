//! An operator's backups over a block of states.
//!
//! These loops are compiled for each operator, so its backups inline. Everything above them calls
//! through [`Blockwise`], once a block, and is compiled only once.

use std::ops::Range;

use super::interface::BellmanOperator;
use super::lookahead::{Lookahead, SweepInput};
use super::transitions::Transitions;
use crate::real::{Real, larger};
use crate::regularizer::Backup;
use crate::sealed::Sealed;

/// Every slice is the block's own part of its table.
pub(crate) trait Blockwise<T: Real>: Sync {
    /// Writes the greedy backups and policy, and returns the largest gap.
    fn greedy(
        &self,
        input: &SweepInput<T>,
        states: Range<usize>,
        q: &[T],
        next: &mut [T],
        policy: &mut [T],
    ) -> T;

    /// Writes the policy's backups, and returns the largest gap. `q` may be empty.
    fn evaluate(
        &self,
        input: &SweepInput<T>,
        states: Range<usize>,
        q: &[T],
        policy: &[T],
        next: &mut [T],
    ) -> T;

    /// Adds the rows that the backups follow, and returns whether they are the operator's own.
    fn transitions(
        &self,
        input: &SweepInput<T>,
        states: Range<usize>,
        policy: &[T],
        out: &mut Transitions<T>,
    ) -> bool;

    /// One action's backup, and nature's row.
    fn action_backup(&self, action: usize, at: &Lookahead<T>, row: &mut Vec<(u32, T)>)
    -> Backup<T>;

    /// Writes each backup's slope in N(v).
    fn value_norm_slopes(
        &self,
        input: &SweepInput<T>,
        states: Range<usize>,
        policy: &[T],
        slopes: &mut [T],
    );

    /// Adds what nature takes from each pair.
    fn robust_loss(
        &self,
        input: &SweepInput<T>,
        states: Range<usize>,
        policy: &[T],
        loss: &mut [T],
    );
}

/// Gives any operator, even an unsized one, a [`Blockwise`] form.
pub(crate) struct InBlocks<'a, O: ?Sized>(pub(crate) &'a O);

impl<T: Real, O: BellmanOperator<T> + ?Sized> Blockwise<T> for InBlocks<'_, O> {
    fn greedy(
        &self,
        input: &SweepInput<T>,
        states: Range<usize>,
        q: &[T],
        next: &mut [T],
        policy: &mut [T],
    ) -> T {
        let mut gap = T::zero();
        // If every state has the same few actions, the operator's loops over them unroll.
        macro_rules! unrolled {
            ($($actions:literal)*) => {
                match input.model.extent().most_actions {
                    $($actions if q.len() == $actions * states.len() => {
                        let policies = policy.as_chunks_mut::<$actions>().0;
                        let rows = q.as_chunks::<$actions>().0.iter().zip(policies);
                        for ((state, next), (q, policy)) in states.zip(next).zip(rows) {
                            *next = backup(self.0, &Lookahead { input, state, q }, policy, &mut gap);
                        }
                    })*
                    _ => for ((state, pairs), next) in input.model.layout().within(states).zip(next) {
                        let at = Lookahead { input, state, q: &q[pairs.clone()] };
                        *next = backup(self.0, &at, &mut policy[pairs], &mut gap);
                    },
                }
            };
        }
        unrolled!(2 3 4 5 6 8);
        gap
    }

    fn evaluate(
        &self,
        input: &SweepInput<T>,
        states: Range<usize>,
        q: &[T],
        policy: &[T],
        next: &mut [T],
    ) -> T {
        let mut gap = T::zero();
        for ((state, pairs), next) in input.model.layout().within(states).zip(next) {
            let at = Lookahead { input, state, q: q.get(pairs.clone()).unwrap_or(&[]) };
            let backup = match pairs.is_empty() {
                true => Backup::exact(T::zero()),
                false => self.0.evaluate(&policy[pairs], &at),
            };
            (*next, gap) = (backup.value(), larger(gap, backup.gap()));
        }
        gap
    }

    fn transitions(
        &self,
        input: &SweepInput<T>,
        states: Range<usize>,
        policy: &[T],
        out: &mut Transitions<T>,
    ) -> bool {
        let mut own = false;
        for (state, pairs) in input.model.layout().within(states) {
            let policy = &policy[pairs];
            if !policy.is_empty() && self.0.transitions(policy, &input.at(state), out) {
                own = true;
            } else {
                out.add_policy(state, policy, 0..policy.len());
            }
            out.close_state();
        }
        own
    }

    fn action_backup(
        &self,
        action: usize,
        at: &Lookahead<T>,
        row: &mut Vec<(u32, T)>,
    ) -> Backup<T> {
        self.0.action_backup(action, at, row, Sealed)
    }

    fn value_norm_slopes(
        &self,
        input: &SweepInput<T>,
        states: Range<usize>,
        policy: &[T],
        slopes: &mut [T],
    ) {
        for ((state, pairs), slope) in input.model.layout().within(states).zip(slopes) {
            let at = input.at(state);
            *slope = if pairs.is_empty() {
                T::zero()
            } else {
                self.0.value_norm_slope(&policy[pairs], &at)
            };
        }
    }

    fn robust_loss(
        &self,
        input: &SweepInput<T>,
        states: Range<usize>,
        policy: &[T],
        loss: &mut [T],
    ) {
        for (state, pairs) in
            input.model.layout().within(states).filter(|(_, pairs)| !pairs.is_empty())
        {
            let at = input.at(state);
            self.0.robust_loss(&policy[pairs.clone()], &at, &mut loss[pairs]);
        }
    }
}

#[inline(always)]
fn backup<T: Real>(
    operator: &(impl BellmanOperator<T> + ?Sized),
    at: &Lookahead<T>,
    policy: &mut [T],
    gap: &mut T,
) -> T {
    if at.q.is_empty() {
        return T::zero();
    }
    let backup = operator.greedy(at.q, at, policy);
    *gap = larger(*gap, backup.gap());
    backup.value()
}
