//! The public builder of tabular q-learning.

use std::fmt;
use std::marker::PhantomData;

use super::episodes;
use super::hooks::{Episode, Fits, Hooks, InitialQ, LocalHooks, Observer, SendHooks, Set};
use super::learned::Learned;
use super::learner::Learner;
use super::norm_sampler::Batches;
use super::settings::Settings;
use crate::env::Tabular;
use crate::error::Result;
use crate::learn::common::schedule::Schedule;
use crate::learn::common::spaces::Spaces;
use crate::learn::estimator::{IncrementalNorm, ValueNormEstimator};
use crate::math::Random;
use crate::model::Log;
use crate::real::Real;
use crate::regularizer::Regularizer;
use crate::uncertainty::UncertaintySet;

/// Tabular q-learning, with any regularizer and any norm estimator.
///
/// Q-learning keeps a table with one number, q(s, a), for each pair of a state s and an action a. The
/// number estimates the discounted reward of taking a in s and acting well afterwards. After each step
/// from s to s′ with the reward r, the learner moves q(s, a) part of the way toward a target. In
/// ordinary q-learning the target is r + γ·max q(s′, ·). A regularizer subtracts its penalty from this,
/// as [`td_target`](crate::learn::td_target) describes.
///
/// Start with [`new`](Self::new) and change any settings. Then call [`learn`](Self::learn) to act in an
/// environment, or [`replay`](Self::replay) to learn from a log. These two check the settings.
///
/// With (s,a)-rectangular [`R2`](crate::regularizer::R2) this is the paper's Algorithm 2. With Shannon's
/// entropy it is soft q-learning, and with Tsallis's entropy it is sparse q-learning. The default
/// schedules meet the conditions of the paper's convergence theorem.
///
/// ```
/// # use r2mdp::prelude::*;
/// let model = env::Garnet::new(6, 3).sample(0)?;
/// let r2 = R2::builder(Norm::L2).transition_radius(0.02).reward_radius(0.1).build()?;
/// let learned = QLearning::new(0.8).regularizer(&r2).learn(&Simulator::new(&model), 200_000)?;
///
/// let planned = solve(&Regularized::new(&model, 0.8, &r2)?)?;
/// assert!((learned.values()[0] - planned.values()[0] as f64).abs() < 0.03);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct QLearning<'a, T: Real = f64, R = (), E = IncrementalNorm<T>, H = LocalHooks<'a, T>> {
    regularizer: R,
    estimator: E,
    settings: Settings<T>,
    hooks: H,
    lifetime: PhantomData<&'a ()>,
}

impl<T: Real> QLearning<'_, T> {
    /// Ordinary q-learning, for a discount in [0, 1).
    ///
    /// Its set and its closures need not be `Send`, so it is not. For one that is, use
    /// [`sendable`](Self::sendable).
    pub fn new(discount: T) -> Self {
        Self::with_hooks(discount, LocalHooks::new())
    }
}

impl<'a, T: Real> QLearning<'a, T, (), IncrementalNorm<T>, SendHooks<'a, T>> {
    /// Like [`new`](Self::new), for a learner that can be sent to another thread. Its set and its closures
    /// must then be `Send`.
    pub fn sendable(discount: T) -> Self {
        Self::with_hooks(discount, SendHooks::new())
    }
}

impl<T: Real, H> QLearning<'_, T, (), IncrementalNorm<T>, H> {
    fn with_hooks(discount: T, hooks: H) -> Self {
        let (estimator, settings) = (IncrementalNorm::new(), Settings::new(discount));
        Self { regularizer: (), estimator, settings, hooks, lifetime: PhantomData }
    }
}

impl<'a, T: Real, R, E, H> QLearning<'a, T, R, E, H> {
    /// Learns the values under the worst model in `set`.
    ///
    /// Any set will do, in one of three ways:
    ///
    /// - With [`OnActions`](crate::uncertainty::OnActions), each state's value is computed from its own
    ///   q-values. This takes no more memory than ordinary q-learning.
    /// - If the set has a [`sampled_loss`](UncertaintySet::sampled_loss), each target pays that loss.
    /// - Otherwise the learner counts each pair's successors and their mean rewards, and asks the set
    ///   about that row at each step. Memory grows with the transitions that were seen. Such a set
    ///   cannot be combined with [`double`](Self::double), or with `uncertain_ends(false)`.
    pub fn uncertainty_set(mut self, set: impl UncertaintySet<T> + Fits<H, Set> + 'a) -> Self {
        set.put_in(&mut self.hooks);
        self
    }

    /// Sets the initial q-value of each allowed pair to `q(state, action)`. The default is 0.
    pub fn initial_q(mut self, q: impl Fn(usize, usize) -> T + Fits<H, InitialQ> + 'a) -> Self {
        q.put_in(&mut self.hooks);
        self
    }

    /// Calls `observer` at the end of each episode, or of each pass through a log. The learner's clones share
    /// it.
    pub fn observer(mut self, observer: impl FnMut(&Episode<T>) + Fits<H, Observer> + 'a) -> Self {
        observer.put_in(&mut self.hooks);
        self
    }
}

impl<'a, T: Real, R: Regularizer<T>, E: ValueNormEstimator<T> + Clone, H: Hooks<T>>
    QLearning<'a, T, R, E, H>
{
    /// Sets the regularizer. It is given only the actions that a state allows, renumbered from 0.
    pub fn regularizer<New: Regularizer<T>>(self, regularizer: New) -> QLearning<'a, T, New, E, H> {
        let Self { estimator, settings, hooks, lifetime, .. } = self;
        QLearning { regularizer, estimator, settings, hooks, lifetime }
    }

    /// Sets how N(v), the norm of the values in R²'s penalty, is estimated. Each run starts from a
    /// clone of `estimator`. The default is [`IncrementalNorm`].
    pub fn estimator<New: ValueNormEstimator<T> + Clone>(
        self,
        estimator: New,
    ) -> QLearning<'a, T, R, New, H> {
        let Self { regularizer, settings, hooks, lifetime, .. } = self;
        QLearning { regularizer, estimator, settings, hooks, lifetime }
    }

    /// Sets which states' values the estimator is given. The default depends on the estimator's
    /// [`accuracy`](ValueNormEstimator::accuracy).
    pub fn batches(mut self, batches: Batches) -> Self {
        self.settings.batches = Some(batches);
        self
    }

    /// Sets whether to use double q-learning, which counters the upward bias of a maximum over noisy
    /// q-values. It keeps two tables, each of which values the other's greedy policy, and acts on their
    /// mean. The default is one table.
    pub fn double(mut self, double: bool) -> Self {
        self.settings.double = double;
        self
    }

    /// Sets the step size: the fraction of the way to its target that a q-value moves in one update.
    ///
    /// The default is 1/(1 + (1 − L)·n) for a pair that has had n updates. L is the operator's
    /// [modulus](crate::operator::Promises::modulus) of contraction, capped at γ + ⅔·(1 − γ). If the
    /// targets come from counted successors and need no estimate of N(v), the default is 1.
    pub fn step_size(mut self, schedule: Schedule) -> Self {
        self.settings.step_size = Some(schedule);
        self
    }

    /// Sets the ε of ε-greedy exploration: the probability of drawing the action uniformly from the
    /// allowed ones, and not from the greedy policy. By default it falls from 1 to 0.1 over the run.
    pub fn exploration(mut self, schedule: Schedule) -> Self {
        self.settings.exploration = Some(schedule);
        self
    }

    /// Sets whether nature, the adversary, can also change the next state of a step that terminated.
    ///
    /// By default it can, as in the paper's formulas and in planning. With `false` such a step pays no
    /// penalty for uncertain transitions, as in the code of the paper's authors.
    pub fn uncertain_ends(mut self, uncertain: bool) -> Self {
        self.settings.uncertain_ends = uncertain;
        self
    }

    /// Truncates episodes after this many steps, in place of the environment's limit.
    ///
    /// If neither limit is set, the limit is 2/(1 − γ) + 10·|S| steps, so that the learner cannot stay
    /// in one part of the states for ever. The 10·|S| steps give it time to reach distant states, and
    /// are left out if the [`known_model`](Tabular::known_model) may start in any state.
    pub fn time_limit(mut self, steps: u64) -> Self {
        self.settings.time_limit = Some(steps);
        self
    }

    /// Sets the seed of everything random, the environment included. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Acts in the environment for this many steps, with one update after each.
    ///
    /// Fails with [`Diverged`](crate::ErrorKind::Diverged) if the operator is not known to contract
    /// and a value passes 100 times the most that the rewards, and the penalties that do not depend
    /// on the values, could add up to.
    pub fn learn(
        &mut self,
        environment: &(impl Tabular<T> + ?Sized),
        steps: u64,
    ) -> Result<Learned<T>> {
        let (spaces, settings) = (Spaces::of(environment)?, &self.settings);
        let (hooks, mut random) = (self.hooks.borrowed(), Random::new(settings.seed));
        let learner = Learner::new(
            &self.regularizer,
            self.estimator.clone(),
            (settings, &hooks),
            &spaces,
            &mut random,
        )?;
        episodes::act(learner, environment, settings, steps, random, hooks.observer)
    }

    /// Makes this many updates from the log's steps, in order, and starts over when the log ends.
    ///
    /// It learns the values of the log's [`model`](Log::model), and numbers states and actions as that
    /// model does.
    pub fn replay(&mut self, log: &Log<T>, steps: u64) -> Result<Learned<T>> {
        let (spaces, settings) = (Spaces::of_model(log.model().clone()), &self.settings);
        let (hooks, random) = (self.hooks.borrowed(), &mut Random::new(settings.seed));
        let learner = Learner::new(
            &self.regularizer,
            self.estimator.clone(),
            (settings, &hooks),
            &spaces,
            random,
        )?;
        episodes::replay(learner, log, steps, hooks.observer)
    }
}

impl<T: Real, R, E, H> fmt::Debug for QLearning<'_, T, R, E, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QLearning")
            .field("discount", &self.settings.discount)
            .field("double", &self.settings.double)
            .field("seed", &self.settings.seed)
            .finish_non_exhaustive()
    }
}
