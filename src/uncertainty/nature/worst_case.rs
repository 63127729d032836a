//! The worst case of one state against a given policy.

use crate::math::scratch::with_spare;
use crate::math::simplex::inner;
use crate::real::Real;
use crate::regularizer::Backup;
use crate::uncertainty::interface::UncertaintySet;
use crate::uncertainty::neighbours::Outcome;
use crate::uncertainty::properties::SetProperties;
use crate::uncertainty::row::Row;
use crate::uncertainty::row_buffer::{RowBuffer, RowFormat};
use crate::uncertainty::rows::Rows;
use crate::uncertainty::sampled_row::Samples;
use crate::uncertainty::sweep_context::SweepContext;

/// The memory that each thread reuses from one state to the next.
#[derive(Default)]
pub(super) struct Buffers<T> {
    pub(super) row_buffer: RowBuffer<T>,
    /// Nature's probability for each entry of the loaded rows.
    pub(super) worst: Vec<T>,
    /// Each loaded row's mean under those probabilities.
    pub(super) means: Vec<T>,
    /// The policy's probability of each loaded row's action.
    pub(super) row_policy: Vec<T>,
    /// Each action's robust q-value if `is_robust` says so, and until then its nominal one.
    pub(super) q: Vec<T>,
    pub(super) is_robust: Vec<bool>,
    /// Each action's nominal q-value, if nature changes the actions.
    action_values: Vec<T>,
}

/// Asks a set about one state. It loads the rows of the actions that matter, and keeps them with
/// the set's last choice for them.
pub(crate) struct Nature<'a, S: ?Sized, T: Real> {
    pub(super) set: &'a S,
    pub(super) properties: SetProperties,
    pub(super) sweep: &'a SweepContext<'a, T>,
    pub(super) state: usize,
    /// Whether rows list every state that nature may lead to.
    pub(super) list_all_states: bool,
    source: RowSource<'a>,
    pub(super) buffers: &'a mut Buffers<T>,
}

/// What the entries of the rows are.
#[derive(Clone, Copy)]
enum RowSource<'a> {
    /// The model's successors.
    Model,
    /// The state's actions, whose q-values are computed from the model unless they are `known`.
    Actions { known: bool },
    /// The successors that a learner has seen.
    Samples(Samples<'a>),
}

impl<S: UncertaintySet<T> + ?Sized, T: Real> Nature<'_, S, T> {
    /// Runs `work` on nature in `state`, with this thread's buffers.
    #[inline(always)]
    pub(crate) fn with<R>(
        (set, properties): (&S, SetProperties),
        sweep: &SweepContext<T>,
        state: usize,
        work: impl FnOnce(&mut Nature<S, T>) -> R,
    ) -> R {
        let source = if properties.on_actions {
            RowSource::Actions { known: false }
        } else {
            RowSource::Model
        };
        with_spare(|buffers| {
            work(&mut Nature {
                set,
                properties,
                sweep,
                state,
                list_all_states: false,
                source,
                buffers,
            })
        })
    }

    /// Like [`with`](Self::with), but the rows are the `samples` in place of the model's.
    pub(crate) fn with_samples<R>(
        (set, properties): (&S, SetProperties),
        sweep: &SweepContext<T>,
        (state, samples): (usize, Samples),
        work: impl FnOnce(&mut Nature<S, T>) -> R,
    ) -> R {
        let source = RowSource::Samples(samples);
        with_spare(|buffers| {
            work(&mut Nature {
                set,
                properties,
                sweep,
                state,
                list_all_states: false,
                source,
                buffers,
            })
        })
    }

    /// Gives the nominal q-values among which nature chooses, if it changes the actions.
    #[inline(always)]
    pub(crate) fn set_action_values(&mut self, q: &[T]) {
        if let RowSource::Actions { known } = &mut self.source {
            *known = true;
            self.buffers.action_values.clear();
            self.buffers.action_values.extend_from_slice(q);
        }
    }

    /// Writes the probability with which each action is carried out, under the last choice of a
    /// nature that changes the actions of `policy`.
    pub(crate) fn executed_policy(&self, policy: &[T], executed: &mut [T]) {
        executed.copy_from_slice(policy);
        self.choices().for_each(|(row, ..)| executed[row.action()] = T::zero());
        for (row, worst, _) in self.choices() {
            // A solver may return a zero as a tiny negative number.
            let shares = worst.iter().map(|&p| policy[row.action()] * p.max(T::zero()));
            executed.iter_mut().zip(shares).for_each(|(executed, share)| *executed += share);
        }
    }

    /// The mean q-value of `policy` under nature's worst choice against it.
    #[inline]
    pub(crate) fn worst_case(&mut self, policy: &[T]) -> Backup<T> {
        let all = self.properties.joint && !self.properties.contains_nominal;
        let mut played =
            policy.iter().enumerate().filter(|(_, probability)| **probability != T::zero());
        if let (false, Some((action, &probability)), None) = (all, played.next(), played.next())
            && probability == T::one()
        {
            return self.action_worst_case(action, T::zero());
        }
        self.load(|action| all || policy[action] != T::zero(), |_| T::zero());
        self.loaded_worst_case(|action| policy[action])
    }

    /// The loaded rows, each with the probabilities that nature last chose and their mean.
    #[inline(always)]
    pub(crate) fn choices(&self) -> impl Iterator<Item = (Row<'_, T>, &[T], T)> {
        let (rows, Buffers { row_buffer, worst, means, .. }) = (self.rows(), &*self.buffers);
        (0..row_buffer.len())
            .map(move |index| (rows.get(index), &worst[rows.span(index)], means[index]))
    }

    /// Every action's row, with all the states that nature may lead to.
    pub(crate) fn full_rows(&mut self) -> Rows<'_, T> {
        self.list_all_states = self.set.lowest_listed(1) > 0;
        self.load(|_| true, |_| T::zero());
        self.rows()
    }

    /// An action's worst-case q-value if the agent is certain to take it, plus `shift`.
    #[inline(always)]
    pub(crate) fn action_worst_case(&mut self, action: usize, shift: T) -> Backup<T> {
        self.buffers.row_buffer.clear();
        self.push(action, shift);
        let Buffers { row_buffer, worst, means, .. } = self.buffers;
        let row = Rows::new(row_buffer, self.sweep).get(0);
        let answer = self.set.worst_case(&row, &mut worst[..row.values().len()]);
        means.clear();
        means.push(answer.value());
        answer.widened(row.rounding()).shifted(row.offset())
    }

    /// Loads the rows of the `wanted` actions, with `shift` added to each offset.
    #[inline]
    pub(super) fn load(&mut self, wanted: impl Fn(usize) -> bool, shift: impl Fn(usize) -> T) {
        self.buffers.row_buffer.clear();
        for action in (0..self.actions()).filter(|&action| wanted(action)) {
            self.push(action, shift(action));
        }
        let Buffers { row_buffer, means, row_policy, .. } = self.buffers;
        means.resize(row_buffer.len(), T::zero());
        row_policy.resize(row_buffer.len(), T::zero());
    }

    /// A learner may allow fewer actions than its stand-in model has.
    #[inline(always)]
    fn actions(&self) -> usize {
        match self.source {
            RowSource::Actions { known: true } => self.buffers.action_values.len(),
            RowSource::Samples(samples) => samples.rows.len(),
            _ => self.sweep.model.actions(self.state),
        }
    }

    #[inline(always)]
    fn push(&mut self, action: usize, shift: T) {
        match self.source {
            _ if self.properties.nearby => self.push_nearby(action, shift),
            RowSource::Model => {
                let format = self.format(|| self.sweep.model.successors(self.state, action).len());
                self.buffers.row_buffer.push(self.sweep, (self.state, action), format, shift);
            }
            RowSource::Actions { .. } => self.push_actions(action, shift),
            RowSource::Samples(samples) => self.push_sampled(samples, action, shift),
        }
        let Buffers { row_buffer, worst, .. } = self.buffers;
        if worst.len() < row_buffer.entries() {
            worst.resize(row_buffer.entries(), T::zero());
        }
    }

    #[inline(never)]
    fn push_actions(&mut self, action: usize, shift: T) {
        let SweepContext { model, discount, values, .. } = *self.sweep;
        let Buffers { row_buffer, action_values, .. } = self.buffers;
        if let RowSource::Actions { known: known @ false } = &mut self.source {
            *known = true;
            action_values.clear();
            action_values.extend(
                model.layout().pairs(self.state).map(|pair| model.q(pair, discount, values)),
            );
        }
        row_buffer.push_actions(self.sweep, (self.state, action), action_values, shift);
    }

    #[inline(never)]
    fn push_nearby(&mut self, action: usize, shift: T) {
        let Self { set, sweep, state, .. } = *self;
        let buffer = &mut self.buffers.row_buffer;
        let name = |successor, states: &mut _| set.nearby(state, action, successor, states);
        let row = ((state, action), self.properties.center, shift);
        if let RowSource::Samples(samples) = self.source {
            return buffer.push_nearby(
                sweep,
                row,
                samples.rows[action].outcomes(sweep.values),
                name,
            );
        }
        let successors = sweep.model.successors(state, action).map(|step| Outcome {
            state: step.next_state as u32,
            probability: step.probability,
            reward: step.reward,
            value: sweep.values[step.next_state],
        });
        buffer.push_nearby(sweep, row, successors, name);
    }

    #[inline(never)]
    fn push_sampled(&mut self, samples: Samples, action: usize, shift: T) {
        let format = self.format(|| samples.rows[action].successors.len());
        self.buffers.row_buffer.push_sampled(
            self.sweep,
            (self.state, action),
            samples,
            format,
            shift,
        );
    }

    #[inline(always)]
    fn format(&self, successors: impl FnOnce() -> usize) -> RowFormat {
        let lowest_listed = self.properties.all_states.then(|| {
            if self.list_all_states { usize::MAX } else { self.set.lowest_listed(successors()) }
        });
        RowFormat { lowest_listed, center: self.properties.center }
    }

    /// The worst case of the loaded rows, against the policy that takes each action with
    /// `probability(action)`.
    #[inline]
    pub(super) fn loaded_worst_case(&mut self, probability: impl Fn(usize) -> T) -> Backup<T> {
        let Buffers { row_buffer, row_policy, .. } = self.buffers;
        Rows::new(row_buffer, self.sweep)
            .iter()
            .zip(row_policy)
            .for_each(|(row, p)| *p = probability(row.action()));
        self.worst_case_of_row_policy()
    }

    /// The worst case of the loaded rows against [`Buffers::row_policy`]. If the set's value
    /// disagrees with its means, the difference widens the gap.
    pub(super) fn worst_case_of_row_policy(&mut self) -> Backup<T> {
        let Buffers { row_buffer, worst, means, row_policy, .. } = self.buffers;
        if row_buffer.len() == 0 {
            return Backup::exact(T::nan());
        }
        let rows = Rows::new(row_buffer, self.sweep);
        let answer =
            self.set.joint_worst_case(&rows, row_policy, &mut worst[..row_buffer.entries()], means);
        let offset = rows.iter().zip(&*row_policy).map(|(row, &p)| p * row.offset()).sum();
        let rounding = rows.iter().zip(&*row_policy).map(|(row, &p)| p * row.rounding()).sum();
        let inconsistency = (answer.value() - inner(row_policy, means)).abs();
        answer.widened(inconsistency + rounding).shifted(offset)
    }

    #[inline]
    pub(super) fn rows(&self) -> Rows<'_, T> {
        Rows::new(&self.buffers.row_buffer, self.sweep)
    }
}
