//! UMB, the binary format of PRISM and Storm: a tar archive of raw arrays, with an index in JSON.

use std::collections::HashMap;
use std::io::Read;

use serde_json::Value;

use super::model::{CheckerModel, INIT, check_kind, choose_rewards, exact_reward};
use crate::error::{Error, Result};
use crate::io::read_state::ReadState;
use crate::io::text::excerpt;

pub(super) const VERSION: u64 = 1;

/// The archive's files. Every count in the index is checked against their sizes before it is used.
struct Files(HashMap<String, Vec<u8>>);

pub(super) fn read(archive: impl Read, read_state: &mut ReadState) -> Result<CheckerModel> {
    let mut files = Files::unpack(archive)?;
    let index = files
        .0
        .remove("index.json")
        .ok_or_else(|| Error::format("the tar archive has no `index.json`"))?;
    let index: Value = serde_json::from_slice(&index)
        .map_err(|cause| Error::format(format!("`index.json` is damaged: {cause}")))?;
    if index["format-version"] != VERSION {
        return Err(Error::unsupported(format!(
            "it has version {} of UMB, not {VERSION}",
            index["format-version"]
        )));
    }
    let system = &index["transition-system"];
    let count = |key: &str| {
        let count = system[key].as_u64().and_then(|count| u32::try_from(count).ok());
        count
            .map(|count| count as usize)
            .ok_or_else(|| Error::format(format!("`{key}` is no count below 2³²")))
    };
    check_kind(match (count("#players")?, count("#observations").unwrap_or(0)) {
        _ if system["time"] == "urgent-stochastic" => "Markov automaton",
        (0, _) if system["time"] != "discrete" => "CTMC",
        _ if system["time"] != "discrete" => "CTMDP",
        (2.., _) => "SMG",
        (_, 1..) => "POMDP",
        _ if system["branch-probability-type"].is_null() => "LTS",
        _ => "MDP",
    })?;
    let sizes @ [states, choices, branches] =
        [count("#states")?, count("#choices")?, count("#branches")?];
    let kind = &system["branch-probability-type"];
    let probabilities = files.numbers("branch-to-probability.bin", kind, branches)?;
    let targets = files.integers::<8>("branch-to-target.bin", branches)?;
    let mut model = CheckerModel {
        branches: targets.into_iter().zip(probabilities).collect(),
        has_intervals: kind["type"].as_str().is_some_and(|kind| kind.ends_with("interval")),
        first_branches: files.offsets("choice-to-branches.bin", choices, branches)?,
        first_choices: files.offsets("state-to-choices.bin", states, choices)?,
        ..CheckerModel::default()
    };
    if files.0.contains_key("actions/choices/strings.bin") {
        read_actions(&mut files, count("#choice-actions")?, &mut model)?;
    } else if files.0.contains_key("actions/choices/values.bin") {
        let numbers = files.integers::<4>("actions/choices/values.bin", choices)?;
        let code = |number: usize| model.action_names.code(&(number as i64).into()).map(Some);
        model.actions = numbers.into_iter().map(code).collect::<Result<_>>()?;
    }
    for (id, name, _) in annotations(&index, "aps") {
        model.labels.insert(
            name,
            files.members(&format!("annotations/aps/{id}/states/values.bin"), states)?,
        );
    }
    model.labels.insert(INIT.to_owned(), files.members("state-is-initial.bin", states)?);
    let rewards = annotations(&index, "rewards");
    let names: Vec<String> = rewards.iter().map(|structure| structure.1.clone()).collect();
    if let Some((id, _, description)) =
        choose_rewards(&names, read_state)?.map(|chosen| &rewards[chosen])
    {
        if !description["probability-type"].is_null() {
            return Err(Error::unsupported("its rewards are random, and only fixed ones are read"));
        }
        for ((part, size), rewards) in
            ["states", "choices", "branches"].iter().zip(sizes).zip(&mut model.rewards)
        {
            let name = format!("annotations/rewards/{id}/{part}/values.bin");
            if files.0.contains_key(&name) {
                let numbers = files.numbers(&name, &description["type"], size)?;
                *rewards = numbers.into_iter().map(exact_reward).collect::<Result<_>>()?;
            }
        }
    }
    Ok(model)
}

/// The id, the name and the description of each annotation in a group.
fn annotations<'a>(index: &'a Value, group: &str) -> Vec<(&'a str, String, &'a Value)> {
    let all = index["annotations"][group].as_object().into_iter().flatten();
    all.map(|(id, it)| (id.as_str(), it["alias"].as_str().unwrap_or(id).to_owned(), it)).collect()
}

fn read_actions(files: &mut Files, count: usize, model: &mut CheckerModel) -> Result<()> {
    let (strings, choices) = (
        files.0.remove("actions/choices/strings.bin").unwrap_or_default(),
        model.first_branches.len(),
    );
    let mut starts = files.offsets("actions/choices/string-mapping.bin", count, strings.len())?;
    starts.push(strings.len());
    let code = |ends: &[usize]| match String::from_utf8_lossy(&strings[ends[0]..ends[1]]).trim() {
        "" => Ok(None),
        name => model.action_names.code(&name.into()).map(Some),
    };
    let codes = starts.windows(2).map(code).collect::<Result<Vec<_>>>()?;
    let name = "actions/choices/values.bin";
    let actions = if files.0.contains_key(name) {
        files.integers::<4>(name, choices)?
    } else {
        vec![0; choices]
    };
    let actions =
        actions.into_iter().map(|action| codes.get(action).copied()).collect::<Option<_>>();
    model.actions = actions.ok_or_else(|| damaged(name, "has an action that the index lacks"))?;
    Ok(())
}

fn damaged(name: &str, fault: &str) -> Error {
    Error::format(format!("`{}` {fault}", excerpt(name.as_bytes(), 100)))
}

impl Files {
    fn unpack(archive: impl Read) -> Result<Self> {
        let broken =
            |cause| Error::format(format!("the tar archive is damaged or cut short: {cause}"));
        let (mut archive, mut files) = (tar::Archive::new(archive), HashMap::new());
        for entry in archive.entries().map_err(broken)? {
            let (mut entry, mut bytes) = (entry.map_err(broken)?, Vec::new());
            let name =
                String::from_utf8_lossy(&entry.path_bytes()).trim_start_matches("./").to_owned();
            // A sparse entry could unpack to any size, and the states' variables are not used.
            if entry.header().entry_type().is_file() && !name.starts_with("valuations/") {
                entry.read_to_end(&mut bytes).map_err(broken)?;
                files.insert(name, bytes);
            }
        }
        // A decompressor verifies its checksum only when it is read to the end.
        std::io::copy(&mut archive.into_inner(), &mut std::io::sink()).map_err(broken)?;
        Ok(Self(files))
    }

    fn take(&mut self, name: &str, count: usize, width: usize) -> Result<Vec<u8>> {
        let bytes = self.0.remove(name).ok_or_else(|| damaged(name, "is missing"))?;
        match Some(bytes.len()) == count.checked_mul(width) {
            true => Ok(bytes),
            false => Err(damaged(
                name,
                &format!("has {} bytes, but should have {count} times {width}", bytes.len()),
            )),
        }
    }

    fn integers<const WIDTH: usize>(&mut self, name: &str, count: usize) -> Result<Vec<usize>> {
        let integer =
            |bytes: &[u8]| bytes.iter().rev().fold(0, |high: u64, &low| high << 8 | u64::from(low));
        let bytes = self.take(name, count, WIDTH)?;
        Ok(bytes.chunks(WIDTH).map(|bytes| integer(bytes).min(u32::MAX.into()) as usize).collect())
    }

    /// Where each of `count` items begins among `total` parts. Without the file, each has one part.
    fn offsets(&mut self, name: &str, count: usize, total: usize) -> Result<Vec<usize>> {
        if count == total && !self.0.contains_key(name) {
            return Ok((0..count).collect());
        }
        let mut offsets = self.integers::<8>(name, count + 1)?;
        match offsets[0] == 0 && offsets.is_sorted() && offsets.pop() == Some(total) {
            true => Ok(offsets),
            false => Err(damaged(name, &format!("does not ascend from 0 to {total}"))),
        }
    }

    /// The indices in a set of bits, which is empty if the file is absent.
    fn members(&mut self, name: &str, count: usize) -> Result<Vec<usize>> {
        if !self.0.contains_key(name) {
            return Ok(Vec::new());
        }
        let bytes = self.take(name, count.div_ceil(64), 8)?;
        Ok((0..count).filter(|index| bytes[index / 8] >> (index % 8) & 1 == 1).collect())
    }

    /// The lower and the upper end of each number, which are the same unless it is an interval.
    fn numbers(&mut self, name: &str, kind: &Value, count: usize) -> Result<Vec<[f64; 2]>> {
        let (is_rational, ends) = match kind["type"].as_str() {
            Some("double") => (false, 1),
            Some("double-interval") => (false, 2),
            Some("rational") => (true, 1),
            Some("rational-interval") => (true, 2),
            _ => return Err(damaged(name, "has a type that is neither a double nor a rational")),
        };
        let end_bytes = match kind["size"].as_u64().filter(|_| is_rational) {
            Some(bits) if bits > 0 && bits % (128 * ends) == 0 && bits <= 1 << 16 => {
                (bits / 8 / ends) as usize
            }
            Some(_) => return Err(damaged(name, "has rationals of a size that cannot be read")),
            None => 8 << usize::from(is_rational),
        };
        let number = |bytes: &[u8]| match bytes.first_chunk().filter(|_| !is_rational) {
            Some(&double) => f64::from_le_bytes(double),
            None => rational(bytes),
        };
        let (width, bytes) =
            (end_bytes * ends as usize, self.take(name, count, end_bytes * ends as usize)?);
        Ok(bytes
            .chunks(width)
            .map(|it| [number(&it[..end_bytes]), number(&it[width - end_bytes..])])
            .collect())
    }
}

/// A signed numerator and an unsigned denominator of equal width, lowest byte first. It is not finite if
/// either is beyond the range of a float.
fn rational(bytes: &[u8]) -> f64 {
    let (numerator, denominator) = bytes.split_at(bytes.len() / 2);
    let unsigned = |bytes: &[u8], mask: u8| {
        bytes.iter().rev().fold(0.0, |high, &low| 256.0 * high + f64::from(low ^ mask))
    };
    let numerator = match numerator.last().is_some_and(|&highest| highest >= 128) {
        true => -(unsigned(numerator, 0xFF) + 1.0),
        false => unsigned(numerator, 0),
    };
    let denominator = unsigned(denominator, 0);
    if denominator.is_finite() { numerator / denominator } else { f64::NAN }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn rationals_of_any_width_and_their_intervals_are_read() {
        let numbers = |kind: Value, bytes: Vec<u8>| {
            Files(HashMap::from([("values".to_owned(), bytes)]))
                .numbers("values", &kind, 1)
                .unwrap()[0]
        };
        let narrow = |integers: &[i64]| integers.iter().flat_map(|it| it.to_le_bytes()).collect();
        assert_eq!(numbers(json!({"type": "rational"}), narrow(&[-300, 8])), [-37.5; 2]);
        assert_eq!(
            numbers(json!({"type": "rational-interval"}), narrow(&[1, 4, 1, 2])),
            [0.25, 0.5]
        );
        let wide = [-3i128 << 70, 1 << 72].iter().flat_map(|it| it.to_le_bytes()).collect();
        assert_eq!(numbers(json!({"type": "rational", "size": 256}), wide), [-0.75; 2]);
    }
}
