//! What a backup sees of the current values.

use std::ops::Range;

use crate::math::kernel::simd;
use crate::math::scratch::with_scratch;
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::Effort;
use crate::uncertainty::{FirstFailure, Ranks, SweepContext, Workspace};

/// One state, and the values that its backup starts from.
#[derive(Clone, Copy, Debug)]
pub struct Lookahead<'a, T: Real = f64> {
    pub(super) input: &'a SweepInput<'a, T>,
    pub(super) state: usize,
    /// Every action's nominal q-value. It is empty if the sweep has not computed them.
    pub(super) q: &'a [T],
}

/// What all the backups of one sweep share.
#[derive(Debug)]
pub(crate) struct SweepInput<'a, T: Real> {
    pub(crate) model: &'a Mdp<T>,
    pub(crate) discount: T,
    pub(crate) values: &'a [T],
    pub(crate) value_norm: T,
    /// Whether the policy that comes with the values is greedy for them.
    pub(super) greedy: bool,
    pub(super) gap_tolerance: T,
    pub(super) effort: &'a Effort,
    pub(super) ranks: Ranks<T>,
    pub(super) failure: FirstFailure,
    pub(super) workspace: &'a Workspace<T>,
}

impl<T: Real> Drop for SweepInput<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.workspace.recycle(&mut self.ranks);
    }
}

impl<T: Real> SweepInput<'_, T> {
    #[inline]
    pub(crate) fn q(&self, pair: usize) -> T {
        self.model.q(pair, self.discount, self.values)
    }

    pub(crate) fn at(&self, state: usize) -> Lookahead<'_, T> {
        Lookahead { input: self, state, q: &[] }
    }

    #[inline]
    pub(super) fn context(&self) -> SweepContext<'_, T> {
        let Self { model, discount, values, gap_tolerance, workspace, .. } = *self;
        let (ranks, failure) = (&self.ranks, &self.failure);
        SweepContext { model, discount, values, gap_tolerance, ranks, failure, workspace }
    }

    /// Runs `work` on the q-values of `pairs`.
    pub(super) fn with_q<R>(&self, pairs: Range<usize>, work: impl FnOnce(&[T]) -> R) -> R {
        with_scratch(pairs.len(), |q| {
            self.model.rows().multiply(pairs.start, self.values, q);
            let (rewards, discount) = (&self.model.rewards()[pairs], self.discount);
            simd(
                #[inline(always)]
                || q.iter_mut().zip(rewards).for_each(|(q, &reward)| *q = reward + discount * *q),
            );
            work(q)
        })
    }
}

impl<'a, T: Real> Lookahead<'a, T> {
    #[cfg(feature = "laws")]
    pub(crate) fn with_q(self, q: &'a [T]) -> Self {
        Self { q, ..self }
    }

    /// The state's index.
    #[inline]
    pub fn state(&self) -> usize {
        self.state
    }

    /// Every state's current value.
    #[inline]
    pub fn values(&self) -> &'a [T] {
        self.input.values
    }

    /// N(v), or NaN if the operator has no [`value_norm`](super::BellmanOperator::value_norm).
    #[inline]
    pub fn value_norm(&self) -> T {
        self.input.value_norm
    }

    /// Whether the policy given to [`transitions`](super::BellmanOperator::transitions) or
    /// [`robust_loss`](super::BellmanOperator::robust_loss) is the greedy one for these values.
    ///
    /// Several models may be equally bad for a greedy policy. If this is true, those two methods should
    /// describe the one against which no other policy does better, which is nature's half of the
    /// saddle point. If it is false, any worst case will do.
    #[inline]
    pub fn is_greedy(&self) -> bool {
        self.input.greedy
    }

    /// The nominal value of an action, r + γ⟨P, v⟩. Panics if the state has no such action.
    #[inline]
    pub fn q(&self, action: usize) -> T {
        match self.q.get(action) {
            Some(&q) => q,
            None => self.input.q(self.input.model.pair(self.state, action)),
        }
    }

    /// The mean of [`q`](Self::q) under `policy`. Actions that it never takes cost nothing.
    #[inline]
    pub fn expected_q(&self, policy: &[T]) -> T {
        let taken = policy.iter().enumerate().filter(|(_, p)| **p != T::zero());
        taken.map(|(action, &probability)| probability * self.q(action)).sum()
    }
}
