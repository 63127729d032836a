//! Writing a model, with a warning for each thing that the format cannot hold.

use std::path::Path;

use super::warning::Warning;
use crate::error::{Error, Result};
use crate::io::ModelFile;

const FOR_CHECKERS: [&str; 3] = [".umb", ".drn", ".drn.gz"];

fn ends_with_any(path: &Path, ends: &[&str]) -> bool {
    let name = path.to_string_lossy().to_lowercase();
    ends.iter().any(|end| name.ends_with(end))
}

/// Fails if the name stands for a format that is not written.
pub fn check_model_name(path: &Path) -> Result<()> {
    let is_known =
        ends_with_any(path, &[".csv", ".csv.gz", ".npz"]) || ends_with_any(path, &FOR_CHECKERS);
    match is_known || path.extension().is_none() {
        true => Ok(()),
        false => {
            Err(Error::unsupported("the formats are .csv, .csv.gz, .npz, .umb and .drn")
                .in_file(path))
        }
    }
}

/// Warns of what a reader of `path` would not get back.
pub fn warn_of_losses(file: &ModelFile, path: &Path, warn: &mut impl FnMut(Warning)) {
    let mut warn = |loss| warn(Warning::NotWritten(loss));
    if ends_with_any(path, &FOR_CHECKERS) {
        losses_for_checker(file, ends_with_any(path, &[".umb"])).for_each(warn);
    } else if !file.labels.is_empty() {
        warn("this format holds no labels and no start state");
    } else if file.model.has_initial() {
        warn(
            "a file holds no start state, so episodes in this one will start anywhere unless you give --start",
        );
    }
}

fn losses_for_checker(file: &ModelFile, is_umb: bool) -> impl Iterator<Item = &'static str> {
    let (model, has_intervals) = (&file.model, file.intervals.is_some());
    let states = || 0..model.states();
    let starts = || states().map(|state| model.initial(state)).filter(|&share| share > 0.0);
    let rewards_vary = model.each_pair().any(|(state, action)| {
        model.successors(state, action).any(|it| it.reward != model.reward(state, action))
    });
    let losses = [
        (
            states().any(|state| model.state_label(state).as_number() != Some(state as i64)),
            "this format numbers the states from 0, in the order in which `solve` lists them",
        ),
        (
            starts().zip(starts().skip(1)).any(|(a, b)| a != b),
            "this format has initial states but no probabilities for them, so they become equally likely",
        ),
        (model.has_costs(), "this format does not mark costs, so give --minimize when you read it"),
        (
            rewards_vary && !is_umb && !has_intervals,
            "DRN has one reward for each action, so it gets their mean, which changes robust values; .umb keeps them",
        ),
        (
            rewards_vary && is_umb,
            "the rewards depend on the next state, and PRISM skips such rewards in a UMB file",
        ),
        (
            rewards_vary && is_umb && has_intervals,
            "with intervals, Storm weighs such rewards in another way, and so finds other values",
        ),
    ];
    losses.into_iter().filter(|(applies, _)| *applies).map(|(_, loss)| loss)
}
