//! The form in which serde stores a model or a policy. Reading checks what a constructor checks.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::labels::{ActionIds, Ids};
use super::names::{Names, Vocabulary};
use super::{Layout, Mdp, Policy, assembler::RowAssembler};
use crate::error::{Error, Result, finite, non_negative};
use crate::math::simplex::renormalize;
use crate::real::Real;

/// The transitions in compressed rows. The ids from 2⁶³ − 2³² − 1 up stand for the names, in their order.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredModel<T> {
    state_ids: Vec<i64>,
    state_names: Vec<String>,
    /// The number of each state's actions, and each pair's id.
    actions: Vec<u32>,
    action_ids: Vec<i64>,
    action_names: Vec<String>,
    /// The number of each pair's transitions, and an entry for each transition.
    successors: Vec<u32>,
    next_states: Vec<u32>,
    probabilities: Vec<T>,
    rewards: Vec<T>,
    initial: Option<Vec<T>>,
    has_costs: bool,
}

impl<T: Real + Serialize> Serialize for Mdp<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let steps = || self.each_pair().flat_map(|(state, action)| self.successors(state, action));
        let names = |names: &Names| names.all().iter().map(|name| name.to_string()).collect();
        let stored = StoredModel {
            state_ids: (0..self.states()).map(|state| self.state_code(state)).collect(),
            state_names: names(&self.names().states),
            actions: (0..self.states()).map(|state| self.actions(state) as u32).collect(),
            action_ids: self
                .each_pair()
                .map(|(state, action)| self.action_code(state, action))
                .collect(),
            action_names: names(&self.names().actions),
            successors: (0..self.pairs()).map(|pair| self.rows().span(pair).len() as u32).collect(),
            next_states: steps().map(|step| step.next_state as u32).collect(),
            probabilities: steps().map(|step| step.probability).collect(),
            rewards: steps().map(|step| step.reward).collect(),
            initial: self.has_initial().then(|| self.initial.to_vec()),
            has_costs: self.has_costs,
        };
        stored.serialize(serializer)
    }
}

impl<'de, T: Real + Deserialize<'de>> Deserialize<'de> for Mdp<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        StoredModel::deserialize(deserializer)?.into_model().map_err(D::Error::custom)
    }
}

impl<T: Real> StoredModel<T> {
    fn into_model(self) -> Result<Mdp<T>> {
        let (pair_starts, row_starts) = (starts(&self.actions)?, starts(&self.successors)?);
        let (states, pairs, entries) =
            (self.actions.len(), self.successors.len(), self.next_states.len());
        let increases = |ids: &[i64]| ids.is_sorted_by(|a, b| a < b);
        let fits = states > 0
            && self.state_ids.len() == states
            && [pair_starts[states] as usize, self.action_ids.len()] == [pairs; 2]
            && [row_starts[pairs] as usize, self.probabilities.len(), self.rewards.len()]
                == [entries; 3]
            && self.next_states.iter().all(|&next| (next as usize) < states)
            && increases(&self.state_ids)
            && pair_starts
                .windows(2)
                .all(|ends| increases(&self.action_ids[ends[0] as usize..ends[1] as usize]));
        if !fits {
            return Err(Error::format("the model's lists do not fit together"));
        }
        self.probabilities.iter().try_for_each(|&p| non_negative("probability", p).map(drop))?;
        self.rewards.iter().try_for_each(|&reward| finite("reward", reward).map(drop))?;
        let mut rows = RowAssembler::new(self.next_states, self.probabilities, self.rewards);
        row_starts
            .windows(2)
            .try_for_each(|ends| rows.add_pair(ends[0] as usize..ends[1] as usize, T::zero()))?;
        let names =
            Vocabulary { states: names(&self.state_names)?, actions: names(&self.action_names)? };
        let action_ids = ActionIds::new(&self.action_ids, &pair_starts);
        let model =
            rows.into_model(Layout::new(pair_starts), Ids::new(self.state_ids), action_ids, names);
        let model = model.with_costs(self.has_costs);
        self.initial.map_or(Ok(model.clone()), |initial| model.with_initial(initial))
    }
}

/// Where each of several lists of these `lengths` starts, and where the last one ends.
fn starts(lengths: &[u32]) -> Result<Vec<u32>> {
    let mut starts = vec![0u32];
    for (index, &length) in lengths.iter().enumerate() {
        starts.push(
            starts[index].checked_add(length).ok_or_else(|| Error::format("a list is too long"))?,
        );
    }
    Ok(starts)
}

fn names(list: &[String]) -> Result<Names> {
    let mut names = Names::default();
    list.iter().try_for_each(|name| names.of_name(name).map(drop))?;
    match names.all().len() == list.len() {
        true => Ok(names),
        false => Err(Error::format("a name is given twice")),
    }
}

/// A list with the probabilities of each state.
impl<T: Real + Serialize> Serialize for Policy<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl<'de, T: Real + Deserialize<'de>> Deserialize<'de> for Policy<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let rows = Vec::<Vec<T>>::deserialize(deserializer)?;
        let check = |row: &[T]| {
            row.iter().try_for_each(|&p| non_negative("action's probability", p).map(drop))?;
            renormalize("action", &mut row.to_vec())
        };
        for (state, row) in rows.iter().enumerate().filter(|(_, row)| !row.is_empty()) {
            check(row).map_err(|error| D::Error::custom(error.at_state(state)))?;
        }
        let lengths = Vec::from_iter(rows.iter().map(|row| row.len() as u32));
        let layout = Layout::new(starts(&lengths).map_err(D::Error::custom)?);
        Ok(Self { layout, probabilities: rows.concat() })
    }
}

impl<T: Real> Policy<T> {
    /// Whether the policy and the `values` have the model's shape.
    pub(crate) fn fits(&self, model: &Mdp<T>, values: &[T]) -> bool {
        self.layout == *model.layout() && values.len() == model.states()
    }
}
