//! Which values a tabular learner shows its norm estimator.

use super::{Accuracy, Batch, ValueNormEstimator};
use crate::error::{Result, require};
use crate::math::{Norm, Random, ValueNorm};
use crate::real::Real;

/// The latest visits that [`Batches::Visited`] draws from.
const REMEMBERED_VISITS: usize = 1_000_000;
const DEFAULT_SIZE: usize = 64;
const LARGEST_SIZE: usize = 1_000_000;

/// The states whose values the estimator is shown after each update.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Batches {
    /// Every state at the start, and then the one that was updated. The default for
    /// [`Accuracy::Exact`], which may be spared a value that has not changed.
    Changed,
    /// Every state. The default for [`Accuracy::Consistent`].
    All,
    /// This many, drawn uniformly and independently. The default for [`Accuracy::Unbiased`], with 64.
    Uniform(usize),
    /// This many, drawn from the last million visits, as from the paper's replay buffer. The default
    /// for [`Accuracy::Rough`], with 64.
    Visited(usize),
}

/// Feeds an estimator.
pub(super) struct Feed<E, T> {
    estimator: E,
    norm: ValueNorm,
    batches: Batches,
    skips_unchanged: bool,
    random: Random,
    visited: Vec<u32>,
    visits: usize,
    states: Vec<usize>,
    values: Vec<T>,
}

impl<E: ValueNormEstimator<T>, T: Real> Feed<E, T> {
    pub(super) fn new(
        estimator: E,
        norm: ValueNorm,
        batches: Option<Batches>,
        states: usize,
        random: Random,
    ) -> Result<Self> {
        estimator.check(norm, Some(states))?;
        let batches = batches.unwrap_or(match estimator.accuracy() {
            Accuracy::Exact => Batches::Changed,
            Accuracy::Consistent => Batches::All,
            Accuracy::Unbiased => Batches::Uniform(DEFAULT_SIZE),
            Accuracy::Rough => Batches::Visited(DEFAULT_SIZE),
        });
        let states = match batches {
            Batches::Uniform(size) | Batches::Visited(size) => {
                // One value has no spread, so a centered norm would be 0 for ever.
                let in_range = (2..=LARGEST_SIZE).contains(&size);
                require(in_range, "batch size", size as f64, "from 2 to 1,000,000")?;
                vec![0; size]
            }
            Batches::Changed | Batches::All => (0..states).collect(),
        };
        let (visited, values) = Default::default();
        // The ℓ2 update is cheaper than a branch that cannot be predicted.
        let skips_unchanged = estimator.accuracy() == Accuracy::Exact && norm.norm() != Norm::L2;
        Ok(Self {
            estimator,
            norm,
            batches,
            skips_unchanged,
            random,
            visited,
            visits: 0,
            states,
            values,
        })
    }

    /// The estimate after an update has taken a state's value from `before` to `value`, unless there
    /// is nothing to show.
    #[inline(always)]
    pub(super) fn after(&mut self, state: usize, before: T, value: T, values: &[T]) -> Option<T> {
        if self.batches != Batches::Changed {
            return Some(self.draw(Some(state), values));
        }
        if self.skips_unchanged & (value == before) {
            return None;
        }
        let (states, own) = ([state], [value]);
        Some(
            self.estimator
                .estimate(self.norm, &Batch::new(&own).with_states(&states, values.len())),
        )
    }

    /// The estimate from a whole batch. Nothing has `changed` at the start.
    #[inline(never)]
    pub(super) fn draw(&mut self, changed: Option<usize>, values: &[T]) -> T {
        let Self { random, visited, states, .. } = self;
        match (self.batches, changed) {
            (Batches::Changed | Batches::All, _) => {}
            (Batches::Visited(_), Some(state)) => {
                match visited.get_mut(self.visits % REMEMBERED_VISITS) {
                    Some(oldest) => *oldest = state as u32,
                    None => visited.push(state as u32),
                }
                self.visits += 1;
                states.fill_with(|| visited[random.below(visited.len())] as usize);
            }
            (Batches::Uniform(_) | Batches::Visited(_), _) => {
                states.fill_with(|| random.below(values.len()))
            }
        }
        self.values.clear();
        self.values.extend(states.iter().map(|&state| values[state]));
        self.estimator
            .estimate(self.norm, &Batch::new(&self.values).with_states(states, values.len()))
    }
}
