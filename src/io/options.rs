//! The options of a reader.

use std::path::PathBuf;
use std::sync::Arc;

use encoding_rs::Encoding;

use super::role::Role;
use crate::model::Label;

/// The order of the axes of a NumPy file's `P`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Axes {
    /// States × actions × states, as in QuantEcon, and as r2mdp writes it.
    StatesFirst,
    /// Actions × states × states, as in pymdptoolbox.
    ActionsFirst,
    /// States × states × actions, as in MATLAB and R.
    ActionsLast,
}

/// What it means if all the probabilities of a state and action are 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ZeroRows {
    /// The state does not have the action.
    #[default]
    Missing,
    /// The action pays its reward, and ends the episode.
    End,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Options {
    pub(super) normalize: bool,
    pub(super) axes: Option<Axes>,
    pub(super) encoding: Option<&'static Encoding>,
    pub(super) columns: Vec<(Role, String)>,
    pub(super) terminal: Vec<Label>,
    pub(super) reward_file: Option<PathBuf>,
    pub(super) rewards: Option<String>,
    pub(super) minimize: bool,
    pub(super) ignores_rewards: bool,
    /// The states in which the goal ends a run.
    pub(super) stops: Vec<Label>,
    pub(super) start: Option<Start>,
    pub(super) zero_rows: ZeroRows,
    pub(super) in_memory: Vec<(PathBuf, Arc<[u8]>)>,
}

impl Options {
    /// The name that was given for the column with this role.
    pub(super) fn column(&self, role: Role) -> Option<&str> {
        self.columns.iter().find(|column| column.0 == role).map(|column| &*column.1)
    }
}

#[derive(Clone, Debug)]
pub(super) enum Start {
    State(Label),
    File(PathBuf),
}
