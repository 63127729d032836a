//! The order in which components are solved, and the threads that solve them.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::component::Worker;
use super::single;
use super::task::{Endless, Solved, Tables, Task};
use crate::error::Result;
use crate::graph::Components;
use crate::plan::monitor::Monitor;
use crate::plan::options::{Mode, Stop};
use crate::real::Real;

/// Components are shared among threads only if they have this many states together.
const MIN_PARALLEL_STATES: usize = 512;

/// What is known of all components together.
#[derive(Clone, Copy)]
pub(super) struct Summary {
    pub(super) is_proved: bool,
    /// Why the solve was cut short, if it was.
    pub(super) cut: Option<Stop>,
    pub(super) residual: f64,
}

pub(super) struct Schedule<'r, 'a, 'm, 'o, T: Real> {
    task: &'a Task<'a, T>,
    pub(super) tables: Tables<'r, T>,
    monitor: &'r mut Monitor<'m, 'o, T>,
    worker: Worker<'a, T>,
    pub(super) summary: Summary,
}

impl<'r, 'a, 'm, 'o, T: Real> Schedule<'r, 'a, 'm, 'o, T> {
    pub(super) fn new(
        task: &'a Task<'a, T>,
        tables: Tables<'r, T>,
        monitor: &'r mut Monitor<'m, 'o, T>,
    ) -> Self {
        let promises = task.sweeper.promises;
        // An error passes from one state to the next by at most the modulus.
        let is_proved = promises.is_monotone()
            && (promises.is_shift_invariant()
                || promises.modulus().is_some()
                || !task.sweeper.is_local);
        let summary = Summary { is_proved, cut: None, residual: 0.0 };
        Self { task, tables, monitor, worker: Worker::new(task), summary }
    }

    /// Solves every state but those that are `given`.
    pub(super) fn run(
        &mut self,
        given: impl Iterator<Item = usize>,
        uses_threads: bool,
    ) -> Result<()> {
        let (task, model, states) = (self.task, self.task.sweeper.model, self.tables.values.len());
        if !task.decomposes() {
            let mut is_given = vec![false; states];
            given.for_each(|state| is_given[state] = true);
            let members = (0..states).filter(|&state| !is_given[state] && !self.set_if_end(state));
            let members: Vec<u32> = members.map(|state| state as u32).collect();
            return if members.is_empty() { Ok(()) } else { self.search(&members) };
        }
        let first_edge = |state| model.rows().start(model.layout().start(state)) as u32;
        let (mut components, edges) =
            (Components::new((0..=states).map(first_edge)), model.rows().columns(0..model.pairs()));
        given.for_each(|state| components.exclude(state));
        // A component that must wait has a level. Those of one odd level can be solved side by side.
        let (mut levels, mut waiting, mut members_in_order) =
            (Vec::<u32>::new(), Vec::new(), Vec::new());
        // States are often numbered in the order of their discovery, so most successors come later.
        components.for_each(
            (0..states).rev(),
            |edge| edges[edge],
            |members| {
                let mut level = 0;
                if !levels.is_empty() {
                    let onward =
                        members.iter().flat_map(|&state| model.next_states(state as usize));
                    level = onward.map(|&next| levels[next as usize]).max().unwrap_or(0);
                }
                level = if members.len() > 1 && uses_threads {
                    (level + 1) | 1
                } else {
                    level.next_multiple_of(2)
                };
                if level == 0 {
                    return self.solve(members);
                }
                levels.resize(states, 0);
                members.iter().for_each(|&state| levels[state as usize] = level);
                waiting
                    .push((level, members_in_order.len()..members_in_order.len() + members.len()));
                members_in_order.extend_from_slice(members);
                Ok(())
            },
        )?;
        waiting.sort_by_key(|component| component.0);
        let workers = Mutex::new(Vec::new());
        for batch in waiting.chunk_by(|a, b| a.0 == b.0) {
            let members = |component: &(u32, Range<usize>)| &members_in_order[component.1.clone()];
            let size: usize = batch.iter().map(|component| component.1.len()).sum();
            if batch[0].0 % 2 == 1 && batch.len() > 1 && size >= MIN_PARALLEL_STATES {
                self.solve_side_by_side(&batch.iter().map(members).collect::<Vec<_>>(), &workers)?;
            } else {
                batch.iter().try_for_each(|component| self.solve(members(component)))?;
            }
        }
        Ok(())
    }

    /// Gives a state where a run ends its value, and returns whether it is one.
    #[inline(always)]
    fn set_if_end(&mut self, state: usize) -> bool {
        let (task, model) = (self.task, self.task.sweeper.model);
        let is_end =
            if task.rests_at_ends() { model.is_end(state) } else { model.is_terminal(state) };
        if is_end {
            self.tables.values[state] = T::zero();
            if let Endless::Infinite(sign) = task.settings.endless {
                (self.tables.values[state], self.tables.errors[state]) =
                    (T::of(sign * f64::INFINITY), sign);
            }
            self.take_first_action(state);
        }
        is_end
    }

    /// Gives a state in which the choice does not matter a policy, unless it has one.
    pub(super) fn take_first_action(&mut self, state: usize) {
        let pairs = self.task.sweeper.model.layout().pairs(state);
        if self.task.settings.mode == Mode::Optimize && !pairs.is_empty() {
            self.tables.policy[pairs.start] = T::one();
        }
    }

    #[inline(always)]
    fn solve(&mut self, members: &[u32]) -> Result<()> {
        if let &[state] = members {
            let state = state as usize;
            if self.set_if_end(state)
                || single::solve(
                    self.task,
                    &mut self.worker.oracle.operator,
                    state,
                    &mut self.tables,
                )?
            {
                return Ok(());
            }
        }
        self.search(members)
    }

    #[inline(never)]
    fn search(&mut self, members: &[u32]) -> Result<()> {
        if self.summary.cut == Some(Stop::Interrupted) {
            members.iter().for_each(|&state| self.take_first_action(state as usize));
            return Ok(());
        }
        let Self { tables, monitor, summary, task, .. } = self;
        let mut should_stop = |round, rise| {
            report(monitor, tables.values, round + 1, rise, summary);
            round >= task.max_iterations || summary.cut == Some(Stop::Interrupted)
        };
        let solved = self.worker.solve(members, tables, &mut should_stop)?;
        self.record(members, solved);
        Ok(())
    }

    fn solve_side_by_side(
        &mut self,
        components: &[&[u32]],
        workers: &Mutex<Vec<Worker<'a, T>>>,
    ) -> Result<()> {
        let (task, tables) = (self.task, &self.tables);
        let spare = || workers.lock().unwrap_or_else(PoisonError::into_inner);
        let solve = |members: &&[u32]| {
            let worker = spare().pop();
            let mut worker = worker.unwrap_or_else(|| Worker::new(task));
            let solved =
                worker.solve(members, tables, &mut |round, _| round >= task.max_iterations);
            spare().push(worker);
            solved
        };
        let answers: Vec<Result<Solved<T>>> = components.par_iter().map(solve).collect();
        for (members, solved) in components.iter().zip(answers) {
            let solved = solved?;
            report(
                self.monitor,
                self.tables.values,
                solved.rounds,
                solved.residual,
                &mut self.summary,
            );
            self.record(members, solved);
        }
        Ok(())
    }

    fn record(&mut self, members: &[u32], solved: Solved<T>) {
        let (layout, mut policy) = (self.task.sweeper.model.layout(), &solved.policy[..]);
        for (index, state) in members.iter().map(|&state| state as usize).enumerate() {
            if let Some(own) = policy.split_off(..layout.pairs(state).len()) {
                self.tables.policy[layout.pairs(state)].copy_from_slice(own);
            }
            self.tables.values[state] = solved.values[index];
            if let Some(error) = self.tables.errors.get_mut(state) {
                *error = solved.errors[index];
            }
        }
        self.summary.is_proved &= solved.is_proved;
        self.summary.residual = self.summary.residual.max(solved.residual);
        if !solved.is_finished {
            self.summary.cut.get_or_insert(Stop::IterationCap);
        }
    }
}

/// Counts iterations up to `rounds`, and shows the observer each. A solve has as many iterations as the
/// component that needed the most.
fn report<T: Real>(
    monitor: &mut Monitor<T>,
    values: &[T],
    rounds: usize,
    residual: f64,
    summary: &mut Summary,
) {
    while monitor.iterations < rounds.min(monitor.max_iterations)
        && summary.cut != Some(Stop::Interrupted)
    {
        if monitor.observe(values, residual, None) == Some(Stop::Interrupted) {
            summary.cut = Some(Stop::Interrupted);
        } else {
            monitor.iterations += 1;
        }
    }
}
