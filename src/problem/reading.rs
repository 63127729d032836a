//! How files are read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::choice::choice;
use super::error::{ProblemError, UsageError};
use super::validate::refuse_first;
use super::warning::Warning;
use crate::error::{ErrorKind, Result};
use crate::io::{Axes, Reader, Role, ZeroRows, parse_label};

/// Probabilities that sum to more than this are more likely counts or percentages than a typo.
const MIN_SUM_OF_COUNTS: f64 = 1.5;

/// The options of a [`Reader`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ReadSpec {
    pub normalize: bool,
    pub axes: Option<AxesName>,
    pub encoding: Option<String>,
    pub column: Vec<(Role, String)>,
    pub terminal: Vec<String>,
    pub reward_file: Option<PathBuf>,
    pub rewards: Option<String>,
    pub minimize: bool,
    /// Whether the goal has no use for rewards, so that a file need not have any.
    pub ignores_rewards: bool,
    /// The ids of the states in which the goal ends a run.
    pub stops: Vec<String>,
    /// The path of a file if there is one, and otherwise a state's id.
    pub start: Option<PathBuf>,
    pub zero_rows: Option<ZeroRowsName>,
    /// CSV tables that are not on disk, each with the name by which the other settings call it.
    pub in_memory: Vec<(PathBuf, Arc<[u8]>)>,
}

choice! {
    /// What it means if all of a pair's probabilities are 0.
    pub enum ZeroRowsName {
        /// The state lacks the action
        Missing = "missing",
        /// The action pays its reward, and ends the episode
        End = "end",
    }
}

choice! {
    /// The order of the axes of a NumPy file's `P`.
    pub enum AxesName {
        /// States × actions × states, as in QuantEcon
        StatesFirst = "states-first",
        /// Actions × states × states, as in pymdptoolbox
        ActionsFirst = "actions-first",
        /// States × states × actions, as in MATLAB and R
        ActionsLast = "actions-last",
    }
}

impl ReadSpec {
    /// Calls `read` with a reader that has these options, and passes its warnings on.
    pub fn read<X>(
        &self,
        read: impl FnOnce(&mut Reader) -> Result<X>,
        warn: &mut impl FnMut(Warning),
    ) -> Result<X, ProblemError> {
        let mut reader = self.reader()?;
        let result = read(&mut reader);
        reader.findings().iter().cloned().map(Warning::Read).for_each(warn);
        result.map_err(|error| match *error.kind() {
            ErrorKind::NotADistribution { sum, .. } if sum > MIN_SUM_OF_COUNTS => {
                ProblemError::NotNormalized(error)
            }
            ErrorKind::NotADistribution { .. } => ProblemError::WrongSum(error),
            _ => error.into(),
        })
    }

    /// The files that these options name.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.reward_file.iter().chain(&self.start)
    }

    pub(super) fn is_in_memory(&self, path: &Path) -> bool {
        self.in_memory.iter().any(|file| file.0 == path)
    }

    /// Refuses the options that change a model's file, and warns of those that only say how to read one.
    pub(super) fn check_for_built_in(
        &self,
        warn: &mut impl FnMut(Warning),
    ) -> Result<(), UsageError> {
        let needs_file =
            |is_given: bool, flag| (is_given, UsageError::Needs(flag, "a model from a file"));
        refuse_first([
            needs_file(!self.terminal.is_empty(), "--terminal"),
            needs_file(self.reward_file.is_some(), "--reward-file"),
            needs_file(self.rewards.is_some(), "--rewards"),
            needs_file(self.zero_rows.is_some(), "--zero-rows"),
        ])?;
        let unused = [
            (self.axes.is_some(), "--axes"),
            (!self.column.is_empty(), "--column"),
            (self.normalize, "--normalize"),
            (self.encoding.is_some(), "--encoding"),
        ];
        unused
            .into_iter()
            .filter(|flag| flag.0)
            .for_each(|flag| warn(Warning::Unused(flag.1, "a built-in model")));
        Ok(())
    }

    fn reader(&self) -> Result<Reader, UsageError> {
        let axes = self.axes.map(|axes| match axes {
            AxesName::StatesFirst => Axes::StatesFirst,
            AxesName::ActionsFirst => Axes::ActionsFirst,
            AxesName::ActionsLast => Axes::ActionsLast,
        });
        let mut reader =
            axes.into_iter().fold(Reader::new().normalize(self.normalize), Reader::axes);
        for (index, (role, name)) in self.column.iter().enumerate() {
            if self.column[..index].iter().any(|earlier| earlier.0 == *role) {
                return Err(UsageError::RepeatedRole(*role));
            }
            reader = reader.column(*role, name);
        }
        reader = self.terminal.iter().map(|id| parse_label(id)).fold(reader, Reader::terminal);
        reader = self.stops.iter().map(|id| parse_label(id)).fold(reader, Reader::stop);
        reader = self.reward_file.iter().fold(reader, Reader::reward_file);
        reader = self.rewards.iter().fold(
            reader.minimize(self.minimize).ignore_rewards(self.ignores_rewards),
            Reader::rewards,
        );
        // This also takes a pipe, such as a shell's `<(…)`, for a file.
        let is_file = |path: &Path| self.is_in_memory(path) || path.exists() && !path.is_dir();
        reader = self.in_memory.iter().cloned().fold(reader, Reader::in_memory);
        reader = match &self.start {
            Some(path) if is_file(path) => reader.start_file(path),
            Some(id) => reader.start(parse_label(&id.to_string_lossy())),
            None => reader,
        };
        if self.zero_rows == Some(ZeroRowsName::End) {
            reader = reader.zero_rows(ZeroRows::End);
        }
        let reader = self.encoding.iter().try_fold(reader, |reader, name| reader.encoding(name));
        reader.map_err(|error| UsageError::UnknownEncoding(error.to_string()))
    }
}
