//! The gains and the values of the choices that both players have made.
//!
//! The chain's graph decides which runs never end. A closed class with no rewards is worth 0. Any other
//! has a gain, and a state that may reach a class whose gain is not 0 has no finite total.

use super::chain::ClosedClass;
use super::game::Link;
use super::margins::{Margins, Membership};
use super::search::{Search, Strategies};
use super::task::Endless;
use crate::error::{ErrorKind, Result};
use crate::math::double_double::DoubleDouble;
use crate::real::Real;

/// A coarse search ignores improvements of up to so many epsilons of the largest value.
const COARSE_EPSILONS: f64 = 16.0;
/// Gains that differ by less than this share are equal.
const GAIN_RESOLUTION: f64 = 1e-14;
/// Where the iterative solver fails, a component of up to so many states is eliminated whole.
const MAX_STATES_TO_ELIMINATE: usize = 50_000;

impl<T: Real> Search<'_, '_, T> {
    pub(super) fn evaluate(&mut self) -> Result<()> {
        let may_retry = !self.chain.eliminates_all && self.states() <= MAX_STATES_TO_ELIMINATE;
        if !self.solve_chain() && may_retry {
            (self.chain.eliminates_all, self.is_analysed) = (true, false);
            self.solve_chain();
        }
        let (task, size) = (self.oracle.task, self.size());
        self.negligible =
            if self.is_coarse { COARSE_EPSILONS * task.epsilon() * size } else { 0.0 };
        if !task.settings.proves {
            self.negligible += 0.125 * task.settings.tolerance * (1.0 - task.discount);
        }
        let is_finite = |value: &DoubleDouble| T::of(value.rounded()).is_finite();
        if self.values.iter().all(is_finite) {
            return Ok(());
        }
        Err(match self.chain.longest_stay(self.values.len()) {
            (_, steps) if steps > 1e15 => self.lingers(),
            (state, _) => self.blame(ErrorKind::NotFinite { value: f64::INFINITY }, state),
        })
    }

    /// Returns false if the iterative solver failed.
    fn solve_chain(&mut self) -> bool {
        if !std::mem::replace(&mut self.is_analysed, true) {
            self.analyse();
        }
        let mut is_solved = true;
        if self.margins.is_some() {
            self.settle_closed_classes();
        } else {
            is_solved = self.solve_gains();
        }
        for state in 0..self.states() {
            let choice = self.strategies.chosen[state] as usize;
            let row = self.strategies.game.row(choice);
            self.incomes[state] = match &self.margins {
                None => row.reward - self.gain(state),
                Some(margins) => margins.income(row, state, choice),
            };
        }
        is_solved &= match self.margins.as_ref().is_some_and(Margins::are_narrow) {
            true => self.chain.solve_twice(&mut self.incomes, &mut self.values),
            false => self.chain.solve(&mut self.incomes, &mut self.values),
        };
        self.margins.iter().for_each(|margins| margins.level_groups(&mut self.values));
        is_solved
    }

    fn analyse(&mut self) {
        let (Strategies { game, chosen, .. }, margins) = (&self.strategies, &self.margins);
        let gains = &self.gains;
        self.chain.analyse(game.states(), |state, links| {
            match margins.as_ref().map_or(Membership::Free, |margins| margins.membership(state)) {
                _ if margins.is_some()
                    && gains.get(state).is_some_and(|it| it.rounded() != 0.0) =>
                {
                    None
                }
                Membership::Held => None,
                Membership::Follows(leader) => {
                    links.push(Link { next: leader, probability: 1.0 });
                    Some(false)
                }
                Membership::Free => {
                    let row = game.row(chosen[state] as usize);
                    links.extend(row.links.iter().filter(|link| link.next as usize != state));
                    Some(row.reward != 0.0)
                }
            }
        });
    }

    /// Finds every gain, and the values in the closed classes.
    fn solve_gains(&mut self) -> bool {
        let (states, classes) = (self.states(), std::mem::take(&mut self.chain.closed_classes));
        let (mut gains, mut sums) = (Vec::with_capacity(classes.len()), Vec::new());
        for class in &classes {
            let (mut gain, members) = (0.0, self.chain.members(class).to_vec());
            members.iter().for_each(|&state| self.values[state as usize] = DoubleDouble::ZERO);
            if let Endless::Infinite(sign) = self.oracle.task.settings.endless {
                gain = sign;
            } else if class.pays {
                gain = self.gain_of(class, &mut sums);
                self.solve_bias(class, gain, &mut sums);
            }
            gains.push((gain, members));
        }
        self.chain.closed_classes = classes;

        let exits_are_finite = self.gains.iter().skip(states).all(|gain| gain.rounded() == 0.0);
        if exits_are_finite && gains.iter().all(|class| class.0 == 0.0) {
            self.gains.clear();
            return true;
        }
        self.gains.resize(self.values.len(), DoubleDouble::ZERO);
        for (gain, members) in gains {
            members.iter().for_each(|&state| self.gains[state as usize] = gain.into());
        }
        equate_near_gains(&mut self.gains);
        self.incomes.fill(0.0);
        let is_solved = self.chain.solve(&mut self.incomes, &mut self.gains);
        equate_near_gains(&mut self.gains);
        is_solved
    }

    /// The mean of `of` over a closed class in the long run. It overwrites `sums`.
    pub(super) fn stationary_mean(
        &mut self,
        class: &ClosedClass,
        of: impl Fn(&Self, usize) -> f64,
        sums: &mut Vec<DoubleDouble>,
    ) -> f64 {
        sums.resize(self.values.len(), DoubleDouble::ZERO);
        let mut incomes = std::mem::take(&mut self.incomes);
        let steps = self.chain.sum_round_trip(class, |_| 1.0, &mut incomes, sums);
        let total = self.chain.sum_round_trip(class, |state| of(self, state), &mut incomes, sums);
        self.incomes = incomes;
        total / steps
    }

    /// The reward of the step that the chain takes from `state`.
    fn reward(&self, state: usize) -> f64 {
        let is_free =
            self.margins.as_ref().is_none_or(|it| it.membership(state) == Membership::Free);
        let Strategies { game, chosen, .. } = &self.strategies;
        if is_free { game.row(chosen[state] as usize).reward } else { 0.0 }
    }

    /// The mean reward of a closed class, or 0 if its rewards cancel up to rounding.
    pub(super) fn gain_of(&mut self, class: &ClosedClass, sums: &mut Vec<DoubleDouble>) -> f64 {
        let gain = self.stationary_mean(class, Self::reward, sums);
        let rewards = || self.chain.members(class).iter().map(|&state| self.reward(state as usize));
        let rounding = 256.0 * self.oracle.task.epsilon();
        let is_mixed = rewards().any(|reward| reward > 0.0) && rewards().any(|reward| reward < 0.0);
        let may_cancel = is_mixed && rewards().any(|reward| gain.abs() <= rounding * reward.abs());
        let size = |this: &Self, state| this.reward(state).abs();
        let cancels =
            may_cancel && gain.abs() <= rounding * self.stationary_mean(class, size, sums);
        if cancels { 0.0 } else { gain }
    }

    /// Gives a closed class the values whose stationary mean is 0.
    fn solve_bias(&mut self, class: &ClosedClass, gain: f64, sums: &mut Vec<DoubleDouble>) {
        let Strategies { game, chosen, .. } = &self.strategies;
        let excess = |state: usize| game.row(chosen[state] as usize).reward - gain;
        self.chain.sum_round_trip(class, excess, &mut self.incomes, &mut self.values);
        let mut shift =
            -self.stationary_mean(class, |this, state| this.values[state].rounded(), sums);
        let members = || self.chain.members(class).iter().map(|&state| state as usize);
        if gain == 0.0 {
            shift += self.cancelling_bonus
                * members().map(|it| self.reward(it).abs()).fold(0.0, f64::max);
        }
        for state in members() {
            self.values[state] = self.values[state].plus(shift);
        }
    }

    /// In a search for a bound, gives each closed class its correction.
    ///
    /// Staying in a class may be better for the player whose side it is than the earlier search had
    /// found, and then it gets its true value. Otherwise only the margins made it look better, and it is
    /// merged into one state.
    fn settle_closed_classes(&mut self) {
        let (classes, mut sums) = (std::mem::take(&mut self.chain.closed_classes), Vec::new());
        self.margins.iter_mut().for_each(|margins| margins.endless.clear());
        let mut size = None;
        for class in &classes {
            let members = self.chain.members(class).to_vec();
            let margins = self.margins.as_mut().expect("a search for a bound");
            let (side, is_plain) =
                (margins.side, !class.pays && !margins.includes_paying_group(&members));
            let gain = match self.oracle.task.settings.endless {
                Endless::Infinite(sign) => sign,
                _ if class.pays => self.gain_of(class, &mut sums),
                _ => 0.0,
            };
            let base = |this: &Self, state: usize| {
                this.margins.as_ref().map_or(DoubleDouble::ZERO, |it| it.base[state])
            };
            let staying = match class.pays {
                true => {
                    (-self.stationary_mean(class, |this, it| base(this, it).rounded(), &mut sums))
                        .into()
                }
                false => -base(self, members[0] as usize),
            };
            let corrections = members.iter().map(|&state| self.values[state as usize]);
            let reached = corrections
                .reduce(|a, b| if side * b.minus(a) > 0.0 { b } else { a })
                .unwrap_or(staying);
            let margins = self.margins.as_mut().expect("a search for a bound");
            let preference =
                if gain == 0.0 { side * staying.minus(reached) } else { f64::NEG_INFINITY };
            let is_trap =
                preference > 0.0 || (preference == 0.0 && margins.trapped.contains(&members[0]));
            if side * gain > 0.0 {
                // The other player may yet leave the class, if it is worth enough.
                let size = *size.get_or_insert_with(|| margins.size());
                members
                    .iter()
                    .for_each(|&state| self.values[state as usize] = (side * size).into());
                margins.endless.extend(&members);
                margins.trapped.extend(&members);
            } else if is_trap && !margins.includes_group(&members) {
                margins.close(&members, is_plain);
                members.iter().for_each(|&state| self.values[state as usize] = staying);
            } else {
                let level = if is_trap { staying } else { reached };
                margins
                    .merge(&members, is_plain, is_trap)
                    .for_each(|state| self.values[state] = level);
                self.is_analysed = false;
            }
        }
        self.chain.closed_classes = classes;
    }
}

/// Makes gains that differ only by rounding equal, since any difference outweighs all values.
fn equate_near_gains(gains: &mut [DoubleDouble]) {
    let mut order: Vec<usize> =
        (0..gains.len()).filter(|&node| gains[node].rounded() != 0.0).collect();
    order.sort_by(|&a, &b| gains[b].rounded().abs().total_cmp(&gains[a].rounded().abs()));
    let mut shared = f64::NAN;
    for node in order {
        let gain = gains[node].rounded();
        let is_same = shared - gain.abs() <= GAIN_RESOLUTION * shared;
        shared = if is_same { shared } else { gain.abs() };
        gains[node] = shared.copysign(gain).into();
    }
}
