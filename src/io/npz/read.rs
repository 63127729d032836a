//! Reading a model from the arrays `P` and `R`. Only their non-zero entries are kept.

use std::collections::{BTreeMap, HashSet};
use std::io::Read;

use super::archive::Archive;
use super::npy::Array;
use super::shape::Shape;
use crate::error::{Error, Result, require};
use crate::io::model_rows::ModelRows;
use crate::io::options::ZeroRows;
use crate::io::read_state::ReadState;
use crate::io::role::Role;
use crate::io::text::Seekable;
use crate::model::{MAX_RESIDUE, Mdp, Record, Records};
use crate::real::Real;

/// A guard against decompression bombs: beyond `BASE_NONZEROS`, `P` may have this many non-zero
/// entries for each byte of the file.
const MAX_NONZEROS_PER_BYTE: u64 = 64;
const BASE_NONZEROS: u64 = 1 << 26;

/// A non-zero probability, at the position pair·states + next state. That fits in 32 bits, because an
/// array has at most 2³² entries.
type Entry<T> = (u32, T);

/// Also returns whether the file has costs.
pub(in crate::io) fn read<T: Real>(
    mut file: Box<dyn Seekable>,
    builder: &mut ModelRows,
) -> Result<(Mdp<T>, bool)> {
    let read_state = &mut *builder.read_state;
    let max_nonzeros =
        BASE_NONZEROS + MAX_NONZEROS_PER_BYTE * file.seek(std::io::SeekFrom::End(0))?;
    let mut archive = Archive::open(file, read_state)?;
    let (shape, entries) = read_probabilities::<T>(&mut archive, max_nonzeros, read_state)?;
    let (mut rewards, mut has_costs) = (Rewards::zero(entries.len()), false);
    if builder.rewards.is_none() {
        let wants_costs =
            read_state.options.column(Role::Cost).is_some_and(|name| !name.is_empty());
        let name = if wants_costs { None } else { archive.find(Role::Reward, read_state)? };
        has_costs = name.is_none();
        let name = if has_costs { archive.find(Role::Cost, read_state)? } else { name };
        has_costs |= read_state.options.minimize;
        let name = name.ok_or_else(|| archive.lacks("R", Role::Reward))?;
        rewards.read(
            archive.array(&name)?,
            has_costs,
            (&shape, &entries),
            max_nonzeros,
            read_state,
        )?;
    }

    let (mut records, states) = (Records::default(), shape.states);
    let state_codes = archive.codes("state_ids", states, &mut records.names.states)?;
    let action_codes = archive.codes("action_ids", shape.actions, &mut records.names.actions)?;
    read_state.unused_arrays = archive.unused();
    let code = |codes: &Option<Vec<i64>>, index: u64| {
        codes.as_ref().map_or(index as i64, |codes| codes[index as usize])
    };
    records.extra_states = (0..states).map(|state| code(&state_codes, state)).collect();
    let zero_rows = rewards.zero_rows(&shape, &entries, read_state.options.zero_rows);
    records.reserve(entries.len() + zero_rows.len())?;
    let zero_entries =
        zero_rows.into_iter().map(|(pair, reward)| (((pair * states) as u32, T::zero()), reward));
    for ((position, probability), reward) in
        entries.into_iter().zip(rewards.by_entry).chain(zero_entries)
    {
        let ([state, action], next) =
            (shape.pair(u64::from(position) / states), u64::from(position) % states);
        let (state, action) = (code(&state_codes, state), code(&action_codes, action));
        let record =
            Record { state, action, next_state: code(&state_codes, next), probability, reward };
        record.check().map_err(|error| records.names.decode(error))?;
        records.push(record);
    }
    builder.model(records, Vec::new()).map(|model| (model, has_costs))
}

/// Returns the layout of `P`, and its entries in order.
fn read_probabilities<T: Real>(
    archive: &mut Archive,
    max_nonzeros: u64,
    read_state: &mut ReadState,
) -> Result<(Shape, Vec<Entry<T>>)> {
    let name = archive.find(Role::Probability, read_state)?;
    let name = name.ok_or_else(|| archive.lacks("P", Role::Probability))?;
    let dimensions = archive.dimensions(&name)?;
    let shape = match dimensions[..] {
        [rows, _] if let Some(states) = archive.find(Role::State, read_state)? => {
            let actions = archive.find(Role::Action, read_state)?;
            let actions = actions.ok_or_else(|| archive.lacks("a_indices", Role::Action))?;
            let states = read_indices(archive.array(&states)?, rows)?;
            let actions = read_indices(archive.array(&actions)?, rows)?;
            Shape::listed(&dimensions, states.into_iter().zip(actions).map(Into::into).collect())?
        }
        _ => {
            let is_named = |role| read_state.options.column(role).is_some_and(|it| !it.is_empty());
            if read_state.is_main && (is_named(Role::State) || is_named(Role::Action)) {
                read_state.warn("`P` does not list its pairs, so the --column of a state or an action is not used for it");
            }
            Shape::full(&dimensions, archive.has_signature(), read_state)?
        }
    };
    let mut entries = Vec::new();
    archive.array(&name)?.for_each_nonzero(|index, probability| {
        let (pair, next) = shape.transition(index);
        if !(-MAX_RESIDUE..0.0).contains(&probability) {
            entries.push(((pair * shape.states + next) as u32, T::of(probability)));
        }
        check_unpacked_size(entries.len(), max_nonzeros)
    })?;
    entries.sort_unstable_by_key(|entry| entry.0);
    match entries.is_empty() {
        true => Err(Error::mismatch("the model has no transitions")),
        false => Ok((shape, entries)),
    }
}

fn check_unpacked_size(nonzeros: usize, max_nonzeros: u64) -> Result<()> {
    match nonzeros as u64 <= max_nonzeros {
        true => Ok(()),
        false => Err(Error::unsupported(
            "an array unpacks to far more than its size suggests; if that is right, save it uncompressed",
        )),
    }
}

fn read_indices(array: Array<impl Read>, count: u64) -> Result<Vec<u64>> {
    let reason = format!("the array `{}` must have whole numbers that count from 0", array.name);
    let index = |number: Option<i64>| u32::try_from(number?).ok().map(u64::from);
    let indices =
        array.labels(count)?.iter().map(|label| index(label.as_number())).collect::<Option<_>>();
    indices.ok_or_else(|| Error::format(reason))
}

struct Rewards<T> {
    by_entry: Vec<T>,
    /// For a pair whose probabilities are all 0: its first reward other than 0, and the number of next
    /// states that have that reward.
    of_zero_rows: BTreeMap<u64, (T, u64)>,
    is_by_state: bool,
}

impl<T: Real> Rewards<T> {
    fn zero(entries: usize) -> Self {
        Self {
            by_entry: vec![T::zero(); entries],
            of_zero_rows: BTreeMap::new(),
            is_by_state: false,
        }
    }

    fn read(
        &mut self,
        array: Array<impl Read>,
        has_costs: bool,
        (shape, entries): (&Shape, &[Entry<T>]),
        max_nonzeros: u64,
        read_state: &mut ReadState,
    ) -> Result<()> {
        let (scope, states) = (shape.reward_scope(&array.shape, read_state)?, shape.states);
        let before = |position: u64| entries.partition_point(|entry| u64::from(entry.0) < position);
        array.for_each_nonzero(|index, number| {
            let in_range = T::of(number).is_finite() || !number.is_finite();
            require(in_range, "reward", number, "within the range of f32")?;
            let (reward, (pairs, next)) =
                (T::of(if has_costs { -number } else { number }), scope(index));
            self.is_by_state = pairs.end - pairs.start > 1;
            for pair in pairs {
                let row = before(pair * states)..before((pair + 1) * states);
                if row.is_empty() {
                    let (first, count) = self.of_zero_rows.entry(pair).or_insert((reward, 0));
                    *count += u64::from(*first == reward) * if next.is_some() { 1 } else { states };
                } else if let Some(next) = next {
                    let found = entries[row.clone()]
                        .binary_search_by_key(&(pair * states + next), |it| it.0.into());
                    found.into_iter().for_each(|at| self.by_entry[row.start + at] = reward);
                } else {
                    self.by_entry[row].fill(reward);
                }
            }
            check_unpacked_size(self.of_zero_rows.len(), max_nonzeros)
        })
    }

    /// The pairs whose probabilities are all 0, with their rewards, as far as the model must know of them.
    fn zero_rows(&self, shape: &Shape, entries: &[Entry<T>], meaning: ZeroRows) -> Vec<(u64, T)> {
        let pair_of = |entry: &Entry<T>| u64::from(entry.0) / shape.states;
        // A reward that only some next states have belongs to transitions that never happen.
        let reward = |pair: u64| match self.of_zero_rows.get(&pair) {
            Some(&(reward, count)) if count == shape.states || reward == T::neg_infinity() => {
                reward
            }
            _ => T::zero(),
        };
        if meaning == ZeroRows::End {
            let zero = (0..shape.pairs())
                .filter(|pair| entries.binary_search_by_key(pair, pair_of).is_err());
            return zero.map(|pair| (pair, reward(pair))).collect();
        }
        let mut sources = HashSet::new();
        entries
            .chunk_by(|a, b| pair_of(a) == pair_of(b))
            .for_each(|row| _ = sources.insert(shape.pair(pair_of(&row[0]))[0]));
        // A state's other actions still earn a reward by state, and −∞ is the usual mark of a missing one.
        let is_lost = |&(pair, reward): &(u64, T)| match sources.contains(&shape.pair(pair)[0]) {
            true => reward.is_finite() && reward != T::zero() && !self.is_by_state,
            false => reward != T::zero() && (reward.is_finite() || reward == T::neg_infinity()),
        };
        self.of_zero_rows.keys().map(|&pair| (pair, reward(pair))).filter(is_lost).collect()
    }
}
