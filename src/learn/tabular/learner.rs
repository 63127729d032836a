//! The q-learning update, which is the paper's Algorithm 2 for any regularizer.

use super::divergence_guard::DivergenceGuard;
use super::hooks::Borrowed;
use super::learned::Learned;
use super::norm_sampler::NormSampler;
use super::q_table::QTable;
use super::settings::Settings;
use super::targets::Targets;
use crate::env::Step;
use crate::error::{Result, check_discount, finite, non_negative};
use crate::learn::common::promises::operator_promises;
use crate::learn::common::schedule::Schedule;
use crate::learn::common::spaces::Spaces;
use crate::learn::estimator::ValueNormEstimator;
use crate::math::Random;
use crate::real::Real;
use crate::regularizer::{Backup, Regularizer};
use crate::uncertainty::Experience;

/// The state of one run. It learns from the steps that it is given, wherever they come from.
pub(super) struct Learner<'a, T: Real, R, E> {
    pub(super) table: QTable<'a, T, R>,
    pub(super) steps: u64,
    pub(super) episodes: u64,
    targets: Targets<'a, T>,
    step_size: Schedule,
    /// `None` if the regularizer has no value term.
    norm_sampler: Option<NormSampler<E, T>>,
    guard: DivergenceGuard<T>,
    /// The guard allows for this too, so that large initial q-values do not look like divergence.
    max_initial_q: T,
}

impl<'a, T: Real, R: Regularizer<T>, E: ValueNormEstimator<T>> Learner<'a, T, R, E> {
    /// Checks the settings. Call [`initialize_values`](Self::initialize_values) before any update.
    pub(super) fn new(
        regularizer: &'a R,
        estimator: E,
        (settings, hooks): (&Settings<T>, &Borrowed<'a, T>),
        spaces: &'a Spaces<T>,
        random: &mut Random,
    ) -> Result<Self> {
        let (model, discount) = (&spaces.model, check_discount(settings.discount)?);
        let promises = operator_promises(model, discount, regularizer, hooks.set)?;
        let [table_picker, batch_random] = [0; 2].map(|_| Random::new(random.bits()));
        let set = settings.set_and_kind(hooks.set, model)?;
        let mut targets = Targets::new(set, settings, spaces)?;
        let table =
            QTable::new(regularizer, (settings, hooks.initial_q), spaces, set, table_picker)?;
        let norm_sampler = regularizer.value_norm().map(|norm| {
            NormSampler::new(estimator, norm, settings.batches, model.states(), batch_random)
        });
        // An estimate of N(v) may be noisy, and then has to be averaged.
        let targets_are_means = targets.counts().is_some() && norm_sampler.is_none();
        Ok(Self {
            norm_sampler: norm_sampler.transpose()?,
            step_size: settings.checked_step_size(&promises, targets_are_means)?,
            targets,
            guard: DivergenceGuard::new(promises, discount),
            max_initial_q: table.max_abs_q(),
            table,
            steps: 0,
            episodes: 0,
        })
    }

    /// Computes each state's value and N(v) from the initial q-values. Calls `visit` with each
    /// non-terminal state and its greedy policy.
    pub(super) fn initialize_values(&mut self, mut visit: impl FnMut(usize, &[T])) -> Result<()> {
        let model = &self.table.spaces.model;
        for state in (0..model.states()).filter(|&state| !model.is_terminal(state)) {
            visit(state, self.table.update_value_and_policy(state)?);
        }
        if let Some(sampler) = &mut self.norm_sampler {
            self.table.value_norm = sampler.estimate_from_batch(None, self.table.values());
            self.check_value_norm()?;
        }
        Ok(())
    }

    /// Learns from one step, which must be marked as terminated if its next state is terminal.
    ///
    /// If the state's new greedy policy is a plain argmax, it returns that action. Otherwise the
    /// table's [`last_policy`](QTable::last_policy) has the policy.
    #[inline(always)]
    pub(super) fn update(
        &mut self,
        state: usize,
        action: usize,
        step: Step<usize, T>,
    ) -> Result<Option<usize>> {
        let table = &mut self.table;
        let (pairs, reward) = (table.pairs(state), step.reward);
        let (offset, next_value) = table.pick_table((!step.terminated).then_some(step.next_state));
        let entry = offset + pairs.start + action;
        let step_size = T::of(self.step_size.at(self.steps, table.update_count(entry)));
        let experience =
            Experience::new(table.context(state, pairs.len()), action, reward, next_value);
        let target = self.targets.target(
            table,
            (state, step.next_state, step.terminated),
            experience,
            step_size,
        )?;
        let q = table.move_toward(entry, target, step_size);
        self.steps += 1;

        let (before, (backup, only_action)) = (table.values()[state], table.update_value(state));
        if !(self.guard.observe(reward, backup.value()) & (q + backup.gap()).is_finite()) {
            self.check_update(state, action, reward, q, backup)?;
        }
        self.update_value_norm(state, before, backup.value())?;
        Ok(only_action)
    }

    /// Records that an episode terminated in this state. If the state has never been updated, it is
    /// taken to be terminal even though it allows actions, and its value becomes 0.
    pub(super) fn record_termination(&mut self, state: usize) -> Result<()> {
        let before = self.table.values()[state];
        if before == T::zero() || self.table.visits(state) > 0 {
            return Ok(());
        }
        self.table.set_value(state, T::zero());
        self.update_value_norm(state, before, T::zero())
    }

    /// The latest estimate of N(v), if the regularizer has a value term.
    pub(super) fn value_norm(&self) -> Option<T> {
        self.norm_sampler.as_ref().map(|_| self.table.value_norm)
    }

    pub(super) fn finish(mut self) -> Result<Learned<T>> {
        let value_norm = self.value_norm();
        Learned::from_table(self.table, self.targets.counts(), value_norm, self.episodes)
    }

    /// Estimates N(v) again, after the state's value has changed from `before` to `value`.
    #[inline(always)]
    fn update_value_norm(&mut self, state: usize, before: T, value: T) -> Result<()> {
        let Some(sampler) = &mut self.norm_sampler else { return Ok(()) };
        let estimate = sampler.estimate_after_update(state, before, value, self.table.values());
        let Some(estimate) = estimate else { return Ok(()) };
        self.table.value_norm = estimate;
        // Two comparisons are several times cheaper than the full check.
        if estimate >= T::zero() && estimate <= T::max_value() {
            Ok(())
        } else {
            self.check_value_norm()
        }
    }

    #[cold]
    fn check_value_norm(&self) -> Result<()> {
        non_negative("estimate of N(v)", self.table.value_norm).map(drop)
    }

    /// The full checks of an update whose result is very large or is not finite.
    #[cold]
    fn check_update(
        &mut self,
        state: usize,
        action: usize,
        reward: T,
        q: T,
        backup: Backup<T>,
    ) -> Result<()> {
        let model = &self.table.spaces.model;
        (finite("reward", reward).and_then(|_| self.table.check(Backup::exact(q))))
            .map_err(|error| model.blame_pair(error, state, action))?;
        self.table.check(backup).map_err(|error| model.blame_state(error, state))?;
        self.guard.check(backup.value(), self.steps, || {
            Ok(self.targets.max_constant_term(&self.table)? + self.max_initial_q)
        })
    }
}
