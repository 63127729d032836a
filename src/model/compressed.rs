//! A model as a borrowed sparse matrix, and the fast way to copy one that needs no mending.

use rayon::prelude::*;

use super::assembler::model_of_rows;
use super::labels::{ActionIds, Ids};
use super::layout::Layout;
use super::mdp::Mdp;
use super::names::Vocabulary;
use super::records::MAX_COUNT;
use super::sums::MAX_RESIDUE;
use crate::error::{Error, Result};
use crate::math::kernel::sparse::SparseRows;
use crate::math::simplex::renormalize;

/// The number of rows that a thread copies and checks while they are in its cache.
const BLOCK_ROWS: usize = 1024;

/// A matrix in compressed sparse rows, with one row for each pair. This is outside the compatibility promise.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct CompressedRows<'a> {
    pub states: usize,
    pub actions: usize,
    /// Each row's state and action. If there are none, row s·actions + a is that of state s and action a.
    pub pairs: &'a [[u32; 2]],
    pub starts: &'a [u32],
    pub next_states: &'a [u32],
    pub probabilities: &'a [f64],
    /// One of these two is empty.
    pub pair_rewards: &'a [f64],
    pub transition_rewards: &'a [f64],
}

impl CompressedRows<'_> {
    pub(crate) fn pair(&self, row: usize) -> [u32; 2] {
        let by_position = || [row / self.actions, row % self.actions].map(|index| index as u32);
        self.pairs.get(row).copied().unwrap_or_else(by_position)
    }

    pub(crate) fn check_lengths(&self) -> Result<()> {
        let entries = self.next_states.len();
        let rows = match self.pairs.len() {
            0 => self.states.saturating_mul(self.actions),
            listed => listed,
        };
        let rewards = [self.pair_rewards.len(), self.transition_rewards.len()];
        let fits = rows.max(self.states) <= MAX_COUNT
            && self.starts.len() == rows + 1
            && self.starts.is_sorted()
            && [self.starts[0] as usize, self.starts[rows] as usize] == [0, entries]
            && self.probabilities.len() == entries
            && (rewards == [rows, 0] || rewards == [0, entries]);
        fits.then_some(()).ok_or_else(|| Error::mismatch("the sparse matrix is malformed"))
    }

    /// The model, if every state has every action, and each row is a sorted distribution with one reward.
    pub(crate) fn canonical_model(&self) -> Option<Mdp> {
        let Self { states, actions, starts, .. } = *self;
        if !self.pairs.is_empty() || self.pair_rewards.is_empty() {
            return None;
        }
        // Zeroed memory is not touched until a thread copies to it.
        let entries = self.next_states.len();
        let (mut columns, mut weights) = (vec![0; entries], vec![0.0; entries]);
        let mut rest = (&mut columns[..], &mut weights[..]);
        let blocks = (0..starts.len() - 1).step_by(BLOCK_ROWS).map(|first| {
            let starts = &starts[first..starts.len().min(first + BLOCK_ROWS + 1)];
            let length = ..(starts[starts.len() - 1] - starts[0]) as usize;
            Some((starts, rest.0.split_off_mut(length)?, rest.1.split_off_mut(length)?))
        });
        let is_canonical = (blocks.collect::<Option<Vec<_>>>()?.into_par_iter())
            .all(|(starts, columns, weights)| self.copy_block(starts, columns, weights));
        if !is_canonical || !self.pair_rewards.iter().all(|reward| reward.is_finite()) {
            return None;
        }
        let layout = Layout::new((0..=states).map(|state| (state * actions) as u32).collect());
        let rows = SparseRows::new(starts.to_vec(), columns, weights, states);
        let action_ids = ActionIds::new(&Vec::from_iter(0..actions as i64), &[0, actions as u32]);
        let rewards = [self.pair_rewards.to_vec(), Vec::new()];
        Some(model_of_rows(
            layout,
            rows,
            rewards,
            (Ids::From(0), action_ids, Vocabulary::default()),
        ))
    }

    /// Copies the rows with these `starts`, and says whether they are canonical.
    fn copy_block(&self, starts: &[u32], columns: &mut [u32], weights: &mut [f64]) -> bool {
        let first = starts[0] as usize;
        columns.copy_from_slice(&self.next_states[first..][..columns.len()]);
        weights.copy_from_slice(&self.probabilities[first..][..weights.len()]);
        starts.windows(2).all(|ends| {
            let row = ends[0] as usize - first..ends[1] as usize - first;
            is_canonical(&columns[row.clone()], &mut weights[row], self.states)
        })
    }
}

/// Rescales the row as assembling it would. A sum in fixed point shows at little cost that most rows stay as
/// they are: it is within 2ε of 1, even if every term was cut by a whole unit.
#[inline]
fn is_canonical(columns: &[u32], weights: &mut [f64], states: usize) -> bool {
    const ONE: i64 = 1 << 62;
    let (mut sum, mut previous, mut is_valid) = (0i64, -1, true);
    for (&column, &weight) in columns.iter().zip(&*weights) {
        is_valid &= (i64::from(column) > previous) & (weight > MAX_RESIDUE);
        (sum, previous) = (sum.saturating_add((weight * ONE as f64) as i64), column.into());
    }
    let deviation = sum.abs_diff(ONE).saturating_add(columns.len() as u64);
    is_valid
        && previous < states as i64
        && (deviation <= (2.0 * f64::EPSILON * ONE as f64) as u64
            || renormalize("transition", weights).is_ok())
}
