//! What a set is shown about several actions of one state.

use std::ops::Range;

use super::row::Row;
use super::row_buffer::{RowBuffer, RowHeader};
use super::sweep_context::SweepContext;
use crate::real::{Real, larger};
use crate::regularizer::Backup;

/// The [`Row`]s of some or all of one state's actions, in order of action.
///
/// Solvers leave out actions that cannot matter, so a row's index here need not be its action's
/// index: [`Row::action`] gives that. A `policy` or `means` that comes with the rows has one
/// element for each row. A `worst` or `probabilities` has the entries of all rows, one row after
/// another, and [`span`](Self::span) says where each row's are.
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a, T: Real = f64> {
    sweep: &'a SweepContext<'a, T>,
    buffer: &'a RowBuffer<T>,
    headers: &'a [RowHeader<T>],
}

impl<'a, T: Real> Rows<'a, T> {
    #[inline]
    pub(super) fn new(buffer: &'a RowBuffer<T>, sweep: &'a SweepContext<'a, T>) -> Self {
        Self { sweep, buffer, headers: &buffer.headers }
    }

    /// The row with this index. Panics if there is no such row.
    #[inline(always)]
    pub fn get(&self, index: usize) -> Row<'a, T> {
        let (Self { sweep, buffer, .. }, header) = (*self, &self.headers[index]);
        let (next_states, nominal) = match &header.extended {
            Some(range) => (&buffer.next_states[range.clone()], &buffer.nominal[range.clone()]),
            None => sweep.model.rows().row(header.pair),
        };
        let (values, neighbours) = (&buffer.values[header.entries.clone()], &buffer.neighbours);
        Row { sweep, header, next_states, nominal, values, neighbours }
    }

    /// Every row. There is at least one.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Row<'a, T>> + Clone {
        (0..self.headers.len()).map(|index| self.get(index))
    }

    /// Where one row's entries are in a slice that has those of all rows, as in
    /// `&mut worst[rows.span(index)]`. Panics if there is no such row.
    #[inline]
    pub fn span(&self, index: usize) -> Range<usize> {
        let (entries, first) = (&self.headers[index].entries, self.headers[0].entries.start);
        entries.start - first..entries.end - first
    }

    /// Each row, together with its part of `table`, which has the entries of all rows.
    pub fn split<'t>(&self, table: &'t [T]) -> impl Iterator<Item = (Row<'a, T>, &'t [T])> {
        self.iter().enumerate().map(move |(index, row)| (row, &table[self.span(index)]))
    }

    /// The number that was last given to [`remember`](Self::remember) for this state during this
    /// solve, or 0 if there was none.
    #[inline]
    pub fn memo(&self) -> T {
        self.sweep.memo(self.sweep.model.pairs() + self.headers[0].state)
    }

    /// Like [`Row::remember`], but stores one number for the whole state. It is separate from the
    /// numbers of the rows.
    #[inline]
    pub fn remember(&self, memo: T) {
        self.sweep.remember(self.sweep.model.pairs() + self.headers[0].state, memo);
    }

    /// The joint worst case of a set in which nature chooses for each row separately.
    #[inline]
    pub(crate) fn separate_worst_cases(
        &self,
        policy: &[T],
        worst: &mut [T],
        means: &mut [T],
        worst_case: impl Fn(&Row<T>, &mut [T]) -> Backup<T>,
    ) -> Backup<T> {
        let (mut value, mut gap) = (T::zero(), T::zero());
        for (index, row) in self.iter().enumerate() {
            let answer = worst_case(&row, &mut worst[self.span(index)]);
            means[index] = answer.value();
            (value, gap) = (value + policy[index] * answer.value(), larger(gap, answer.gap()));
        }
        Backup::within(value, gap)
    }
}
