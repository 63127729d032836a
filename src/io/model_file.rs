//! Reading a model from a file of any format.

use std::path::Path;

use super::ids::note_slips;
use super::model_csv::read_records;
use super::reader::Reading;
use super::text::{Content, Table};
use super::uncertain_csv::{read_intervals, read_outcomes};
use super::{Reader, npz};
use crate::error::Result;
use crate::model::Mdp;
use crate::real::Real;
use crate::uncertainty::{Intervals, Outcomes};

/// Reads a CSV file with the columns `idstatefrom,idaction,idstateto,probability,reward`, or a NumPy
/// `.npz` file with the arrays `P` and `R`.
///
/// Rows may come in any order, and repeats merge. The states are those that the file mentions: numbers
/// in their order, and then names as they first appear. One with no rows is terminal. Each pair's
/// probabilities must sum to 1, as far as their decimals can. A reward of −∞ forbids its action.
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
    Reader::new().model_file(path)
}

impl Reader {
    /// [`read_model_file`], with these options.
    pub fn model_file<T: Real>(&mut self, path: impl AsRef<Path>) -> Result<ModelFile<T>> {
        self.read(path.as_ref(), |content, reading| {
            let file = match content {
                Content::Zip(archive) => npz::read(archive, reading)?.into(),
                text => read_csv(reading.table(text)?, reading)?,
            };
            // Numbers come before names.
            let model = &file.model;
            let mut acting = (0..model.states()).filter(|&state| !model.is_terminal(state));
            let numbered = acting.any(|state| model.action_label(state, 0).as_number().is_some());
            note_slips(
                model.names(),
                [model.state_label(0).as_number().is_some(), numbered],
                &mut reading.notes,
            );
            Ok(file)
        })
    }
}

fn read_csv<T: Real>(table: Table, Reading { sums, .. }: &mut Reading) -> Result<ModelFile<T>> {
    let has = |column| table.header.optional(column).map(|position| position.is_some());
    match (has("lower")? || has("upper")?, has("idoutcome")?) {
        (true, true) => Err(table.header.fault("a model has intervals or outcomes, not both")),
        (true, false) => {
            let (model, intervals) = read_intervals(table, sums)?;
            Ok(ModelFile { model, intervals: Some(intervals), outcomes: None })
        }
        (false, true) => {
            let outcomes = read_outcomes(table, sums)?;
            Ok(ModelFile {
                model: outcomes.nominal().clone(),
                intervals: None,
                outcomes: Some(outcomes),
            })
        }
        (false, false) => read_records(table)?.into_labelled_model(sums).map(ModelFile::from),
    }
}
