//! The solve of one component whose exits have their values.

use std::borrow::Cow;

use super::chain::Chain;
use super::game::{Game, Link};
use super::oracle::{Oracle, Play, View, discount_exit};
use super::search::{Search, Strategies};
use super::stream::Stream;
use super::sweeps::Sweeps;
use super::task::{Solved, Tables, Task};
use super::warm_up::{head_for_exits, iterate_values};
use crate::error::{Error, Result};
use crate::math::double_double::DoubleDouble;
use crate::operator::form::Role;
use crate::plan::options::Mode;
use crate::real::Real;

/// Where the values are only a proposal, a larger component is left to the caller, unless sweeps suit it.
const MAX_STATES_FOR_PROPOSAL: usize = 2048;
/// What stands for an infinite value while the first policy is chosen.
const HUGE: f64 = 1e100;

/// Solves one component after another, and reuses its memory.
pub(super) struct Worker<'a, T: Real> {
    pub(super) oracle: Oracle<'a, T>,
    chain: Chain,
    game: Game,
    stream: Stream<T>,
}

impl<'a, T: Real> Worker<'a, T> {
    pub(super) fn new(task: &'a Task<'a, T>) -> Self {
        Self {
            oracle: Oracle::new(task),
            chain: Chain::default(),
            game: Game::default(),
            stream: Stream::default(),
        }
    }

    /// `should_stop` is as in [`Search::run`].
    pub(super) fn solve(
        &mut self,
        members: &[u32],
        tables: &Tables<T>,
        should_stop: &mut dyn FnMut(usize, f64) -> bool,
    ) -> Result<Solved<T>> {
        self.oracle.enter(members);
        if let Some(sweeps) = Sweeps::new(&mut self.oracle, &mut self.stream, tables)
            && let Some(solved) = sweeps.solve()?
        {
            return Ok(solved);
        }
        if !self.oracle.task.settings.proves
            && !Sweeps::suit(&self.oracle)
            && members.len() > MAX_STATES_FOR_PROPOSAL
        {
            return Err(Error::unsupported("whole sweeps are faster on a component of this size"));
        }
        self.build_game();
        self.chain.eliminates_all = false;
        self.search(tables, should_stop)
    }

    /// Gives each action its nominal row.
    fn build_game(&mut self) {
        let (task, oracle, game) = (self.oracle.task, &mut self.oracle, &mut self.game);
        let (model, discount) = (task.sweeper.model, task.discount);
        let leak = (discount < 1.0)
            .then_some(Link { next: discount_exit(oracle.members), probability: 1.0 - discount });
        let is_one_row = !task.chooses_actions() && task.sweeper.form.nature != Role::Absent;
        game.clear();
        for node in 0..oracle.members {
            for pair in model.layout().pairs(oracle.states[node] as usize) {
                let (successors, probabilities) = model.rows().row(pair);
                let link = |(&next, p): (&u32, &T)| Link {
                    next: oracle.add_node(next),
                    probability: discount * p.as_f64(),
                };
                let links = successors.iter().zip(probabilities).map(link).chain(leak);
                game.push(
                    links,
                    model.rewards()[pair].as_f64(),
                    is_one_row || task.is_uncertain(successors.len()),
                );
            }
            game.close_state();
        }
        if !task.sweeper.is_local {
            (0..model.states() as u32).for_each(|state| _ = oracle.add_node(state));
        }
    }

    fn search(
        &mut self,
        tables: &Tables<T>,
        should_stop: &mut dyn FnMut(usize, f64) -> bool,
    ) -> Result<Solved<T>> {
        let (task, states) = (self.oracle.task, self.oracle.members);
        let known =
            |&state: &u32| tables.values.get(state as usize).map_or(0.0, |value| value.as_f64());
        let mut values: Vec<f64> = self.oracle.states.iter().map(known).collect();
        let error = |&state: &u32| tables.errors.get(state as usize).copied().unwrap_or(0.0);
        let mut exit_errors: Vec<f64> = self.oracle.states[states..].iter().map(error).collect();
        let mut gains = Vec::new();
        for (node, error) in (states..).zip(&mut exit_errors) {
            if values[node].is_infinite() {
                gains.resize(values.len(), DoubleDouble::ZERO);
                (gains[node], values[node]) =
                    (std::mem::take(error).into(), HUGE.copysign(values[node]));
            }
        }

        let mut chosen: Vec<u32> =
            (0..states).map(|state| self.game.choices(state).start as u32).collect();
        if task.settings.mode == Mode::Optimize {
            if !task.settings.is_warm {
                head_for_exits(&self.game, &mut chosen, &mut values);
            }
            iterate_values(&self.game, &mut chosen, &mut values, 0.0);
        }
        let is_huge = |node: usize, value: f64| {
            let is_given =
                node >= states && gains.get(node).is_none_or(|gain| gain.rounded() == 0.0);
            !is_given && value.abs() >= T::max_value().as_f64().min(HUGE).sqrt()
        };
        let values = values
            .iter()
            .enumerate()
            .map(|(node, &it)| if is_huge(node, it) { 0.0 } else { it }.into());
        let values: Vec<DoubleDouble> = values.collect();

        let game = Cow::Owned(std::mem::take(&mut self.game));
        let strategies = Strategies { game, chosen, policy: Vec::new() };
        let mut search = Search::new(&mut self.oracle, &mut self.chain, strategies, values, gains);
        search.ask_for_first_rows(tables.policy)?;
        let solved = search.conclude(&exit_errors, (&mut self.stream, tables), should_stop);
        self.game = search.strategies.game.into_owned();
        solved
    }
}

impl<T: Real> Search<'_, '_, T> {
    /// Replaces the nominal rows where they are not the operator's. `given` is the whole model's policy.
    fn ask_for_first_rows(&mut self, given: &[T]) -> Result<()> {
        let (task, Strategies { game, chosen, policy }) = (self.oracle.task, &mut self.strategies);
        let (form, game) = (task.sweeper.form, game.to_mut());
        if task.chooses_actions() && form.nature == Role::Absent {
            return Ok(());
        }
        let view = View { values: &self.values, base: &[], gains: &[], only_gains: false };
        self.oracle.begin_pass(&view);
        for state in 0..game.states() {
            let choices = game.choices(state);
            if task.chooses_actions() {
                for choice in choices.clone() {
                    if game.is_uncertain(choice)
                        && (!form.contains_nominal || chosen[state] as usize == choice)
                    {
                        self.oracle.ask(
                            state,
                            Play::Action(choice - choices.start),
                            &view,
                            &mut self.reply,
                        )?;
                        game.replace(choice, self.reply.row());
                    }
                }
                continue;
            }
            policy.extend(
                &given[task.sweeper.model.layout().pairs(self.oracle.states[state] as usize)],
            );
            let play = match task.settings.mode {
                Mode::Optimize => Play::Greedy(&mut policy[choices.clone()]),
                Mode::Evaluate => Play::Policy(&policy[choices.clone()]),
            };
            self.oracle.ask(state, play, &view, &mut self.reply)?;
            game.replace(choices.start, self.reply.row());
            chosen[state] = choices.start as u32;
        }
        Ok(())
    }
}
