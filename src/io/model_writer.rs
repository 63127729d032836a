//! Writing a model, with its intervals or outcomes if it has any.

use std::io::{self, Write};
use std::path::Path;

use super::model_file::ModelFile;
use super::text::{CsvLabel, has_extension, write_text};
use super::{checker, npz};
use crate::error::{Error, Result};
use crate::model::Mdp;
use crate::real::Real;
use crate::uncertainty::UncertaintySet;

/// Writes a model with its own ids, in a form that [`read_model`](super::read_model) reads back.
/// The format is NumPy's if the name ends in `.npz`, a model checker's for `.umb` and `.drn`, and
/// otherwise CSV. A model checker's file numbers the states from 0.
///
/// In CSV, a terminal state that no transition leads to gets a row of probability 0, which keeps it
/// in the model. The initial distribution is not written. If writing fails, an existing file is
/// left unchanged.
pub fn write_model<T: Real>(path: impl AsRef<Path>, model: &Mdp<T>) -> Result<()> {
    write_model_file(path, &model.clone().into())
}

/// Like [`write_model`], but also writes the intervals or the outcomes, and for a model checker the
/// labels. Only CSV can hold outcomes, and NumPy holds neither. Each pair's outcomes are numbered from 0.
pub fn write_model_file<T: Real>(path: impl AsRef<Path>, file: &ModelFile<T>) -> Result<()> {
    let (path, ModelFile { model, intervals, outcomes, labels, .. }) = (path.as_ref(), file);
    intervals.iter().try_for_each(|set| set.check(model))?;
    outcomes.iter().try_for_each(|set| set.check(model))?;
    let refuse = |reason: &str| Err(Error::unsupported(reason).in_file(path));
    let unpacked =
        if has_extension(path, "gz") { path.with_extension("") } else { path.to_owned() };
    let (is_umb, is_drn) = (has_extension(&unpacked, "umb"), has_extension(&unpacked, "drn"));
    match (has_extension(path, "npz"), intervals, outcomes) {
        (_, Some(_), Some(_)) => refuse("a file has intervals or outcomes, not both"),
        (_, _, Some(_)) if is_umb || is_drn => {
            refuse("a model checker's file cannot hold several outcomes")
        }
        _ if is_umb => checker::write_umb(path, model, intervals.as_ref(), labels),
        _ if is_drn => checker::write_drn(path, model, intervals.as_ref(), labels),
        (true, Some(_), _) => {
            refuse("`P` has one probability for each transition, so it cannot hold intervals")
        }
        (true, _, Some(_)) => refuse("`P` is one model, so it cannot hold several outcomes"),
        (true, None, None) => npz::write(path, model),
        (false, ..) => write_text(path, |out| write_rows(file, out)),
    }
}

fn write_rows<T: Real>(
    ModelFile { model, intervals, outcomes, .. }: &ModelFile<T>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (extra, zeros) = match (intervals, outcomes) {
        (Some(_), _) => (",lower,upper", ",0,0"),
        (_, Some(_)) => (",idoutcome", ",0"),
        _ => ("", ""),
    };
    let reward_name = if model.has_costs() { "cost" } else { "reward" };
    writeln!(out, "idstatefrom,idaction,idstateto,probability,{reward_name}{extra}")?;
    let mut unreached: Vec<bool> =
        (0..model.states()).map(|state| model.is_terminal(state)).collect();
    model.each_transition().for_each(|(_, _, next)| unreached[next] = false);
    for (pair, (state, action)) in model.each_pair().enumerate() {
        let ids = format!(
            "{},{}",
            CsvLabel(model.state_label(state)),
            CsvLabel(model.action_label(state, action))
        );
        let mut row = |next: usize, probability: T, reward: T, extra: std::fmt::Arguments| {
            let reward = model.as_stated(reward);
            writeln!(
                out,
                "{ids},{},{probability:?},{reward:?}{extra}",
                CsvLabel(model.state_label(next))
            )
        };
        if let Some(outcomes) = outcomes {
            outcomes.transitions(pair).try_for_each(|(id, next, p, reward)| {
                row(next, p, reward, format_args!(",{id}"))
            })?;
        } else {
            for (step, transition) in model.successors(state, action).zip(model.rows().span(pair)) {
                let mut row = |extra: std::fmt::Arguments| {
                    row(step.next_state, step.probability, step.reward, extra)
                };
                match intervals.as_ref().map(|set| set.bounds(transition)) {
                    Some([lower, upper]) => row(format_args!(",{lower:?},{upper:?}"))?,
                    None => row(format_args!(""))?,
                }
            }
        }
        for next in (0..if pair == 0 { unreached.len() } else { 0 }).filter(|&next| unreached[next])
        {
            row(next, T::zero(), model.reward(state, action), format_args!("{zeros}"))?;
        }
    }
    Ok(())
}
