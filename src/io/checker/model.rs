//! A model as the model checkers hold it: states have choices, and choices have branches.

use std::collections::{BTreeMap, HashSet};

use crate::error::{Error, Result, finite};
use crate::io::model_csv::ModelWithSet;
use crate::io::model_rows::{Entry, ModelRows};
use crate::io::read_state::ReadState;
use crate::io::table::{Numbers, Table, TableRow};
use crate::io::uncertain_rows::intervals_of;
use crate::model::{Label, Names, Records, Vocabulary};
use crate::real::Real;
use crate::uncertainty::Intervals;

/// The label of the initial states.
pub(super) const INIT: &str = "init";

#[derive(Default)]
pub(in crate::io) struct CheckerModel {
    /// The index of each state's first choice, and of each choice's first branch.
    pub(super) first_choices: Vec<usize>,
    pub(super) first_branches: Vec<usize>,
    /// Each branch's next state, and the two bounds on its probability.
    pub(super) branches: Vec<(usize, [f64; 2])>,
    pub(super) has_intervals: bool,
    /// The code of each choice's name, if it has one. The list may end early.
    pub(super) actions: Vec<Option<i64>>,
    pub(super) action_names: Names,
    pub(in crate::io) labels: BTreeMap<String, Vec<usize>>,
    /// The rewards of the states, the choices and the branches. Each list may end early.
    pub(super) rewards: [Vec<f64>; 3],
}

/// Refuses all kinds of model but MDPs and Markov chains, with or without intervals.
pub(super) fn check_kind(kind: &str) -> Result<()> {
    let what = match &*kind.to_lowercase() {
        "mdp" | "imdp" | "dtmc" | "idtmc" => return Ok(()),
        "ctmc" | "ctmdp" | "ma" | "markov automaton" | "markovautomaton" => "has continuous time",
        "pomdp" | "ipomdp" => "is partially observable",
        "smg" | "stpg" | "csg" | "tsg" => "is a game",
        _ => "is of an unknown kind",
    };
    Err(Error::unsupported(format!(
        "the model ({kind}) {what}; only MDPs and Markov chains are read"
    )))
}

/// The position among `names` of the reward structure to use, if there is one.
pub(super) fn choose_rewards(
    names: &[String],
    read_state: &mut ReadState,
) -> Result<Option<usize>> {
    let (options, listed) = (read_state.options, names.join(", "));
    match (&options.rewards, names) {
        (Some(_), _) if options.reward_file.is_some() => {
            Err(Error::mismatch("--rewards and --reward-file both give the rewards"))
        }
        (None, _) if options.reward_file.is_some() || options.ignores_rewards => Ok(None),
        (Some(wanted), _) => {
            names.iter().position(|name| name == wanted).map(Some).ok_or_else(|| {
                let others = if names.is_empty() { "none".to_owned() } else { listed };
                Error::mismatch(format!(
                    "the model has no rewards called `{wanted}`; it has {others}"
                ))
            })
        }
        (None, []) => {
            read_state.warn("the model has no rewards, so every reward is 0");
            Ok(None)
        }
        (None, [only]) => {
            read_state.renamed.push(format!("`{only}` as the reward"));
            Ok(Some(0))
        }
        (None, _) => Err(Error::mismatch(format!(
            "the model has the rewards {listed}; choose one with --rewards"
        ))),
    }
}

pub(super) fn exact_reward([low, high]: [f64; 2]) -> Result<f64> {
    match low == high {
        true => Ok(low),
        false => Err(Error::unsupported(format!(
            "the reward is from {low} to {high}, but it must be one number"
        ))),
    }
}

/// Fails unless a header's count is the one that the data has.
pub(super) fn check_count(what: &str, stated: usize, found: usize) -> Result<()> {
    match stated == found {
        true => Ok(()),
        false => Err(Error::format(format!(
            "there are said to be {stated} {what}, but there are {found}"
        ))),
    }
}

impl CheckerModel {
    pub(super) fn choices(&self, state: usize) -> std::ops::Range<usize> {
        self.first_choices[state]
            ..*self.first_choices.get(state + 1).unwrap_or(&self.first_branches.len())
    }

    pub(super) fn branches_of(&self, choice: usize) -> std::ops::Range<usize> {
        self.first_branches[choice]
            ..*self.first_branches.get(choice + 1).unwrap_or(&self.branches.len())
    }

    /// Starts a choice of the latest state.
    pub(super) fn add_choice(&mut self, name: Option<&str>) -> Result<()> {
        self.first_branches.push(self.branches.len());
        self.actions.push(name.map(|name| self.action_names.code(&name.into())).transpose()?);
        Ok(())
    }

    /// Builds the model. Its states are those of the file, in the same order, and then any that are added.
    pub(in crate::io) fn build<T: Real>(
        &mut self,
        builder: &mut ModelRows,
    ) -> Result<ModelWithSet<T>> {
        let (states, read_state) = (self.first_choices.len(), &mut *builder.read_state);
        if read_state.is_main
            && (read_state.options.axes.is_some() || !read_state.options.columns.is_empty())
        {
            read_state
                .warn("it is a model checker's file, so --axes and --column do not apply to it");
        }
        for (label, members) in &mut self.labels {
            members.sort_unstable();
            members.dedup();
            if let Some(state) = members.last().filter(|&&state| state >= states) {
                return Err(Error::format(format!("it has the label `{label}`, but is no state"))
                    .at_state(state));
            }
        }
        // A label stands for its states.
        let members = |id: Label| match id.as_name().and_then(|name| self.labels.get(name)) {
            Some(states) => states.iter().map(|&state| Label::from(state as i64)).collect(),
            None => vec![id],
        };
        read_state.terminal =
            std::mem::take(&mut read_state.terminal).into_iter().flat_map(members).collect();
        let (has_costs, extra_states) =
            (read_state.options.minimize, Vec::from_iter(0..states as i64));
        let names = Vocabulary { actions: self.action_names.clone(), ..Vocabulary::default() };
        if self.has_intervals && !builder.is_support_only {
            let mut rows = Vec::new();
            let add = |row: TableRow<Entry>| {
                let [lower, upper] = row.data.bounds.map(T::of);
                Intervals::check_bounds(lower, upper).map(|()| rows.push(row))
            };
            self.for_each_row::<T>(has_costs, add).map_err(|error| names.decode(error))?;
            let (model, set) =
                intervals_of(Table::new(rows, names, extra_states)?, false, builder)?;
            return Ok((model, Some(set), None));
        }
        let mut records = Records::named(names.clone());
        records.extra_states = extra_states;
        records.reserve(self.branches.len())?;
        let add = |row: TableRow<Entry>| {
            records.push(row.nominal());
            Ok(())
        };
        self.for_each_row::<T>(has_costs, add).map_err(|error| names.decode(error))?;
        builder.model(records, Vec::new()).map(|model| (model, None, None))
    }

    /// Equal probabilities for the initial states.
    pub(in crate::io) fn starts(&self) -> Vec<(Label, f64)> {
        let states = self.labels.get(INIT).map_or(&[][..], |states| states);
        states.iter().map(|&state| (Label::from(state as i64), 1.0 / states.len() as f64)).collect()
    }

    fn for_each_row<T: Real>(
        &self,
        has_costs: bool,
        mut visit: impl FnMut(TableRow<Entry>) -> Result<()>,
    ) -> Result<()> {
        let (states, mut seen) = (self.first_choices.len(), HashSet::new());
        for state in 0..states {
            let (choices, name) =
                (self.choices(state), |choice: usize| self.actions.get(choice).copied().flatten());
            // Names serve as ids only where they tell a state's choices apart.
            seen.clear();
            let has_names =
                choices.clone().all(|choice| name(choice).is_some_and(|code| seen.insert(code)));
            if choices.is_empty() && self.rewards[0].get(state).is_some_and(|&reward| reward != 0.0)
            {
                return Err(Error::unsupported(
                    "it has a reward, but no choice with which to earn it",
                )
                .at_state(state));
            }
            for (position, choice) in choices.enumerate() {
                let action = name(choice).filter(|_| has_names).unwrap_or(position as i64);
                if self.branches_of(choice).is_empty() {
                    return Err(Error::format("the choice has no successor").at_pair(state, action));
                }
                for branch in self.branches_of(choice) {
                    let (next, bounds) = self.branches[branch];
                    let parts = self.rewards.iter().zip([state, choice, branch]);
                    let reward = parts
                        .filter_map(|(rewards, at)| rewards.get(at))
                        .fold(0.0, |sum, part| sum + part);
                    let numbers = Numbers {
                        weight: bounds[1],
                        reward: if has_costs { 0.0 - reward } else { reward },
                    };
                    let ids = [state as i64, action, next as i64];
                    let row = TableRow {
                        ids,
                        flags: Default::default(),
                        data: Entry { numbers, bounds, outcome: 0 },
                    };
                    let record = row.nominal::<T>();
                    if next >= states {
                        return Err(record
                            .blame(Error::format(format!("the model has only {states} states"))));
                    }
                    finite("reward", record.reward).map_err(|error| record.blame(error))?;
                    record.check()?;
                    visit(row).map_err(|error| record.blame(error))?;
                }
            }
        }
        Ok(())
    }
}
