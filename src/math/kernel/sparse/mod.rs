//! A matrix in compressed sparse row (CSR) format.
//!
//! The products in `product.rs` read without bounds checks. That is sound only because every method
//! here keeps three invariants: `starts` never decreases, it ends at or below the common length of
//! `columns` and `weights`, and every column is below `width`.

mod product;

use std::ops::Range;

use crate::math::parallel::join;
use crate::real::Real;

/// A row at least this long is tested for consecutive columns. If it has them, its product reads no
/// column indices.
const MIN_DENSE_LEN: usize = 24;

/// A sparse matrix with 32-bit indices. It is built row by row: entries are pushed to an open row,
/// which `close_row` then adds to the matrix.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SparseRows<T> {
    starts: Vec<u32>,
    columns: Vec<u32>,
    weights: Vec<T>,
    width: usize,
    /// Whether the columns strictly increase within every long row.
    sorted: bool,
    /// Whether a product should keep the matrix out of the cache, to leave room for the vector.
    streamed: bool,
}

impl<T: Real> SparseRows<T> {
    /// A matrix with no rows yet.
    pub(crate) fn empty(width: usize) -> Self {
        let (columns, weights) = (Vec::new(), Vec::new());
        Self { starts: vec![0], columns, weights, width, sorted: true, streamed: false }
    }

    /// Panics unless the parts form a matrix: callers have validated the user's input.
    pub(crate) fn new(starts: Vec<u32>, columns: Vec<u32>, weights: Vec<T>, width: usize) -> Self {
        assert!(
            starts.is_sorted() && starts.last().map(|&end| end as usize) == Some(columns.len())
        );
        assert!(columns.len() == weights.len() && starts[0] == 0);
        let (check, middle) = (|starts| check_rows(starts, &columns, width), starts.len() / 2);
        let (front, back) = join(|| check(&starts[..=middle]), || check(&starts[middle..]));
        let sorted = front && back;
        Self { starts, columns, weights, width, sorted, streamed: false }
    }

    /// Sets whether products prefetch the matrix non-temporally. That is faster if the matrix is
    /// far larger than the cache and the reads of the vector are scattered.
    pub(crate) fn set_streamed(&mut self, streamed: bool) {
        self.streamed = streamed;
    }

    /// Removes all rows, and keeps their memory.
    pub(crate) fn clear(&mut self) {
        self.starts.truncate(1);
        self.columns.clear();
        self.weights.clear();
        self.sorted = true;
    }

    pub(crate) fn reserve(&mut self, rows: usize, entries: usize) {
        self.starts.reserve(rows);
        self.columns.reserve(entries);
        self.weights.reserve(entries);
    }

    /// Adds one entry to the open row.
    #[inline]
    pub(crate) fn push(&mut self, column: u32, weight: T) {
        assert!((column as usize) < self.width);
        self.columns.push(column);
        self.weights.push(weight);
    }

    /// Adds `scale` times a row of `source` to the open row.
    #[inline]
    pub(crate) fn push_row<S: Real>(&mut self, source: &SparseRows<S>, row: usize, scale: S) {
        assert!(source.width <= self.width);
        let (columns, weights) = source.row(row);
        self.columns.extend_from_slice(columns);
        self.weights.extend(weights.iter().map(|&weight| T::of((scale * weight).as_f64())));
    }

    /// Adds the columns of a row of `source` to the open row, with other weights.
    #[inline]
    pub(crate) fn push_like(&mut self, source: &Self, row: usize, weights: &[T]) {
        let columns = source.row(row).0;
        assert!(source.width <= self.width && columns.len() == weights.len());
        self.columns.extend_from_slice(columns);
        self.weights.extend_from_slice(weights);
    }

    /// Adds all rows of `other`. Neither has an open row.
    pub(crate) fn append(&mut self, other: &Self) {
        assert!(other.width <= self.width);
        let before = u32::try_from(self.entries() + other.entries()).map(|_| self.entries() as u32);
        let before = before.expect("fewer than 2³² entries");
        self.starts.extend(other.starts[1..].iter().map(|start| before + start));
        self.columns.extend_from_slice(&other.columns);
        self.weights.extend_from_slice(&other.weights);
        self.sorted &= other.sorted;
    }

    /// Replaces a row by `scale` times an equally long row of `source`.
    pub(crate) fn replace_row<S: Real>(
        &mut self,
        row: usize,
        source: &SparseRows<S>,
        from: usize,
        scale: S,
    ) {
        assert!(source.width <= self.width);
        let (span, (columns, weights)) = (self.span(row), source.row(from));
        self.sorted &= source.sorted;
        self.columns[span.clone()].copy_from_slice(columns);
        let entries = self.weights[span].iter_mut().zip(weights);
        entries.for_each(|(entry, &weight)| *entry = T::of((scale * weight).as_f64()));
    }

    /// The entries added since the last row was closed.
    #[inline]
    pub(crate) fn open_row(&mut self) -> (&[u32], &mut [T]) {
        let start = self.start(self.len());
        (&self.columns[start..], &mut self.weights[start..])
    }

    #[inline]
    pub(crate) fn close_row(&mut self) {
        let columns = self.open_row().0;
        // Only long rows take the dense path, so only their order matters.
        let in_order = columns.len() < MIN_DENSE_LEN || increasing(columns);
        self.sorted &= in_order;
        self.starts.push(u32::try_from(self.columns.len()).expect("no larger than the model"));
    }

    /// The number of rows.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of stored entries.
    pub(crate) fn entries(&self) -> usize {
        self.columns.len()
    }

    /// The number of entries before `row`.
    #[inline]
    pub(crate) fn start(&self, row: usize) -> usize {
        self.starts[row] as usize
    }

    #[inline]
    pub(crate) fn span(&self, row: usize) -> Range<usize> {
        self.start(row)..self.start(row + 1)
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> (&[u32], &[T]) {
        let span = self.span(row);
        (&self.columns[span.clone()], &self.weights[span])
    }

    /// The columns of several rows, one after another.
    #[inline]
    pub(crate) fn columns(&self, rows: Range<usize>) -> &[u32] {
        &self.columns[self.start(rows.start)..self.start(rows.end)]
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        4 * (self.starts.capacity() + self.columns.capacity())
            + size_of::<T>() * self.weights.capacity()
    }
}

fn all_below(columns: &[u32], width: usize) -> bool {
    columns.iter().copied().max().is_none_or(|largest| (largest as usize) < width)
}

/// Panics unless the columns of the rows with these `starts` are below `width`. Returns whether they increase
/// within every row.
fn check_rows(starts: &[u32], columns: &[u32], width: usize) -> bool {
    let entries = &columns[starts[0] as usize..starts[starts.len() - 1] as usize];
    assert!(all_below(entries, width));
    // One long loop is far faster than one for each short row. Columns may fall only where a row starts.
    let falls: u32 = entries.windows(2).map(|pair| u32::from(pair[0] >= pair[1])).sum();
    let later_rows = starts.windows(2).filter(|ends| starts[0] < ends[0] && ends[0] < ends[1]);
    let falls_at = |start: usize| u32::from(columns[start - 1] >= columns[start]);
    falls == later_rows.map(|ends| falls_at(ends[0] as usize)).sum::<u32>()
}

#[inline]
fn increasing(columns: &[u32]) -> bool {
    columns.windows(2).fold(true, |all, pair| all & (pair[0] < pair[1]))
}
