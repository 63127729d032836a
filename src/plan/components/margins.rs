//! The game that is searched for a bound.
//!
//! Its values are corrections to the `base` values of an earlier search. A row's reward is its advantage
//! at those, moved to one side by a margin that covers the rounding. A cycle that pays nothing cannot
//! bear a margin, so its states are merged into a group that has one value.

use std::collections::BTreeSet;

use super::game::Row;
use crate::math::double_double::DoubleDouble;

/// A margin is this many times the rounding that it covers.
const MARGIN_FACTOR: f64 = 4.0;
/// Every margin is at least this, which a set can still tell from 0.
const LEAST_MARGIN: f64 = 1e-120;
/// An advantage of up to so many epsilons of the value is what a solve has left, and no real one.
const RESIDUAL_EPSILONS: f64 = 1e3;
const NO_GROUP: u32 = u32::MAX;

/// How a state's value is found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Membership {
    /// By its own choice. If it is in a group, it leads that.
    Free,
    /// It is that of its group's leader.
    Follows(u32),
    /// Its group has no leader, and keeps its value.
    Held,
}

struct Group {
    members: Vec<u32>,
    /// The member whose choice leads out of the group.
    leader: Option<u32>,
    /// Whether no step within the group has a reward, so that the base values are equal.
    is_plain: bool,
    /// The best advantage that a member has offered in this pass.
    best_offer: f64,
}

pub(super) struct Margins {
    /// It is 1 for values above the exact ones, and −1 for values below.
    pub(super) side: f64,
    pub(super) base: Vec<DoubleDouble>,
    /// The correction at which the search gives up.
    pub(super) limit: f64,
    epsilon: f64,
    /// A margin is at least this share of the state's value, each time that the state is left.
    floor: f64,
    /// What each state's margins needed on top. It is empty until some did.
    extras: Vec<f64>,
    /// The choices whose residual counts by its size, so that the corrections may serve for both sides.
    two_sided: Vec<u32>,
    /// Each state's group. It is empty until there is one.
    group_of: Vec<u32>,
    groups: Vec<Group>,
    /// The states of the classes in which staying was better than the base values.
    pub(super) trapped: BTreeSet<u32>,
    /// The states where the side's player has found an infinite value.
    pub(super) infinite: Vec<u32>,
    /// The states of the classes that would be infinite for that player, if the other did not leave them.
    pub(super) endless: Vec<u32>,
}

impl Margins {
    pub(super) fn new(
        side: f64,
        base: Vec<DoubleDouble>,
        epsilon: f64,
        floor: f64,
        two_sided: Vec<u32>,
    ) -> Self {
        Self {
            side,
            base,
            limit: f64::INFINITY,
            epsilon,
            floor,
            extras: Vec::new(),
            two_sided,
            group_of: Vec::new(),
            groups: Vec::new(),
            trapped: BTreeSet::new(),
            infinite: Vec::new(),
            endless: Vec::new(),
        }
    }

    /// The row's reward in this game, and the margin that is part of it.
    #[inline(always)]
    pub(super) fn reward(&self, row: Row, state: usize, choice: usize) -> (f64, f64) {
        let drift = row.drift(&self.base, state);
        let mut advantage = row.reward + drift.mean;
        let is_residual = || {
            advantage.abs() <= RESIDUAL_EPSILONS * self.epsilon * self.base[state].rounded().abs()
        };
        if self.two_sided.get(state) == Some(&(choice as u32)) && is_residual() {
            advantage = self.side * advantage.abs();
        }
        let rounding = row.rounding(self.epsilon) * (row.reward.abs() + drift.size);
        let least = self.floor * self.base[state].rounded().abs() + LEAST_MARGIN;
        let margin = MARGIN_FACTOR * (rounding + row.gaps[usize::from(self.side > 0.0)])
            + least * Some(row.outflow(state)).filter(|&outflow| outflow > 0.0).unwrap_or(1.0)
            + self.extras.get(state).unwrap_or(&0.0);
        let group = self.group(state);
        let stays =
            group.is_some() && row.links.iter().all(|link| self.group(link.next as usize) == group);
        // Within a cycle whose rewards cancel, there may be a better one that has none.
        let may_trap = || {
            row.reward == 0.0 && drift.size == 0.0 && self.side * self.base[state].rounded() < 0.0
        };
        let stays = stays && !(group.is_some_and(|it| !self.groups[it].is_plain) && may_trap());
        (if stays { advantage } else { advantage + self.side * margin }, margin)
    }

    /// The reward of the step that the chain takes from `state`, whose choice has this `row`.
    #[inline]
    pub(super) fn income(&self, row: Row, state: usize, choice: usize) -> f64 {
        if self.membership(state) == Membership::Free {
            self.reward(row, state, choice).0
        } else {
            0.0
        }
    }

    /// Widens a state's margins by more than the `shortfall` that a check has found.
    pub(super) fn widen(&mut self, state: usize, shortfall: f64) {
        self.extras.resize(self.base.len(), 0.0);
        self.extras[state] += MARGIN_FACTOR * shortfall;
    }

    #[inline(always)]
    pub(super) fn group(&self, node: usize) -> Option<usize> {
        self.group_of.get(node).filter(|&&group| group != NO_GROUP).map(|&group| group as usize)
    }

    #[inline(always)]
    pub(super) fn membership(&self, state: usize) -> Membership {
        match self.group(state).map(|group| self.groups[group].leader) {
            Some(None) => Membership::Held,
            Some(Some(leader)) if leader as usize != state => Membership::Follows(leader),
            _ => Membership::Free,
        }
    }

    /// Whether the margins leave no room for the rounding of one solve.
    pub(super) fn are_narrow(&self) -> bool {
        self.floor == 0.0
    }

    /// The largest size of a base value. It is far above the least margin, even if all are 0.
    pub(super) fn size(&self) -> f64 {
        self.base.iter().fold(LEAST_MARGIN.sqrt(), |most, value| most.max(value.rounded().abs()))
    }

    pub(super) fn has_groups(&self) -> bool {
        !self.groups.is_empty()
    }

    pub(super) fn includes_group(&self, states: &[u32]) -> bool {
        states.iter().any(|&state| self.group(state as usize).is_some())
    }

    pub(super) fn includes_paying_group(&self, states: &[u32]) -> bool {
        states
            .iter()
            .filter_map(|&state| self.group(state as usize))
            .any(|it| !self.groups[it].is_plain)
    }

    /// Gives each follower exactly its leader's value, which rounding may have left it short of.
    pub(super) fn level_groups(&self, values: &mut [DoubleDouble]) {
        for group in &self.groups {
            let Some(level) = group.leader.map(|leader| values[leader as usize]) else { continue };
            group.members.iter().for_each(|&state| values[state as usize] = level);
        }
    }

    pub(super) fn begin_pass(&mut self) {
        self.groups.iter_mut().for_each(|group| group.best_offer = 0.0);
    }

    /// Makes `state` the leader of its group, if no member has offered a better `advantage` in this
    /// pass. Returns whether it now has a say, as a state in no group always has.
    pub(super) fn offer(&mut self, state: usize, advantage: f64) -> bool {
        let Some(group) = self.group(state) else { return true };
        let group = &mut self.groups[group];
        let is_best = self.side * advantage > group.best_offer;
        if is_best {
            (group.leader, group.best_offer) = (Some(state as u32), self.side * advantage);
        }
        is_best
    }

    /// Records a closed class that keeps the value of staying in it.
    pub(super) fn close(&mut self, states: &[u32], is_plain: bool) {
        if is_plain {
            let level = self.base[states[0] as usize];
            states.iter().for_each(|&state| self.base[state as usize] = level);
        }
        self.trapped.extend(states);
    }

    /// Makes one group of a closed class and of the groups that it passes through. Returns its members.
    pub(super) fn merge(
        &mut self,
        states: &[u32],
        is_plain: bool,
        is_better: bool,
    ) -> impl Iterator<Item = usize> {
        self.group_of.resize(self.base.len(), NO_GROUP);
        let mut members = Vec::new();
        for &state in states {
            match self.group(state as usize) {
                Some(group) => members.append(&mut self.groups[group].members),
                None => members.push(state),
            }
        }
        let level = self.base[states[0] as usize];
        for &state in &members {
            self.group_of[state as usize] = self.groups.len() as u32;
            if is_plain {
                self.base[state as usize] = level;
            }
        }
        if is_better {
            self.trapped.extend(&members);
        }
        self.groups.push(Group { members, leader: None, is_plain, best_offer: 0.0 });
        self.groups[self.groups.len() - 1].members.iter().map(|&state| state as usize)
    }
}
