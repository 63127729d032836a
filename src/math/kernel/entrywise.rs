//! Passes over equally long columns, such as one row's probabilities and values.
//!
//! Most rows are a few entries long, and take a plain loop. Longer ones take the widest
//! instructions, so mark a closure of any size `#[inline(always)]`.

use std::array::from_fn;

use super::simd;
use crate::real::{Real, larger};

/// The accumulators for each sum: one AVX-512 register of `f64`.
const WIDTH: usize = 8;
/// The length from which choosing the instructions pays.
const LONG: usize = 24;

/// The sums of the `terms` of each entry.
#[inline(always)]
pub(crate) fn sums<T: Real, const K: usize, const N: usize>(
    columns: [&[T]; K],
    terms: impl Fn([T; K]) -> [T; N],
) -> [T; N] {
    merge(columns, T::zero(), terms, |a, b| a + b)
}

/// A bound on the additions that any term passes through in [`sums`] of `len` entries.
#[inline]
pub(crate) fn sums_depth(len: usize) -> usize {
    len.min(LONG + len / WIDTH)
}

/// The least and the largest entry. NaN is passed over.
#[inline(always)]
pub(crate) fn extremes<T: Real>(column: &[T]) -> (T, T) {
    let [least, most] = merge([column], T::neg_infinity(), |[x]| [-x, x], larger);
    (-least, most)
}

/// The largest `term` of any entry, or −∞.
#[inline(always)]
pub(crate) fn largest<T: Real>(column: &[T], term: impl Fn(T) -> T) -> T {
    merge(
        [column],
        T::neg_infinity(),
        #[inline(always)]
        |[x]| [term(x)],
        larger,
    )[0]
}

/// Replaces each entry of `out` by `new(it, the columns' entries)`.
#[inline(always)]
pub(crate) fn revise<T: Real, const K: usize>(
    out: &mut [T],
    columns: [&[T]; K],
    new: impl Fn(T, [T; K]) -> T,
) {
    if out.len() < LONG {
        revise_plainly(out, columns, new);
    } else {
        simd(
            #[inline(always)]
            || revise_plainly(out, columns, new),
        );
    }
}

/// Writes `new` of the columns' entries.
#[inline(always)]
pub(crate) fn fill<T: Real, const K: usize>(
    out: &mut [T],
    columns: [&[T]; K],
    new: impl Fn([T; K]) -> T,
) {
    revise(
        out,
        columns,
        #[inline(always)]
        |_, entries| new(entries),
    );
}

/// Like [`fill`], for a `new` so dear that even a short row is worth the widest instructions.
#[inline(always)]
pub(crate) fn fill_wide<T: Real, const K: usize>(
    out: &mut [T],
    columns: [&[T]; K],
    new: impl Fn([T; K]) -> T,
) {
    simd(
        #[inline(always)]
        || {
            revise_plainly(
                out,
                columns,
                #[inline(always)]
                |_, entries| new(entries),
            )
        },
    );
}

/// Replaces each entry by `new(it)`.
#[inline(always)]
pub(crate) fn update<T: Real>(out: &mut [T], new: impl Fn(T) -> T) {
    revise(
        out,
        [],
        #[inline(always)]
        |old, []| new(old),
    );
}

#[inline(always)]
fn revise_plainly<T: Real, const K: usize>(
    out: &mut [T],
    columns: [&[T]; K],
    new: impl Fn(T, [T; K]) -> T,
) {
    let len = out.len();
    let columns: [&[T]; K] = from_fn(
        #[inline(always)]
        |column| &columns[column][..len],
    );
    for index in 0..len {
        out[index] = new(
            out[index],
            from_fn(
                #[inline(always)]
                |column| columns[column][index],
            ),
        );
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "the index is into each column, not among them")]
fn merge<T: Real, const K: usize, const N: usize>(
    columns: [&[T]; K],
    identity: T,
    terms: impl Fn([T; K]) -> [T; N],
    join: impl Fn(T, T) -> T,
) -> [T; N] {
    let len = columns[0].len();
    let columns: [&[T]; K] = from_fn(
        #[inline(always)]
        |column| &columns[column][..len],
    );
    let (mut totals, mut done) = ([identity; N], 0);
    if len >= LONG {
        done = len - len % WIDTH;
        totals = simd(
            #[inline(always)]
            || {
                let chunks: [&[[T; WIDTH]]; K] = from_fn(
                    #[inline(always)]
                    |column| &columns[column].as_chunks().0[..len / WIDTH],
                );
                let mut lanes = [[identity; WIDTH]; N];
                for index in 0..len / WIDTH {
                    for lane in 0..WIDTH {
                        let terms = terms(from_fn(
                            #[inline(always)]
                            |column| chunks[column][index][lane],
                        ));
                        for (lanes, term) in lanes.iter_mut().zip(terms) {
                            lanes[lane] = join(lanes[lane], term);
                        }
                    }
                }
                // Hiding the lanes stops the optimizer from shaping the loop above after this one.
                std::hint::black_box(lanes).map(|lanes| lanes.into_iter().fold(identity, &join))
            },
        );
    }
    for index in done..len {
        let terms = terms(from_fn(
            #[inline(always)]
            |column| columns[column][index],
        ));
        totals = from_fn(
            #[inline(always)]
            |sum| join(totals[sum], terms[sum]),
        );
    }
    totals
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passes_match_naive_loops_at_every_length() {
        for len in 1..70 {
            // Small integers, so that every order of summation is exact.
            let a: Vec<f32> = (0..len).map(|i| (i * 37 % 23) as f32 - 11.0).collect();
            let b: Vec<f32> = (0..len).map(|i| (i * 11 % 7) as f32).collect();
            let products: Vec<f32> = a.iter().zip(&b).map(|(a, b)| a * b).collect();
            let expected = [products.iter().sum::<f32>(), b.iter().sum()];
            assert_eq!(sums([&a, &b], |[a, b]| [a * b, b]), expected);
            let ends = [f32::min, f32::max].map(|pick| a.iter().copied().reduce(pick).unwrap());
            assert_eq!(extremes(&a), ends.into());
            let mut out = a.clone();
            revise(&mut out, [&b], |a, [b]| a * b);
            assert_eq!(out, products);
        }
    }
}
