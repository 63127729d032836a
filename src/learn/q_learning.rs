//! The settings of tabular q-learning.

use std::fmt;

use super::episodes::{self, Observer};
use super::spaces::Spaces;
use super::table::Table;
use super::{Batches, Episode, IncrementalNorm, Learned, Schedule, ValueNormEstimator};
use crate::env::Tabular;
use crate::error::{Result, require};
use crate::math::Random;
use crate::model::Log;
use crate::real::Real;
use crate::regularizer::Regularizer;
use crate::uncertainty::UncertaintySet;

/// Tabular q-learning with any regularizer and any norm estimator. The settings are validated when
/// it runs.
///
/// With (s,a)-rectangular [`R2`](crate::regularizer::R2) it is the paper's Algorithm 2. With Shannon's
/// entropy it is soft q-learning, and with Tsallis's sparse q-learning. The default schedules meet
/// the conditions of the paper's convergence theorem.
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
#[must_use]
pub struct QLearning<'a, T: Real = f64, R = (), E = IncrementalNorm<T>> {
    regularizer: R,
    estimator: E,
    settings: Settings<'a, T>,
    observer: Box<Observer<'a, T>>,
}

pub(super) struct Settings<'a, T: Real> {
    pub(super) discount: T,
    pub(super) set: Option<Box<dyn UncertaintySet<T> + 'a>>,
    pub(super) batches: Option<Batches>,
    pub(super) double: bool,
    pub(super) step_size: Option<Schedule>,
    pub(super) initial_q: Box<dyn Fn(usize, usize) -> T + 'a>,
    pub(super) uncertain_ends: bool,
    exploration: Option<Schedule>,
    time_limit: Option<u64>,
    seed: u64,
}

impl<T: Real> QLearning<'_, T> {
    /// Ordinary q-learning, for a discount in [0, 1).
    pub fn new(discount: T) -> Self {
        let settings = Settings {
            discount,
            set: None,
            batches: None,
            double: false,
            step_size: None,
            initial_q: Box::new(|_, _| T::zero()),
            uncertain_ends: true,
            exploration: None,
            time_limit: None,
            seed: 0,
        };
        Self {
            regularizer: (),
            estimator: IncrementalNorm::new(),
            settings,
            observer: Box::new(|_| ()),
        }
    }
}

impl<'a, T: Real, R: Regularizer<T>, E: ValueNormEstimator<T> + Clone> QLearning<'a, T, R, E> {
    /// Sets the penalty. It sees only the actions that a state allows, numbered from 0.
    pub fn regularizer<New: Regularizer<T>>(self, regularizer: New) -> QLearning<'a, T, New, E> {
        let Self { estimator, settings, observer, .. } = self;
        QLearning { regularizer, estimator, settings, observer }
    }

    /// Sets how the penalty's N(v) is estimated. Each run starts from a clone. The default is
    /// [`IncrementalNorm`].
    pub fn estimator<New: ValueNormEstimator<T> + Clone>(
        self,
        estimator: New,
    ) -> QLearning<'a, T, R, New> {
        let Self { regularizer, settings, observer, .. } = self;
        QLearning { regularizer, estimator, settings, observer }
    }

    /// Sets what the estimator is shown. The default follows from its
    /// [`accuracy`](ValueNormEstimator::accuracy).
    pub fn batches(mut self, batches: Batches) -> Self {
        self.settings.batches = Some(batches);
        self
    }

    /// Lets nature choose from a set with a [`sampled_loss`](UncertaintySet::sampled_loss):
    /// [`Contamination`](crate::uncertainty::Contamination) over all states, or the
    /// [`Conic`](crate::uncertainty::Conic) form of R², which is the paper's robust baseline.
    pub fn uncertainty_set(mut self, set: impl UncertaintySet<T> + 'a) -> Self {
        self.settings.set = Some(Box::new(set));
        self
    }

    /// Sets whether to keep two tables, each of which values the other's greedy policy. The agent
    /// acts on their mean. The default is one table.
    pub fn double(mut self, double: bool) -> Self {
        self.settings.double = double;
        self
    }

    /// Sets the step size. The default is 1/(1 + (1 − L)·n) for a pair that has had n updates, where L
    /// is the operator's modulus, but at most γ + ⅔·(1 − γ).
    pub fn step_size(mut self, schedule: Schedule) -> Self {
        self.settings.step_size = Some(schedule);
        self
    }

    /// Sets the chance of an action that is uniform over those allowed, and not from the greedy
    /// policy. By default it falls from 1 to 0.1 over the run.
    pub fn exploration(mut self, schedule: Schedule) -> Self {
        self.settings.exploration = Some(schedule);
        self
    }

    /// Starts each allowed pair at `q(state, action)`, and not at 0.
    pub fn initial_q(mut self, q: impl Fn(usize, usize) -> T + 'a) -> Self {
        self.settings.initial_q = Box::new(q);
        self
    }

    /// Sets whether nature can also redirect a step that terminated. By default it can, as in the
    /// paper's formulas and in planning. The authors' code drops the transition penalty there.
    pub fn uncertain_ends(mut self, uncertain: bool) -> Self {
        self.settings.uncertain_ends = uncertain;
        self
    }

    /// Truncates episodes after this many steps, in place of the environment's limit.
    ///
    /// If neither is set, the limit is 2/(1 − γ), so that no state traps the learner. Unless a
    /// [`known_model`](Tabular::known_model) may start anywhere, it is longer by 10 for each state.
    pub fn time_limit(mut self, steps: u64) -> Self {
        self.settings.time_limit = Some(steps);
        self
    }

    /// Sets the seed of everything random, the environment included. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Calls `observer` at the end of each episode, or of each pass through a log.
    pub fn observer(self, observer: impl FnMut(&Episode<T>) + 'a) -> Self {
        Self { observer: Box::new(observer), ..self }
    }

    /// Acts in the environment for this many steps, with one update after each.
    ///
    /// Fails with [`Diverged`](crate::ErrorKind::Diverged) if the operator is not known to contract
    /// and a value passes 100 times the most that the rewards and fixed penalties could add up to.
    pub fn learn(
        &mut self,
        environment: &(impl Tabular<T> + ?Sized),
        steps: u64,
    ) -> Result<Learned<T>> {
        let (spaces, settings) = (Spaces::of(environment)?, &self.settings);
        let mut random = Random::new(settings.seed);
        let table =
            Table::new(&self.regularizer, self.estimator.clone(), settings, &spaces, &mut random)?;
        let exploration = settings.exploration.unwrap_or(Schedule::linear(1.0, 0.1, steps));
        let time_limit = settings.time_limit.or(environment.time_limit()).unwrap_or_else(|| {
            let way = if spaces.starts_anywhere { 0 } else { 10 * spaces.model.states() as u64 };
            (2.0 / (1.0 - settings.discount.as_f64())).round() as u64 + way
        });
        require(time_limit > 0, "time limit", 0.0, "at least 1")?;
        let plan = episodes::Plan {
            steps,
            time_limit,
            exploration: exploration.checked("exploration rate")?,
        };
        episodes::act(table, environment, plan, random, &mut self.observer)
    }

    /// Makes this many updates from the log, in its order, and starts over at its end.
    ///
    /// States and actions have the indices of the log's [`model`](Log::model), whose values it learns.
    pub fn replay(&mut self, log: &Log<T>, steps: u64) -> Result<Learned<T>> {
        let (spaces, settings) = (Spaces::of_model(log.model().clone()), &self.settings);
        let random = &mut Random::new(settings.seed);
        let table =
            Table::new(&self.regularizer, self.estimator.clone(), settings, &spaces, random)?;
        episodes::replay(table, log, steps, &mut self.observer)
    }
}

impl<T: Real, R, E> fmt::Debug for QLearning<'_, T, R, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QLearning")
            .field("discount", &self.settings.discount)
            .field("double", &self.settings.double)
            .field("seed", &self.settings.seed)
            .finish_non_exhaustive()
    }
}
