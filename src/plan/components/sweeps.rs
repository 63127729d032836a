//! Solving a component by Gauss-Seidel sweeps alone, where those converge soon.
//!
//! The bound is guessed, and then checked by a few more sweeps (Hartmanns and Kaminski). That needs
//! rewards of one sign, so that rounding is relative to each backup and a value of 0 is exact.

use super::oracle::Oracle;
use super::stream::Stream;
use super::task::{Endless, Solved, Tables};
use crate::error::Result;
use crate::math::Norm;
use crate::math::anderson::Anderson;
use crate::math::kernel::vector;
use crate::operator::form::Role;
use crate::real::{Real, larger, smaller};

/// A smaller component gets its proof from strategy iteration, which is more exact.
const MIN_STATES_TO_GUESS: usize = 512;
/// A guessed bound must be this many epsilons of the values, or rounding would use it up.
const MIN_GUESS: f64 = 1e4;
/// The sweeps between two steps of acceleration.
const SWEEPS_PER_ROUND: usize = 4;
/// Strategy iteration costs about this many rounds, so no more are spent on avoiding it.
const MAX_ROUNDS: usize = 80;
/// The rate of convergence is measured over so many rounds.
const WINDOW: usize = 6;
/// A round is slow if it leaves more than this share of the change. Acceleration then begins.
const SLOW_RATE: f64 = 0.2;
/// Nature chooses anew once the change has fallen to this share of what it was when it last did.
const NATURE_SHARE: f64 = 1e-3;
/// Sweeps go on until the values seem to be within this share of the bound that is then guessed.
const GUESS_SHARE: f64 = 1e-2;
/// The most sweeps in which a guessed bound must prove itself.
const MAX_CHECKS: usize = 64;

pub(super) struct Sweeps<'s, 'a, T: Real> {
    oracle: &'s mut Oracle<'a, T>,
    stream: &'s mut Stream<T>,
    tables: &'s Tables<'s, T>,
    /// The error that this component may add.
    guess: f64,
    /// The states' values before the last sweep.
    earlier: Vec<T>,
}

impl<'s, 'a, T: Real> Sweeps<'s, 'a, T> {
    /// Whether sweeps may suit the oracle's component, as far as can be told without reading it.
    pub(super) fn suit(oracle: &Oracle<T>) -> bool {
        let (task, settings, form) = (oracle.task, oracle.task.settings, oracle.task.sweeper.form);
        let may_guess = oracle.members >= MIN_STATES_TO_GUESS
            && !settings.is_relative
            && form.nature != Role::Helps;
        task.chooses_actions()
            && task.decomposes()
            && !form.has_own_rewards
            && (may_guess || !settings.proves)
    }

    /// Loads the oracle's component, unless sweeps do not suit it.
    pub(super) fn new(
        oracle: &'s mut Oracle<'a, T>,
        stream: &'s mut Stream<T>,
        tables: &'s Tables<T>,
    ) -> Option<Self> {
        let settings = Self::suit(oracle).then_some(oracle.task.settings)?;
        stream.load(oracle, tables.values);
        let [least, largest] = stream.range;
        let has_one_sign = least == 0.0 || largest == 0.0;
        // Errors add up along a run, so each component has its share of the tolerance.
        let share =
            if settings.proves { oracle.members as f64 / tables.values.len() as f64 } else { 1.0 };
        let sweeps = Self {
            oracle,
            stream,
            tables,
            guess: 0.25 * share * settings.tolerance,
            earlier: Vec::new(),
        };
        let is_suited = !settings.proves || (has_one_sign && sweeps.resolves(largest - least));
        (is_suited && (largest - least).is_finite()).then_some(sweeps)
    }

    /// It is `None` if the sweeps are too slow, or the bound fails. Without a proof, the answer has no policy.
    pub(super) fn solve(mut self) -> Result<Option<Solved<T>>> {
        if !self.oracle.task.settings.proves {
            // A component whose exits are all far from 0 is likely to be so too.
            let exits = &self.stream.values[self.oracle.members + 1..self.oracle.states.len()];
            let nearest =
                exits.iter().copied().reduce(|a, b| if b.abs() < a.abs() { b } else { a });
            self.values_mut().fill(nearest.unwrap_or_default());
        }
        let Some(residual) = self.converge()? else { return Ok(None) };
        let (values, errors, policy) = (self.values().to_vec(), Vec::new(), Vec::new());
        let solved = Solved {
            values,
            errors,
            policy,
            is_proved: true,
            is_finished: true,
            rounds: 0,
            residual,
        };
        if !self.oracle.task.settings.proves {
            return Ok(Some(solved));
        }
        let actions = self.stream.greedy_actions(self.oracle.members);
        self.enclose(solved, &actions)
    }

    /// Gives values and `actions` that were found in another way a bound, if one can be guessed.
    pub(super) fn check(mut self, solved: Solved<T>, actions: &[u32]) -> Result<Option<Solved<T>>> {
        self.values_mut().copy_from_slice(&solved.values);
        self.stream.ask_nature(self.oracle)?;
        self.enclose(solved, actions)
    }

    fn resolves(&self, size: f64) -> bool {
        self.guess >= MIN_GUESS * self.oracle.task.epsilon() * size
    }

    fn values(&self) -> &[T] {
        &self.stream.values[..self.oracle.members]
    }

    fn values_mut(&mut self) -> &mut [T] {
        &mut self.stream.values[..self.oracle.members]
    }

    fn remember_values(&mut self) {
        self.stream.values[..self.oracle.members].clone_into(&mut self.earlier);
    }

    /// The largest `measure` of a value's change since it was remembered, or 0.
    fn largest_change(&self, measure: impl Fn(T) -> T) -> f64 {
        vector::reduce(
            self.values(),
            &self.earlier,
            T::zero(),
            |now, earlier| measure(now - earlier),
            larger,
        )
        .as_f64()
    }

    /// Makes a value keep the sign that all values have, if they have one.
    fn keep_sign(&self) -> impl Fn(T) -> T + Copy + use<T> {
        let [least, largest] =
            self.stream.range.map(|end| T::of(if end == 0.0 { 0.0 } else { end * f64::INFINITY }));
        move |value| smaller(larger(value, least), largest)
    }

    /// Sweeps for as long as that promises to be cheaper than strategy iteration. Returns the last change,
    /// if the values have come near enough for the guess.
    fn converge(&mut self) -> Result<Option<f64>> {
        let (task, is_certain) = (self.oracle.task, !self.stream.is_uncertain());
        let (mut anderson, mut point) = (Anderson::default(), Vec::new());
        let (mut changes, mut at_last_answer, mut slowest) =
            (Vec::<f64>::new(), f64::INFINITY, 0.5f64);
        let mut is_answered = is_certain;
        for round in 0..MAX_ROUNDS {
            // With a discount, the caller's bound needs only a small residual.
            let needed = self.guess
                * if task.settings.proves {
                    GUESS_SHARE * (1.0 - slowest)
                } else {
                    2.0 * (1.0 - task.discount)
                };
            let (mut change, mut rate) = (f64::INFINITY, 0.0);
            for _ in 0..SWEEPS_PER_ROUND {
                self.remember_values();
                self.stream.sweep(|value| value);
                let last = std::mem::replace(&mut change, self.largest_change(T::abs));
                if change <= needed && is_answered {
                    return Ok(
                        Some(change).filter(|_| self.values().iter().all(|it| it.is_finite()))
                    );
                }
                (is_answered, rate) = (is_certain, change / last);
                if change <= needed {
                    break;
                }
            }
            if !change.is_finite() {
                break;
            } else if !is_certain && change <= needed.max(NATURE_SHARE * at_last_answer) {
                self.stream.ask_nature(self.oracle)?;
                (is_answered, at_last_answer) = (true, change);
                (anderson, point, changes) = Default::default();
                continue;
            }
            let is_slow = changes.last().is_some_and(|last| change > SLOW_RATE * last);
            changes.push(changes.last().map_or(change, |least| least.min(change)));
            if let Some(first) = changes.len().checked_sub(WINDOW + 1) {
                let rate = (changes[first + WINDOW] / changes[first]).powf(1.0 / WINDOW as f64);
                if (needed / change).ln() / rate.min(0.999).ln() > (MAX_ROUNDS - round) as f64 {
                    break;
                }
            }
            if !point.is_empty() {
                slowest = slowest.max(rate.min(0.999));
                anderson.step(
                    &mut point,
                    &self.values().iter().map(|it| it.as_f64()).collect::<Vec<_>>(),
                );
                let keep_sign = self.keep_sign();
                for (value, point) in self.values_mut().iter_mut().zip(&mut point) {
                    *value = keep_sign(T::of(*point));
                    *point = value.as_f64();
                }
            } else if is_slow && changes.len() > 2 {
                point.extend(self.values().iter().map(|value| value.as_f64()));
            }
        }
        Ok(None)
    }

    fn enclose(&mut self, mut solved: Solved<T>, actions: &[u32]) -> Result<Option<Solved<T>>> {
        if !self.resolves(Norm::LINF.of(&solved.values).as_f64()) {
            return Ok(None);
        }
        self.stream.add_gaps();
        solved.errors = vec![0.0; actions.len()];
        for side in [1.0, -1.0] {
            if side < 0.0 {
                self.stream.keep_only(actions);
            }
            if !self.prove(side, &solved.values)? {
                return Ok(None);
            }
            for ((error, bound), value) in
                solved.errors.iter_mut().zip(self.values()).zip(&solved.values)
            {
                *error = larger(*error, side * (bound.as_f64() - value.as_f64()));
            }
        }
        if Norm::LINF.of(&solved.errors) > 2.0 * self.guess {
            return Ok(None);
        }
        let (members, exits) = self.oracle.states.split_at(actions.len());
        let inherited = exits
            .iter()
            .filter_map(|&state| self.tables.errors.get(state as usize))
            .fold(0.0, |a, &b| larger(a, b));
        solved
            .errors
            .iter_mut()
            .for_each(|error| *error += inherited + T::min_positive_value().sqrt().as_f64());
        solved.policy.clear();
        for (&state, &action) in members.iter().zip(actions) {
            let first = solved.policy.len();
            solved
                .policy
                .resize(first + self.oracle.task.sweeper.model.actions(state as usize), T::zero());
            solved.policy[first + action as usize] = T::one();
        }
        Ok(Some(Solved { is_proved: true, ..solved }))
    }

    /// Leaves in the stream values that are proved to lie on this `side` of the exact ones. It starts a
    /// guess away from `values`, and fails unless some sweep moves no value outwards.
    ///
    /// Each backup is rounded outwards, so such a sweep leaves each value strictly beyond its backup,
    /// unless it is 0.
    fn prove(&mut self, side: f64, values: &[T]) -> Result<bool> {
        let (task, keep_sign, step) =
            (self.oracle.task, self.keep_sign(), T::of(side * self.guess));
        // Where an endless run is worth infinity on this side, even a value of 0 must be strictly beyond.
        let is_strict = task.settings.endless == Endless::Infinite(side);
        if is_strict && self.stream.range == [0.0; 2] {
            return Ok(false);
        }
        for (bound, &value) in self.values_mut().iter_mut().zip(values) {
            *bound = if value == T::zero() && !is_strict { value } else { keep_sign(value + step) };
        }
        let rounding = T::of(side * (2 * self.stream.longest_row + 8) as f64 * task.epsilon());
        let least = T::of(if is_strict { side } else { 0.0 }) * T::min_positive_value().sqrt();
        let outwards = move |value: T| keep_sign(value + (rounding * value.abs() + least));
        let (side, asks) = (T::of(side), side < 0.0 && self.stream.is_uncertain());
        for _ in 0..MAX_CHECKS {
            self.remember_values();
            match asks {
                true => self.stream.sweep_against_nature(self.oracle, outwards)?,
                false => self.stream.sweep(outwards),
            }
            if self.largest_change(|change| side * change) == 0.0 {
                return Ok(self.values().iter().all(|value| value.is_finite()));
            }
        }
        Ok(false)
    }
}
