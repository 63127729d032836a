//! Values that are proved to lie above, and below, the exact ones.
//!
//! Let T be monotone, and Tu ≤ u. A run then earns at most u if it ends. If it does not, it either
//! loses without limit, or stays where Tu = u, and there u ≥ 0 is enough. Likewise the policy earns at
//! least l if T^π l ≥ l, with equality only where l ≤ 0.
//!
//! Such values are found by a search with [`Margins`], which starts from the answer, and usually ends
//! in a pass or two. That search also finds the cycles in which a player would rather stay, which no
//! strict improvement shows.

use std::borrow::Cow;

use super::game::Game;
use super::margins::Margins;
use super::oracle::{Play, View};
use super::search::{Search, Strategies};
use crate::error::Result;
use crate::math::Norm;
use crate::math::double_double::DoubleDouble;
use crate::plan::options::{MAX_USEFUL_BOUND_SHARE, Mode};
use crate::real::Real;

/// The cap on the agent's improvements in a search for a bound.
const MAX_ROUNDS: usize = 2_000;
/// A quick search has margins of at least this many epsilons of each value.
const QUICK_FLOOR: f64 = 1e-4;
/// How often margins that were too narrow are widened.
const MAX_WIDENINGS: usize = 6;

/// One side of an enclosure.
pub(super) struct Bound {
    /// How far the exact value may be from each state's, on this side.
    pub(super) distances: Vec<f64>,
    /// If it is false, the distances are only an estimate.
    pub(super) is_proved: bool,
}

impl Bound {
    pub(super) fn largest(&self) -> f64 {
        self.distances.iter().copied().fold(0.0, f64::max)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Effort {
    /// Margins that are generous, so that one search usually serves for both sides. They add up to too
    /// much where a run can take 10¹⁴ steps.
    Quick,
    /// Margins that are no wider than the rounding.
    Narrow,
    /// The same, and each region of all but equal values is one state, even if runs leave it in the end.
    /// That may take so long that no margin is narrow enough.
    Plateaus,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Holds,
    /// It fails only by rounding, where a player gains nothing by staying forever.
    Likely,
    Doubtful,
}

pub(super) enum Finding<T> {
    Bound(Bound),
    /// One player does far better with these strategies in these states.
    Better(Strategies<'static, T>, Vec<u32>),
}

impl<T: Real> Search<'_, '_, T> {
    /// Bounds the error of each value, given those of the `exits`. It tries harder for a bound that misses
    /// the tolerance.
    pub(super) fn enclose(&mut self, exits: &[f64]) -> Result<Finding<T>> {
        let is_proved = self.oracle.task.sweeper.promises.is_monotone();
        let mut whole = Bound { distances: vec![0.0; self.states()], is_proved };
        for side in [1.0, -1.0] {
            let mut best: Option<Result<(Bound, bool)>> = None;
            for effort in [Effort::Quick, Effort::Narrow, Effort::Plateaus] {
                let found = match self.enclose_side(side, effort, exits) {
                    Ok((Finding::Bound(bound), is_two_sided)) => Ok((bound, is_two_sided)),
                    Ok((better, _)) => return Ok(better),
                    Err(error) => Err(error),
                };
                let rank = |found: &Result<(Bound, bool)>| {
                    let Ok((bound, _)) = found else { return (4, 0.0) };
                    let is_enough = self.is_enough(bound);
                    (2 * u8::from(!is_enough) + u8::from(!bound.is_proved), bound.largest())
                };
                let is_done = rank(&found).0 <= 1;
                if best.as_ref().is_none_or(|best| rank(&found) < rank(best)) {
                    best = Some(found);
                }
                if is_done {
                    break;
                }
            }
            let (bound, is_two_sided) = best.expect("one effort was made")?;
            whole.is_proved &= bound.is_proved;
            whole
                .distances
                .iter_mut()
                .zip(bound.distances)
                .for_each(|(whole, own)| *whole = whole.max(own));
            if is_two_sided {
                break;
            }
        }
        Ok(Finding::Bound(whole))
    }

    fn is_enough(&self, bound: &Bound) -> bool {
        bound.distances.iter().zip(&self.values).all(|(&distance, value)| {
            distance <= self.oracle.task.settings.allowed(value.rounded())
        })
    }

    /// Also returns whether the bound holds for the other side too.
    fn enclose_side(
        &mut self,
        side: f64,
        effort: Effort,
        exits: &[f64],
    ) -> Result<(Finding<T>, bool)> {
        let task = self.oracle.task;
        let (states, agent_moves) =
            (self.states(), side > 0.0 && task.settings.mode == Mode::Optimize);
        let useless = MAX_USEFUL_BOUND_SHARE * self.size()
            + 2.0 * Norm::LINF.of(exits)
            + task.settings.tolerance;
        let Strategies { game, chosen, policy } = &self.strategies;
        let strategies = Strategies {
            game: Cow::Borrowed(&**game),
            chosen: chosen.clone(),
            policy: policy.clone(),
        };
        let mut corrections = vec![DoubleDouble::ZERO; states];
        corrections.extend(exits.iter().map(|&error| DoubleDouble::from(side * error)));
        let mut search =
            Search::new(self.oracle, self.chain, strategies, corrections, self.gains.clone());
        let is_two_sided = side > 0.0 && effort == Effort::Quick;
        let floor = if effort == Effort::Quick { QUICK_FLOOR * task.epsilon() } else { 0.0 };
        let two_sided = if is_two_sided { chosen.clone() } else { Vec::new() };
        search.margins =
            Some(Margins::new(side, self.values.clone(), task.epsilon(), floor, two_sided));
        if let Some(margins) = search.margins.as_mut().filter(|_| effort != Effort::Plateaus) {
            margins.limit = useless;
        }
        search.is_analysed = std::mem::take(&mut self.is_analysed) && self.gains.is_empty();
        search.merge_flat_cycles(agent_moves, effort != Effort::Plateaus);

        let mut verdict = Verdict::Doubtful;
        for _ in 0..MAX_WIDENINGS {
            if !search.run(agent_moves, &mut |round, _| round >= MAX_ROUNDS)? {
                return Err(search.lingers());
            }
            let better = search.better_states(self.caution > 1.0);
            if !better.is_empty() {
                let Strategies { game, chosen, policy } = search.strategies;
                let game = Cow::Owned(Game::clone(&game));
                return Ok((Finding::Better(Strategies { game, chosen, policy }, better), false));
            } else if search.is_abandoned() {
                return Err(search.lingers());
            }
            (verdict, search.caution) = (search.check(side, agent_moves)?, 1.0);
            if verdict == Verdict::Holds {
                break;
            }
        }
        if verdict == Verdict::Doubtful {
            return Err(search.lingers());
        }
        let mut bound =
            Bound { distances: vec![0.0; states], is_proved: verdict == Verdict::Holds };
        search.add_distances(side, &self.values, &mut bound);
        if !(is_two_sided && bound.is_proved) {
            return Ok((Finding::Bound(bound), false));
        }
        // The same corrections, negated, often give the lower side too.
        search.values.iter_mut().for_each(|correction| *correction = -*correction);
        search.strategies = Strategies {
            game: Cow::Borrowed(&**game),
            chosen: chosen.clone(),
            policy: policy.clone(),
        };
        let holds = search.check(-1.0, false)? == Verdict::Holds;
        if holds {
            search.add_distances(-1.0, &self.values, &mut bound);
        }
        Ok((Finding::Bound(bound), holds))
    }

    fn add_distances(&self, side: f64, values: &[DoubleDouble], bound: &mut Bound) {
        let Some(margins) = &self.margins else { return };
        for (state, distance) in bound.distances.iter_mut().enumerate() {
            let (moved, size) = margins.base[state].difference(values[state]);
            let correction = self.values[state].rounded();
            let rounding = 4.0 * f64::EPSILON * (size + correction.abs());
            *distance = distance.max(side * (moved + correction) + rounding);
        }
    }

    /// The states where this search for a bound has done far better than the earlier one. That is
    /// looked for only if it has closed a cycle, or if the earlier one `was_cautious`.
    fn better_states(&self, was_cautious: bool) -> Vec<u32> {
        let Some(margins) = &self.margins else { return Vec::new() };
        let share = 0.1 * self.oracle.task.epsilon().sqrt();
        // At a value of 0, any margin would seem far.
        let least = share * self.oracle.task.epsilon().sqrt() * margins.size();
        let rise = |state: u32| margins.side * self.values[state as usize].rounded();
        let base = |state: u32| margins.base[state as usize].rounded();
        let is_far = |&state: &u32| rise(state) > share * base(state).abs() && rise(state) > least;
        let states = 0..self.states() as u32;
        if margins.trapped.iter().any(is_far) || !margins.infinite.is_empty() {
            let far = states.filter(|state| is_far(state) || margins.trapped.contains(state));
            far.chain(margins.infinite.iter().copied()).collect()
        } else if was_cautious {
            let is_free = |state: u32| margins.group(state as usize).is_none();
            let allowed = |state| self.oracle.task.settings.allowed(base(state));
            states
                .filter(|&state| is_far(&state) && rise(state) > allowed(state) && is_free(state))
                .collect()
        } else {
            Vec::new()
        }
    }

    /// The proof itself, which trusts nothing of how the corrections were found. It widens the
    /// margins of the states where it fails.
    fn check(&mut self, side: f64, all_policies: bool) -> Result<Verdict> {
        let (task, mut margins) =
            (self.oracle.task, self.margins.take().expect("a search for a bound"));
        let (values, gains) = (std::mem::take(&mut self.values), std::mem::take(&mut self.gains));
        let view = View { values: &values, base: &margins.base, gains: &gains, only_gains: false };
        self.oracle.begin_pass(&view);
        let (mut verdict, mut shortfalls, mut greedy) = (Verdict::Holds, Vec::new(), Vec::new());
        for state in 0..self.states() {
            if gains.get(state).is_some_and(|gain| gain.rounded() != 0.0) {
                continue;
            }
            let (choices, chosen) =
                (self.strategies.game.choices(state), self.strategies.chosen[state] as usize);
            let mut excess = f64::NEG_INFINITY;
            if all_policies && !task.chooses_actions() {
                greedy.resize(choices.len(), T::zero());
                self.oracle.ask(state, Play::Greedy(&mut greedy), &view, &mut self.reply)?;
                excess = self.reply.advantage[1];
            } else {
                for choice in if all_policies { choices } else { chosen..chosen + 1 } {
                    excess = excess.max(self.excess(state, choice, side, &view)?);
                }
            }
            let may_stay = task.settings.endless.allows_staying(side, view.level(state));
            if !(excess < 0.0 || (excess == 0.0 && may_stay)) {
                let is_harmless =
                    excess.is_finite() && (may_stay || margins.group(state).is_some());
                verdict =
                    verdict.max(if is_harmless { Verdict::Likely } else { Verdict::Doubtful });
                shortfalls.extend(excess.is_finite().then_some((state, excess)));
            }
        }
        // The corrections have rounding of their own, which the next attempt may meet in any state.
        let choices =
            self.strategies.chosen.iter().enumerate().filter(|_| verdict != Verdict::Holds);
        for (state, &choice) in choices {
            let row = self.strategies.game.row(choice as usize);
            let size =
                row.drift(&values, state).size + f64::EPSILON * values[state].rounded().abs();
            margins.widen(state, row.rounding(task.epsilon()) * size);
        }
        shortfalls.iter().for_each(|&(state, shortfall)| margins.widen(state, shortfall));
        (self.margins, self.values, self.gains) = (Some(margins), values, gains);
        Ok(verdict)
    }

    /// How far a choice's backup may be beyond the state's value, on this side.
    #[inline(always)]
    fn excess(&mut self, state: usize, choice: usize, side: f64, view: &View) -> Result<f64> {
        let (task, row) = (self.oracle.task, self.strategies.game.row(choice));
        if self.strategies.game.is_uncertain(choice) || !task.chooses_actions() {
            self.ask_about(state, choice, Some(view))?;
            let excess = side * self.reply.advantage[usize::from(side > 0.0)];
            return Ok(if excess.is_nan() { f64::INFINITY } else { excess });
        }
        let gain =
            if view.gains.is_empty() { Default::default() } else { row.drift(view.gains, state) };
        if gain.size > 0.0 {
            return Ok(if side * gain.mean < 0.0 { f64::NEG_INFINITY } else { f64::INFINITY });
        }
        let (base, correction) = (row.drift(view.base, state), row.drift(view.values, state));
        let size = row.reward.abs() + base.size + correction.size;
        Ok(side * (row.reward + base.mean + correction.mean) + row.rounding(task.epsilon()) * size)
    }

    /// An estimate of each value's error where no bound is sought: the residuals that a run adds up.
    pub(super) fn estimate_errors(&mut self) -> Bound {
        let Strategies { game, chosen, .. } = &self.strategies;
        for (state, income) in self.incomes.iter_mut().enumerate() {
            let row = game.row(chosen[state] as usize);
            *income = (row.reward + row.drift(&self.values, state).mean).abs()
                + self.caution * row.gaps[1];
        }
        let mut errors = vec![DoubleDouble::ZERO; self.values.len()];
        self.chain.solve(&mut self.incomes, &mut errors);
        let distances = errors[..self.states()].iter().map(|error| error.rounded()).collect();
        Bound { distances, is_proved: false }
    }
}
