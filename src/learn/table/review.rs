//! The slow checks of an update that looks wrong.

use super::Table;
use crate::error::{Result, finite, non_negative};
use crate::learn::target::check_backup;
use crate::learn::{ValueNormEstimator, greedy_value};
use crate::real::Real;
use crate::regularizer::{Backup, Regularizer};

impl<T: Real, R: Regularizer<T>, E: ValueNormEstimator<T>> Table<'_, T, R, E> {
    #[cold]
    pub(super) fn check_estimate(&self) -> Result<()> {
        match self.feed {
            Some(_) => non_negative("estimate of N(v)", self.value_norm).map(drop),
            None => Ok(()),
        }
    }

    /// Looks into an update that may have gone wrong.
    #[cold]
    pub(super) fn review(
        &mut self,
        state: usize,
        action: usize,
        reward: T,
        q: T,
        backup: Backup<T>,
    ) -> Result<()> {
        let model = &self.spaces.model;
        (finite("reward", reward).and_then(|_| check_backup(Backup::exact(q))))
            .map_err(|error| model.blame_pair(error, state, action))?;
        check_backup(backup).map_err(|error| model.blame_state(error, state))?;
        if !self.watch.explains(backup.value()) && self.watch.fixed_size.is_none() {
            self.watch.fixed_size = Some(self.fixed_size()?.as_f64());
        }
        match self.watch.explains(backup.value()) {
            true => Ok(()),
            false => Err(self.watch.divergence(self.steps)),
        }
    }

    /// The most that the start, and one step's penalties, add to a value whatever the others are.
    fn fixed_size(&self) -> Result<T> {
        let mut largest = T::zero();
        for (state, action) in self.spaces.model.each_pair() {
            largest = largest.max(self.fixed_target(state, action)?.abs());
            if action == 0 {
                let q = vec![T::zero(); self.layout.pairs(state).len()];
                let at = self.context(state, q.len()).with_value_norm(T::zero());
                largest = largest
                    .max(greedy_value(self.regularizer, &q, &at, &mut q.clone()).value().abs());
            }
        }
        Ok(largest + self.initial_size)
    }
}
