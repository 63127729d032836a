//! What nature sees in one sweep, and what it keeps for the next.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use super::ranking::{Ranking, Ranks};
use crate::error::Error;
use crate::math::simplex::argmax;
use crate::model::Mdp;
use crate::real::Real;

/// What lasts for a whole solve. It takes no memory until a set asks for some.
#[derive(Debug, Default)]
pub(crate) struct Workspace<T> {
    /// A gap that is not worth narrowing.
    pub(crate) tolerance: T,
    /// Whether only the gap of the greedy steps keeps the solve from its tolerance.
    pub(crate) thorough: bool,
    /// One number for each pair, then for each state. Only that state's backup touches it, so
    /// threads cannot race.
    memos: OnceLock<Box<[AtomicU64]>>,
    /// The memory of the last sweep's ranking.
    spare: Mutex<Ranking<T>>,
    ranked: AtomicBool,
    /// The failure in the first state that had one.
    failure: Mutex<Option<(usize, Error)>>,
}

impl<T: Real> Workspace<T> {
    /// Keeps the memory of a sweep that has ended.
    #[inline]
    pub(crate) fn recycle(&self, ranks: &mut Ranks<T>) {
        if ranks.lowest.get().or(ranks.sorted.get().and(Some(&0))).is_some() {
            self.ranked.store(true, Ordering::Relaxed);
        }
        if let Some(ranking) = ranks.sorted.take() {
            *lock(&self.spare) = ranking;
        }
    }

    /// Whether backups have looked at all states, which a single backup cannot afford.
    pub(crate) fn ranks_states(&self) -> bool {
        self.ranked.load(Ordering::Relaxed)
    }

    #[cfg(feature = "laws")]
    pub(crate) fn has_memos(&self) -> bool {
        self.memos.get().is_some()
    }

    pub(crate) fn take_failure(&self) -> Option<Error> {
        lock(&self.failure).take().map(|(_, error)| error)
    }
}

/// The model and the values that nature plays against.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scene<'a, T: Real> {
    pub(crate) model: &'a Mdp<T>,
    pub(crate) discount: T,
    pub(crate) values: &'a [T],
    pub(crate) ranks: &'a Ranks<T>,
    pub(crate) workspace: &'a Workspace<T>,
}

impl<'a, T: Real> Scene<'a, T> {
    /// The first state with the least value.
    pub(super) fn lowest(&self) -> &'a u32 {
        self.ranks.lowest.get_or_init(|| argmax(self.values.iter().map(|&v| -v)).0 as u32)
    }

    pub(super) fn ranking(&self) -> &'a Ranking<T> {
        self.ranks.sorted.get_or_init(|| {
            let mut ranking = std::mem::take(&mut *lock(&self.workspace.spare));
            ranking.sort(self.values, self.discount);
            ranking
        })
    }

    #[inline]
    pub(super) fn memo(&self, slot: usize) -> T {
        let read = |memos: &[AtomicU64]| f64::from_bits(memos[slot].load(Ordering::Relaxed));
        T::of(self.workspace.memos.get().map_or(0.0, |memos| read(memos)))
    }

    #[inline]
    pub(super) fn remember(&self, slot: usize, memo: T) {
        let fresh =
            || (0..self.model.pairs() + self.model.states()).map(|_| AtomicU64::new(0)).collect();
        let memos = self.workspace.memos.get_or_init(fresh);
        memos[slot].store(memo.as_f64().to_bits(), Ordering::Relaxed);
    }

    pub(super) fn fail(&self, state: usize, error: Error) {
        let mut failure = lock(&self.workspace.failure);
        if failure.as_ref().is_none_or(|(first, _)| state < *first) {
            *failure = Some((state, error));
        }
    }
}

fn lock<D>(mutex: &Mutex<D>) -> MutexGuard<'_, D> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
