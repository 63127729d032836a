//! Compressed sparse rows, and their product with a vector.
//!
//! This file holds all of the crate's `unsafe`. The product reads without bounds checks, which
//! rests on three facts that every method here keeps: `starts` never decreases, it ends at or
//! below the common length of `columns` and `weights`, and every column is below `width`.
//! `docs/performance.md` has what that earns.
#![allow(unsafe_code)]

use std::ops::Range;

use super::{LANES, simd, vector};
use crate::real::Real;

/// Rows at least this long are tested for consecutive columns, and then read no indices.
const DENSE_ROW: usize = 24;
/// The most terms added in one run. Longer rows add their runs pairwise.
const RUN: usize = 256;
/// The terms in one step of the unrolled loop: a cache line of `f64`.
const STEP: usize = 8;
/// Rows are taken in groups, and a group of equally long rows has no branches.
const GROUP: usize = 32;
/// How many entries ahead to prefetch.
const AHEAD: usize = 256;

/// A sparse matrix with 32-bit indices.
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
        assert!(columns.len() == weights.len() && all_below(&columns, width));
        let row = |ends: &[u32]| &columns[ends[0] as usize..ends[1] as usize];
        let sorted = starts.windows(2).all(|ends| increasing(row(ends)));
        Self { starts, columns, weights, width, sorted, streamed: false }
    }

    /// Asks products to stream the matrix past the cache. It pays where the matrix is far larger
    /// than the cache and the reads of the vector are scattered.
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
        let in_order = columns.len() < DENSE_ROW || increasing(columns);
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

    pub(crate) fn heap_bytes(&self) -> usize {
        4 * (self.starts.capacity() + self.columns.capacity())
            + size_of::<T>() * self.weights.capacity()
    }

    /// A bound on the additions that any term passes through in a row of `len` entries.
    pub(crate) fn rounding_depth(len: usize) -> usize {
        len.min(STEP + RUN / STEP) + len.div_ceil(RUN).next_power_of_two().ilog2() as usize
    }

    /// ⟨row, x⟩, with the same bits as [`multiply`](Self::multiply) gives.
    #[inline]
    pub(crate) fn dot(&self, row: usize, x: &[T]) -> T {
        assert_eq!(x.len(), self.width);
        // SAFETY: the span is a row's, and `x` has `width` entries.
        unsafe { self.row_dot::<false>(self.span(row), x) }
    }

    /// Writes ⟨row, x⟩ for the rows from `first` on, one for each entry of `out`.
    #[inline(never)]
    pub(crate) fn multiply(&self, first: usize, x: &[T], out: &mut [T]) {
        assert_eq!(x.len(), self.width);
        for (group, out) in out.chunks_mut(GROUP).enumerate() {
            let starts = &self.starts[first + group * GROUP..][..=out.len()];
            // SAFETY: `starts` bounds one row for each output, and `x` has `width` entries.
            unsafe {
                if self.streamed {
                    self.multiply_group::<true>(starts, x, out);
                } else {
                    self.multiply_group::<false>(starts, x, out);
                }
            }
        }
    }

    /// Asks for a row that is about to be read.
    #[inline]
    pub(crate) fn prefetch_row(&self, row: usize) {
        let span = self.span(row);
        for entry in [span.start, (span.start + STEP).min(span.end.saturating_sub(1))] {
            prefetch::<false, _>(self.columns.as_ptr().wrapping_add(entry));
            prefetch::<false, _>(self.weights.as_ptr().wrapping_add(entry));
        }
    }

    /// # Safety
    /// `starts` is a part of the matrix's own, one longer than `out`, and `x` has `width` entries.
    #[inline(always)]
    unsafe fn multiply_group<const STREAM: bool>(&self, starts: &[u32], x: &[T], out: &mut [T]) {
        let (first, len) = (starts[0] as usize, starts[1] - starts[0]);
        let differences =
            starts.iter().zip(&starts[1..]).fold(0, |any, (a, b)| any | ((b - a) ^ len));
        macro_rules! unrolled {
            ($($len:literal)*) => {
                match (differences, len) {
                    $((0, $len) => for (row, out) in out.iter_mut().enumerate() {
                        let start = first + row * $len;
                        // SAFETY: every row of the group has this length.
                        *out = unsafe { self.gather::<STREAM>(start..start + $len, x) };
                    },)*
                    _ => for (ends, out) in starts.windows(2).zip(out) {
                        // SAFETY: the span is a row's.
                        *out = unsafe { self.row_dot::<STREAM>(ends[0] as usize..ends[1] as usize, x) };
                    },
                }
            };
        }
        unrolled!(1 2 3 4 5 6 7 8 9 10);
    }

    /// # Safety
    /// `span` lies within one row, and `x` has `width` entries.
    #[inline(always)]
    unsafe fn row_dot<const STREAM: bool>(&self, span: Range<usize>, x: &[T]) -> T {
        // SAFETY: the caller's promise is passed on.
        unsafe {
            if span.len() < DENSE_ROW {
                self.gather::<STREAM>(span, x)
            } else {
                self.long_dot::<STREAM>(span, x)
            }
        }
    }

    /// # Safety
    /// As for [`row_dot`](Self::row_dot), and `span` is not empty.
    unsafe fn long_dot<const STREAM: bool>(&self, span: Range<usize>, x: &[T]) -> T {
        let (first, last) =
            (self.columns[span.start] as usize, self.columns[span.end - 1] as usize);
        if self.sorted && last - first + 1 == span.len() {
            return dense_dot(&self.weights[span], &x[first..=last]);
        }
        // SAFETY: both halves lie within the same row.
        unsafe {
            if span.len() <= RUN {
                return self.gather::<STREAM>(span, x);
            }
            let middle = span.start + span.len() / 2;
            self.long_dot::<STREAM>(span.start..middle, x)
                + self.long_dot::<STREAM>(middle..span.end, x)
        }
    }

    /// Scalar loads, unrolled by length: hardware gathers are slower on rows this short.
    ///
    /// # Safety
    /// As for [`row_dot`](Self::row_dot).
    #[inline(always)]
    unsafe fn gather<const STREAM: bool>(&self, span: Range<usize>, x: &[T]) -> T {
        let (columns, weights) = (self.columns.as_ptr(), self.weights.as_ptr());
        let terms = |start: usize, len: usize| {
            prefetch::<STREAM, _>(columns.wrapping_add(start + AHEAD));
            prefetch::<STREAM, _>(weights.wrapping_add(start + AHEAD));
            // SAFETY: every index is within `span`, so within both arrays, and every column is
            // below `width`, the length of `x`.
            let term = |i| unsafe { *weights.add(i) * *x.get_unchecked(*columns.add(i) as usize) };
            (1..len).fold(term(start), |sum, i| sum + term(start + i))
        };
        let (mut start, mut sum) = (span.start, -T::zero());
        while span.end - start > STEP {
            sum += terms(start, STEP);
            start += STEP;
        }
        sum + match span.end - start {
            0 => T::zero(),
            1 => terms(start, 1),
            2 => terms(start, 2),
            3 => terms(start, 3),
            4 => terms(start, 4),
            5 => terms(start, 5),
            6 => terms(start, 6),
            7 => terms(start, 7),
            _ => terms(start, STEP),
        }
    }
}

fn dense_dot<T: Real>(weights: &[T], x: &[T]) -> T {
    if weights.len() > RUN * 2 {
        let middle = (weights.len() / 2).next_multiple_of(LANES);
        return dense_dot(&weights[..middle], &x[..middle])
            + dense_dot(&weights[middle..], &x[middle..]);
    }
    simd(
        #[inline(always)]
        || vector::dot(weights, x),
    )
}

/// Fetches a line, past the outer caches if it will be read only `ONCE`.
#[inline(always)]
fn prefetch<const ONCE: bool, T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that never faults, whatever the address, and SSE is part of
    // every x86-64 processor.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_NTA, _MM_HINT_T0, _mm_prefetch};
        match ONCE {
            true => _mm_prefetch::<_MM_HINT_NTA>(address.cast()),
            false => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
        }
    }
    let _ = address;
}

fn all_below(columns: &[u32], width: usize) -> bool {
    columns.iter().copied().max().is_none_or(|largest| (largest as usize) < width)
}

#[inline]
fn increasing(columns: &[u32]) -> bool {
    columns.windows(2).fold(true, |all, pair| all & (pair[0] < pair[1]))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Small integers, so that every order of summation is exact.
    fn check(rows: &[Vec<u32>], width: usize) {
        let x: Vec<f64> = (0..width).map(|i| (i * 31 % 17) as f64 - 8.0).collect();
        let mut matrix = SparseRows::empty(width);
        let mut expected = Vec::new();
        for columns in rows {
            let entries = columns.iter().enumerate().map(|(i, &c)| (c, (i % 5 + 1) as f64));
            expected.push(entries.clone().map(|(c, w)| w * x[c as usize]).sum::<f64>());
            entries.for_each(|(c, w)| matrix.push(c, w));
            matrix.close_row();
        }
        for streamed in [false, true] {
            matrix.set_streamed(streamed);
            let mut product = vec![f64::NAN; rows.len()];
            matrix.multiply(0, &x, &mut product);
            assert_eq!(product, expected);
        }
        assert!((0..rows.len()).all(|row| matrix.dot(row, &x) == expected[row]));
    }

    #[test]
    fn products_match_a_naive_loop_on_dense_and_scattered_rows() {
        for stride in [1, 3] {
            let lengths = (0..70).chain([255, 256, 257, 513, 1500]);
            let rows: Vec<_> = lengths.map(|n| (0..n).map(|i| 5 + i * stride).collect()).collect();
            check(&rows, 4600);
        }
    }

    #[test]
    fn products_match_a_naive_loop_on_groups_of_equally_long_rows() {
        for len in 0..13 {
            let mut rows: Vec<Vec<u32>> =
                (0..100).map(|row| (0..len).map(|i| row + 7 * i).collect()).collect();
            // The second group has the same number of entries as the first, in unequal rows.
            let moved = rows[40].pop();
            rows[50].extend(moved);
            check(&rows, 200);
        }
    }

    #[test]
    fn an_unsorted_row_whose_ends_look_dense_is_not_taken_for_dense() {
        let mut columns: Vec<u32> = (0..40).collect();
        columns[7] = 90;
        check(&[columns], 100);
    }

    #[test]
    #[should_panic(expected = "assertion failed")]
    fn a_column_out_of_range_never_reaches_the_unchecked_reads() {
        SparseRows::new(vec![0, 1], vec![2], vec![1.0], 2);
    }
}
