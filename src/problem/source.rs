//! The model that a name or a path stands for.

use std::path::Path;

use super::error::{ProblemError, UsageError};
use super::reading::ReadSpec;
use super::warning::Warning;
use crate::env::{
    Garnet, MOVE_NAMES, MarsRover, describe_maze_state, describe_rover_state, episodic_maze, maze,
};
use crate::io::ModelFile;
use crate::model::Mdp;

const DEFAULT_SLIP: &str = "0";
const DEFAULT_GARNET: &str = "100,4,10,0";

/// Makes the built-in model that `source` names, or else reads that file. `-` is standard input.
pub fn load_model(
    source: &Path,
    reading: &ReadSpec,
    warn: &mut impl FnMut(Warning),
) -> Result<ModelFile, ProblemError> {
    let text = source.to_str().unwrap_or_default();
    match BuiltInModel::parse(text) {
        Some(built_in) => {
            reading.check_for_built_in(warn)?;
            let model = built_in.build(reading.minimize)?;
            reading.read(|reader| reader.with_start(model), warn).map(ModelFile::from)
        }
        None if text != "-"
            && !reading.is_in_memory(source)
            && source.extension().is_none()
            && !source.exists() =>
        {
            Err(ProblemError::UnknownModel(text.to_owned()))
        }
        None => reading.read(|reader| reader.model_file(source), warn),
    }
}

/// Like [`load_model`], for a model of which only the successors and their rewards are used.
pub(super) fn load_successors(
    source: &Path,
    reading: &ReadSpec,
    warn: &mut impl FnMut(Warning),
) -> Result<Mdp, ProblemError> {
    match BuiltInModel::parse(source.to_str().unwrap_or_default()) {
        Some(built_in) => built_in.build(reading.minimize),
        None => reading.read(|reader| reader.successors(source), warn),
    }
}

/// Names for people of a built-in grid world's states and actions. Files and JSON use the ids.
#[derive(Clone, Copy, Debug)]
pub struct GridNames {
    describe_state: fn(usize) -> String,
}

impl GridNames {
    /// The names for the model that [`load_model`] makes of `source`, if that is a built-in grid.
    pub fn of(source: &Path) -> Option<Self> {
        match BuiltInModel::parse(source.to_str()?)? {
            BuiltInModel::Maze | BuiltInModel::EpisodicMaze => {
                Some(Self { describe_state: describe_maze_state })
            }
            BuiltInModel::MarsRover { .. } => Some(Self { describe_state: describe_rover_state }),
            BuiltInModel::Garnet { .. } => None,
        }
    }

    /// Such as `(9, 2) goal`, which gives the row and the column.
    pub fn state(self, state: usize) -> String {
        (self.describe_state)(state)
    }

    /// Such as `up`.
    pub fn action(self, action: usize) -> &'static str {
        MOVE_NAMES[action]
    }
}

/// A built-in model, with the text of its parameters.
enum BuiltInModel<'a> {
    Maze,
    EpisodicMaze,
    MarsRover { slip: &'a str },
    Garnet { shape: &'a str },
}

impl<'a> BuiltInModel<'a> {
    /// Parses `NAME[:PARAMETERS]`.
    fn parse(text: &'a str) -> Option<Self> {
        match text.split_once(':').map_or((text, None), |(name, rest)| (name, Some(rest))) {
            ("maze", None) => Some(Self::Maze),
            ("episodic-maze", None) => Some(Self::EpisodicMaze),
            ("mars-rover", slip) => Some(Self::MarsRover { slip: slip.unwrap_or(DEFAULT_SLIP) }),
            ("garnet", shape) => Some(Self::Garnet { shape: shape.unwrap_or(DEFAULT_GARNET) }),
            _ => None,
        }
    }

    #[inline]
    fn build(self, minimize: bool) -> Result<Mdp, ProblemError> {
        let model = match self {
            Self::Maze => maze(),
            Self::EpisodicMaze => episodic_maze(),
            Self::MarsRover { slip } => {
                let slip = slip.parse().map_err(|_| UsageError::MalformedRover)?;
                MarsRover::new().with_slip(slip)?.model()
            }
            Self::Garnet { shape } => {
                let numbers: Result<Vec<usize>, _> = shape.split(',').map(str::parse).collect();
                let Ok(&[states, actions, successors, seed]) = numbers.as_deref() else {
                    return Err(UsageError::MalformedGarnet.into());
                };
                Garnet::new(states, actions).successors(successors).sample(seed as u64)?
            }
        };
        Ok(if minimize { model.rewards_as_costs()? } else { model })
    }
}
