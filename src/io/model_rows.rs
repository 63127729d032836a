//! From the rows of a model's file to the transitions of a model: the ends of episodes, their values,
//! and rewards from a second file.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::options::ZeroRows;
use super::read_state::ReadState;
use super::table::{Flags, HasReward, Numbers, RewardTable, RowKind, Table, TableRow};
use super::warning::ReadWarning;
use crate::error::{Error, Result};
use crate::model::{END, Mdp, Record, Records, list_ids};
use crate::real::Real;

/// What a row of a model says about its transition.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub(super) numbers: Numbers,
    /// The bounds on the probability. Without intervals, both are the probability.
    pub(super) bounds: [f64; 2],
    pub(super) outcome: i64,
}

impl Entry {
    pub(super) fn plain(numbers: Numbers) -> Self {
        Self { numbers, bounds: [numbers.weight; 2], outcome: 0 }
    }

    fn certain(reward: f64) -> Self {
        Self::plain(Numbers { weight: 1.0, reward })
    }
}

impl HasReward for Entry {
    fn is_unpaid(&self) -> bool {
        self.numbers.is_unpaid()
    }

    fn set_reward(&mut self, reward: f64) {
        self.numbers.reward = reward;
    }
}

impl TableRow<Entry> {
    pub(super) fn nominal<T: Real>(&self) -> Record<T> {
        self.with(self.data.numbers).record()
    }
}

/// Builds the model of one file.
pub(super) struct ModelRows<'a, 'b> {
    pub(super) read_state: &'a mut ReadState<'b>,
    pub(super) rewards: Option<&'a RewardTable>,
    /// Whether only the successors and their rewards are wanted, and not the probabilities.
    pub(super) is_support_only: bool,
}

impl ModelRows<'_, '_> {
    /// The model of the ordinary rows in `records`, and of the `flagged` ones.
    pub(super) fn model<T: Real>(
        &mut self,
        records: Records<T>,
        flagged: Vec<TableRow<Numbers>>,
    ) -> Result<Mdp<T>> {
        let options = self.read_state.options;
        let is_plain = flagged.is_empty()
            && options.terminal.is_empty()
            && options.zero_rows == ZeroRows::Missing
            && self.rewards.is_none()
            && !self.is_support_only
            && !records.names.states.has_padded_numbers()
            && !records.names.actions.has_padded_numbers();
        if is_plain {
            // A large model usually comes this way, which needs no copy of its rows.
            let model = records.into_labelled_model(&mut self.read_state.sums)?;
            self.remark_on_ends(&model, &BTreeSet::new());
            return Ok(model);
        }
        let rows = records.iter().map(TableRow::of_record).chain(flagged);
        let rows = rows.map(|row| row.with(Entry::plain(row.data))).collect();
        let mut table = Table::new(rows, records.names.clone(), records.extra_states.clone())?;
        drop(records);
        self.resolve(&mut table)?;
        if self.is_support_only {
            keep_least_rewards(&mut table.rows);
        }
        let mut records = table.empty_records();
        records.reserve(table.rows.len())?;
        std::mem::take(&mut table.rows).iter().for_each(|row| records.push(row.nominal()));
        let model = records.into_labelled_model(&mut self.read_state.sums)?;
        self.remark_on_ends(&model, &table.ends);
        Ok(model)
    }

    /// Leaves in `table` only ordinary transitions, with their final rewards.
    pub(super) fn resolve(&mut self, table: &mut Table<Entry>) -> Result<()> {
        if let Some(state) = table.declare_ends(self.read_state)?.first() {
            return Err(Error::mismatch("--terminal names it, but the model has no such state")
                .at_state(state));
        }
        if let Some(rewards) = self.rewards {
            add_value_rows(table, rewards);
            let unused = rewards.apply(&mut table.rows, &table.names, self.read_state)?;
            let advice = "the model has no such row, so it is never earned";
            self.read_state.warnings.extend(ReadWarning::of_occurrences(unused, advice));
        }
        if self.read_state.options.zero_rows == ZeroRows::End {
            end_zero_rows(table)?;
        }
        self.give_values_an_action(table)?;
        table.infer_ends(RowKind::Transition, self.read_state);
        self.add_ends(table)
    }

    /// An end with a value becomes a state with one action, which earns that value and leads to an end
    /// that is worth 0.
    fn give_values_an_action(&mut self, table: &mut Table<Entry>) -> Result<()> {
        let mut values = HashMap::new();
        let conflict =
            |reason: &str, state| table.names.decode(Error::format(reason).at_state(state));
        for row in table.rows.iter().filter(|row| row.flags.is_value) {
            let reward = row.data.numbers.reward;
            if values.insert(row.ids[0], reward).is_some_and(|earlier| earlier != reward) {
                return Err(conflict("two rows give this end different values", row.ids[0]));
            }
        }
        if let Some(row) =
            table.rows.iter().find(|it| !it.flags.is_value && values.contains_key(&it.ids[0]))
        {
            let reason = "a row with no action and no next state makes it an end, but it has other rows \
                          too; give --terminal to leave them out, or --reward-file for rewards by state";
            return Err(conflict(reason, row.ids[0]));
        }
        table.rows.retain(|row| !row.flags.is_value);
        let mut paid = Vec::new();
        for state in BTreeSet::from_iter(values.keys().copied()) {
            if values[&state] == 0.0 {
                table.ends.insert(state);
                continue;
            }
            table.ends.remove(&state);
            let ids = [state, table.names.actions.of_name(END)?, state];
            table.rows.push(TableRow {
                ids,
                flags: Flags::END,
                data: Entry::certain(values[&state]),
            });
            paid.push(state);
        }
        if !paid.is_empty() {
            let is_lost = |row: &&TableRow<Entry>| {
                row.flags.done && !row.flags.lacks_next && paid.binary_search(&row.ids[2]).is_ok()
            };
            if let Some(row) = table.rows.iter().find(is_lost) {
                self.read_state.warn(format!(
                    "nothing is earned after a done row, so those that lead to {} miss its value; if they \
                     should earn it, give --column done=",
                    table.list([row.ids[2]])
                ));
            }
            let mut unreached = BTreeSet::from_iter(paid.iter().copied());
            table
                .rows
                .iter()
                .filter(|row| !row.flags.lacks_next)
                .for_each(|row| _ = unreached.remove(&row.ids[2]));
            if !unreached.is_empty() {
                let states = table.list(unreached);
                self.read_state.warn(format!(
                    "nothing leads to these ends with a value: {states}; check that they are states"
                ));
            }
            let states = table.list(paid);
            self.read_state
                .remarks
                .push(format!("these ends have a value, which the action `{END}` earns: {states}"));
        }
        Ok(())
    }

    /// Sends each done row that does not lead to an end to one that is added.
    ///
    /// A pair with several such successors gets as many ends. One end would merge their probabilities and
    /// rewards, and nature could no longer choose between them.
    fn add_ends(&mut self, table: &mut Table<Entry>) -> Result<()> {
        let (mut added, mut ranks, mut counts) = (Vec::new(), HashMap::new(), HashMap::new());
        for index in 0..table.rows.len() {
            let row = table.rows[index];
            if !table.needs_added_end(&row) {
                continue;
            }
            let successor =
                (row.ids, row.flags.lacks_next.then(|| row.data.numbers.reward.to_bits()));
            let rank = *ranks.entry(successor).or_insert_with(|| {
                let count = counts.entry([row.ids[0], row.ids[1]]).or_insert(0);
                std::mem::replace(count, *count + 1)
            });
            if rank == added.len() {
                added.push(table.names.states.add_end()?);
            }
            self.read_state.bypassed.extend((!row.flags.lacks_next).then_some(row.ids[2]));
            table.rows[index].ids[2] = added[rank];
        }
        if !added.is_empty() {
            let states = table.list(added.iter().copied());
            self.read_state
                .remarks
                .push(format!("added a terminal state for episodes to end in: {states}"));
        }
        table.ends.extend(added);
        Ok(())
    }

    /// Names the terminal states other than the `known` ones. A mistyped id makes such a state, and also
    /// leaves the intended state with nothing that leads to it.
    pub(super) fn remark_on_ends<T: Real>(&mut self, model: &Mdp<T>, known: &BTreeSet<i64>) {
        let list = |wanted: &dyn Fn(usize) -> bool| {
            list_ids((0..model.states()).filter(|&it| wanted(it)).map(|it| model.state_label(it)))
        };
        let assumed =
            list(&|state| model.is_terminal(state) && !known.contains(&model.state_code(state)));
        if assumed.is_empty() {
            return;
        }
        let mut is_reached = vec![false; model.states()];
        model.each_transition().for_each(|(state, _, next)| is_reached[next] |= next != state);
        let unreached = list(&|state| !is_reached[state] && !model.is_terminal(state));
        let last = model.state_label(model.states() - 1).as_number();
        let has_no_gap =
            last.is_some_and(|it| it.abs_diff(model.state_code(0)) < model.states() as u64);
        let read_state = &mut *self.read_state;
        // With no sign of a typo and nothing else to say, this is just how a model lists its ends.
        if has_no_gap && unreached.is_empty() && !read_state.has_note() {
            return;
        }
        let remarks = &mut read_state.remarks;
        remarks.push(format!(
            "these states have no actions, so episodes are assumed to end there: {assumed}"
        ));
        remarks.extend(
            (!unreached.is_empty()).then(|| format!("no other state leads to {unreached}")),
        );
    }
}

impl Table<Entry> {
    /// Records with the table's names and states, but none of its rows.
    pub(super) fn empty_records<T: Real>(&self) -> Records<T> {
        let mut records = Records::named(self.names.clone());
        records.extra_states = self.extra_states.iter().chain(&self.ends).copied().collect();
        records
    }
}

/// Adds a row for the value of each end that has a reward by state.
fn add_value_rows(table: &mut Table<Entry>, rewards: &RewardTable) {
    let sources: HashSet<i64> = table.rows.iter().map(|row| row.ids[0]).collect();
    let mut states: HashSet<i64> = table.rows.iter().map(|row| row.ids[2]).collect();
    states.extend(table.extra_states.iter().chain(&table.ends));
    for state in rewards.paid_states(&table.names.states) {
        if states.contains(&state) && !sources.contains(&state) {
            let flags = Flags { is_value: true, ..Flags::END };
            table.rows.push(TableRow { ids: [state, 0, state], flags, data: Entry::certain(0.0) });
        }
    }
}

/// Replaces the rows of each pair whose probabilities are all 0 by one that ends the episode.
fn end_zero_rows(table: &mut Table<Entry>) -> Result<()> {
    let pair = |row: &TableRow<Entry>| [row.ids[0], row.ids[1]];
    let possible: HashSet<[i64; 2]> =
        table.rows.iter().filter(|row| row.data.bounds[1] > 0.0).map(pair).collect();
    let (mut rewards, mut rows) = (HashMap::new(), Vec::new());
    for row in std::mem::take(&mut table.rows) {
        if possible.contains(&pair(&row)) {
            rows.push(row);
            continue;
        }
        let ([state, action, next], reward) = (row.ids, row.data.numbers.reward);
        table.extra_states.push(next);
        match rewards.insert(pair(&row), reward) {
            None => rows.push(TableRow {
                ids: [state, action, state],
                flags: Flags::END,
                data: Entry::certain(reward),
            }),
            Some(earlier) if earlier == reward => {}
            Some(_) => {
                let reason = "every probability is 0 and the rewards differ, so --zero-rows end has no one reward to pay";
                return Err(table.names.decode(Error::format(reason).at_pair(state, action)));
            }
        }
    }
    table.rows = rows;
    Ok(())
}

/// Keeps one row for each transition, with a weight of 1. The mean of a repeated transition's rewards
/// would depend on the probabilities, so the least is kept.
fn keep_least_rewards(rows: &mut Vec<TableRow<Entry>>) {
    rows.sort_by(|a, b| {
        a.ids.cmp(&b.ids).then(a.data.numbers.reward.total_cmp(&b.data.numbers.reward))
    });
    rows.dedup_by_key(|row| row.ids);
    rows.iter_mut().for_each(|row| row.data.numbers.weight = 1.0);
}
