//! The two loops that give a learner its steps: acting in an environment, and replaying a log.

use super::hooks::Episode;
use super::learned::Learned;
use super::learner::Learner;
use super::settings::Settings;
use crate::env::{Step, Tabular};
use crate::error::Result;
use crate::learn::common::spaces::state_out_of_range;
use crate::learn::common::start::non_terminal_start;
use crate::learn::estimator::ValueNormEstimator;
use crate::math::Random;
use crate::model::{Log, Mdp};
use crate::real::Real;
use crate::regularizer::Regularizer;

pub(super) type Observer<'a, T> = dyn Fn(&Episode<T>) + 'a;

/// Takes this many ε-greedy `steps` in the environment, and learns from each.
pub(super) fn act<T: Real>(
    mut learner: Learner<T, impl Regularizer<T>, impl ValueNormEstimator<T>>,
    environment: &(impl Tabular<T> + ?Sized),
    settings: &Settings<T>,
    steps: u64,
    mut random: Random,
    observer: &Observer<T>,
) -> Result<Learned<T>> {
    let spaces = learner.table.spaces;
    let (model, states) = (&spaces.model, spaces.model.states());
    let time_limit = settings.checked_time_limit(environment.time_limit(), spaces)?;
    let exploration = settings.checked_exploration(steps)?;
    let mut environment_random = Random::new(random.bits());
    // A state's policy changes only when that state is updated, so its next greedy action is drawn then.
    let mut greedy = vec![0; states];
    learner.initialize_values(|state, policy| greedy[state] = random.pick(policy) as u32)?;
    while learner.steps < steps {
        let mut state = start_state(environment, model, &mut environment_random)?;
        let (first_step, mut total_reward) = (learner.steps, 0.0);
        while learner.steps < steps {
            let visits = if exploration.counts_visits() { learner.table.visits(state) } else { 0 };
            let explores = random.chance(exploration.at(learner.steps, visits));
            let uniform = random.below(model.actions(state));
            let action = std::hint::select_unpredictable(explores, uniform, greedy[state] as usize);
            let step =
                environment.step(&state, spaces.action(state, action), &mut environment_random);
            if step.next_state >= states {
                let error = state_out_of_range(step.next_state, states);
                return Err(model.blame_pair(error, state, action));
            }
            let terminated = step.terminated || model.is_terminal(step.next_state);
            let only_action = learner.update(state, action, Step { terminated, ..step })?;
            greedy[state] =
                only_action.unwrap_or_else(|| random.pick(learner.table.last_policy(state))) as u32;
            (state, total_reward) = (step.next_state, total_reward + step.reward.as_f64());
            if terminated || step.truncated || learner.steps - first_step == time_limit {
                if terminated {
                    learner.record_termination(state)?;
                }
                observer(&end_episode(&mut learner, first_step, total_reward));
                break;
            }
        }
    }
    learner.finish()
}

/// Learns from this many `steps` of the log. Each complete pass through the log counts as an episode.
pub(super) fn replay<T: Real>(
    mut learner: Learner<T, impl Regularizer<T>, impl ValueNormEstimator<T>>,
    log: &Log<T>,
    steps: u64,
    observer: &Observer<T>,
) -> Result<Learned<T>> {
    learner.initialize_values(|_, _| ())?;
    while learner.steps < steps {
        let (first_step, mut total_reward) = (learner.steps, 0.0);
        for step in &log.entries()[..log.steps().min(steps - first_step) as usize] {
            let outcome = Step::new(step.next_state as usize, step.reward);
            let outcome =
                Step { terminated: log.model().is_terminal(outcome.next_state), ..outcome };
            learner.update(step.state as usize, step.action as usize, outcome)?;
            total_reward += step.reward.as_f64();
        }
        if learner.steps - first_step == log.steps() {
            observer(&end_episode(&mut learner, first_step, total_reward));
        }
    }
    learner.finish()
}

#[inline(always)]
fn start_state<T: Real>(
    environment: &(impl Tabular<T> + ?Sized),
    model: &Mdp<T>,
    random: &mut Random,
) -> Result<usize> {
    non_terminal_start(|| match environment.start(random) {
        state if state >= model.states() => Err(state_out_of_range(state, model.states())),
        state => Ok((!model.is_terminal(state)).then_some(state)),
    })
}

fn end_episode<'a, T: Real>(
    learner: &'a mut Learner<T, impl Regularizer<T>, impl ValueNormEstimator<T>>,
    first_step: u64,
    total_reward: f64,
) -> Episode<'a, T> {
    learner.episodes += 1;
    Episode {
        episodes: learner.episodes,
        steps: learner.steps,
        length: learner.steps - first_step,
        total_reward: T::of(total_reward),
        values: learner.table.values(),
        value_norm: learner.value_norm(),
    }
}
