//! The successors that a learner has seen, which stand in for a row of the model.

use super::neighbours::Outcome;
use crate::real::Real;

/// Stands for the index of a state in an environment whose states are not numbered.
pub(crate) const NO_INDEX: u32 = u32::MAX;

/// How often one action led to each successor, and with what mean reward.
#[derive(Clone, Debug, Default)]
pub(crate) struct SampledRow {
    /// In order of state, with an episode's end after the other visits to the same state.
    pub(super) successors: Vec<Successor>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Successor {
    pub(super) state: u32,
    /// Whether the episode ended, so that the state's value does not count.
    pub(super) terminated: bool,
    pub(super) count: u64,
    pub(super) mean_reward: f64,
}

/// The rows of one state's actions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Samples<'a> {
    pub(crate) rows: &'a [SampledRow],
    /// If the rows' states are only positions in a batch, the index that a set is shown for each.
    pub(crate) indices: Option<&'a [u32]>,
}

impl SampledRow {
    /// Counts one step.
    pub(crate) fn add(&mut self, state: usize, terminated: bool, reward: f64) {
        let successor = self.list(state, terminated);
        let successor = &mut self.successors[successor];
        successor.count += 1;
        successor.mean_reward += (reward - successor.mean_reward) / successor.count as f64;
    }

    /// Lists a successor without counting a step. Returns its position.
    pub(crate) fn list(&mut self, state: usize, terminated: bool) -> usize {
        self.find(state, terminated).unwrap_or_else(|position| {
            let unseen = Successor { state: state as u32, terminated, count: 0, mean_reward: 0.0 };
            self.successors.insert(position, unseen);
            position
        })
    }

    pub(crate) fn lists(&self, state: usize, terminated: bool) -> bool {
        self.find(state, terminated).is_ok()
    }

    #[cfg(feature = "deep")]
    pub(crate) fn clear(&mut self) {
        self.successors.clear();
    }

    /// The number of steps that were counted.
    pub(crate) fn count(&self) -> u64 {
        self.successors.iter().map(|successor| successor.count).sum()
    }

    /// The mean of r + γ·v(s′) over the counted steps.
    pub(crate) fn nominal_q<T: Real>(&self, discount: T, values: &[T]) -> T {
        T::of(self.mean(|it| it.mean_reward + (discount * it.value(values)).as_f64()))
    }

    /// A successor that is listed, but was never seen, has the row's mean reward.
    pub(super) fn outcomes<T: Real>(&self, values: &[T]) -> impl Iterator<Item = Outcome<T>> {
        let (total, mean_reward) = (self.count() as f64, self.mean(|it| it.mean_reward));
        self.successors.iter().map(move |it| Outcome {
            state: it.state,
            probability: T::of(it.count as f64 / total),
            reward: T::of(if it.count > 0 { it.mean_reward } else { mean_reward }),
            value: it.value(values),
        })
    }

    pub(super) fn mean(&self, of: impl Fn(&Successor) -> f64) -> f64 {
        let total: f64 = self.successors.iter().map(|it| it.count as f64 * of(it)).sum();
        total / self.count() as f64
    }

    fn find(&self, state: usize, terminated: bool) -> Result<usize, usize> {
        self.successors
            .binary_search_by_key(&(state as u32, terminated), |it| (it.state, it.terminated))
    }
}

impl Successor {
    pub(super) fn value<T: Real>(&self, values: &[T]) -> T {
        if self.terminated { T::zero() } else { values[self.state as usize] }
    }
}
