//! The q-values of a run, and the state values that follow from them.

use std::ops::Range;

use super::settings::Settings;
use crate::error::{Result, finite};
use crate::learn::common::action_nature::ActionNature;
use crate::learn::common::set_kind::SetKind;
use crate::learn::common::spaces::Spaces;
use crate::learn::common::target::{check_backup, double_value, greedy_step, make_deterministic};
use crate::math::tournament::Tournament;
use crate::math::{Norm, Random};
use crate::model::Layout;
use crate::real::Real;
use crate::regularizer::{Backup, Context, Regularizer};
use crate::uncertainty::{Support, UncertaintySet};

pub(super) struct QTable<'a, T: Real, R> {
    pub(super) spaces: &'a Spaces<T>,
    pub(super) regularizer: &'a R,
    /// The latest estimate of N(v), or NaN if the regularizer has no value term.
    pub(super) value_norm: T,
    discount: T,
    layout: Layout,
    /// One entry for each pair. In double q-learning a second table follows the first.
    q: Vec<T>,
    update_counts: Vec<u64>,
    /// In double q-learning, this picks the table to update.
    table_picker: Option<Random>,
    /// Each state's value as of its last update, so that an update needs only one greedy step.
    values: Vec<T>,
    /// Tracks the minimum of `values`, which only a set on the transitions needs.
    min_value: Option<Tournament>,
    /// The q-values stay nominal if nature changes the actions, and a state's value pays for it.
    pub(super) action_nature: Option<ActionNature<&'a dyn UncertaintySet<T>, T>>,
    /// Buffers for one state: its greedy policy, and the mean of its q-values in the two tables.
    policy: Vec<T>,
    mean_row: Vec<T>,
}

impl<'a, T: Real, R: Regularizer<T>> QTable<'a, T, R> {
    /// A table of the initial q-values. Each state's value is 0 until its first greedy step.
    pub(super) fn new(
        regularizer: &'a R,
        (settings, initial_q): (&Settings<T>, &dyn Fn(usize, usize) -> T),
        spaces: &'a Spaces<T>,
        set: Option<(&'a dyn UncertaintySet<T>, SetKind)>,
        table_picker: Random,
    ) -> Result<Self> {
        let model = &spaces.model;
        let initial = model.each_pair().map(|(state, action)| {
            finite("initial q-value", initial_q(state, spaces.action(state, action)))
                .map_err(|error| model.blame_pair(error, state, action))
        });
        let q = initial.collect::<Result<Vec<T>>>()?.repeat(1 + usize::from(settings.double));
        let (values, max_actions) = (vec![T::zero(); model.states()], model.extent().most_actions);
        let track_minimum = || Tournament::new(values.iter().map(|value| value.as_f64()));
        let needs_minimum = set.is_some_and(|(set, kind)| match kind {
            SetKind::SampledLoss => true,
            SetKind::OnActions => false,
            SetKind::SampledRows => set.support() == Support::All,
        });
        let on_actions = set.filter(|&(_, kind)| kind == SetKind::OnActions);
        Ok(Self {
            spaces,
            regularizer,
            value_norm: if regularizer.value_norm().is_some() { T::zero() } else { T::nan() },
            discount: settings.discount,
            layout: model.layout().clone(),
            update_counts: vec![0; q.len()],
            q,
            table_picker: settings.double.then_some(table_picker),
            min_value: needs_minimum.then(track_minimum),
            action_nature: on_actions.map(|(set, _)| ActionNature::new(set, model)),
            values,
            policy: vec![T::zero(); max_actions],
            mean_row: vec![T::zero(); max_actions],
        })
    }

    #[inline(always)]
    pub(super) fn pairs(&self, state: usize) -> Range<usize> {
        self.layout.pairs(state)
    }

    #[inline(always)]
    pub(super) fn context(&self, state: usize, actions: usize) -> Context<'a, T> {
        let at = Context::new(actions, self.discount).in_model(&self.spaces.model, state);
        at.with_value_norm(self.value_norm).without_proof()
    }

    #[inline(always)]
    pub(super) fn values(&self) -> &[T] {
        &self.values
    }

    pub(super) fn into_values(self) -> Vec<T> {
        self.values
    }

    /// The smallest of the values, or NaN if the run does not track it.
    #[inline]
    pub(super) fn min_value(&self) -> T {
        T::of(self.min_value.as_ref().map_or(f64::NAN, Tournament::least))
    }

    pub(super) fn lowest_state(&self) -> Option<usize> {
        self.min_value.as_ref().map(Tournament::winner)
    }

    #[inline(always)]
    pub(super) fn set_value(&mut self, state: usize, value: T) {
        self.values[state] = value;
        if let Some(min_value) = &mut self.min_value {
            min_value.set(state, value.as_f64());
        }
    }

    /// The pair's q-value, which in double q-learning is the mean of the two tables.
    #[inline(always)]
    pub(super) fn mean_q(&self, pair: usize) -> T {
        match self.table_picker {
            Some(_) => T::of(0.5) * self.q[pair] + T::of(0.5) * self.q[self.q.len() / 2 + pair],
            None => self.q[pair],
        }
    }

    pub(super) fn max_abs_q(&self) -> T {
        Norm::LINF.of(&self.q)
    }

    /// The number of updates to all the state's pairs.
    pub(super) fn visits(&self, state: usize) -> u64 {
        let tables = self.update_counts.chunks(self.spaces.model.pairs());
        tables.flat_map(|counts| &counts[self.pairs(state)]).sum()
    }

    pub(super) fn unvisited_pairs(&self) -> usize {
        let pairs = self.spaces.model.pairs();
        let is_unvisited =
            |pair: &usize| self.update_counts[*pair..].iter().step_by(pairs).all(|&n| n == 0);
        (0..pairs).filter(is_unvisited).count()
    }

    /// Picks the table to update. Returns the offset of its entries, and the value of the `next` state
    /// to bootstrap from, which is 0 if there is no next state.
    #[inline(always)]
    pub(super) fn pick_table(&mut self, next: Option<usize>) -> (usize, T) {
        match &mut self.table_picker {
            None => (0, next.map_or(T::zero(), |next| self.values[next])),
            Some(random) => {
                let table = random.below(2);
                self.double_bootstrap(table, next)
            }
        }
    }

    /// In double q-learning, `table` chooses the policy in `next` and the other table values it.
    #[inline(never)]
    fn double_bootstrap(&mut self, table: usize, next: Option<usize>) -> (usize, T) {
        let [own, other] = [table, 1 - table].map(|table| table * self.q.len() / 2);
        let Some(next) = next else { return (own, T::zero()) };
        let pairs = self.pairs(next);
        let [choosing, valuing] = [own, other].map(|offset| &self.q[offset..][pairs.clone()]);
        let (at, policy) = (self.context(next, pairs.len()), &mut self.policy[..pairs.len()]);
        let backup = match &self.action_nature {
            None => double_value(self.regularizer, choosing, valuing, &at, policy),
            Some(nature) => nature.double_value(self.regularizer, [choosing, valuing], &at, policy),
        };
        (own, backup.value())
    }

    #[inline(always)]
    pub(super) fn update_count(&self, entry: usize) -> u64 {
        self.update_counts[entry]
    }

    /// Moves one q-value toward `target`, and returns the new q-value.
    #[inline(always)]
    pub(super) fn move_toward(&mut self, entry: usize, target: T, step_size: T) -> T {
        self.update_counts[entry] += 1;
        self.move_without_counting(entry, target, step_size)
    }

    #[inline(always)]
    pub(super) fn move_without_counting(&mut self, entry: usize, target: T, step_size: T) -> T {
        let q = &mut self.q[entry];
        *q = *q + step_size * (target - *q);
        *q
    }

    /// Takes the greedy step in a state, and stores the state's new value. If the greedy policy is a
    /// plain argmax, it returns that action. Otherwise [`last_policy`](Self::last_policy) has the policy.
    #[inline(always)]
    pub(super) fn update_value(&mut self, state: usize) -> (Backup<T>, Option<usize>) {
        let pairs = self.pairs(state);
        let (actions, at) = (pairs.len(), self.context(state, pairs.len()));
        let q = if self.table_picker.is_some() {
            pairs.enumerate().for_each(|(action, pair)| self.mean_row[action] = self.mean_q(pair));
            &self.mean_row[..actions]
        } else {
            &self.q[pairs]
        };
        let policy = &mut self.policy[..actions];
        let greedy = match &self.action_nature {
            None => greedy_step(self.regularizer, q, &at, policy),
            Some(nature) => nature.greedy_step(self.regularizer, q, &at, policy),
        };
        self.set_value(state, greedy.0.value());
        greedy
    }

    /// Like [`update_value`](Self::update_value), but checks the result and always returns a policy.
    #[inline(never)]
    pub(super) fn update_value_and_policy(&mut self, state: usize) -> Result<&[T]> {
        let (backup, only_action) = self.update_value(state);
        if let Some(action) = only_action {
            make_deterministic(&mut self.policy[..self.layout.pairs(state).len()], action);
        }
        self.check(backup).map_err(|error| self.spaces.model.blame_state(error, state))?;
        Ok(self.last_policy(state))
    }

    /// Fails unless a number that came from a greedy step is usable.
    pub(super) fn check(&self, backup: Backup<T>) -> Result<()> {
        self.action_nature
            .as_ref()
            .map_or_else(|| check_backup(backup), |nature| nature.check(backup))
    }

    /// The policy from the last greedy step, which must have been taken in this state.
    #[inline]
    pub(super) fn last_policy(&self, state: usize) -> &[T] {
        &self.policy[..self.pairs(state).len()]
    }
}
