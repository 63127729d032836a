//! One player's search for better choices.
//!
//! Once a choice has changed, the pass also updates the values in place. An improvement can then travel
//! along a whole path, where plain policy iteration would take it one state further.

use super::margins::Membership;
use super::oracle::{Play, View};
use super::score::{Criterion, Score};
use super::search::{Player, Search, Strategies};
use super::task::Endless;
use super::warm_up::iterate_values;
use crate::error::Result;
use crate::operator::form::Role;
use crate::real::Real;

/// The most passes between two evaluations.
const MAX_PASSES: usize = 16;
/// An update in place stops just short. If rounding took it too far, staying put would look better.
const STEP_SHARE: f64 = 1.0 - 1e-9;

/// The state of one pass.
struct Pass {
    player: Player,
    criterion: Criterion,
    /// The largest improvement so far, if there has been one.
    improvement: Option<f64>,
    has_changed: bool,
}

impl Pass {
    fn record(&mut self, improvement: f64) {
        self.improvement = Some(self.improvement.unwrap_or(0.0).max(improvement.abs()));
        self.has_changed = true;
    }
}

/// The search's view. It is a macro so that it borrows only the fields that it reads.
macro_rules! view {
    ($search:expr, $criterion:expr) => {
        View {
            values: &$search.values,
            base: $search.margins.as_ref().map_or(&[], |margins| &margins.base),
            gains: &$search.gains,
            only_gains: $criterion == Criterion::Gain,
        }
    };
}

impl<T: Real> Search<'_, '_, T> {
    /// Changes each choice of `player` that can be bettered. Returns the largest improvement, if any.
    pub(super) fn improve(&mut self, player: Player) -> Result<Option<f64>> {
        let has_gains = !self.gains.is_empty() && self.margins.is_none();
        let task = self.oracle.task;
        let is_ordinary = task.chooses_actions() && task.sweeper.form.nature == Role::Absent;
        if is_ordinary && self.is_coarse && !has_gains && self.margins.is_none() {
            // Plain numbers are several times as fast, and exact enough for all but the last improvements.
            let mut values: Vec<f64> = self.values.iter().map(|value| value.rounded()).collect();
            let Strategies { game, chosen, .. } = &mut self.strategies;
            let improvement =
                iterate_values(game, chosen, &mut values, 4.0 * self.caution * self.negligible);
            if improvement.is_some() {
                self.is_analysed = false;
                return Ok(improvement);
            }
        }
        let passes = match self.oracle.shows_once {
            true => 1,
            false => {
                (1 + self.chain.work() / self.strategies.game.link_count()).clamp(2, MAX_PASSES)
            }
        };
        for criterion in
            [Criterion::Gain, Criterion::Value].into_iter().skip(usize::from(!has_gains))
        {
            let mut pass = Pass { player, criterion, improvement: None, has_changed: true };
            for index in 0..passes {
                if !std::mem::take(&mut pass.has_changed) {
                    break;
                }
                self.oracle.begin_pass(&view!(self, criterion));
                self.margins.iter_mut().for_each(|margins| margins.begin_pass());
                let states = self.states();
                for place in 0..states {
                    self.improve_state(
                        if index % 2 == 0 { place } else { states - 1 - place },
                        &mut pass,
                    )?;
                }
                // The values of a group do not follow in place, so its members cannot compare offers.
                pass.has_changed &=
                    self.margins.as_ref().is_none_or(|margins| !margins.has_groups());
            }
            if pass.improvement.is_some() {
                self.is_analysed = false;
                return Ok(pass.improvement);
            }
        }
        Ok(None)
    }

    /// Asks the operator about the present policy in `state`, and leaves its answer in `reply`.
    pub(super) fn ask_about(
        &mut self,
        state: usize,
        choice: usize,
        view: Option<&View>,
    ) -> Result<()> {
        self.ask(state, choice, view, Criterion::Value)
    }

    #[inline]
    fn ask(
        &mut self,
        state: usize,
        choice: usize,
        view: Option<&View>,
        criterion: Criterion,
    ) -> Result<()> {
        let choices = self.strategies.game.choices(state);
        let play = match self.strategies.policy.get(choices.clone()) {
            Some(policy) => Play::Policy(policy),
            None => Play::Action(choice - choices.start),
        };
        self.oracle.ask(state, play, view.unwrap_or(&view!(self, criterion)), &mut self.reply)
    }

    #[inline(always)]
    fn improve_state(&mut self, state: usize, pass: &mut Pass) -> Result<()> {
        // The size of an infinite value matters only to the player who might make it finite.
        let is_endless = matches!(self.oracle.task.settings.endless, Endless::Infinite(_));
        if pass.criterion == Criterion::Value
            && (is_endless || self.margins.is_some())
            && self.gain(state) != 0.0
        {
            return Ok(());
        }
        let (game, choice) = (&self.strategies.game, self.strategies.chosen[state] as usize);
        let membership = self.margins.as_ref().map_or(Membership::Free, |it| it.membership(state));
        let has_changed = match pass.player {
            Player::Nature if game.is_uncertain(choice) => {
                self.improve_for_nature(state, membership, pass)?
            }
            Player::Nature => false,
            Player::Agent if !self.strategies.policy.is_empty() => {
                self.improve_policy(state, membership, pass)?
            }
            Player::Agent if game.choices(state).len() > 1 || membership != Membership::Free => {
                self.improve_action(state, membership, pass)?
            }
            Player::Agent => false,
        };
        let is_grouped =
            self.margins.as_ref().is_some_and(|margins| margins.group(state).is_some());
        if pass.improvement.is_some() && !self.oracle.shows_once && !is_grouped {
            self.update_in_place(state, has_changed, pass)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn update_in_place(&mut self, state: usize, is_answered: bool, pass: &Pass) -> Result<()> {
        let (choice, direction) =
            (self.strategies.chosen[state] as usize, self.direction(pass.player));
        let mut score = self.score_of_chosen(state, pass.criterion);
        if direction * score.advantage <= score.noise {
            return Ok(());
        }
        // The agent may count only on what an opposing nature leaves.
        let is_opposed = direction != self.direction(Player::Nature)
            && self.strategies.game.is_uncertain(choice);
        if is_opposed && !is_answered {
            // The row stays as it is. At values that are still rising, a cycle may look best to nature.
            self.ask(state, choice, None, pass.criterion)?;
            let answered = self.score(self.reply.row(), state, choice, pass.criterion);
            score.advantage = score.advantage.min(answered.advantage);
        }
        let outflow =
            if is_opposed { 1.0 } else { self.strategies.game.row(choice).outflow(state) };
        let step = STEP_SHARE * score.advantage / outflow;
        if step.is_finite() && direction * step > 0.0 {
            let numbers =
                if pass.criterion == Criterion::Gain { &mut self.gains } else { &mut self.values };
            numbers[state] = numbers[state].plus(step);
        }
        Ok(())
    }

    fn improve_for_nature(
        &mut self,
        state: usize,
        membership: Membership,
        pass: &mut Pass,
    ) -> Result<bool> {
        let (choice, direction) =
            (self.strategies.chosen[state] as usize, self.direction(Player::Nature));
        let is_its_side = self.margins.as_ref().is_some_and(|margins| margins.side == direction);
        if membership != Membership::Free && !is_its_side {
            return Ok(false);
        }
        let is_new = self.answer(state, choice, pass.criterion)?;
        if is_new || membership != Membership::Free {
            let score = self.score(self.strategies.game.row(choice), state, choice, pass.criterion);
            let leads_out = direction * score.advantage > score.noise
                && is_its_side
                && self.offer(state, score);
            if leads_out || membership == Membership::Free {
                pass.record(score.advantage);
            }
        }
        Ok(is_new)
    }

    /// Gives a choice nature's best answer, if that is better for nature than its row. Returns whether
    /// the choice has changed.
    fn answer(&mut self, state: usize, choice: usize, criterion: Criterion) -> Result<bool> {
        self.ask(state, choice, None, criterion)?;
        let (game, mut is_wider) = (self.strategies.game.to_mut(), false);
        if criterion == Criterion::Value {
            if let Some(margins) = &self.margins {
                let (row, side) = (game.row(choice), usize::from(margins.side > 0.0));
                is_wider = self.reply.gaps[side] - row.gaps[side]
                    > 0.25 * margins.reward(row, state, choice).1;
                self.reply.gaps[side] = self.reply.gaps[side].max(row.gaps[side]);
            }
            game.set_gaps(choice, self.reply.gaps);
        }
        let old = match self.strategies.chosen[state] as usize == choice {
            true => self.score_of_chosen(state, criterion),
            false => self.score(self.strategies.game.row(choice), state, choice, criterion),
        };
        let new = self.score(self.reply.row(), state, choice, criterion);
        let mut improvement = self.direction(Player::Nature) * (new.advantage - old.advantage);
        // A reward that was found by subtraction may be out of date in either direction.
        if !self.oracle.task.sweeper.form.is_max_of_actions
            && improvement.is_finite()
            && criterion == Criterion::Value
        {
            improvement = improvement.abs();
        }
        // A bound needs every row's own margin kept, however much wider the old row's is.
        let is_its_side =
            self.margins.as_ref().is_some_and(|it| it.side == self.direction(Player::Nature));
        let old_noise = match is_its_side {
            true => {
                self.score_by(&self.values, self.strategies.game.row(choice), state, self.caution)
                    .noise
            }
            false => old.noise,
        };
        let is_better = improvement > new.noise + old_noise;
        if is_better {
            self.strategies.game.to_mut().replace(choice, self.reply.row());
        }
        Ok(is_better || is_wider)
    }

    /// The advantage that the agent must exceed in order to change its choice.
    #[inline(always)]
    fn to_beat(&self, state: usize, membership: Membership, criterion: Criterion) -> f64 {
        if membership != Membership::Free {
            return 0.0;
        }
        let Score { advantage, noise } = self.score_of_chosen(state, criterion);
        // In a search for a bound, no rival may be left with much of an advantage.
        if self.margins.is_some() {
            (advantage - 4.0 * noise).max(0.0)
        } else {
            advantage.max(0.0) + noise
        }
    }

    #[inline(always)]
    fn improve_action(
        &mut self,
        state: usize,
        membership: Membership,
        pass: &mut Pass,
    ) -> Result<bool> {
        let (current, criterion) = (self.strategies.chosen[state] as usize, pass.criterion);
        let helps = self.oracle.task.sweeper.form.nature == Role::Helps;
        let (mut best, mut to_beat) = (None, self.to_beat(state, membership, criterion));
        for choice in self.strategies.game.choices(state) {
            if choice == current && membership == Membership::Free {
                continue;
            }
            let mut score = self.score(self.strategies.game.row(choice), state, choice, criterion);
            // A row that an opposing nature has once chosen is an upper bound on its choice now.
            let slack = if self.margins.is_some() { 1e3 * score.noise } else { -score.noise };
            if self.strategies.game.is_uncertain(choice)
                && (helps || score.advantage + slack > to_beat)
            {
                self.answer(state, choice, criterion)?;
                score = self.score(self.strategies.game.row(choice), state, choice, criterion);
            }
            if score.advantage - score.noise > to_beat {
                (best, to_beat) = (Some((choice, score)), score.advantage);
            }
        }
        let Some((choice, score)) = best.filter(|best| self.offer(state, best.1)) else {
            return Ok(false);
        };
        self.strategies.chosen[state] = choice as u32;
        pass.record(score.advantage);
        Ok(true)
    }

    fn improve_policy(
        &mut self,
        state: usize,
        membership: Membership,
        pass: &mut Pass,
    ) -> Result<bool> {
        let choices = self.strategies.game.choices(state);
        if choices.len() == 1 && membership == Membership::Free {
            return Ok(false);
        }
        let mut greedy = vec![T::zero(); choices.len()];
        self.oracle.ask(
            state,
            Play::Greedy(&mut greedy),
            &view!(self, pass.criterion),
            &mut self.reply,
        )?;
        let score = self.score(self.reply.row(), state, usize::MAX, pass.criterion);
        let is_better =
            score.advantage - score.noise > self.to_beat(state, membership, pass.criterion);
        if !(is_better && self.offer(state, score)) {
            return Ok(false);
        }
        self.strategies.game.to_mut().replace(choices.start, self.reply.row());
        self.strategies.policy[choices].copy_from_slice(&greedy);
        pass.record(score.advantage);
        Ok(true)
    }

    /// Whether a better choice for the player on a bound's side may be taken.
    fn offer(&mut self, state: usize, score: Score) -> bool {
        let Some(margins) = &mut self.margins else { return true };
        if score.advantage.is_infinite() {
            margins.infinite.push(state as u32);
        }
        margins.offer(state, score.advantage)
    }
}
