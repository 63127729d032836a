//! A shared ℓ1 budget as a fractional knapsack, whose items are the entries that nature can empty.

use std::ops::Range;

use smallvec::SmallVec;

use crate::math::select::End;
use crate::math::simplex::max;
use crate::real::{Real, larger, smaller};
use crate::uncertainty::rows::Rows;

const MAX_NEWTON_STEPS: usize = 64;

/// An entry from which nature can move `mass` to its row's lowest entry, and gain `value` for each unit.
#[derive(Clone, Copy)]
pub(super) struct Item<T> {
    pub(super) value: T,
    pub(super) mass: T,
    row: u32,
    entry: u32,
}

/// Nature's choice is the mass that it moves in each row. The masses sum to at most the `capacity`.
pub(super) struct Knapsack<T> {
    pub(super) capacity: T,
    /// Row after row, each from its highest value down.
    items: SmallVec<[Item<T>; 32]>,
    /// Each row's nominal q-value, and where its items are.
    rows: SmallVec<[(T, Range<usize>); 16]>,
}

impl<T: Real> Knapsack<T> {
    pub(super) fn new(rows: &Rows<T>, capacity: T) -> Self {
        let mut knapsack = Self { capacity, items: SmallVec::new(), rows: SmallVec::new() };
        let items = &mut knapsack.items;
        for (index, row) in rows.iter().enumerate() {
            // Below this level lies what the whole budget would not reach.
            let (level, start) =
                (row.select(row.nominal(), capacity, End::High).level, items.len());
            for (entry, (&value, &mass)) in row.values().iter().zip(row.nominal()).enumerate() {
                if value >= level && value > T::zero() && mass > T::zero() {
                    items.push(Item { value, mass, row: index as u32, entry: entry as u32 });
                }
            }
            sort_from_highest(&mut items[start..]);
            let q = row.offset() + row.expectation(row.nominal()).value();
            knapsack.rows.push((q, start..items.len()));
        }
        knapsack
    }

    /// Each row's nominal q-value, and its items.
    pub(super) fn rows(&self) -> impl Iterator<Item = (T, &[Item<T>])> {
        self.rows.iter().map(|(q, span)| (*q, &self.items[span.clone()]))
    }

    /// Writes the q-values that are left when these `masses` are moved.
    pub(super) fn write_q(&self, masses: &[T], q: &mut [T]) {
        for (((nominal, items), &mass), q) in self.rows().zip(masses).zip(q) {
            *q = nominal - taken(items, mass).map(|(item, part)| part * item.value).sum();
        }
    }

    /// Writes the probabilities and the means of the choice that moves these `masses`.
    pub(super) fn write_choice(
        &self,
        rows: &Rows<T>,
        masses: &[T],
        worst: &mut [T],
        means: &mut [T],
    ) {
        for (index, (row, (_, items))) in rows.iter().zip(self.rows()).enumerate() {
            let (worst, lowest) = (&mut worst[rows.span(index)], row.lowest_entry());
            worst.copy_from_slice(row.nominal());
            for (item, part) in taken(items, masses[index]) {
                worst[item.entry as usize] -= part;
                worst[lowest] += part;
            }
            means[index] = row.expectation(worst).value();
        }
    }

    /// What `policy` is sure to earn, by weak duality at any `price` of the capacity that is at least 0.
    pub(super) fn guarantee(&self, policy: &[T], price: T) -> T {
        let earned = self.rows().zip(policy).map(|((nominal, items), &p)| {
            let surplus = |item: &Item<T>| item.mass * larger(p * item.value - price, T::zero());
            p * nominal - items.iter().map(surplus).sum()
        });
        earned.sum::<T>() - price * self.capacity
    }

    /// Scales the `masses` down if rounding has put them over the capacity.
    pub(super) fn make_feasible(&self, masses: &mut [T]) {
        let total: T = masses.iter().copied().sum();
        if total > self.capacity {
            masses.iter_mut().for_each(|mass| *mass *= self.capacity / total);
        }
    }

    /// The saddle point under the penalty `weight`·‖π‖∞. Writes the masses and the policy up to a factor,
    /// and returns the price up to the same factor. `excess` is working space.
    ///
    /// The value is the level at which the q-values' excesses over it sum to the weight. The least sum at
    /// a given level is a greedy packing. It is convex in the level, so Newton's method ends at the root.
    pub(super) fn level_with_max_norm(
        &self,
        weight: T,
        [masses, policy, excess]: [&mut [T]; 3],
    ) -> T {
        let mut items = self.items.clone();
        sort_from_highest(&mut items);
        masses.fill(self.capacity);
        self.write_q(masses, excess);
        let (mut level, mut price) = (max(excess) - weight, T::zero());
        for _ in 0..MAX_NEWTON_STEPS {
            excess.iter_mut().zip(self.rows()).for_each(|(excess, (q, _))| *excess = q - level);
            masses.fill(T::zero());
            // For now, this is the inverse of the value at which each row reaches the level.
            policy.fill(T::zero());
            let mut left = self.capacity;
            price = T::zero();
            for (item, row) in items.iter().map(|item| (item, item.row as usize)) {
                if excess[row] <= T::zero() {
                    continue;
                }
                let needed = excess[row] / item.value;
                let part = smaller(smaller(item.mass, needed), left);
                (masses[row], left) = (masses[row] + part, left - part);
                excess[row] =
                    if part == needed { T::zero() } else { excess[row] - part * item.value };
                policy[row] = item.value.recip();
                if left <= T::zero() {
                    price = item.value;
                    break;
                }
            }
            for (p, &excess) in policy.iter_mut().zip(&*excess) {
                *p = if excess > T::zero() { T::one() } else { price * *p };
            }
            let total: T = excess.iter().map(|&excess| larger(excess, T::zero())).sum();
            let next = level + (total - weight) / policy.iter().copied().sum();
            if next.is_nan() || next <= level {
                break;
            }
            level = next;
        }
        price
    }
}

fn sort_from_highest<T: Real>(items: &mut [Item<T>]) {
    items.sort_unstable_by(|a, b| b.value.as_f64().total_cmp(&a.value.as_f64()));
}

/// The part of each item that goes when `mass` is moved in a row.
fn taken<T: Real>(items: &[Item<T>], mut mass: T) -> impl Iterator<Item = (&Item<T>, T)> {
    items.iter().map_while(move |item| {
        let part = smaller(item.mass, mass);
        mass -= part;
        (part > T::zero()).then_some((item, part))
    })
}
