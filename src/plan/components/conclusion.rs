//! From the first policy to a component's answer: search, seek a bound, and search again if that finds
//! a better strategy.

use super::enclosure::{Bound, Finding};
use super::game::Game;
use super::search::{Search, Strategies};
use super::stream::Stream;
use super::sweeps::Sweeps;
use super::task::{Endless, LEAST_GAIN, Solved, Tables};
use crate::error::{ErrorKind, Result};
use crate::math::Norm;
use crate::operator::form::Role;
use crate::plan::options::Mode;
use crate::real::Real;

/// How often the search may start again.
const MAX_RESTARTS: usize = 64;
/// The share of its rewards by which a cycle whose rewards cancel is made worse for each player in turn.
const CANCELLING_BONUS: f64 = 1e-10;
/// A search that has grown more cautious may have missed a better cycle, which no bound would show.
const MAX_CAUTION: f64 = 1e9;
/// A finer search cannot improve much on a bound of so many epsilons of the values.
const NEAR_ROUNDING: f64 = 1e5;
/// Without a proof, an answer is refused unless its error seems to be at most this share of its size.
const MAX_UNPROVED_SHARE: f64 = 1e-6;

impl<T: Real> Search<'_, '_, T> {
    /// `should_stop` is as in [`run`](Self::run).
    pub(super) fn conclude(
        &mut self,
        exit_errors: &[f64],
        (stream, tables): (&mut Stream<T>, &Tables<T>),
        should_stop: &mut dyn FnMut(usize, f64) -> bool,
    ) -> Result<Solved<T>> {
        let (task, settings) = (self.oracle.task, self.oracle.task.settings);
        if !self.run(settings.mode == Mode::Optimize, should_stop)? {
            return Ok(self.answer_with(None, false));
        } else if self.caution > MAX_CAUTION && !self.gains.is_empty() {
            return Err(self.lingers());
        } else if !settings.proves || settings.endless == Endless::Average {
            return Ok(self.answer_with(None, true));
        } else if let Some(solved) = self.guess_bound(stream, tables)? {
            return Ok(solved);
        }
        let coarse = self.prove(exit_errors, should_stop);
        let is_final = match &coarse {
            Ok(Solved { values, errors, is_finished, .. }) => {
                let floor = if settings.is_relative {
                    0.0
                } else {
                    NEAR_ROUNDING * task.epsilon() * self.size()
                };
                let mut finite = values.iter().zip(errors).filter(|it| it.0.is_finite());
                !is_finished
                    || finite
                        .all(|(value, &error)| error <= settings.allowed(value.as_f64()).max(floor))
            }
            Err(error) => matches!(error.kind(), ErrorKind::Unbounded { .. }),
        };
        if is_final {
            return coarse;
        }
        (self.is_coarse, self.caution) = (false, 1.0);
        let fine = self.run(settings.mode == Mode::Optimize, should_stop).and_then(|is_finished| {
            match is_finished {
                true => self.prove(exit_errors, should_stop),
                false => Ok(self.answer_with(None, false)),
            }
        });
        let width = |solved: &Solved<T>| Norm::LINF.of(&solved.errors);
        match (coarse, fine) {
            (Ok(coarse), Ok(fine)) if fine.is_finished && width(&fine) <= width(&coarse) => {
                Ok(fine)
            }
            (Ok(coarse), _) => Ok(coarse),
            (Err(_), fine) => fine,
        }
    }

    /// Gives the search that has just ended its bound.
    fn prove(
        &mut self,
        exit_errors: &[f64],
        should_stop: &mut dyn FnMut(usize, f64) -> bool,
    ) -> Result<Solved<T>> {
        let (sweeper, settings) = (self.oracle.task.sweeper, self.oracle.task.settings);
        let mut bonuses = [-CANCELLING_BONUS, CANCELLING_BONUS].into_iter();
        let mut has_cancelled = None;
        for _ in 0..MAX_RESTARTS {
            let cancelling = self.check_gains()?;
            has_cancelled = cancelling.or(has_cancelled);
            let finding = match sweeper.value_norm.is_some() && !sweeper.promises.is_monotone() {
                true => Ok(Finding::Bound(self.estimate_errors())),
                false => self.enclose(exit_errors),
            };
            match (finding, cancelling) {
                (Ok(Finding::Better(strategies, states)), _) => {
                    states
                        .iter()
                        .for_each(|&state| self.strategies.adopt(&strategies, state as usize));
                    self.is_analysed = false;
                }
                // A player who does as well by leaving the cycle should leave it.
                (_, Some(_)) => {
                    let Some(bonus) = bonuses.next() else { break };
                    self.cancelling_bonus = bonus;
                }
                (Ok(Finding::Bound(bound)), None) => {
                    let share = MAX_UNPROVED_SHARE.max(1e4 * self.oracle.task.epsilon());
                    if bound.is_proved
                        || bound.largest() <= settings.tolerance.max(share * self.size())
                    {
                        return Ok(self.answer_with(Some(bound), true));
                    }
                    self.evaluate()?;
                    break;
                }
                (Err(_), None) if has_cancelled.is_some() => break,
                (Err(error), None) => return Err(error),
            }
            self.caution = 1.0;
            if !self.run(settings.mode == Mode::Optimize, should_stop)? {
                return Ok(self.answer_with(None, false));
            }
        }
        Err(has_cancelled.map_or_else(
            || self.lingers(),
            |it| self.blame(ErrorKind::Unbounded { gain: 0.0 }, it),
        ))
    }

    /// The answer, if a few sweeps can prove a bound for it.
    fn guess_bound(
        &mut self,
        stream: &mut Stream<T>,
        tables: &Tables<T>,
    ) -> Result<Option<Solved<T>>> {
        if !Sweeps::suit(self.oracle) || !self.gains.is_empty() {
            return Ok(None);
        }
        let (solved, Strategies { game, chosen, .. }) =
            (self.answer_with(None, true), &self.strategies);
        let actions: Vec<u32> = (0..game.states())
            .map(|state| chosen[state] - game.choices(state).start as u32)
            .collect();
        Sweeps::new(self.oracle, stream, tables)
            .map_or(Ok(None), |sweeps| sweeps.check(solved, &actions))
    }

    /// Fails if a value is infinite and may not be. Returns a state on a cycle whose rewards cancel.
    fn check_gains(&self) -> Result<Option<usize>> {
        let allows_infinite =
            self.oracle.task.settings.endless != Endless::Total { allow_infinite: false };
        let mut cancelling = None;
        for class in &self.chain.closed_classes {
            let state = self.chain.members(class).iter().min().map_or(0, |&state| state as usize);
            match self.gain(state) {
                0.0 if class.pays => cancelling = cancelling.or(Some(state)),
                gain if gain != 0.0 && !allows_infinite => {
                    return Err(self.blame(ErrorKind::Unbounded { gain }, state));
                }
                gain if gain != 0.0 && gain.abs() < self.least_sure_gain() => {
                    return Err(self.lingers());
                }
                _ => {}
            }
        }
        let Strategies { game, chosen, .. } = &self.strategies;
        // A state may have no gain only because it leads to both infinities.
        let is_undefined = |&state: &usize| {
            self.gain(state) == 0.0
                && game.row(chosen[state] as usize).drift(&self.gains, state).size > 0.0
        };
        match (0..self.states().min(self.gains.len())).find(is_undefined) {
            Some(state) => Err(self.blame(ErrorKind::Unbounded { gain: 0.0 }, state)),
            None => Ok(cancelling),
        }
    }

    /// A penalty's reward is found by subtraction, and nature cannot see how to avoid one that is below the
    /// values' rounding.
    fn least_sure_gain(&self) -> f64 {
        let task = self.oracle.task;
        let is_doubtful = task.sweeper.has_penalty() && task.sweeper.form.nature != Role::Absent;
        if is_doubtful { task.epsilon() * self.size() } else { 0.0 }
    }

    fn answer_with(&self, bound: Option<Bound>, is_finished: bool) -> Solved<T> {
        let (states, is_average) =
            (self.states(), self.oracle.task.settings.endless == Endless::Average);
        let Bound { distances: mut errors, is_proved } =
            bound.unwrap_or_else(|| Bound { distances: vec![0.0; states], is_proved: false });
        let (Strategies { game, chosen, .. }, mut residual) = (&self.strategies, 0f64);
        let mut values = Vec::with_capacity(states);
        for (state, error) in errors.iter_mut().enumerate() {
            let (gain, exact) = (self.gain(state), self.values[state]);
            let mut value = T::of(exact.rounded());
            if is_average {
                *error = gain;
            } else if gain != 0.0 && is_finished {
                (value, *error) =
                    (T::of(gain * f64::INFINITY), gain.abs().max(LEAST_GAIN).copysign(gain));
            } else {
                let row = game.row(chosen[state] as usize);
                residual = residual.max((row.reward + row.drift(&self.values, state).mean).abs());
                *error += exact.difference(value.as_f64().into()).1;
            }
            values.push(value);
        }
        let mut policy = self.strategies.policy.clone();
        if policy.is_empty() {
            policy = one_hot(&self.strategies.game, &self.strategies.chosen);
        }
        Solved { values, errors, policy, is_proved, is_finished, rounds: self.rounds, residual }
    }
}

/// The policy that takes each state's `chosen` action.
fn one_hot<T: Real>(game: &Game, chosen: &[u32]) -> Vec<T> {
    let mut policy = vec![T::zero(); game.choice_count()];
    chosen.iter().for_each(|&choice| policy[choice as usize] = T::one());
    policy
}
