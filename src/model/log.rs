//! Observed steps, in the order in which they were taken.

use std::collections::HashMap;
use std::fmt;

use super::{Label, Mdp, Record, Records, Sums, Vocabulary};
use crate::error::{Error, Result, finite};
use crate::real::{Real, count};

/// A fixed log of steps, for [`QLearning::replay`](crate::learn::QLearning::replay).
///
/// The states are those that it mentions, and a state's actions those that were taken there. A
/// state that was never left is terminal.
#[derive(Clone)]
pub struct Log<T = f64> {
    model: Mdp<T>,
    steps: Vec<LoggedStep<T>>,
}

/// One step, by indices.
#[derive(Clone, Copy)]
pub(crate) struct LoggedStep<T> {
    pub(crate) state: u32,
    pub(crate) action: u32,
    pub(crate) next_state: u32,
    pub(crate) reward: T,
}

impl<T: Real> Log<T> {
    /// The log of these `(state, action, next_state, reward)`, given by ids.
    ///
    /// Fails if there are none, or unless every reward is finite.
    pub fn new<Id: Into<Label>>(steps: impl IntoIterator<Item = (Id, Id, Id, T)>) -> Result<Self> {
        let mut names = Vocabulary::default();
        let records = steps.into_iter().map(|(state, action, next_state, reward)| {
            let [state, action, next_state] =
                names.codes([state, action, next_state].map(Id::into))?;
            let record = Record { state, action, next_state, probability: T::one(), reward };
            finite("reward", reward)
                .map(|_| record)
                .map_err(|error| names.decode(record.blame(error)))
        });
        Self::from_records(&records.collect::<Result<Vec<_>>>()?, names)
    }

    /// The records' rewards are finite, and their probabilities are not read.
    pub(crate) fn from_records(steps: &[Record<T>], names: Vocabulary) -> Result<Self> {
        if steps.is_empty() {
            return Err(Error::mismatch("the log has no steps"));
        }
        let mut visits: HashMap<(i64, i64), usize> = HashMap::new();
        let mut moves: HashMap<(i64, i64, i64), (usize, f64)> = HashMap::new();
        for step in steps {
            *visits.entry((step.state, step.action)).or_default() += 1;
            let (seen, mean) = moves.entry((step.state, step.action, step.next_state)).or_default();
            *seen += 1;
            *mean += (step.reward.as_f64() - *mean) / *seen as f64;
        }
        let mut moves = Vec::from_iter(moves);
        moves.sort_unstable_by_key(|entry| entry.0);
        let mut records = Records::named(names);
        for ((state, action, next_state), (seen, mean)) in moves {
            let probability = count::<T>(seen) / count(visits[&(state, action)]);
            records.push(Record { state, action, next_state, probability, reward: T::of(mean) });
        }
        let model = records.into_labelled_model(&mut Sums::default())?;
        let by_indices = |step: &Record<T>| {
            let state = model.state_with_code(step.state)?;
            Some(LoggedStep {
                state: state as u32,
                action: model.action_with_code(state, step.action)? as u32,
                next_state: model.state_with_code(step.next_state)? as u32,
                reward: step.reward,
            })
        };
        let steps = steps.iter().map(|step| by_indices(step).expect("the model has every id"));
        Ok(Self { steps: steps.collect(), model })
    }

    /// The model with the log's frequencies and mean rewards. Replaying the log learns its values.
    pub fn model(&self) -> &Mdp<T> {
        &self.model
    }

    /// The number of steps.
    pub fn steps(&self) -> u64 {
        self.steps.len() as u64
    }

    pub(crate) fn entries(&self) -> &[LoggedStep<T>] {
        &self.steps
    }
}

impl<T: Real> fmt::Debug for Log<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Log").field("steps", &self.steps()).field("model", &self.model).finish()
    }
}
