//! Models in the CSV format of the CRAAM library.

use std::path::Path;

use rayon::prelude::*;

use super::ids::StepColumns;
use super::plain_rows::{self, Role};
use super::table::{Chunk, Header, Source, Table};
use super::uncertain_csv::{read_intervals, read_outcomes};
use crate::atomic::write_whole;
use crate::error::Result;
use crate::model::{Mdp, Records};
use crate::real::Real;
use crate::uncertainty::{Intervals, Outcomes};

const COLUMNS: [(&str, Role); 5] = [
    ("idstatefrom", Role::State),
    ("idaction", Role::Action),
    ("idstateto", Role::NextState),
    ("probability", Role::Probability),
    ("reward", Role::Reward),
];

/// The chunks that are parsed side by side.
const BATCH: usize = 16;

/// Reads a model with the columns `idstatefrom,idaction,idstateto,probability,reward`.
///
/// Rows may come in any order, and repeats merge. The states are those that the file mentions,
/// ordered by id, and one with no rows is terminal. Each pair's probabilities must sum to 1
/// within 10⁻⁶.
///
/// Of a file with intervals or outcomes, it gives the nominal model: see [`read_model_file`].
pub fn read_model<T: Real>(path: impl AsRef<Path>) -> Result<Mdp<T>> {
    read_model_file(path).map(|file| file.model)
}

/// A model, and the uncertainty that its file gives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ModelFile<T: Real = f64> {
    /// The nominal model.
    pub model: Mdp<T>,
    /// The bounds, if the file has the columns `lower,upper`.
    pub intervals: Option<Intervals<T>>,
    /// The alternative models, if the file has an `idoutcome` column.
    pub outcomes: Option<Outcomes<T>>,
}

impl<T: Real> From<Mdp<T>> for ModelFile<T> {
    fn from(model: Mdp<T>) -> Self {
        Self { model, intervals: None, outcomes: None }
    }
}

/// Like [`read_model`], but keeps the intervals or the outcomes.
///
/// The nominal model is the mean of the outcomes. For intervals, unless the file has a
/// `probability` column too, each of a pair's probabilities is equally far through its interval.
pub fn read_model_file<T: Real>(path: impl AsRef<Path>) -> Result<ModelFile<T>> {
    read(path.as_ref()).map_err(|error| error.in_file(path.as_ref()))
}

/// Writes a model with its own ids, so that [`read_model`] reads it back.
///
/// A terminal state that nothing leads to gets a row of probability 0, which keeps it in the
/// model. The initial distribution is not written. If writing fails, an earlier file is left as it was.
pub fn write_model<T: Real>(path: impl AsRef<Path>, model: &Mdp<T>) -> Result<()> {
    let mut unnamed: Vec<bool> =
        (0..model.states()).map(|state| model.is_terminal(state)).collect();
    model.each_transition().for_each(|(_, _, next)| unnamed[next] = false);
    write_whole(path.as_ref(), |out| {
        writeln!(out, "{}", COLUMNS.map(|column| column.0).join(","))?;
        for (index, (state, action)) in model.each_pair().enumerate() {
            let (from, by) = (model.state_label(state), model.action_label(state, action));
            let steps =
                model.successors(state, action).map(|s| (s.next_state, s.probability, s.reward));
            let others =
                (0..if index == 0 { unnamed.len() } else { 0 }).filter(|&next| unnamed[next]);
            let others = others.map(|next| (next, T::zero(), model.reward(state, action)));
            for (next, probability, reward) in steps.chain(others) {
                writeln!(
                    out,
                    "{from},{by},{},{probability:?},{reward:?}",
                    model.state_label(next)
                )?;
            }
        }
        Ok(())
    })
}

fn read<T: Real>(path: &Path) -> Result<ModelFile<T>> {
    let table = Table::open(path)?;
    let has = |column| table.header.optional(column).map(|position| position.is_some());
    match (has("lower")? || has("upper")?, has("idoutcome")?) {
        (true, true) => Err(table.header.fault("a model has intervals or outcomes, not both")),
        (true, false) => {
            let (model, intervals) = read_intervals(table)?;
            Ok(ModelFile { model, intervals: Some(intervals), outcomes: None })
        }
        (false, true) => {
            let outcomes = read_outcomes(table)?;
            Ok(ModelFile {
                model: outcomes.nominal().clone(),
                intervals: None,
                outcomes: Some(outcomes),
            })
        }
        (false, false) => read_records(table)?.into_labelled_model().map(ModelFile::from),
    }
}

fn read_records<T: Real>(Table { header, mut source }: Table) -> Result<Records<T>> {
    let parser = Parser::new(header)?;
    let mut records = Records::default();
    let [mut parsing, mut waiting] = [(); 2].map(|()| Batch::new());
    // One batch is parsed while the other is emptied and then read into again.
    while parsing.read(&mut source)? | !waiting.is_empty() {
        let parse = |batch: &mut Batch<T>| {
            let jobs = batch.slots[..batch.len].par_iter_mut();
            jobs.map(|(chunk, records)| parser.parse(chunk, records)).reduce(|| Ok(()), Result::and)
        };
        if parsing.len <= 1 {
            waiting.move_to(&mut records);
            parsing.slots[..parsing.len]
                .iter_mut()
                .try_for_each(|slot| parser.parse(&slot.0, &mut slot.1))?;
        } else {
            rayon::join(|| waiting.move_to(&mut records), || parse(&mut parsing)).1?;
        }
        std::mem::swap(&mut parsing, &mut waiting);
    }
    Ok(records)
}

struct Batch<T> {
    slots: Vec<(Chunk, Records<T>)>,
    len: usize,
}

impl<T: Real> Batch<T> {
    fn new() -> Self {
        Self { slots: (0..BATCH).map(|_| Default::default()).collect(), len: 0 }
    }

    fn is_empty(&self) -> bool {
        self.len == 0
    }

    fn read(&mut self, source: &mut Source) -> Result<bool> {
        while self.len < BATCH && source.next(&mut self.slots[self.len].0)? {
            self.len += 1;
        }
        Ok(!self.is_empty())
    }

    fn move_to(&mut self, records: &mut Records<T>) {
        self.slots[..self.len].iter_mut().for_each(|slot| records.append(&mut slot.1));
        self.len = 0;
    }
}

struct Parser {
    header: Header,
    /// Where each of [`COLUMNS`] is.
    positions: [usize; 5],
    roles: Vec<Role>,
}

impl Parser {
    fn new(header: Header) -> Result<Self> {
        let (mut positions, mut roles) = ([0; 5], vec![Role::Ignored; header.len()]);
        for (position, (name, role)) in positions.iter_mut().zip(COLUMNS) {
            *position = header.required(name)?;
            roles[*position] = role;
        }
        Ok(Self { header, positions, roles })
    }

    fn parse<T: Real>(&self, chunk: &Chunk, records: &mut Records<T>) -> Result<()> {
        if plain_rows::parse(&chunk.text, &self.roles, records).is_some() {
            return Ok(());
        }
        records.clear();
        let [state, action, next_state, probability, reward] = self.positions;
        let columns = StepColumns([state, action, next_state, reward]);
        chunk.for_each_row(&self.header, |row| {
            columns.record(row, || row.number(probability)).map(|record| records.push(record))
        })
    }
}
