//! One component as a small game of its own, with nature's latest choice for each action.
//!
//! Its nodes are the component's states, and then its exits, whose values are known. A discount is a
//! chance of leaving through an exit of value 0, so nothing here knows of discounts.

use std::ops::Range;

use crate::math::double_double::DoubleDouble;

/// One transition of a row.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Link {
    pub(super) next: u32,
    pub(super) probability: f64,
}

/// What one step from a state does.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) links: &'a [Link],
    pub(super) reward: f64,
    /// How far the operator's backup may have been below, and above, this row's when it was made.
    pub(super) gaps: [f64; 2],
}

/// The expected change of a value in one step.
#[derive(Clone, Copy, Default)]
pub(super) struct Drift {
    pub(super) mean: f64,
    /// The size to which the rounding in the mean is proportional.
    pub(super) size: f64,
}

impl Row<'_> {
    /// Σ p·(v(next) − v(state)). Unlike Σ p·v(next), it keeps the effect of a rare transition, and it
    /// is exactly 0 among equal values.
    #[inline(always)]
    pub(super) fn drift(&self, values: &[DoubleDouble], state: usize) -> Drift {
        let (own, mut drift) = (values[state], Drift::default());
        for link in self.links {
            let (difference, size) = values[link.next as usize].difference(own);
            drift.mean += link.probability * difference;
            drift.size += link.probability * size;
        }
        drift
    }

    /// The probability of leaving `state`.
    #[inline(always)]
    pub(super) fn outflow(&self, state: usize) -> f64 {
        let leaving = self.links.iter().filter(|link| link.next as usize != state);
        leaving.map(|link| link.probability).sum()
    }

    /// The rounding in a drift, for each unit of its size, if the numbers have this `epsilon`.
    #[inline(always)]
    pub(super) fn rounding(&self, epsilon: f64) -> f64 {
        (self.links.len() + 6) as f64 * epsilon
    }
}

/// A row that an operator has just given.
#[derive(Default)]
pub(super) struct Reply {
    pub(super) links: Vec<Link>,
    pub(super) reward: f64,
    pub(super) gaps: [f64; 2],
    /// Proved bounds on the backup minus the state's own value.
    pub(super) advantage: [f64; 2],
}

impl Reply {
    #[inline]
    pub(super) fn row(&self) -> Row<'_> {
        Row { links: &self.links, reward: self.reward, gaps: self.gaps }
    }
}

#[derive(Clone, Copy)]
struct Slot {
    start: u32,
    len: u32,
    capacity: u32,
    is_uncertain: bool,
    reward: f64,
}

/// Each state has one choice for each of its actions, in order.
#[derive(Clone, Default)]
pub(super) struct Game {
    /// Where each state's choices end.
    ends: Vec<u32>,
    slots: Vec<Slot>,
    links: Vec<Link>,
    /// It is empty until some row has a gap.
    gaps: Vec<[f64; 2]>,
}

impl Game {
    pub(super) fn clear(&mut self) {
        self.ends.clear();
        self.slots.clear();
        self.links.clear();
        self.gaps.clear();
    }

    #[inline]
    pub(super) fn states(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn choice_count(&self) -> usize {
        self.slots.len()
    }

    pub(super) fn link_count(&self) -> usize {
        self.links.len()
    }

    #[inline(always)]
    pub(super) fn choices(&self, state: usize) -> Range<usize> {
        let start = state.checked_sub(1).map_or(0, |last| self.ends[last]);
        start as usize..self.ends[state] as usize
    }

    #[inline(always)]
    pub(super) fn row(&self, choice: usize) -> Row<'_> {
        let Slot { start, len, reward, .. } = self.slots[choice];
        let links = &self.links[start as usize..][..len as usize];
        Row { links, reward, gaps: self.gaps.get(choice).copied().unwrap_or_default() }
    }

    /// Whether the choice's row depends on the values.
    #[inline(always)]
    pub(super) fn is_uncertain(&self, choice: usize) -> bool {
        self.slots[choice].is_uncertain
    }

    /// Adds a choice to the state that is being built.
    #[inline(always)]
    pub(super) fn push(
        &mut self,
        links: impl Iterator<Item = Link>,
        reward: f64,
        is_uncertain: bool,
    ) {
        let start = self.links.len() as u32;
        self.links.extend(links);
        let len = self.links.len() as u32 - start;
        self.slots.push(Slot { start, len, capacity: len, is_uncertain, reward });
    }

    #[inline]
    pub(super) fn close_state(&mut self) {
        self.ends.push(self.slots.len() as u32);
    }

    pub(super) fn replace(&mut self, choice: usize, row: Row) {
        let (slot, len) = (&mut self.slots[choice], row.links.len());
        if len > slot.capacity as usize {
            let capacity = len.max(2 * slot.capacity as usize);
            (slot.start, slot.capacity) = (self.links.len() as u32, capacity as u32);
            self.links.resize(self.links.len() + capacity, Link::default());
        }
        self.links[slot.start as usize..][..len].copy_from_slice(row.links);
        (slot.len, slot.reward) = (len as u32, row.reward);
        self.set_gaps(choice, row.gaps);
    }

    #[inline]
    pub(super) fn set_gaps(&mut self, choice: usize, gaps: [f64; 2]) {
        self.gaps.resize(self.slots.len(), [0.0; 2]);
        self.gaps[choice] = gaps;
    }
}
