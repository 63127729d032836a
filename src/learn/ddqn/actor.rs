//! The episode that a learner is in.

use super::Stream;
use super::replay::Move;
use super::senses::Sight;
use crate::env::Observable;
use crate::error::{Error, Result, finite};
use crate::learn::episodes::MOST_FALSE_STARTS;
use crate::math::Random;
use crate::real::Real;

/// A state may be of any type, so a checkpoint holds the episode's actions, and takes them again.
pub(super) struct Actor<S> {
    state: S,
    world: Random,
    pub(super) sight: Sight,
    pub(super) actions: Vec<u32>,
    pub(super) total_reward: f64,
}

/// What the last action brought.
pub(super) struct Outcome {
    from: Sight,
    action: usize,
    reward: f64,
    terminated: bool,
    pub(super) ends: bool,
}

impl<S> Actor<S> {
    pub(super) fn start<T: Real>(
        environment: &(impl Observable<T, State = S> + ?Sized),
        seed: u64,
        episode: u64,
    ) -> Result<Self> {
        let mut world = Stream::Episode.at(seed, episode);
        for _ in 0..MOST_FALSE_STARTS {
            let state = environment.start(&mut world);
            let sight = Sight::of(environment, &state)?;
            if !sight.seen().is_terminal() {
                return Ok(Self { state, world, sight, actions: Vec::new(), total_reward: 0.0 });
            }
        }
        Err(Error::mismatch("every episode starts in a terminal state"))
    }

    pub(super) fn take<T: Real>(
        &mut self,
        environment: &(impl Observable<T, State = S> + ?Sized),
        action: usize,
    ) -> Result<Outcome> {
        let step = environment.step(&self.state, action, &mut self.world);
        let reward = finite("reward", step.reward)?.as_f64();
        let from = std::mem::replace(&mut self.sight, Sight::of(environment, &step.next_state)?);
        self.state = step.next_state;
        self.actions.push(action as u32);
        self.total_reward += reward;
        let terminated = step.terminated || self.sight.seen().is_terminal();
        Ok(Outcome { from, action, reward, terminated, ends: terminated || step.truncated })
    }

    pub(super) fn last_move<'a>(&'a self, outcome: &'a Outcome) -> Move<'a> {
        let Outcome { action, reward, terminated, .. } = *outcome;
        Move { from: outcome.from.seen(), action, reward, to: self.sight.seen(), terminated }
    }

    /// Takes again the `actions` of an episode that had not ended.
    pub(super) fn retrace<T: Real>(
        &mut self,
        environment: &(impl Observable<T, State = S> + ?Sized),
        actions: &[u32],
    ) -> Result<()> {
        for action in actions.iter().map(|&action| action as usize) {
            let allowed = self.sight.seen().actions().any(|allowed| allowed == action);
            if !allowed || self.take(environment, action)?.ends {
                return Err(Error::mismatch(
                    "its last episode goes another way in this environment",
                ));
            }
        }
        Ok(())
    }

    /// The features and rewards of a few fixed steps, which tell one environment from another.
    pub(super) fn fingerprint<T: Real>(
        environment: &(impl Observable<T, State = S> + ?Sized),
    ) -> Result<Vec<f64>> {
        let (mut numbers, mut random) = (Vec::new(), Random::new(0));
        for episode in 0..4 {
            let mut actor = Self::start(environment, 0, episode)?;
            for _ in 0..4 {
                let actions: Vec<usize> = actor.sight.seen().actions().collect();
                let outcome = actor.take(environment, actions[random.below(actions.len())])?;
                numbers.extend(actor.sight.features.iter().map(|&feature| f64::from(feature)));
                numbers.push(outcome.reward);
                if outcome.ends {
                    break;
                }
            }
        }
        Ok(numbers)
    }
}
