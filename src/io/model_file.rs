//! Reading a model from a file of any format.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::ids::warn_of_typos;
use super::model_rows::ModelRows;
use super::reader::Reader;
use super::table::RewardTable;
use super::text::Content;
use super::{checker, model_csv, npz};
use crate::error::Result;
use crate::model::Mdp;
use crate::real::Real;
use crate::uncertainty::{Intervals, Outcomes};

/// Reads a CSV file with columns such as `state,action,next_state,probability,reward`, or a NumPy
/// `.npz` file with the arrays `P` and `R`, or a model checker's UMB, DRN or `.tra` file.
///
/// Rows may come in any order, and repeated transitions are merged. The model has the states that
/// appear in the file: first the numbers in increasing order, and then the names in order of
/// appearance. A state with no rows of its own is terminal. Each pair's probabilities must sum to
/// 1, up to the rounding of their decimals. A reward of −∞ forbids its action.
///
/// For a file with intervals or outcomes, this returns only the nominal model. Use
/// [`read_model_file`] to get the uncertainty too.
pub fn read_model<T: Real>(path: impl AsRef<Path>) -> Result<Mdp<T>> {
    read_model_file(path).map(|file| file.model)
}

/// The content of a model file: the model, and the uncertainty set if the file has one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModelFile<T: Real = f64> {
    /// The nominal model.
    pub model: Mdp<T>,
    /// The bounds on the probabilities, if the file has the columns `lower,upper`.
    pub intervals: Option<Intervals<T>>,
    /// The alternative models, if the file has an `idoutcome` column.
    pub outcomes: Option<Outcomes<T>>,
    /// The indices of the states that have each label, in order, if the file is a model checker's.
    pub labels: BTreeMap<String, Vec<usize>>,
    /// The states that a done row names, though in the model it leads to an added end.
    pub(crate) bypassed: BTreeSet<usize>,
}

#[cfg(feature = "serde")]
crate::serialization::store_fields! {
    ModelFile<T> {
        model: Mdp<T>,
        intervals: Option<Intervals<T>>,
        outcomes: Option<Outcomes<T>>,
        labels: BTreeMap<String, Vec<usize>>,
        bypassed: BTreeSet<usize>,
    }
    where |it| it.labels.values().flatten().chain(&it.bypassed).all(|&state| state < it.model.states())
}

impl<T: Real> PartialEq for ModelFile<T> {
    fn eq(&self, other: &Self) -> bool {
        (&self.model, &self.intervals, &self.outcomes, &self.labels)
            == (&other.model, &other.intervals, &other.outcomes, &other.labels)
    }
}

impl<T: Real> From<Mdp<T>> for ModelFile<T> {
    fn from(model: Mdp<T>) -> Self {
        Self {
            model,
            intervals: None,
            outcomes: None,
            labels: BTreeMap::new(),
            bypassed: BTreeSet::new(),
        }
    }
}

/// Like [`read_model`], but also returns the intervals or the outcomes.
///
/// With outcomes, the nominal model is their mean. With intervals, it is given by the `probability`
/// column. If there is no such column, each probability is lower + t·(upper − lower), with the t
/// that makes its pair's probabilities sum to 1.
pub fn read_model_file<T: Real>(path: impl AsRef<Path>) -> Result<ModelFile<T>> {
    Reader::new().model_file(path)
}

impl Reader {
    /// Like [`read_model_file`], with this reader's options.
    pub fn model_file<T: Real>(&mut self, path: impl AsRef<Path>) -> Result<ModelFile<T>> {
        let starts = self.starts()?;
        let file = self.any_model(path.as_ref(), false)?;
        let model = file.model.starting_in(&starts)?;
        let outcomes = file.outcomes.map(|set| set.with_nominal(model.clone()));
        Ok(ModelFile { model, outcomes, ..file })
    }

    /// Reads a model only for its successors and their rewards, as
    /// [`OfflinePlanner::successors`](crate::offline::OfflinePlanner::successors) needs them.
    ///
    /// Every row of a CSV file is a possible transition, whatever its probability, and the file need not
    /// have that column. A transition that is repeated gets its least reward. In the result, all of a
    /// pair's successors are equally likely.
    pub fn successors(&mut self, path: impl AsRef<Path>) -> Result<Mdp> {
        self.any_model(path.as_ref(), true).map(|file| file.model)
    }

    pub(super) fn reward_table<T: Real>(&mut self) -> Result<Option<RewardTable>> {
        let path = self.options.reward_file.clone();
        path.map(|path| self.with_csv(&path, RewardTable::read::<T>)).transpose()
    }

    fn any_model<T: Real>(&mut self, path: &Path, is_support_only: bool) -> Result<ModelFile<T>> {
        let rewards = self.reward_table::<T>()?;
        self.read(path, |content, read_state| {
            read_state.is_main = !is_support_only;
            read_state.sums.allows_counts |= is_support_only;
            let builder = &mut ModelRows { read_state, rewards: rewards.as_ref(), is_support_only };
            let content = match checker::read(content, path, builder.read_state)? {
                Err(content) => content,
                Ok(mut file) => {
                    let (model, intervals, outcomes) = file.build(builder)?;
                    let has_costs =
                        rewards.as_ref().map_or(read_state.options.minimize, |it| it.has_costs);
                    let model = model.with_costs(has_costs).starting_in(&file.starts())?;
                    return Ok(ModelFile {
                        intervals,
                        outcomes,
                        labels: file.labels,
                        ..model.into()
                    });
                }
            };
            builder.read_state.refuse_named_rewards()?;
            let ((model, intervals, outcomes), has_costs) = match content {
                Content::Zip(archive) => npz::read(archive, builder)
                    .map(|(model, costs)| ((model, None, None), costs))?,
                text => model_csv::read(builder.read_state.csv(text)?, builder)?,
            };
            let has_costs = has_costs || read_state.options.minimize;
            let model = model.with_costs(rewards.as_ref().map_or(has_costs, |it| it.has_costs));
            // Numbers sort before names, so the first label shows whether there are any numbers.
            let mut non_terminal = (0..model.states()).filter(|&state| !model.is_terminal(state));
            let numbered =
                non_terminal.any(|state| model.action_label(state, 0).as_number().is_some());
            warn_of_typos(
                model.names(),
                [model.state_label(0).as_number().is_some(), numbered],
                &mut read_state.warnings,
            );
            let bypassed =
                read_state.bypassed.iter().filter_map(|&code| model.state_with_code(code));
            let bypassed = bypassed.collect();
            Ok(ModelFile { intervals, outcomes, bypassed, ..model.into() })
        })
    }
}
