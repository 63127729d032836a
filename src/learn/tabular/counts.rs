//! Targets from each pair's counted successors, for a set that single steps cannot teach.

use super::q_table::QTable;
use super::settings::Settings;
use crate::env::Step;
use crate::error::{Error, Result, finite};
use crate::learn::common::sampled_nature::{SampledNature, SampledState};
use crate::learn::common::spaces::Spaces;
use crate::real::Real;
use crate::regularizer::Regularizer;
use crate::uncertainty::{Ranks, SampledRow, Samples, UncertaintySet, Workspace};

pub(super) struct Counts<'a, T: Real> {
    nature: SampledNature<&'a dyn UncertaintySet<T>, T>,
    /// One for each pair.
    rows: Vec<SampledRow>,
    /// Whether each row lists the model's successors, and may list no others.
    tied_to_model: bool,
    /// Buffers for one state.
    targets: Vec<T>,
    policy: Vec<T>,
}

impl<'a, T: Real> Counts<'a, T> {
    pub(super) fn new(
        set: &'a dyn UncertaintySet<T>,
        settings: &Settings<T>,
        spaces: &Spaces<T>,
    ) -> Result<Self> {
        let (model, tied_to_model) = (&spaces.model, set.is_tied_to_model());
        if settings.double {
            return Err(Error::unsupported(
                "double q-learning cannot use this set: its targets come from counted successors, \
                 which two tables would share",
            ));
        }
        if tied_to_model && spaces.is_stand_in {
            return Err(Error::mismatch(
                "the set is tied to a model, but the environment has no `known_model`",
            ));
        }
        let mut rows = vec![SampledRow::default(); model.pairs()];
        for (state, action, next) in model.each_transition().take_while(|_| tied_to_model) {
            rows[model.pair(state, action)].list(next, model.is_terminal(next));
        }
        let buffer = vec![T::zero(); model.extent().most_actions];
        let nature = SampledNature::new(set, model, settings.uncertain_ends, Workspace::default())?;
        Ok(Self { nature, rows, tied_to_model, targets: buffer.clone(), policy: buffer })
    }

    /// Counts the step, and returns the pair's target.
    ///
    /// An s-rectangular set gives the targets of all the state's actions at once, so the other actions'
    /// q-values are moved here, by the same `step_size`.
    #[inline(never)]
    pub(super) fn target(
        &mut self,
        table: &mut QTable<T, impl Regularizer<T>>,
        (state, action): (usize, usize),
        step: Step<usize, T>,
        step_size: T,
    ) -> Result<T> {
        let (model, pairs) = (&table.spaces.model, table.pairs(state));
        let blame = |error| model.blame_pair(error, state, action);
        let row = &mut self.rows[pairs.start + action];
        if self.tied_to_model && !row.lists(step.next_state, step.terminated) {
            let reason = format!("the step to state {} is not in the set's model", step.next_state);
            return Err(blame(Error::mismatch(reason)));
        }
        row.add(
            step.next_state,
            step.terminated,
            finite("reward", step.reward).map_err(blame)?.as_f64(),
        );
        if !self.solve_saddle_point(table, state)? {
            return self
                .with_state(table, state, |nature, state, _| nature.target(state, action))
                .map_err(blame);
        }
        for (other, pair) in pairs.enumerate().filter(|&(other, _)| other != action) {
            table.move_without_counting(pair, self.targets[other], step_size);
        }
        Ok(self.targets[action])
    }

    /// Under an s-rectangular set the best policy mixes actions whose q-values tie, and only the saddle
    /// point says how. This writes that policy, and otherwise leaves `policy` as it is.
    pub(super) fn correct_policy(
        &mut self,
        table: &QTable<T, impl Regularizer<T>>,
        state: usize,
        policy: &mut [T],
    ) -> Result<()> {
        if self.solve_saddle_point(table, state)? {
            policy.copy_from_slice(&self.policy[..policy.len()]);
        }
        Ok(())
    }

    /// The most that the set adds to or takes from any pair's reward. It is taken to be 0 for a set that
    /// is tied to the model or names nearby states, which cannot be asked about a made-up row.
    pub(super) fn max_constant_term(&self, table: &QTable<T, impl Regularizer<T>>) -> Result<T> {
        let can_ask = !self.tied_to_model && !self.nature.names_nearby_states();
        let mut pairs = table.spaces.model.each_pair().take_while(|_| can_ask);
        pairs.try_fold(T::zero(), |largest, (state, action)| {
            let at = table.context(state, table.pairs(state).len());
            Ok(largest.max(self.nature.constant_target(&at, action)?.abs()))
        })
    }

    /// Fills the two buffers and returns true, if the set is s-rectangular and every action of the state
    /// has been tried.
    fn solve_saddle_point(
        &mut self,
        table: &QTable<T, impl Regularizer<T>>,
        state: usize,
    ) -> Result<bool> {
        if !self.nature.is_joint()
            || self.rows[table.pairs(state)].iter().any(|row| row.count() == 0)
        {
            return Ok(false);
        }
        self.with_state(table, state, |nature, state, [targets, policy]| {
            nature.joint_targets(state, targets, policy)
        })
        .map_err(|error| table.spaces.model.blame_state(error, state))?;
        Ok(true)
    }

    fn with_state<R>(
        &mut self,
        table: &QTable<T, impl Regularizer<T>>,
        state: usize,
        work: impl FnOnce(
            &SampledNature<&dyn UncertaintySet<T>, T>,
            SampledState<T>,
            [&mut [T]; 2],
        ) -> R,
    ) -> R {
        let rows = &self.rows[table.pairs(state)];
        let ranks = table.lowest_state().map_or_else(Ranks::default, Ranks::with_lowest);
        let state = SampledState {
            regularizer: table.regularizer,
            at: &table.context(state, rows.len()),
            samples: Samples { rows, indices: None },
            values: table.values(),
            ranks: &ranks,
        };
        let buffers = [&mut self.targets[..rows.len()], &mut self.policy[..rows.len()]];
        let result = work(&self.nature, state, buffers);
        self.nature.recycle(ranks);
        result
    }
}
