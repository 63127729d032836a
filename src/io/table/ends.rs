//! A whole table, and what only the whole of it can show: which ids are the same, and where episodes
//! end.

use std::collections::{BTreeSet, HashMap};

use super::row::{HasReward, TableRow};
use super::step_columns::RowKind;
use crate::error::Result;
use crate::io::read_state::ReadState;
use crate::model::{Label, Vocabulary, list_ids};

pub(in crate::io) struct Table<X> {
    pub(in crate::io) rows: Vec<TableRow<X>>,
    pub(in crate::io) names: Vocabulary,
    /// States that belong to the table even if no row has them.
    pub(in crate::io) extra_states: Vec<i64>,
    /// The states that are known, and not merely assumed, to end an episode.
    pub(in crate::io) ends: BTreeSet<i64>,
    /// The states in which the goal ends a run, though they keep their rows.
    stops: BTreeSet<i64>,
}

/// How a table uses a state that some done row leads to.
#[derive(Default)]
struct Usage {
    /// It has a row other than a done one that stays there for no reward.
    goes_on: bool,
    entered_when_done: bool,
    entered_otherwise: bool,
}

impl<X: HasReward> Table<X> {
    /// Takes ids such as `007` for numbers, unless the table also spells one of them in another way.
    pub(in crate::io) fn new(
        mut rows: Vec<TableRow<X>>,
        mut names: Vocabulary,
        mut extra_states: Vec<i64>,
    ) -> Result<Self> {
        if names.states.has_padded_numbers() || names.actions.has_padded_numbers() {
            let used = rows.iter().flat_map(|row| [row.ids[0], row.ids[2]]);
            let states = names.states.unpad(used.chain(extra_states.iter().copied()))?;
            let actions = names
                .actions
                .unpad(rows.iter().filter(|row| !row.flags.is_value).map(|row| row.ids[1]))?;
            for TableRow { ids, .. } in &mut rows {
                *ids = [states.of(ids[0]), actions.of(ids[1]), states.of(ids[2])];
            }
            extra_states.iter_mut().for_each(|state| *state = states.of(*state));
        }
        Ok(Self { rows, names, extra_states, ends: BTreeSet::new(), stops: BTreeSet::new() })
    }

    /// Makes the states that the options call terminal ends, and removes their rows. Returns those of
    /// them that the table does not have.
    pub(in crate::io) fn declare_ends(&mut self, read_state: &mut ReadState) -> Result<Vec<Label>> {
        for state in &read_state.terminal {
            self.ends.insert(self.names.states.find_or_add(state)?);
        }
        self.stops =
            read_state.options.stops.iter().filter_map(|it| self.names.states.find(it)).collect();
        let (mut unknown, mut had_rows) = (self.ends.clone(), BTreeSet::new());
        self.extra_states.iter().for_each(|state| _ = unknown.remove(state));
        self.rows.retain(|&TableRow { ids: [state, _, next], flags, .. }| {
            _ = (unknown.remove(&state), unknown.remove(&next));
            let is_dropped = !flags.is_value && self.ends.contains(&state);
            had_rows.extend(is_dropped.then_some(state));
            !is_dropped
        });
        if !had_rows.is_empty() {
            let states = self.list(had_rows);
            read_state.remarks.push(format!("left out the rows of the terminal states {states}"));
        }
        Ok(unknown.into_iter().map(|state| self.names.states.label(state)).collect())
    }

    /// Adds to the ends each state that a done row leads to, if nothing can be earned from there on. Any
    /// other done row must then be sent to an added end.
    pub(in crate::io) fn infer_ends(&mut self, kind: RowKind, read_state: &mut ReadState) {
        let done = self.rows.iter().filter(|row| row.flags.done && !row.flags.lacks_next);
        let mut usages: HashMap<i64, Usage> =
            done.map(|row| (row.ids[2], Usage::default())).collect();
        if usages.is_empty() {
            return;
        }
        for TableRow { ids: [state, _, next], flags, data } in &self.rows {
            if let Some(usage) = usages.get_mut(state) {
                usage.goes_on |=
                    !(flags.done && !flags.lacks_next && next == state && data.is_unpaid());
            }
            if let Some(usage) = usages.get_mut(next).filter(|_| next != state) {
                usage.entered_when_done |= flags.done;
                usage.entered_otherwise |= !flags.done && !flags.truncated;
            }
        }
        // A log need not show every row of a state, so there the arrivals must agree.
        let is_end = |usage: &Usage| {
            !usage.goes_on
                && (kind == RowKind::Transition
                    || usage.entered_when_done && !usage.entered_otherwise)
        };
        let found: BTreeSet<i64> =
            usages.iter().filter(|it| is_end(it.1)).map(|it| *it.0).collect();
        self.rows.retain(|row| !found.contains(&row.ids[0]));
        if !found.is_subset(&self.ends) {
            let states = self.list(found.iter().copied());
            read_state.remarks.push(format!("the rows show that episodes end in {states}"));
        }
        self.ends.extend(found);
    }

    /// Whether a row ends the episode, though it does not lead to an end.
    pub(in crate::io) fn needs_added_end(&self, row: &TableRow<X>) -> bool {
        let leads_to_end = || self.ends.contains(&row.ids[2]) || self.stops.contains(&row.ids[2]);
        row.flags.done && (row.flags.lacks_next || !leads_to_end())
    }

    pub(in crate::io) fn list(&self, states: impl IntoIterator<Item = i64>) -> String {
        list_ids(states.into_iter().map(|state| self.names.states.label(state)))
    }
}
