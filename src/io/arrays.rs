//! Reading a model from a sparse matrix in memory.

use std::path::Path;

use super::model_rows::ModelRows;
use super::options::ZeroRows;
use super::reader::Reader;
use crate::error::{Error, Result};
use crate::model::{CompressedRows, Mdp, Record, Records};

impl Reader {
    /// Unlike a file's, these probabilities are not taken to be rounded. Messages call them by the `name`.
    /// This is outside the compatibility promise.
    #[doc(hidden)]
    pub fn compressed_rows(&mut self, name: &Path, rows: CompressedRows) -> Result<Mdp> {
        let starts = self.starts()?;
        let model = self.recording(name, |read_state| {
            rows.check_lengths()?;
            let options = read_state.options;
            let is_plain = options.terminal.is_empty() && !options.minimize;
            if is_plain && let Some(model) = rows.canonical_model() {
                return Ok(model);
            }
            let records = records(&rows, options.minimize, options.zero_rows)?;
            let builder = &mut ModelRows { read_state, rewards: None, is_support_only: false };
            let model = builder.model(records, Vec::new())?;
            match read_state.sums.rounded.0.take() {
                Some((_, wrong_sum)) => Err(wrong_sum),
                None => Ok(model.with_costs(options.minimize)),
            }
        })?;
        model.starting_in(&starts)
    }
}

fn records(rows: &CompressedRows, has_costs: bool, zero_rows: ZeroRows) -> Result<Records<f64>> {
    let mut records = Records::default();
    records.extra_states = (0..rows.states as i64).collect();
    records.reserve(rows.next_states.len())?;
    for (row, ends) in rows.starts.windows(2).enumerate() {
        let [state, action] = rows.pair(row).map(i64::from);
        let entries = ends[0] as usize..ends[1] as usize;
        let mut push = |next_state: i64, probability, reward: f64| {
            let reward = if has_costs { 0.0 - reward } else { reward };
            let record = Record { state, action, next_state, probability, reward };
            if state.max(next_state) >= rows.states as i64 {
                let reason = format!("the model's {} states are numbered from 0", rows.states);
                return Err(record.blame(Error::mismatch(reason)));
            }
            record.check().map(|()| records.push(record))
        };
        let reward = rows.pair_rewards.get(row).copied().unwrap_or(0.0);
        // An infinite reward is the usual mark of a missing action, and any other must not be lost in silence.
        if entries.is_empty()
            && (zero_rows == ZeroRows::End || reward != 0.0 && !reward.is_infinite())
        {
            push(state, 0.0, reward)?;
        }
        for entry in entries {
            let reward = rows.transition_rewards.get(entry).copied().unwrap_or(reward);
            push(rows.next_states[entry].into(), rows.probabilities[entry], reward)?;
        }
    }
    Ok(records)
}
