//! The q-table of one run, and its update.

use super::batches::Feed;
use super::blow_up::Watch;
use super::q_learning::Settings;
use super::spaces::Spaces;
use super::{
    Episode, Learned, Schedule, ValueNormEstimator, double_value, greedy_value, td_target,
};
use crate::error::{Error, ErrorKind, Result, finite, non_negative};
use crate::math::simplex::settle;
use crate::math::tournament::Tournament;
use crate::math::{Norm, Random};
use crate::model::{Layout, Policy};
use crate::operator::{BellmanOperator, Regularized, Robust};
use crate::real::Real;
use crate::regularizer::{Backup, Context, Costs, Regularizer, RobustTerms};
use crate::uncertainty::{Experience, UncertaintySet};

pub(super) struct Table<'a, T: Real, R, E> {
    pub(super) spaces: &'a Spaces<T>,
    pub(super) steps: u64,
    episodes: u64,
    layout: Layout,
    discount: T,
    regularizer: &'a R,
    /// The set, and the values again, ranked for it.
    nature: Option<(&'a dyn UncertaintySet<T>, Tournament)>,
    uncertain_ends: bool,
    step_size: Schedule,
    /// One entry for each pair, and in double q-learning a second table after the first.
    q: Vec<T>,
    updates: Vec<u64>,
    /// Picks the table to update, if there are two.
    coin: Option<Random>,
    /// Each state's value at its last update, so that an update takes one greedy step.
    values: Vec<T>,
    feed: Option<Feed<E, T>>,
    /// NaN if there is no value term.
    value_norm: T,
    /// The size of the initial q-values.
    initial_size: T,
    watch: Watch<T>,
    /// Room for one state's policy, and for the mean of its two rows.
    policy: Vec<T>,
    mean: Vec<T>,
}

impl<'a, T: Real, R: Regularizer<T>, E: ValueNormEstimator<T>> Table<'a, T, R, E> {
    /// It must be [started](Self::start) before its first update.
    pub(super) fn new(
        regularizer: &'a R,
        estimator: E,
        settings: &'a Settings<T>,
        spaces: &'a Spaces<T>,
        random: &mut Random,
    ) -> Result<Self> {
        let (model, discount, set) = (&spaces.model, settings.discount, settings.set.as_deref());
        let penalty: &dyn Regularizer<T> = regularizer;
        let promises = match set {
            Some(set) => Robust::new(model, discount, set)?.with_regularizer(penalty)?.promises(),
            None => Regularized::new(model, discount, penalty)?.promises(),
        };
        let slowest = (discount.as_f64() + 2.0) / 3.0;
        let modulus = promises.modulus().map_or(slowest, |modulus| modulus.as_f64().min(slowest));
        let step_size =
            settings.step_size.unwrap_or(Schedule::decaying((1.0 - modulus).recip(), 1.0));
        let initial = model.each_pair().map(|(state, action)| {
            finite("initial q-value", (settings.initial_q)(state, spaces.action(state, action)))
                .map_err(|error| model.blame_pair(error, state, action))
        });
        let q = initial.collect::<Result<Vec<T>>>()?.repeat(1 + usize::from(settings.double));
        let [coin, draws] = [0; 2].map(|_| Random::new(random.bits()));
        let feed = |norm| Feed::new(estimator, norm, settings.batches, model.states(), draws);
        let feed = regularizer.value_norm().map(feed).transpose()?;
        let (values, most_actions) = (vec![T::zero(); model.states()], model.extent().most_actions);
        Ok(Self {
            spaces,
            steps: 0,
            episodes: 0,
            layout: model.layout().clone(),
            discount,
            regularizer,
            nature: set.map(|set| (set, Tournament::new(values.iter().map(|v| v.as_f64())))),
            uncertain_ends: settings.uncertain_ends,
            step_size: step_size.checked("step size")?,
            updates: vec![0; q.len()],
            initial_size: Norm::LINF.of(&q),
            q,
            coin: settings.double.then_some(coin),
            values,
            value_norm: if feed.is_some() { T::zero() } else { T::nan() },
            feed,
            watch: Watch::new(promises, discount),
            policy: vec![T::zero(); most_actions],
            mean: vec![T::zero(); most_actions],
        })
    }

    /// Values the initial q-table, and shows `visit` each state's policy.
    pub(super) fn start(&mut self, mut visit: impl FnMut(usize, &[T])) -> Result<()> {
        let model = &self.spaces.model;
        let mut acting = (0..model.states()).filter(|&state| !model.is_terminal(state));
        if let Some(state) = acting.clone().next() {
            // A set that cannot be learned is refused here, and not in the middle of an episode.
            self.fixed_target(state, 0)?;
        }
        acting.try_for_each(|state| {
            self.settle(state).map(|()| visit(state, self.policy_of(state)))
        })?;
        self.value_norm = self.feed.as_mut().map_or(T::nan(), |feed| feed.draw(None, &self.values));
        self.check_estimate()
    }

    /// Learns from one step, whose `next` state is `None` if it terminated. Returns the state's new
    /// greedy policy.
    #[inline(always)]
    pub(super) fn update(
        &mut self,
        state: usize,
        action: usize,
        reward: T,
        next: Option<usize>,
    ) -> Result<&[T]> {
        let pairs = self.layout.pairs(state);
        let (first, next_value) = match &mut self.coin {
            None => (0, next.map_or(T::zero(), |next| self.values[next])),
            Some(coin) => {
                let table = coin.below(2);
                self.crossed_value(table, next)
            }
        };
        let target = if next.is_none() && !self.uncertain_ends {
            reward + self.fixed_target(state, action)?
        } else {
            let step =
                Experience::new(self.context(state, pairs.len()), action, reward, next_value);
            match &self.nature {
                None => td_target(self.regularizer, None, &step)?,
                Some(_) => self.target_against_nature(state, step)?,
            }
        };
        let entry = first + pairs.start + action;
        let step_size = T::of(self.step_size.at(self.steps, self.updates[entry]));
        let q = self.q[entry] + step_size * (target - self.q[entry]);
        (self.q[entry], self.updates[entry], self.steps) =
            (q, self.updates[entry] + 1, self.steps + 1);
        let backup = self.revalue(state);
        if !(self.watch.passes(reward, backup.value()) & (q + backup.gap()).is_finite()) {
            self.review(state, action, reward, q, backup)?;
        }
        self.report(state)?;
        Ok(&self.policy[..pairs.len()])
    }

    /// Gives the value 0 to a state in which an episode terminated, if it allows actions but has
    /// never been acted in.
    pub(super) fn note_end(&mut self, state: usize) -> Result<()> {
        if self.values[state] == T::zero() || self.visits(state) > 0 {
            return Ok(());
        }
        self.set_value(state, T::zero());
        self.report(state)
    }

    /// The updates of all the state's pairs.
    pub(super) fn visits(&self, state: usize) -> u64 {
        let tables = self.updates.chunks(self.spaces.model.pairs());
        tables.flat_map(|updates| &updates[self.layout.pairs(state)]).sum()
    }

    /// Counts an episode that began at the step `first`.
    pub(super) fn end_episode(&mut self, first: u64, total_reward: f64) -> Episode<'_, T> {
        self.episodes += 1;
        Episode {
            episodes: self.episodes,
            steps: self.steps,
            length: self.steps - first,
            total_reward: T::of(total_reward),
            values: &self.values,
            value_norm: self.feed.as_ref().map(|_| self.value_norm),
        }
    }

    pub(super) fn finish(mut self) -> Result<Learned<T>> {
        let (spaces, model, pairs) = (self.spaces, &self.spaces.model, self.spaces.model.pairs());
        let (mut policy, mut robust_q) = (Vec::with_capacity(pairs), Vec::with_capacity(pairs));
        for state in (0..model.states()).filter(|&state| !model.is_terminal(state)) {
            let (before, actions) = (self.values[state], model.actions(state));
            self.settle(state)?;
            if self.visits(state) == 0 {
                self.values[state] = before;
            }
            let own = &mut self.policy[..actions];
            (own.iter()
                .try_for_each(|&p| non_negative("greedy policy's probability", p).map(drop)))
            .and_then(|()| settle("greedy policy's", own))
            .map_err(|error| model.blame_state(error, state))?;
            policy.extend_from_slice(own);
            robust_q.extend(self.layout.pairs(state).map(|pair| self.mean_q(pair)));
            self.take_shared_loss(state, &mut robust_q[self.layout.pairs(state)]);
        }
        let untried = |pair: &usize| self.updates[*pair..].iter().step_by(pairs).all(|&n| n == 0);
        let (layout, policy) = spaces.spread(policy, T::zero());
        Ok(Learned {
            policy: Policy::laid_out(layout, policy),
            robust_q: spaces.spread(robust_q, T::neg_infinity()).1,
            value_norm: self.feed.as_ref().map(|_| self.value_norm),
            unvisited_pairs: (0..pairs).filter(untried).count(),
            episodes: self.episodes,
            values: self.values,
        })
    }

    #[inline(always)]
    fn context(&self, state: usize, actions: usize) -> Context<'static, T> {
        Context::new(actions, self.discount).with_state(state).with_value_norm(self.value_norm)
    }

    fn policy_of(&self, state: usize) -> &[T] {
        &self.policy[..self.layout.pairs(state).len()]
    }

    #[inline(always)]
    fn mean_q(&self, pair: usize) -> T {
        match self.coin {
            Some(_) => T::of(0.5) * self.q[pair] + T::of(0.5) * self.q[self.q.len() / 2 + pair],
            None => self.q[pair],
        }
    }

    /// Takes the greedy step in a state, and keeps its value and its policy.
    #[inline(always)]
    fn revalue(&mut self, state: usize) -> Backup<T> {
        let pairs = self.layout.pairs(state);
        let (actions, at) = (pairs.len(), self.context(state, pairs.len()));
        let q = if self.coin.is_some() {
            pairs.enumerate().for_each(|(action, pair)| self.mean[action] = self.mean_q(pair));
            &self.mean[..actions]
        } else {
            &self.q[pairs]
        };
        let backup = greedy_value(self.regularizer, q, &at, &mut self.policy[..actions]);
        self.set_value(state, backup.value());
        backup
    }

    /// Like [`revalue`](Self::revalue), outside the loop of updates.
    #[inline(never)]
    fn settle(&mut self, state: usize) -> Result<()> {
        let backup = self.revalue(state);
        check_backup(backup).map_err(|error| self.spaces.model.blame_state(error, state))
    }

    #[inline(always)]
    fn set_value(&mut self, state: usize, value: T) {
        self.values[state] = value;
        if let Some((_, ranked)) = &mut self.nature {
            ranked.set(state, value.as_f64());
        }
    }

    /// Tells the estimator that the state's value has changed.
    #[inline(always)]
    fn report(&mut self, state: usize) -> Result<()> {
        let Some(feed) = &mut self.feed else { return Ok(()) };
        self.value_norm = feed.after(state, &self.values);
        self.check_estimate()
    }

    #[inline(always)]
    fn check_estimate(&self) -> Result<()> {
        match self.feed {
            Some(_) => non_negative("estimate of N(v)", self.value_norm).map(drop),
            None => Ok(()),
        }
    }

    /// Where this one of two tables starts, and the other's value of its greedy policy in `next`.
    #[inline(never)]
    fn crossed_value(&mut self, table: usize, next: Option<usize>) -> (usize, T) {
        let [own, other] = [table, 1 - table].map(|table| table * self.q.len() / 2);
        let Some(next) = next else { return (own, T::zero()) };
        let pairs = self.layout.pairs(next);
        let [choosing, valuing] = [own, other].map(|first| &self.q[first..][pairs.clone()]);
        let (at, policy) = (self.context(next, pairs.len()), &mut self.policy[..pairs.len()]);
        (own, double_value(self.regularizer, choosing, valuing, &at, policy).value())
    }

    #[inline(never)]
    fn target_against_nature(&self, state: usize, step: Experience<T>) -> Result<T> {
        let (set, least) = self.nature.as_ref().map(|(set, ranked)| (*set, ranked.least())).unzip();
        let step = step.with_values_above(&self.values, T::of(least.unwrap_or(f64::NAN)));
        td_target(self.regularizer, set, &step)
            .map_err(|error| self.spaces.model.blame_pair(error, state, step.action()))
    }

    /// The target where the reward and every value are 0.
    #[inline(never)]
    fn fixed_target(&self, state: usize, action: usize) -> Result<T> {
        let at = self.context(state, self.layout.pairs(state).len()).with_value_norm(T::zero());
        let (step, zero) = (Experience::new(at, action, T::zero(), T::zero()), [T::zero()]);
        td_target(self.regularizer, self.nature.as_ref().map(|it| it.0), &step.with_values(&zero))
    }

    /// Takes from the state's `q` what nature's budget for all its actions does, against its policy.
    fn take_shared_loss(&self, state: usize, q: &mut [T]) {
        let at = self.context(state, q.len());
        if RobustTerms::outline(self.regularizer, &at) != Costs::Whole {
            RobustTerms::with(q.len(), |terms| {
                self.regularizer.robust_terms(&at, terms);
                for &(weight, norm) in terms.norms() {
                    norm.add_gradient(self.policy_of(state), T::zero(), -weight, q);
                }
            });
        }
    }

    /// Looks into an update that may have gone wrong.
    #[cold]
    fn review(
        &mut self,
        state: usize,
        action: usize,
        reward: T,
        q: T,
        backup: Backup<T>,
    ) -> Result<()> {
        let model = &self.spaces.model;
        (finite("reward", reward).and_then(|_| check_backup(Backup::exact(q))))
            .map_err(|error| model.blame_pair(error, state, action))?;
        check_backup(backup).map_err(|error| model.blame_state(error, state))?;
        if !self.watch.explains(backup.value()) && self.watch.fixed_size.is_none() {
            self.watch.fixed_size = Some(self.fixed_size()?.as_f64());
        }
        match self.watch.explains(backup.value()) {
            true => Ok(()),
            false => Err(self.watch.divergence(self.steps)),
        }
    }

    /// The most that the start, and one step's penalties, add to a value whatever the others are.
    fn fixed_size(&self) -> Result<T> {
        let mut largest = T::zero();
        for (state, action) in self.spaces.model.each_pair() {
            largest = largest.max(self.fixed_target(state, action)?.abs());
            if action == 0 {
                let q = vec![T::zero(); self.layout.pairs(state).len()];
                let at = self.context(state, q.len()).with_value_norm(T::zero());
                largest = largest
                    .max(greedy_value(self.regularizer, &q, &at, &mut q.clone()).value().abs());
            }
        }
        Ok(largest + self.initial_size)
    }
}

fn check_backup<T: Real>(backup: Backup<T>) -> Result<(), Error> {
    if !backup.value().is_finite() {
        Err(ErrorKind::NotFinite { value: backup.value().as_f64() }.into())
    } else if !backup.gap().is_finite() {
        Err(ErrorKind::NotConvex.into())
    } else {
        Ok(())
    }
}
