//! The columns of a table of transitions or steps, and the reading of one row.

use super::finder::{ColumnFinder, LOG_LAYOUT, MODEL_LAYOUT};
use super::row::{Flags, Numbers, TableRow};
use crate::error::{Result, finite, require};
use crate::io::role::Role;
use crate::io::text::CsvRow;
use crate::model::{MAX_RESIDUE, Vocabulary};
use crate::real::Real;

/// What the rows of a table stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::io) enum RowKind {
    /// A model's transitions. The weight is a probability, or is divided by its pair's total.
    Transition,
    /// Observed steps. The weight says how often.
    Step,
}

/// The positions of the columns. Only a log may lack the next state.
pub(in crate::io) struct StepColumns {
    pub(super) kind: RowKind,
    pub(super) state: Vec<usize>,
    pub(in crate::io) action: Option<Vec<usize>>,
    pub(in crate::io) next: Option<Vec<usize>>,
    pub(in crate::io) weight: Option<usize>,
    pub(in crate::io) reward: Option<usize>,
    pub(in crate::io) has_costs: bool,
    pub(in crate::io) done: Option<usize>,
    pub(super) truncated: Option<usize>,
}

impl StepColumns {
    /// Finds all columns but the weight's.
    pub(in crate::io) fn find(finder: &mut ColumnFinder, kind: RowKind) -> Result<Self> {
        let layout = if kind == RowKind::Step { LOG_LAYOUT } else { MODEL_LAYOUT };
        let state = finder.required(Role::State, layout)?;
        let action = finder.columns(Role::Action)?;
        let next = match kind {
            RowKind::Transition => Some(finder.required(Role::Next, layout)?),
            RowKind::Step => finder.columns(Role::Next)?,
        };
        if let Some(next) = next.as_ref().filter(|next| next.len() != state.len()) {
            return Err(finder.header.error(format!(
                "the state has {} columns, but the next state has {}; join the same parts in \
                 --column state=… and --column next=…",
                state.len(),
                next.len()
            )));
        }
        let reward = match finder.read_state.options.reward_file {
            Some(_) => None,
            None if finder.read_state.options.ignores_rewards => finder.reward_or_cost()?,
            None => {
                Some(finder.reward_or_cost()?.ok_or_else(|| finder.lacks(Role::Reward, layout))?)
            }
        };
        let done = finder.column(Role::Done)?;
        let truncated = if kind == RowKind::Step { finder.column(Role::Truncated)? } else { None };
        if action.is_none() {
            let remark = "there is no action column, so each state has the one action 0";
            finder.read_state.remarks.push(remark.to_owned());
        }
        let (reward, has_costs) = (reward.map(|it| it.0), reward.is_some_and(|it| it.1));
        Ok(Self { kind, state, action, next, weight: None, reward, has_costs, done, truncated })
    }

    /// Reads and checks a row. Its numbers are within the range of `T`.
    pub(in crate::io) fn read<T: Real>(
        &self,
        row: &CsvRow,
        names: &mut Vocabulary,
    ) -> Result<TableRow<Numbers>> {
        let state = row.code(&self.state, &mut names.states)?;
        let lacks = |columns: &Option<Vec<usize>>| columns.as_ref().is_none_or(|it| row.lacks(it));
        let is_value = self.kind == RowKind::Transition
            && lacks(&self.next)
            && lacks(&self.action)
            && row.lacks(self.weight.as_slice());
        let number = |column: Option<usize>, default: f64| match column {
            Some(column) if !(is_value && row.lacks(&[column])) => {
                row.number(column).map(T::as_f64)
            }
            _ => Ok(default),
        };
        let mut flags = Flags { is_value, ..Flags::END };
        let mut ids = [state, 0, state];
        if !is_value {
            (flags.done, flags.truncated) = (row.flag(self.done)?, row.flag(self.truncated)?);
            flags.lacks_next =
                self.next.is_none() || (flags.done || flags.truncated) && lacks(&self.next);
            if let Some(action) = &self.action {
                ids[1] = row.code(action, &mut names.actions)?;
            }
            if let Some(next) = self.next.as_ref().filter(|_| !flags.lacks_next) {
                ids[2] = row.code(next, &mut names.states)?;
            }
        }
        let weight = number(self.weight, 1.0)?;
        // A table of all combinations has no reward for one that never happens.
        let reward = self.reward.filter(|&column| weight != 0.0 || !row.lacks(&[column]));
        let data = Numbers { weight, reward: number(reward, 0.0)? };
        let mut parsed = TableRow { ids, flags, data };
        self.check(&mut parsed).map(|()| parsed).map_err(|error| names.decode(error))
    }

    /// Checks a row's numbers, and turns a cost into a reward.
    #[inline]
    pub(super) fn check(&self, row: &mut TableRow<Numbers>) -> Result<()> {
        let Numbers { weight, reward } = &mut row.data;
        if self.has_costs {
            *reward = 0.0 - *reward;
        }
        if self.kind == RowKind::Transition {
            // This is what rounding can leave of 1 − (the sum of the others).
            if (-MAX_RESIDUE..0.0).contains(weight) {
                *weight = 0.0;
            }
            return row.record::<f64>().check();
        }
        let is_count = *weight == *weight as u64 as f64;
        let checked = require(is_count, "count", *weight, "a whole number, at least 0");
        checked.and(finite("reward", *reward)).map(drop).map_err(|it| row.record::<f64>().blame(it))
    }
}
