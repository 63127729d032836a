//! Backups of one state at a time, with the rows that they follow.

use super::lookahead::SweepInput;
use super::sweep::Sweeper;
use super::transitions::Transitions;
use crate::error::{ErrorKind, Result};
use crate::real::Real;
use crate::regularizer::Backup;
use crate::uncertainty::Ranks;

/// Asks an operator about single states, at values that the caller may change between the calls.
pub(crate) struct SingleState<'a, T: Real> {
    sweeper: &'a Sweeper<'a, T>,
    /// The next states and probabilities that were asked for last.
    pub(crate) row: Vec<(u32, T)>,
    value_norm: T,
    /// The order of the values, if a set has asked for it since they last changed.
    ranks: Ranks<T>,
    transitions: Transitions<T>,
    zeros: Vec<T>,
}

impl<'a, T: Real> SingleState<'a, T> {
    pub(crate) fn new(sweeper: &'a Sweeper<'a, T>) -> Self {
        Self {
            sweeper,
            row: Vec::new(),
            value_norm: T::nan(),
            ranks: Ranks::default(),
            transitions: Transitions::new(sweeper.model, true),
            zeros: Vec::new(),
        }
    }

    /// Says that the values have changed, and that their N(v) is now `value_norm`. A local operator
    /// need not be told.
    pub(crate) fn restart(&mut self, value_norm: T) {
        self.value_norm = value_norm;
        self.sweeper.workspace.recycle(&mut std::mem::take(&mut self.ranks));
    }

    /// The backup of one action of a robust operator. It leaves nature's choice in [`row`](Self::row).
    #[inline]
    pub(crate) fn action(
        &mut self,
        values: &[T],
        state: usize,
        action: usize,
    ) -> Result<Backup<T>> {
        self.row.clear();
        self.checked(values, state, |this, input| {
            this.sweeper.backups.action_backup(action, &input.at(state), &mut this.row)
        })
    }

    /// The state's backup under `policy`, which is first made the greedy one if `optimize`.
    pub(crate) fn backup(
        &mut self,
        values: &[T],
        state: usize,
        policy: &mut [T],
        optimize: bool,
    ) -> Result<Backup<T>> {
        self.checked(values, state, |this, input| match optimize {
            true => this.sweeper.greedy_at(input, state, policy),
            false => this.evaluate(input, state, policy),
        })
    }

    /// Leaves in [`row`](Self::row) the transitions that the backup of `policy` follows. A state may
    /// come up twice. Returns whether they are the operator's own, and not the model's.
    pub(crate) fn follow(&mut self, values: &[T], state: usize, policy: &[T]) -> Result<bool> {
        let mut is_own = false;
        self.transitions.clear();
        self.checked(values, state, |this, input| {
            let out = &mut this.transitions;
            is_own = this.sweeper.backups.transitions(input, state..state + 1, policy, out);
            Backup::exact(T::zero())
        })?;
        self.row.clear();
        for (row, &share) in self.transitions.shares.iter().enumerate() {
            let (columns, weights) = self.transitions.rows.row(row);
            self.row.extend(columns.iter().zip(weights).map(|(&next, &p)| (next, share * p)));
        }
        Ok(is_own)
    }

    /// The backup of `policy` where every value is 0, with N(v) as it is. It is NaN if that fails.
    pub(crate) fn reward(&mut self, state: usize, policy: &[T]) -> T {
        self.zeros.resize(self.sweeper.model.states(), T::zero());
        let input = self.sweeper.input_with(&self.zeros, self.value_norm);
        self.evaluate(&input, state, policy).value()
    }

    fn evaluate(&self, input: &SweepInput<T>, state: usize, policy: &[T]) -> Backup<T> {
        let mut next = [T::zero()];
        let gap = self.sweeper.backups.evaluate(input, state..state + 1, &[], policy, &mut next);
        Backup::within(next[0], gap)
    }

    /// Fails if the backup that `work` makes is not finite, or has no bound on its error.
    #[inline]
    fn checked(
        &mut self,
        values: &[T],
        state: usize,
        work: impl FnOnce(&mut Self, &SweepInput<T>) -> Backup<T>,
    ) -> Result<Backup<T>> {
        let sweeper = self.sweeper;
        let mut input = sweeper.input_with(values, self.value_norm);
        let backup = if sweeper.is_local {
            work(self, &input)
        } else {
            std::mem::swap(&mut input.ranks, &mut self.ranks);
            let backup = work(self, &input);
            std::mem::swap(&mut input.ranks, &mut self.ranks);
            backup
        };
        let kind = match (input.failure.take(), backup.value().as_f64()) {
            (Some(error), _) => return Err(error),
            (_, value) if !value.is_finite() => ErrorKind::NotFinite { value },
            _ if !backup.gap().is_finite() => ErrorKind::NotConvex,
            _ => return Ok(backup),
        };
        Err(sweeper.model.blame_state(kind.into(), state))
    }
}
