//! The model itself.

use std::fmt;
use std::sync::Arc;

use super::labels::{ActionIds, Ids};
use super::layout::Layout;
use super::names::Vocabulary;
use crate::error::{Error, Result, non_negative};
use crate::math::kernel::sparse::SparseRows;
use crate::math::simplex::renormalize;
use crate::real::{Real, count};

const MAX_PRINTED_TRANSITIONS: usize = 64;

/// A finite Markov decision process, validated when it is made and immutable afterwards.
///
/// States may have different actions. A state with no actions is terminal, and its value is 0. The
/// discount belongs to the operator, not to the model. Clones of a model share their memory.
///
/// Make one with [`Mdp::builder`], [`Mdp::from_fn`], [`Mdp::from_matrices`] or
/// [`io::read_model`](crate::io::read_model), or take one from [`env`](mod@crate::env).
/// Methods that take a state or an action panic if it is out of range, as slices do.
#[derive(Clone, PartialEq)]
pub struct Mdp<T = f64> {
    pub(super) data: Arc<ModelData<T>>,
    /// The initial distribution, or empty if it is uniform over the non-terminal states.
    pub(super) initial: Arc<[T]>,
    pub(super) has_costs: bool,
}

#[derive(PartialEq)]
pub(super) struct ModelData<T> {
    pub(super) layout: Layout,
    /// One row for each pair, with increasing successors and no zeros.
    pub(super) rows: SparseRows<T>,
    /// Each pair's expected reward.
    pub(super) rewards: Vec<T>,
    /// Each transition's reward. Empty if rewards depend on the pair alone.
    pub(super) transition_rewards: Vec<T>,
    pub(super) state_ids: Ids,
    pub(super) action_ids: ActionIds,
    pub(super) names: Vocabulary,
    pub(super) extent: Extent,
}

/// Summary statistics that planners need, computed once because they take a pass over the model.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Extent {
    pub(crate) terminal_states: usize,
    pub(crate) most_actions: usize,
    pub(crate) most_successors: usize,
    /// The largest magnitude of any state's best reward.
    pub(crate) best_reward: f64,
    /// The lower and the upper bandwidth: the furthest that any transition goes down, and up, in
    /// state index.
    pub(crate) reach: (usize, usize),
}

/// One possible result of an action.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transition<T = f64> {
    /// The index of the next state.
    pub next_state: usize,
    /// The probability of this transition, which is above 0.
    pub probability: T,
    /// The reward for this transition.
    pub reward: T,
}

impl<T: Real> Mdp<T> {
    /// The number of states, terminal ones included.
    #[inline]
    pub fn states(&self) -> usize {
        self.data.layout.states()
    }

    /// The number of actions in `state`.
    #[inline]
    pub fn actions(&self, state: usize) -> usize {
        self.data.layout.pairs(state).len()
    }

    /// The number of state-action pairs.
    pub fn pairs(&self) -> usize {
        self.data.rewards.len()
    }

    /// The number of transitions with positive probability.
    pub fn transitions(&self) -> usize {
        self.data.rows.entries()
    }

    /// Whether `state` has no actions.
    #[inline]
    pub fn is_terminal(&self, state: usize) -> bool {
        self.actions(state) == 0
    }

    /// The expected reward of taking `action` in `state`.
    pub fn reward(&self, state: usize, action: usize) -> T {
        self.data.rewards[self.pair(state, action)]
    }

    /// The transitions of `action` in `state`, in increasing order of next state.
    pub fn successors(
        &self,
        state: usize,
        action: usize,
    ) -> impl ExactSizeIterator<Item = Transition<T>> + Clone {
        let pair = self.pair(state, action);
        let (columns, weights) = self.data.rows.row(pair);
        let entries = columns.iter().zip(weights).zip(self.data.rows.span(pair));
        entries.map(move |((&next_state, &probability), entry)| Transition {
            next_state: next_state as usize,
            probability,
            reward: *self.data.transition_rewards.get(entry).unwrap_or(&self.data.rewards[pair]),
        })
    }

    /// The probability of starting in `state`. By default the initial distribution is uniform over
    /// the non-terminal states.
    pub fn initial(&self, state: usize) -> T {
        if !self.initial.is_empty() {
            self.initial[state]
        } else if self.is_terminal(state) {
            T::zero()
        } else {
            count::<T>(self.states() - self.data.extent.terminal_states).recip()
        }
    }

    /// Whether an initial distribution was given, so that it is not the default one.
    pub fn has_initial(&self) -> bool {
        !self.initial.is_empty()
    }

    /// Whether the model was read from costs, such as a file's `cost` column.
    ///
    /// Its rewards are then the negated costs, and so are the values that a planner finds. Files and
    /// the command show both as costs again, by way of [`as_stated`](Self::as_stated).
    pub fn has_costs(&self) -> bool {
        self.has_costs
    }

    /// A reward or a value as the model's source would state it: negated if the model
    /// [has costs](Self::has_costs), and otherwise unchanged.
    pub fn as_stated(&self, reward: T) -> T {
        // Unlike negation, this never gives −0.
        if self.has_costs { T::zero() - reward } else { reward }
    }

    pub(crate) fn with_costs(self, has_costs: bool) -> Self {
        Self { has_costs, ..self }
    }

    /// Whether an episode may start in every state that is not terminal.
    pub(crate) fn starts_anywhere(&self) -> bool {
        self.initial.iter().enumerate().all(|(state, &p)| p > T::zero() || self.is_terminal(state))
    }

    /// Sets the initial distribution: one probability for each state.
    pub fn with_initial(mut self, probabilities: impl IntoIterator<Item = T>) -> Result<Self> {
        let mut initial: Vec<T> = probabilities.into_iter().take(self.states() + 1).collect();
        self.check_one_each("initial probability", &initial, non_negative)?;
        renormalize("initial", &mut initial)?;
        self.initial = initial.into();
        Ok(self)
    }

    /// The memory that the model holds, in bytes.
    pub fn heap_bytes(&self) -> usize {
        let numbers = self.data.rewards.capacity()
            + self.data.transition_rewards.capacity()
            + self.initial.len();
        let ModelData { state_ids, action_ids, names, .. } = &*self.data;
        let ids = state_ids.heap_bytes()
            + action_ids.heap_bytes()
            + names.states.heap_bytes()
            + names.actions.heap_bytes();
        self.data.rows.heap_bytes() + size_of::<T>() * numbers + 4 * (self.states() + 1) + ids
    }

    #[inline]
    pub(crate) fn pair(&self, state: usize, action: usize) -> usize {
        let pairs = self.data.layout.pairs(state);
        assert!(action < pairs.len(), "state {state} has no action {action}");
        pairs.start + action
    }

    #[inline]
    pub(crate) fn layout(&self) -> &Layout {
        &self.data.layout
    }

    #[inline]
    pub(crate) fn rows(&self) -> &SparseRows<T> {
        &self.data.rows
    }

    #[inline]
    pub(crate) fn rewards(&self) -> &[T] {
        &self.data.rewards
    }

    /// The rewards of a pair's transitions, or `None` if the model's rewards depend on the pair
    /// alone.
    #[inline]
    pub(crate) fn transition_rewards(&self, pair: usize) -> Option<&[T]> {
        self.data.transition_rewards.get(self.data.rows.span(pair))
    }

    /// Whether some action's reward depends on where it leads.
    pub(crate) fn has_transition_rewards(&self) -> bool {
        let varies = |rewards: &[T]| rewards.iter().any(|&reward| reward != rewards[0]);
        (0..self.pairs()).map_while(|pair| self.transition_rewards(pair)).any(varies)
    }

    /// The successors of all of a state's actions. One may come up several times.
    #[inline]
    pub(crate) fn next_states(&self, state: usize) -> &[u32] {
        self.rows().columns(self.layout().pairs(state))
    }

    /// Whether the state is terminal, or can only stay where it is for no reward.
    #[inline]
    pub(crate) fn is_end(&self, state: usize) -> bool {
        self.next_states(state).iter().all(|&next| next as usize == state)
            && self.rewards()[self.layout().pairs(state)].iter().all(|&reward| reward == T::zero())
    }

    /// The same model, with every reward 0.
    pub(crate) fn without_rewards(&self) -> Self {
        let data = ModelData {
            layout: self.data.layout.clone(),
            rows: self.data.rows.clone(),
            rewards: vec![T::zero(); self.pairs()],
            transition_rewards: Vec::new(),
            state_ids: self.data.state_ids.clone(),
            action_ids: self.data.action_ids.clone(),
            names: self.data.names.clone(),
            extent: Extent { best_reward: 0.0, ..self.data.extent },
        };
        Self { data: Arc::new(data), ..self.clone() }
    }

    /// Every reward of the model: each transition's, or else each pair's.
    pub(crate) fn all_rewards(&self) -> &[T] {
        let ModelData { rewards, transition_rewards, .. } = &*self.data;
        if transition_rewards.is_empty() { rewards } else { transition_rewards }
    }

    /// The nominal q-value r + γ⟨P, v⟩ of a pair.
    #[inline]
    pub(crate) fn q(&self, pair: usize, discount: T, values: &[T]) -> T {
        self.rewards()[pair] + discount * self.rows().dot(pair, values)
    }

    /// Every state and action, in order.
    pub(crate) fn each_pair(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.states()).flat_map(|state| (0..self.actions(state)).map(move |a| (state, a)))
    }

    /// Every state, action and next state, in order.
    pub(crate) fn each_transition(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        self.each_pair().flat_map(|(state, action)| {
            self.successors(state, action).map(move |step| (state, action, step.next_state))
        })
    }

    pub(crate) fn has_ids_of(&self, other: &Self) -> bool {
        let (own, other) = (&self.data, &other.data);
        own.state_ids == other.state_ids
            && own.action_ids == other.action_ids
            && own.names == other.names
    }

    /// Checks that `other` is the same model. `name` says what was made for `other`, for the error.
    pub(crate) fn check_same(&self, other: &Self, name: &str) -> Result<()> {
        match Arc::ptr_eq(&self.data, &other.data) || self.data == other.data {
            true => Ok(()),
            false => Err(Error::mismatch(format!("the {name} were made for another model"))),
        }
    }

    pub(crate) fn extent(&self) -> Extent {
        self.data.extent
    }

    /// Checks that `numbers` has one valid entry, called `name`, for each state.
    pub(crate) fn check_one_each(
        &self,
        name: &'static str,
        numbers: &[T],
        check: fn(&'static str, T) -> Result<T>,
    ) -> Result<()> {
        let states = self.states();
        if numbers.len() != states {
            let fault = if numbers.len() < states { "too few" } else { "too many" };
            let reason =
                format!("each of the {states} states needs one {name}, but there are {fault}");
            return Err(Error::mismatch(reason));
        }
        numbers.iter().enumerate().try_for_each(|(state, &number)| {
            check(name, number).map(drop).map_err(|error| self.blame_state(error, state))
        })
    }
}

/// A small model prints each transition as `(state, action, next_state, probability, reward)`.
impl<T: Real> fmt::Debug for Mdp<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Mdp");
        fields.field("states", &self.states());
        if self.transitions() > MAX_PRINTED_TRANSITIONS {
            fields.field("pairs", &self.pairs()).field("transitions", &self.transitions());
            return fields.finish_non_exhaustive();
        }
        let transitions = self.each_pair().flat_map(|(state, action)| {
            let steps = self.successors(state, action);
            steps.map(move |step| (state, action, step.next_state, step.probability, step.reward))
        });
        let transitions: Vec<_> = transitions.collect();
        fields.field("transitions", &format_args!("{transitions:?}")).finish_non_exhaustive()
    }
}
