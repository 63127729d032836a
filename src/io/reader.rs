//! The reader, which holds the options for reading files and collects what it has to say about them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::Encoding;

use super::options::{Axes, Options, Start, ZeroRows};
use super::read_state::ReadState;
use super::role::Role;
use super::text::{Content, CsvFile};
use super::warning::ReadWarning;
use crate::error::{Error, Result};
use crate::model::Label;

/// Reads files with options, and collects warnings about what it had to correct or to guess.
///
/// The functions such as [`read_model`](super::read_model) use the default options, and
/// discard the warnings. Messages name the command's flags, and each flag is a method of the same name
/// here.
///
/// ```
/// # use r2mdp::prelude::*;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("model.csv");
/// let text = "place;move;next_state;p;reward
///             home;walk;home;0,333;-1
///             home;walk;work;0,666;2,5";
/// std::fs::write(&path, text)?;
///
/// let mut reader = io::Reader::new().column(io::Role::State, "place").column(io::Role::Action, "move");
/// let model: Mdp = reader.model_file(&path)?.model;
/// assert!(model.is_terminal(model.find_state("work").unwrap()));
/// assert!(reader.warnings()[0].contains("sum to 0.999"));
/// assert!(reader.notes()[0].contains("`p` as the probability"));
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    pub(super) options: Options,
    findings: Vec<ReadWarning>,
    /// The texts of the findings, which [`Self::warnings`] and [`Self::notes`] lend out.
    warnings: Vec<String>,
    notes: Vec<String>,
}

impl Reader {
    /// A reader with the default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets whether to divide each row of probabilities by its sum, so that a file may give counts
    /// or other weights. The default is false.
    pub fn normalize(mut self, normalize: bool) -> Self {
        self.options.normalize = normalize;
        self
    }

    /// Sets the order of the axes of a NumPy file's `P`. By default it is inferred from the shape.
    pub fn axes(mut self, axes: Axes) -> Self {
        self.options.axes = Some(axes);
        self
    }

    /// Sets the encoding of text that has no byte-order mark, such as `"shift_jis"` or
    /// `"windows-1251"`. Fails if the name is unknown.
    ///
    /// By default text is read as UTF-8 or UTF-16, and a name that is valid in neither is read as
    /// Windows-1252.
    pub fn encoding(mut self, name: &str) -> Result<Self> {
        let unknown =
            || Error::unsupported(format!("`{name}` is no known encoding; one is `windows-1252`"));
        let encoding = Encoding::for_label_no_replacement(name.as_bytes()).ok_or_else(unknown)?;
        self.options.encoding = Some(encoding);
        Ok(self)
    }

    /// Says which column, or NumPy array, has a role. By default columns are found by their names.
    ///
    /// For an id, `"a+b"` joins the columns `a` and `b`, and the ids are then names such as `5+rain`. An
    /// empty name says that no column has the role.
    pub fn column(mut self, role: Role, name: impl Into<String>) -> Self {
        self.options.columns.retain(|column| column.0 != role);
        self.options.columns.push((role, name.into()));
        self
    }

    /// Declares that episodes end in the state with this id. Its own rows are left out. For a model
    /// checker's file, a label stands for all of its states.
    pub fn terminal(mut self, state: impl Into<Label>) -> Self {
        self.options.terminal.push(state.into());
        self
    }

    /// Takes the rewards from a second table, in place of the model's or the log's own.
    ///
    /// That table has a reward or a cost, and any of the columns for the state, the action and the next
    /// state. What it does not list earns 0.
    pub fn reward_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.reward_file = Some(path.into());
        self
    }

    /// Chooses one of a model checker's reward structures, which is needed if the file has several.
    pub fn rewards(mut self, name: impl Into<String>) -> Self {
        self.options.rewards = Some(name.into());
        self
    }

    /// Sets whether the rewards are really [costs](crate::model::Mdp::has_costs), as those of a `cost`
    /// column always are. The default is false.
    pub fn minimize(mut self, minimize: bool) -> Self {
        self.options.minimize = minimize;
        self
    }

    /// Sets whether the rewards are of no use, so that a model need have none.
    pub(crate) fn ignore_rewards(mut self, ignores_rewards: bool) -> Self {
        self.options.ignores_rewards = ignores_rewards;
        self
    }

    /// Says that the goal ends a run in this state, so that a done row may lead there as it is.
    pub(crate) fn stop(mut self, state: Label) -> Self {
        self.options.stops.push(state);
        self
    }

    /// Reads these `bytes` wherever a file has this `name`.
    pub(crate) fn in_memory(mut self, (name, bytes): (PathBuf, Arc<[u8]>)) -> Self {
        self.options.in_memory.push((name, bytes));
        self
    }

    /// Makes episodes begin in the state with this id.
    pub fn start(mut self, state: impl Into<Label>) -> Self {
        self.options.start = Some(Start::State(state.into()));
        self
    }

    /// Takes the initial distribution from a table of states and their probabilities.
    pub fn start_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.start = Some(Start::File(path.into()));
        self
    }

    /// Sets what it means if all of a pair's probabilities are 0. The default is [`ZeroRows::Missing`].
    pub fn zero_rows(mut self, zero_rows: ZeroRows) -> Self {
        self.options.zero_rows = zero_rows;
        self
    }

    /// The warnings from all the files read so far. Each warning names its file.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How the files were read so far: which column was taken for what, which columns were not used, and
    /// which states were taken for ends. A file has one note, or none if there is nothing to say.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The warnings and the notes, typed. This is outside the compatibility promise.
    #[doc(hidden)]
    pub fn findings(&self) -> &[ReadWarning] {
        &self.findings
    }

    pub(super) fn read<X>(
        &mut self,
        path: &Path,
        read: impl FnOnce(Content, &mut ReadState) -> Result<X>,
    ) -> Result<X> {
        let content = match self.options.in_memory.iter().find(|file| file.0 == path) {
            Some((_, bytes)) => Ok(Content::Text(Box::new(std::io::Cursor::new(bytes.clone())))),
            None => Content::open(path, self.options.encoding),
        };
        let path = if path == Path::new("-") { Path::new("standard input") } else { path };
        self.recording(path, |read_state| {
            let content = content?;
            if read_state.options.encoding.is_some() && !matches!(content, Content::Text(_)) {
                read_state.warn("it is no text, so --encoding is not used for it");
            }
            read(content, read_state)
        })
    }

    /// Keeps the findings of `read`, and puts them and its error down to the `path`.
    pub(super) fn recording<X>(
        &mut self,
        path: &Path,
        read: impl FnOnce(&mut ReadState) -> Result<X>,
    ) -> Result<X> {
        let mut read_state = ReadState::new(&self.options);
        let result = read(&mut read_state);
        // A wrong guess may be what caused an error.
        let findings = read_state
            .into_findings()
            .into_iter()
            .filter(|it| result.is_ok() || it.guessed.is_some());
        for finding in findings.map(|it| it.in_file(path)) {
            let texts = if finding.is_note { &mut self.notes } else { &mut self.warnings };
            texts.push(finding.to_string());
            self.findings.push(finding);
        }
        // An error may come from a file beside this one.
        result
            .map_err(|error| if error.place().file.is_some() { error } else { error.in_file(path) })
    }

    pub(super) fn with_csv<X>(
        &mut self,
        path: &Path,
        read: impl FnOnce(CsvFile, &mut ReadState) -> Result<X>,
    ) -> Result<X> {
        self.read(path, |content, read_state| read(read_state.csv(content)?, read_state))
    }
}
