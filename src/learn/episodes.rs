//! Where a learner's steps come from: acting in an environment, or a log.

use super::table::Table;
use super::{Learned, Schedule, ValueNormEstimator};
use crate::env::Tabular;
use crate::error::{Error, Result};
use crate::math::Random;
use crate::model::Log;
use crate::real::Real;
use crate::regularizer::Regularizer;

/// How often an episode may start in a terminal state before the next one does not.
pub(super) const MOST_FALSE_STARTS: usize = 1_000_000;

/// What an observer is shown at the end of an episode.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Episode<'a, T = f64> {
    /// The episodes so far, this one included.
    pub episodes: u64,
    /// The steps so far, in all episodes.
    pub steps: u64,
    /// This episode's steps.
    pub length: u64,
    /// This episode's rewards, with no discount and no penalty.
    pub total_reward: T,
    /// Each state's value, as of its last update.
    pub values: &'a [T],
    /// The current estimate of N(v), if the regularizer has a value term.
    pub value_norm: Option<T>,
}

pub(super) type Observer<'a, T> = dyn FnMut(&Episode<T>) + 'a;

pub(super) struct Plan {
    pub(super) steps: u64,
    pub(super) time_limit: u64,
    pub(super) exploration: Schedule,
}

pub(super) fn act<T: Real>(
    mut table: Table<T, impl Regularizer<T>, impl ValueNormEstimator<T>>,
    environment: &(impl Tabular<T> + ?Sized),
    Plan { steps, time_limit, exploration }: Plan,
    mut random: Random,
    observer: &mut Observer<T>,
) -> Result<Learned<T>> {
    let (spaces, mut world) = (table.spaces, Random::new(random.bits()));
    let (model, states) = (&spaces.model, spaces.model.states());
    // A state's policy changes only with its own updates, so its next action is drawn right then.
    let mut greedy = vec![0; states];
    table.start(|state, policy| greedy[state] = random.pick(policy) as u32)?;
    while table.steps < steps {
        let (mut state, mut total, first) =
            (start(environment, &table, &mut world)?, 0.0, table.steps);
        while table.steps < steps {
            let visits = if exploration.counts_visits() { table.visits(state) } else { 0 };
            let explores = random.chance(exploration.at(table.steps, visits));
            let any = random.below(model.actions(state));
            let action = std::hint::select_unpredictable(explores, any, greedy[state] as usize);
            let step = environment.step(&state, spaces.action(state, action), &mut world);
            if step.next_state >= states {
                return Err(model.blame_pair(out_of_range(step.next_state, states), state, action));
            }
            let ends = step.terminated || model.is_terminal(step.next_state);
            let certain =
                table.update(state, action, step.reward, (!ends).then_some(step.next_state))?;
            greedy[state] = certain.unwrap_or_else(|| random.pick(table.policy_of(state))) as u32;
            (state, total) = (step.next_state, total + step.reward.as_f64());
            if ends || step.truncated || table.steps - first == time_limit {
                if ends {
                    table.note_end(state)?;
                }
                observer(&table.end_episode(first, total));
                break;
            }
        }
    }
    table.finish()
}

pub(super) fn replay<T: Real>(
    mut table: Table<T, impl Regularizer<T>, impl ValueNormEstimator<T>>,
    log: &Log<T>,
    steps: u64,
    observer: &mut Observer<T>,
) -> Result<Learned<T>> {
    table.start(|_, _| ())?;
    while table.steps < steps {
        let (first, mut total) = (table.steps, 0.0);
        for step in &log.entries()[..log.steps().min(steps - first) as usize] {
            let next =
                Some(step.next_state as usize).filter(|&next| !log.model().is_terminal(next));
            table.update(step.state as usize, step.action as usize, step.reward, next)?;
            total += step.reward.as_f64();
        }
        if table.steps - first == log.steps() {
            observer(&table.end_episode(first, total));
        }
    }
    table.finish()
}

fn start<T: Real, R, E>(
    environment: &(impl Tabular<T> + ?Sized),
    table: &Table<T, R, E>,
    world: &mut Random,
) -> Result<usize> {
    let model = &table.spaces.model;
    for _ in 0..MOST_FALSE_STARTS {
        match environment.start(world) {
            state if state >= model.states() => return Err(out_of_range(state, model.states())),
            state if model.is_terminal(state) => {}
            state => return Ok(state),
        }
    }
    Err(Error::mismatch("every episode starts in a terminal state"))
}

#[cold]
pub(super) fn out_of_range(state: usize, states: usize) -> Error {
    Error::mismatch(format!(
        "the environment gave state {state}, but its {states} states are numbered from 0"
    ))
}
