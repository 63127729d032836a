//! Models in the CSV format of the CRAAM library.

use std::path::Path;

use rayon::prelude::*;

use super::plain_rows::{self, Role};
use super::table::{Chunk, Header, Source, Table};
use crate::error::Result;
use crate::model::{Mdp, Record, Records};
use crate::real::Real;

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
pub fn read_model<T: Real>(path: impl AsRef<Path>) -> Result<Mdp<T>> {
    let path = path.as_ref();
    read_records(path).and_then(Records::into_labelled_model).map_err(|error| error.in_file(path))
}

fn read_records<T: Real>(path: &Path) -> Result<Records<T>> {
    let Table { header, mut source } = Table::open(path)?;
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
        // Read as an ordinary model, these would be misread or fail for a misleading reason.
        for (column, kind) in
            [("idoutcome", "several outcomes"), ("lower", "probability intervals")]
        {
            if header.optional(column)?.is_some() {
                return Err(
                    header.fault(format!("models with {kind} (`{column}`) are not supported"))
                );
            }
        }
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
        chunk.for_each_row(&self.header, |row| {
            let record = Record {
                state: row.id(state)?,
                action: row.id(action)?,
                next_state: row.id(next_state)?,
                probability: row.number(probability)?,
                reward: row.number(reward)?,
            };
            record.check().map(|()| records.push(record))
        })
    }
}
