//! Strategy iteration on one component (Hoffman and Karp): nature finds its best answer to the agent's
//! policy, and then the agent improves on that policy.
//!
//! A choice changes only for a better one, first by gain and then by value. This file has the loops,
//! `evaluation` finds the values of the present choices, and `improvement` finds better ones.

use std::borrow::Cow;

use super::chain::Chain;
use super::damping::Damping;
use super::game::{Game, Reply};
use super::margins::Margins;
use super::oracle::Oracle;
use crate::error::{Error, ErrorKind, Result};
use crate::math::double_double::DoubleDouble;
use crate::operator::form::Role;
use crate::real::{Real, larger};

/// The cap on nature's answers to one policy.
const MAX_ANSWERS: usize = 2_000;
/// The rounds without progress after which the agent grows cautious. The last real improvements are often
/// too small to show in the sum of the values.
const MAX_SETBACKS: usize = 4;
/// Nature need not finish its answer once its steps are this share of the agent's last one.
const NATURE_SHARE: f64 = 0.03;
/// The answers without progress after which an operator that is not monotone has diverged.
const PATIENCE: usize = 20;
/// With a larger modulus, damping could find a fixed point that repels value iteration.
const MAX_DAMPED_MODULUS: f64 = 2.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Player {
    Agent,
    Nature,
}

/// What both players do in each state.
#[derive(Clone)]
pub(super) struct Strategies<'s, T> {
    pub(super) game: Cow<'s, Game>,
    /// Each state's choice.
    pub(super) chosen: Vec<u32>,
    /// A probability for each choice. It is empty if the agent only chooses among the rows.
    pub(super) policy: Vec<T>,
}

impl<T: Real> Strategies<'_, T> {
    /// Plays in `state` as `other` does.
    pub(super) fn adopt(&mut self, other: &Strategies<T>, state: usize) {
        let (choice, choices) = (other.chosen[state] as usize, other.game.choices(state));
        self.chosen[state] = other.chosen[state];
        if let Cow::Owned(game) = &other.game {
            self.game.to_mut().replace(choice, game.row(choice));
        }
        if !self.policy.is_empty() {
            self.policy[choices.clone()].copy_from_slice(&other.policy[choices]);
        }
    }
}

pub(super) struct Search<'s, 'a, T: Real> {
    pub(super) oracle: &'s mut Oracle<'a, T>,
    pub(super) chain: &'s mut Chain,
    pub(super) strategies: Strategies<'s, T>,
    /// Each node's value. Where the gain is not 0, it is the bias.
    pub(super) values: Vec<DoubleDouble>,
    /// Each node's mean reward for each step in the long run. It is empty if all are 0.
    pub(super) gains: Vec<DoubleDouble>,
    /// If there are any, the values are corrections to those of an earlier search.
    pub(super) margins: Option<Margins>,
    /// Whether `chain` is that of the present choices.
    pub(super) is_analysed: bool,
    /// It multiplies the least improvement that counts. It grows when changes bring nothing, so that
    /// rounding cannot make the players trade ties forever.
    pub(super) caution: f64,
    /// Whether improvements that are tiny beside the largest value are ignored. Actions that tie differ by
    /// that much through rounding, but a run of 10¹⁵ steps can turn on less.
    pub(super) is_coarse: bool,
    /// The largest improvement that is ignored.
    pub(super) negligible: f64,
    /// A share of its rewards that is added to the value of a closed class whose rewards cancel.
    pub(super) cancelling_bonus: f64,
    /// The agent's improvements so far.
    pub(super) rounds: usize,
    pub(super) reply: Reply,
    pub(super) incomes: Vec<f64>,
}

impl<'s, 'a, T: Real> Search<'s, 'a, T> {
    pub(super) fn new(
        oracle: &'s mut Oracle<'a, T>,
        chain: &'s mut Chain,
        strategies: Strategies<'s, T>,
        values: Vec<DoubleDouble>,
        gains: Vec<DoubleDouble>,
    ) -> Self {
        Self {
            incomes: vec![0.0; oracle.members],
            is_coarse: true,
            negligible: 0.0,
            oracle,
            chain,
            strategies,
            values,
            gains,
            margins: None,
            is_analysed: false,
            caution: 1.0,
            cancelling_bonus: 0.0,
            rounds: 0,
            reply: Reply::default(),
        }
    }

    #[inline]
    pub(super) fn states(&self) -> usize {
        self.oracle.members
    }

    /// Searches until no player can improve, and returns true. After each of the agent's improvements
    /// it asks `should_stop`, with the number of earlier ones and the largest rise in a backup.
    pub(super) fn run(
        &mut self,
        agent_moves: bool,
        should_stop: &mut dyn FnMut(usize, f64) -> bool,
    ) -> Result<bool> {
        let (mut earlier, mut setbacks, mut negligible) = (None, 0, 0.0);
        loop {
            let is_complete = self.answer_policy(negligible)?;
            self.margins
                .iter_mut()
                .for_each(|margins| margins.infinite.append(&mut margins.endless));
            let totals = self.totals();
            let progress = earlier.replace(totals).map(|earlier| rise(earlier, totals));
            if progress.is_some_and(|progress| progress <= 0.0) {
                setbacks += 1;
                self.caution *= if setbacks > MAX_SETBACKS { 8.0 } else { 1.0 };
            }
            let is_plain = self.margins.is_none() && self.gains.is_empty() && setbacks == 0;
            negligible = if is_plain { NATURE_SHARE * progress.unwrap_or(0.0) } else { 0.0 };
            if !agent_moves || self.is_abandoned() {
                return Ok(true);
            }
            let Some(largest_rise) = self.improve(Player::Agent)? else {
                if is_complete {
                    return Ok(true);
                }
                (earlier, negligible) = (None, 0.0);
                continue;
            };
            if should_stop(self.rounds, largest_rise) {
                return Ok(false);
            }
            self.rounds += 1;
        }
    }

    /// Finds nature's best answer to the agent's policy, and the values of the two. It returns false if it
    /// stops short, because nature's progress has become `negligible` beside the agent's.
    fn answer_policy(&mut self, negligible: f64) -> Result<bool> {
        let sweeper = self.oracle.task.sweeper;
        let (mut earlier, mut least, mut since_least) = (None, f64::INFINITY, 0);
        let may_overshoot = sweeper.value_norm.is_some()
            && !sweeper.promises.is_monotone()
            && sweeper.promises.modulus().is_some_and(|it| it.as_f64() < MAX_DAMPED_MODULUS);
        let mut damping =
            (may_overshoot && self.margins.is_none()).then(|| Damping::new(&self.values));
        let negligible = if damping.is_some() { 0.0 } else { negligible };
        for _ in 0..MAX_ANSWERS {
            self.evaluate()?;
            if sweeper.form.nature == Role::Absent || self.is_abandoned() {
                return Ok(true);
            }
            let totals = self.totals();
            if let Some(earlier) = earlier.replace(totals) {
                let progress = self.direction(Player::Nature) * rise(earlier, totals);
                if progress > 0.0 && progress < negligible && self.gains.is_empty() {
                    return Ok(false);
                } else if progress.abs() < least {
                    (least, since_least) = (progress.abs(), 0);
                } else {
                    since_least += 1;
                }
                if progress == 0.0 || (progress < 0.0 && sweeper.promises.is_monotone()) {
                    self.caution *= 4.0;
                } else if since_least > PATIENCE && !sweeper.promises.is_monotone() {
                    break;
                }
            }
            let is_damped = self.gains.is_empty()
                && damping.as_mut().is_some_and(|it| it.shorten_step(&mut self.values));
            if self.improve(Player::Nature)?.is_some() {
                continue;
            } else if !is_damped {
                return Ok(true);
            }
            // A short step may change nothing, so only a full one can end the search.
            self.evaluate()?;
            damping = Some(Damping::new(&self.values));
            if self.improve(Player::Nature)?.is_none() {
                return Ok(true);
            }
        }
        Err(if sweeper.promises.is_monotone() {
            self.lingers()
        } else {
            sweeper.promises.diverged(self.rounds)
        })
    }

    /// It is 1 for a player who wants high values, and −1 for one who wants low ones.
    #[inline]
    pub(super) fn direction(&self, player: Player) -> f64 {
        let opposes = self.oracle.task.sweeper.form.nature != Role::Helps;
        if player == Player::Nature && opposes { -1.0 } else { 1.0 }
    }

    #[inline]
    pub(super) fn gain(&self, node: usize) -> f64 {
        self.gains.get(node).map_or(0.0, |gain| gain.rounded())
    }

    /// Whether this is a search for a bound that can no longer find a useful one.
    pub(super) fn is_abandoned(&self) -> bool {
        let is_lost = |it: &Margins| {
            !it.infinite.is_empty() || (it.trapped.is_empty() && self.size() > it.limit)
        };
        self.margins.as_ref().is_some_and(is_lost)
    }

    /// The largest size of any value.
    pub(super) fn size(&self) -> f64 {
        self.values.iter().fold(0.0, |most, value| larger(most, value.rounded().abs()))
    }

    /// The sums of the gains and of the values.
    fn totals(&self) -> [DoubleDouble; 2] {
        [&self.gains, &self.values].map(|numbers| {
            numbers
                .iter()
                .take(self.states())
                .fold(DoubleDouble::ZERO, |sum, it| sum.plus(it.rounded()))
        })
    }

    pub(super) fn blame(&self, kind: ErrorKind, state: usize) -> Error {
        self.oracle.task.sweeper.model.blame_state(kind.into(), self.oracle.states[state] as usize)
    }

    /// The error for values that rounding has swamped.
    pub(super) fn lingers(&self) -> Error {
        let (state, steps) = self.chain.longest_stay(self.values.len());
        self.blame(ErrorKind::Lingers { steps }, state)
    }
}

/// The rise in the total gain, or if there is none, in the total value.
fn rise(before: [DoubleDouble; 2], after: [DoubleDouble; 2]) -> f64 {
    let gain = after[0].minus(before[0]);
    let is_real = gain.abs() > 64.0 * f64::EPSILON * after[0].rounded().abs();
    if is_real { gain } else { after[1].minus(before[1]) }
}
