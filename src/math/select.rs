//! Weighted selection: where to cut a list, by key, so that a given amount lies on one side.

use std::array::from_fn;
use std::hint::select_unpredictable;

use super::kernel::{entrywise, simd};
use super::scratch::with_scratch;
use crate::real::{Real, count, larger};

/// Lists up to this long compare every key with every other, which takes no branches.
const SHORT: usize = 16;
/// The steps from the hint that a longer list gets, before it is partitioned.
const STEPS: usize = 3;

/// The end from which amounts are taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Low,
    High,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cut<T> {
    /// The last key that is taken from.
    pub(crate) level: T,
    /// The share taken at that key.
    tied: T,
    sign: T,
}

impl<T: Real> Cut<T> {
    /// The share that is taken of an entry with this key.
    #[inline(always)]
    pub(crate) fn share(&self, key: T) -> T {
        let tied = select_unpredictable(key == self.level, self.tied, T::zero());
        select_unpredictable(self.sign * key < self.sign * self.level, T::one(), tied)
    }
}

/// Cuts `total` out of the non-negative `amounts`, or all of them if they are too few.
///
/// A long list is searched from the entry that `hint` gives, and `found` is told of one at the cut.
/// The time is linear: one pass if the hint is right.
#[inline(always)]
pub(crate) fn select<T: Real>(
    keys: &[T],
    amounts: &[T],
    total: T,
    end: End,
    hint: impl FnOnce() -> usize,
    found: impl FnOnce(usize),
) -> Cut<T> {
    let total = larger(T::zero(), total);
    let sign = if end == End::Low { T::one() } else { -T::one() };
    let (level, tied) = match keys.len() {
        0..=4 => compare_all::<T, 4>(keys, amounts, total, sign),
        5..=8 => compare_all::<T, 8>(keys, amounts, total, sign),
        9..=12 => compare_all::<T, 12>(keys, amounts, total, sign),
        13..=SHORT => compare_all::<T, SHORT>(keys, amounts, total, sign),
        len => {
            let start = keys[hint().min(len - 1)];
            let (level, tied) = walk(keys, amounts, total, sign, start);
            if level != start {
                found(keys.iter().position(|&key| key == level).unwrap_or(0));
            }
            (level, tied)
        }
    };
    Cut { level, tied: larger(T::zero(), tied).min(T::one()), sign }
}

/// The level and the share there, for at most `N` keys.
#[inline(never)]
fn compare_all<T: Real, const N: usize>(keys: &[T], amounts: &[T], total: T, sign: T) -> (T, T) {
    simd(
        #[inline(always)]
        || {
            let own: [T; N] = from_fn(
                #[inline(always)]
                |lane| sign * keys[lane.min(keys.len() - 1)],
            );
            let mut before = [T::zero(); N];
            for (&key, &amount) in keys.iter().zip(amounts) {
                for lane in 0..N {
                    before[lane] += select_unpredictable(sign * key < own[lane], amount, T::zero());
                }
            }
            let (mut levels, mut sums) = ([T::neg_infinity(); 4], [T::zero(); 4]);
            // Hiding the lanes keeps the loop above as wide as they are.
            for (lane, before) in std::hint::black_box(before).into_iter().enumerate() {
                let (level, sum) = (&mut levels[lane % 4], &mut sums[lane % 4]);
                *level = larger(
                    *level,
                    select_unpredictable(before <= total, own[lane], T::neg_infinity()),
                );
                *sum = larger(*sum, select_unpredictable(before <= total, before, T::zero()));
            }
            let largest = |[a, b, c, d]: [T; 4]| larger(larger(a, c), larger(b, d));
            let level = sign * largest(levels);
            let tied =
                |(&key, &amount): (&T, &T)| select_unpredictable(key == level, amount, T::zero());
            (level, (total - largest(sums)) / keys.iter().zip(amounts).map(tied).sum())
        },
    )
}

/// The level and the share there, by a few steps from `level` and then by partitioning.
#[inline(never)]
fn walk<T: Real>(keys: &[T], amounts: &[T], total: T, sign: T, mut level: T) -> (T, T) {
    for _ in 0..STEPS {
        let [before, at] = weigh(keys, amounts, sign, level);
        if before <= total && total <= before + at {
            return (level, (total - before) / at);
        }
        let turn = if before > total { -sign } else { sign };
        let beyond = |key: T| {
            select_unpredictable(turn * key > turn * level, -turn * key, T::neg_infinity())
        };
        let next = -turn * entrywise::largest(keys, beyond);
        // A cut that is many entries away is not worth the steps.
        let near = (total - before).abs() * count(keys.len()) <= T::of(8.0) * (total + before);
        if !near || !next.is_finite() {
            break;
        }
        level = next;
    }
    let level = partition(keys, amounts, total, sign);
    let [before, at] = weigh(keys, amounts, sign, level);
    (level, (total - before) / at)
}

/// The amounts before `level`, and at it.
#[inline(always)]
fn weigh<T: Real>(keys: &[T], amounts: &[T], sign: T, level: T) -> [T; 2] {
    entrywise::sums(
        [keys, amounts],
        #[inline(always)]
        |[key, amount]| {
            let only = |wanted: bool| select_unpredictable(wanted, amount, T::zero());
            [only(sign * key < sign * level), only(key == level)]
        },
    )
}

/// The key at the cut, by quickselect on a copy.
#[inline(never)]
fn partition<T: Real>(keys: &[T], amounts: &[T], mut total: T, sign: T) -> T {
    with_scratch(2 * keys.len(), |buffer: &mut [T]| {
        let (own_keys, own_amounts) = buffer.split_at_mut(keys.len());
        own_keys.copy_from_slice(keys);
        own_amounts.copy_from_slice(amounts);
        let (mut len, mut level) = (keys.len(), keys[0]);
        for round in 0..keys.len() {
            // Scattered, so that no regular order of the keys is slow.
            let pick = |draw: usize| {
                own_keys[(((3 * round + draw) as f64 * 0.618_034).fract() * len as f64) as usize]
            };
            let (a, b, c) = (pick(1), pick(2), pick(3));
            level = a.max(b).min(a.min(b).max(c));
            let [before, at] = weigh(&own_keys[..len], &own_amounts[..len], sign, level);
            let side = if before > total { -sign } else { sign };
            if before <= total {
                total -= before + at;
                if total <= T::zero() {
                    break;
                }
            }
            let mut kept = 0;
            for index in 0..len {
                let key = own_keys[index];
                (own_keys[kept], own_amounts[kept]) = (key, own_amounts[index]);
                kept += usize::from(side * key > side * level);
            }
            len = kept;
            if len == 0 {
                break;
            }
        }
        level
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cut_matches_sorting_from_any_hint() {
        for (len, distinct) in
            [(1, 1), (4, 4), (5, 3), (11, 11), (16, 16), (17, 5), (200, 200), (200, 7)]
        {
            let keys: Vec<f64> = (0..len).map(|i| (i * 37 % distinct) as f64).collect();
            let amounts: Vec<f64> = (0..len).map(|i| ((i + 1) * 11 % 4) as f64).collect();
            let all: f64 = amounts.iter().sum();
            for (end, sign) in [(End::Low, 1.0), (End::High, -1.0)] {
                let mut order: Vec<usize> = (0..len).collect();
                order.sort_by(|&a, &b| (sign * keys[a]).total_cmp(&(sign * keys[b])));
                for total in [0.0, 0.5, 3.0, all / 3.0, all, all + 1.0] {
                    let (mut left, mut expected) = (total, 0.0);
                    for &index in &order {
                        expected += amounts[index].min(left) * (keys[index] + 1.0);
                        left -= amounts[index].min(left);
                    }
                    for hint in 0..len + 1 {
                        let mut found = hint.min(len - 1);
                        let cut = select(&keys, &amounts, total, end, || hint, |at| found = at);
                        let part = |i: usize| cut.share(keys[i]) * amounts[i] * (keys[i] + 1.0);
                        assert!(((0..len).map(part).sum::<f64>() - expected).abs() < 1e-9);
                        assert!(len <= SHORT || keys[found] == cut.level);
                    }
                }
            }
        }
    }
}
