//! The options and the findings that belong to the reading of one file.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::options::Options;
use super::text::{Content, CsvFile, Header};
use super::warning::{ReadOption, ReadWarning};
use crate::error::{Error, Result};
use crate::model::{Label, Occurrences, Sums};

pub(super) struct ReadState<'a> {
    pub(super) options: &'a Options,
    /// Whether this is the model or the log, which must have every column that the options name. Other
    /// files use such a column only if they have it.
    pub(super) is_main: bool,
    /// The options' terminal states, with any label replaced by its states.
    pub(super) terminal: Vec<Label>,
    pub(super) sums: Sums,
    pub(super) warnings: Vec<ReadWarning>,
    /// The columns that were found by other names than the usual ones, such as "`sp` as the next state".
    pub(super) renamed: Vec<String>,
    /// What else was assumed, as clauses of the note.
    pub(super) remarks: Vec<String>,
    /// The arrays that were not used. A CSV file's `header` knows its own unused columns.
    pub(super) unused_arrays: Vec<String>,
    /// The next states of the done rows that were sent to an added end instead.
    pub(super) bypassed: Vec<i64>,
    header: Option<Arc<Header>>,
}

impl<'a> ReadState<'a> {
    pub(super) fn new(options: &'a Options) -> Self {
        Self {
            options,
            is_main: false,
            terminal: options.terminal.clone(),
            sums: Sums {
                allows_rounding: true,
                allows_counts: options.normalize,
                ..Sums::default()
            },
            warnings: Vec::new(),
            renamed: Vec::new(),
            remarks: Vec::new(),
            unused_arrays: Vec::new(),
            bypassed: Vec::new(),
            header: None,
        }
    }

    pub(super) fn csv(&mut self, content: Content) -> Result<CsvFile> {
        let Content::Text(text) = content else {
            return Err(Error::format("this is a spreadsheet or another archive; save it as CSV"));
        };
        let names = self.options.columns.iter().flat_map(|column| column.1.split('+'));
        let csv = CsvFile::open(text, &names.collect::<Vec<_>>())?;
        self.header = Some(csv.header());
        if self.is_main && self.options.axes.is_some() {
            self.warn("it is no NumPy file, so --axes is not used");
        }
        Ok(csv)
    }

    /// Fails if the options name a reward structure for a model or a log that cannot have any.
    pub(super) fn refuse_named_rewards(&self) -> Result<()> {
        match self.is_main && self.options.rewards.is_some() {
            true => Err(Error::mismatch(
                "--rewards is for a model checker's file; for this one, give --column reward=NAME",
            )),
            false => Ok(()),
        }
    }

    pub(super) fn warn(&mut self, finding: impl Into<String>) {
        self.warnings.push(ReadWarning::new(finding));
    }

    /// Such as "the columns `a`, `b`", if any column is not read.
    pub(super) fn unused(&self) -> Option<String> {
        const MAX_NAMES: usize = 12;
        let (kind, names) = match &self.header {
            Some(header) => ("column", header.unused()),
            None => ("array", self.unused_arrays.clone()),
        };
        let listed = names[..names.len().min(MAX_NAMES)].join(", ");
        match names.len() {
            0 => None,
            1 => Some(format!("the {kind} {listed}")),
            2..=MAX_NAMES => Some(format!("the {kind}s {listed}")),
            all => Some(format!("the {kind}s {listed} and {} more", all - MAX_NAMES)),
        }
    }

    /// Whether there is anything to say in the note so far.
    pub(super) fn has_note(&self) -> bool {
        !self.renamed.is_empty() || !self.remarks.is_empty() || self.unused().is_some()
    }

    /// The warnings, followed by the one note if there is anything to say in it.
    pub(super) fn into_findings(mut self) -> Vec<ReadWarning> {
        let Sums { rounded, zero_rows, paid_zero_rows, residues, .. } =
            std::mem::take(&mut self.sums);
        let mut findings = Vec::from_iter(
            [
                (rounded, "they look rounded, and were rescaled"),
                (
                    paid_zero_rows,
                    "the action is left out with its reward; if it pays that reward and ends the \
                     episode, give --zero-rows end",
                ),
                (
                    residues,
                    "that may be an error of rounding, yet a set may let nature make it large; if \
                     the transition is impossible, remove its row",
                ),
            ]
            .into_iter()
            .filter_map(|(found, advice)| ReadWarning::of_occurrences(found, advice)),
        );
        if let Occurrences(Some((count, first))) = zero_rows {
            let others =
                if count > 1 { format!(", like {} more", count - 1) } else { String::new() };
            self.remarks.push(format!("{first}, so the action is left out{others}"));
        }
        if let Some(header) = &self.header {
            if header.saw_non_utf8.load(Ordering::Relaxed) {
                let warning =
                    "it is not UTF-8, so its names were read as Windows-1252; if they look wrong";
                self.warnings.push(ReadWarning::guess(ReadOption::Encoding, warning));
            }
            if header.saw_trailing_zero.load(Ordering::Relaxed) {
                self.remarks.push("decimal ids are numbers, so 1.10 is the same as 1.1".to_owned());
            }
        }
        let unused = self.unused().map(|unused| format!("did not use {unused}"));
        let renamed =
            (!self.renamed.is_empty()).then(|| format!("read {}", self.renamed.join(", ")));
        let is_doubtful = unused.is_some();
        let clauses: Vec<String> = renamed.into_iter().chain(unused).chain(self.remarks).collect();
        findings.append(&mut self.warnings);
        findings.extend(
            (!clauses.is_empty()).then(|| ReadWarning::note(clauses.join("; "), is_doubtful)),
        );
        findings
    }
}
