//! Writing a model for a model checker.
//!
//! These formats number the states from 0, and need a choice in every state. So a terminal state gets one
//! that stays there, for no reward.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::{Map, json};

use super::drn::UNNAMED;
use super::model::INIT;
use super::umb::VERSION;
use crate::error::{Error, Result};
use crate::io::text::{write_bytes, write_text};
use crate::model::Mdp;
use crate::real::Real;
use crate::uncertainty::Intervals;

type Labels = BTreeMap<String, Vec<usize>>;

struct Choice {
    name: Option<String>,
    reward: f64,
    /// Each successor with the bounds on its probability, and its reward.
    branches: Vec<(usize, [f64; 2], f64)>,
}

fn choices<T: Real>(model: &Mdp<T>, intervals: Option<&Intervals<T>>, state: usize) -> Vec<Choice> {
    if model.is_terminal(state) {
        return vec![Choice { name: None, reward: 0.0, branches: vec![(state, [1.0; 2], 0.0)] }];
    }
    let choice = |action: usize| {
        let transitions =
            model.successors(state, action).zip(model.rows().span(model.pair(state, action)));
        let branches = transitions.map(|(step, transition)| {
            let bounds = intervals.map_or([step.probability; 2], |set| set.bounds(transition));
            (step.next_state, bounds.map(T::as_f64), model.as_stated(step.reward).as_f64())
        });
        Choice {
            name: Some(model.action_label(state, action).to_string()),
            reward: model.as_stated(model.reward(state, action)).as_f64(),
            branches: branches.collect(),
        }
    };
    (0..model.actions(state)).map(choice).collect()
}

/// The `labels`, with the states in which an episode may begin as the initial ones.
fn with_initial<T: Real>(model: &Mdp<T>, labels: &Labels) -> Result<Labels> {
    if let Some((name, _)) =
        labels.iter().find(|it| it.1.iter().any(|&state| state >= model.states()))
    {
        return Err(Error::mismatch(format!(
            "the label `{name}` has a state that the model lacks"
        )));
    }
    let mut labels = labels.clone();
    labels.insert(
        INIT.to_owned(),
        (0..model.states()).filter(|&it| model.initial(it) > T::zero()).collect(),
    );
    Ok(labels)
}

fn reward_name<T: Real>(model: &Mdp<T>) -> &'static str {
    if model.has_costs() { "cost" } else { "reward" }
}

pub(in crate::io) fn write_drn<T: Real>(
    path: &Path,
    model: &Mdp<T>,
    intervals: Option<&Intervals<T>>,
    labels: &Labels,
) -> Result<()> {
    if intervals.is_some() && model.transition_rewards(0).is_some() {
        let reason = "DRN has one reward for each action, and with intervals their mean is not known; use .umb";
        return Err(Error::unsupported(reason).in_file(path));
    }
    let mut labels_of = vec![String::new(); model.states()];
    for (name, states) in with_initial(model, labels)? {
        let name =
            if name.contains([' ', '[']) { format!(" \"{name}\"") } else { format!(" {name}") };
        states.into_iter().for_each(|state| labels_of[state] += &name);
    }
    write_text(path, |out| {
        let kind = if intervals.is_some() { "double-interval" } else { "double" };
        writeln!(
            out,
            "@type: MDP\n@value_type: {kind}\n@parameters\n\n@reward_models\n{}",
            reward_name(model)
        )?;
        let (states, count) = (model.states(), model.pairs() + model.extent().terminal_states);
        writeln!(out, "@nr_states\n{states}\n@nr_choices\n{count}\n@model")?;
        for (state, labels) in labels_of.iter().enumerate() {
            writeln!(out, "state {state} [0]{labels}")?;
            for Choice { name, reward, branches } in choices(model, intervals, state) {
                let name = name.map(|name| {
                    name.replace(|it: char| it.is_whitespace() || "[]\"".contains(it), "_")
                });
                writeln!(out, "\taction {} [{reward:?}]", name.as_deref().unwrap_or(UNNAMED))?;
                branches.into_iter().try_for_each(|(next, [lower, upper], _)| match intervals {
                    Some(_) => writeln!(out, "\t\t{next} : [{lower:?}, {upper:?}]"),
                    None => writeln!(out, "\t\t{next} : {lower:?}"),
                })?;
            }
        }
        Ok(())
    })
}

pub(in crate::io) fn write_umb<T: Real>(
    path: &Path,
    model: &Mdp<T>,
    intervals: Option<&Intervals<T>>,
    labels: &Labels,
) -> Result<()> {
    let (ends, by_branch) =
        (1 + usize::from(intervals.is_some()), model.transition_rewards(0).is_some());
    let integer =
        |bytes: &mut Vec<u8>, integer: usize| bytes.extend((integer as u64).to_le_bytes());
    let number = |bytes: &mut Vec<u8>, bounds: [f64; 2]| {
        bytes.extend(bounds[..ends].iter().flat_map(|it| it.to_le_bytes()))
    };
    let [mut to_choices, mut to_branches, mut to_strings] = [(); 3].map(|()| vec![0; 8]);
    let [mut targets, mut probabilities, mut rewards, mut actions, mut strings] =
        [(); 5].map(|()| Vec::new());
    let mut action_indices = BTreeMap::new();
    for state in 0..model.states() {
        for Choice { name, reward, branches } in choices(model, intervals, state) {
            let unused_index = action_indices.len() as u32;
            let index = action_indices.entry(name.unwrap_or_default()).or_insert_with_key(|name| {
                strings.extend(name.bytes());
                integer(&mut to_strings, strings.len());
                unused_index
            });
            actions.extend(index.to_le_bytes());
            for &(next, bounds, _) in &branches {
                integer(&mut targets, next);
                number(&mut probabilities, bounds);
            }
            match by_branch {
                true => rewards.extend(branches.iter().flat_map(|branch| branch.2.to_le_bytes())),
                false => rewards.extend(reward.to_le_bytes()),
            }
            integer(&mut to_branches, targets.len() / 8);
        }
        integer(&mut to_choices, actions.len() / 4);
    }

    let bits = |states: &[usize]| {
        let mut bytes = vec![0u8; 8 * model.states().div_ceil(64)];
        states.iter().for_each(|state| bytes[state / 8] |= 1 << (state % 8));
        bytes
    };
    let mut labels = with_initial(model, labels)?;
    let (initial, mut label_files, mut descriptions) =
        (labels.remove(INIT).unwrap_or_default(), Vec::new(), Map::new());
    for (index, (name, states)) in labels.iter().enumerate() {
        // An id allows only a few characters, so the name is its alias.
        label_files.push((format!("annotations/aps/label{index}/states/values.bin"), bits(states)));
        let description =
            json!({"alias": name, "applies-to": ["states"], "type": {"type": "bool", "size": 1}});
        descriptions.insert(format!("label{index}"), description);
    }
    let kind = json!({"type": if intervals.is_some() { "double-interval" } else { "double" }, "size": 64 * ends});
    // PRISM misreads rewards that are intervals, even in a model whose probabilities are.
    let reward_kind = json!({"type": "double", "size": 64});
    let (name, part) = (reward_name(model), if by_branch { "branches" } else { "choices" });
    let mut index = json!({
        "format-version": VERSION,
        "format-revision": 0,
        "file-data": {"tool": "r2mdp"},
        "transition-system": {
            "time": "discrete",
            "#players": 1,
            "#states": model.states(),
            "#initial-states": initial.len(),
            "#choices": actions.len() / 4,
            "#choice-actions": action_indices.len(),
            "#branches": targets.len() / 8,
            "#branch-actions": 0,
            "#observations": 0,
            "branch-probability-type": kind,
        },
        "annotations": {"rewards": {name: {"alias": name, "applies-to": [part], "type": reward_kind}}},
    });
    if !descriptions.is_empty() {
        index["annotations"]["aps"] = descriptions.into();
    }
    let files = [
        ("index.json", index.to_string().into_bytes()),
        ("state-to-choices.bin", to_choices),
        ("state-is-initial.bin", bits(&initial)),
        ("choice-to-branches.bin", to_branches),
        ("branch-to-target.bin", targets),
        ("branch-to-probability.bin", probabilities),
        ("actions/choices/values.bin", actions),
        ("actions/choices/string-mapping.bin", to_strings),
        ("actions/choices/strings.bin", strings),
        (&format!("annotations/rewards/{name}/{part}/values.bin"), rewards),
    ];
    let files = files.into_iter().map(|(name, bytes)| (name.to_owned(), bytes)).chain(label_files);
    write_bytes(path, |out| pack(out, files))
}

fn pack(out: &mut dyn Write, files: impl Iterator<Item = (String, Vec<u8>)>) -> io::Result<()> {
    let mut archive = tar::Builder::new(GzEncoder::new(out, Compression::fast()));
    for (name, bytes) in files {
        let mut header = tar::Header::new_ustar();
        header.set_entry_type(tar::EntryType::Regular);
        header.set_size(bytes.len() as u64);
        header.set_mode(0o644);
        archive.append_data(&mut header, name, &bytes[..])?;
    }
    archive.into_inner()?.finish().map(drop)
}
