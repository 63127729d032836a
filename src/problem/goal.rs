//! The description of a goal, whose states are named as a file names them.

use super::error::{ProblemError, UsageError};
use super::validate::refuse_first;
use crate::io::{ModelFile, parse_label};
use crate::plan::Goal;

/// What the values mean. Each list of states is a label of the file, or ids with commas between them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct GoalSpec {
    pub reach: Option<String>,
    pub avoid: Option<String>,
    pub until: Option<String>,
    pub average: bool,
    pub allow_infinite: bool,
    pub optimistic: bool,
}

impl GoalSpec {
    /// The flag of the goal, unless that is the discounted return.
    pub(super) fn flag(&self) -> Option<&'static str> {
        let flags = [
            (self.reach.is_some(), "--reach"),
            (self.until.is_some(), "--until"),
            (self.average, "--average"),
        ];
        flags.into_iter().find(|flag| flag.0).map(|flag| flag.1)
    }

    /// Every text that may name one of the goal's states.
    pub(super) fn names(&self) -> Vec<String> {
        let lists = [&self.reach, &self.avoid, &self.until].into_iter().flatten();
        lists
            .flat_map(|list| list.split(',').map(str::trim).chain([&list[..]]))
            .map(String::from)
            .collect()
    }

    pub(super) fn check_usage(&self) -> Result<(), UsageError> {
        let (reach, until) = (self.reach.is_some(), self.until.is_some());
        refuse_first([
            (reach && until, UsageError::Conflict("--reach", "--until")),
            (reach && self.average, UsageError::Conflict("--reach", "--average")),
            (until && self.average, UsageError::Conflict("--until", "--average")),
            (self.avoid.is_some() && !reach, UsageError::Needs("--avoid", "--reach")),
        ])
    }

    /// The goal, on the states of `file`.
    pub(super) fn build(&self, file: &ModelFile) -> Result<Goal, ProblemError> {
        let find = |flag, states: &Option<String>| {
            let found = states.as_ref().map(|it| find_states(file, flag, it)).transpose()?;
            match found.iter().flatten().find(|state| file.bypassed.contains(state)) {
                Some(&state) => {
                    Err(ProblemError::Bypassed { flag, state: file.model.state_label(state) })
                }
                None => Ok(found),
            }
        };
        Ok(match (find("--reach", &self.reach)?, find("--until", &self.until)?) {
            (Some(targets), _) => {
                Goal::Reach { targets, avoid: find("--avoid", &self.avoid)?.unwrap_or_default() }
            }
            (_, Some(targets)) => Goal::Until { targets },
            _ if self.average => Goal::Average,
            _ => Goal::Return,
        })
    }
}

fn find_states(
    file: &ModelFile,
    flag: &'static str,
    text: &str,
) -> Result<Vec<usize>, ProblemError> {
    let find = |name: &str| {
        let state = || file.model.find_state(parse_label(name)).map(|state| vec![state]);
        file.labels.get(name).cloned().or_else(state)
    };
    // A name may itself have a comma.
    if let Some(states) = find(text) {
        return Ok(states);
    }
    let parts = text.split(',').map(str::trim).map(|name| {
        let labels = || file.labels.keys().cloned().collect();
        find(name).ok_or_else(|| ProblemError::UnknownStates {
            flag,
            name: name.to_owned(),
            labels: labels(),
        })
    });
    parts.collect::<Result<Vec<_>, _>>().map(|parts| parts.concat())
}
