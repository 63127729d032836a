//! A finite list of alternative models.

use std::ops::Range;

use super::interface::UncertaintySet;
use super::row::Row;
use crate::error::{Error, Result};
use crate::math::simplex::{argmax, renormalize};
use crate::model::{Mdp, Record, Records, Sums, forbids};
use crate::real::{Real, count};
use crate::regularizer::Backup;
use crate::sealed::Sealed;

/// A finite list of alternatives, called outcomes, for each state and action. Each outcome has its
/// own probabilities and rewards, and nature picks the worst outcome for each action separately.
///
/// The mean of the outcomes is the [`nominal`](Self::nominal) model. That is the model to give to
/// [`Robust::new`](crate::operator::Robust::new).
///
/// ```
/// # use r2mdp::prelude::*;
/// let coin = |p| Mdp::builder(3).transition(0, 0, 1, p, 1.0).transition(0, 0, 2, 1.0 - p, 0.0).build();
/// let set = Outcomes::new(&[coin(0.3)?, coin(0.9)?])?;
/// let solution = solve(&Robust::new(set.nominal(), 0.9, &set)?)?;
/// assert!((solution.values()[0] - 0.3f64).abs() < 1e-6);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Outcomes<T: Real = f64> {
    nominal: Mdp<T>,
    /// The index of each pair's first outcome, followed by the number of all outcomes.
    starts: Vec<usize>,
    /// Each outcome's entries, and its expected reward minus what the nominal rewards would give
    /// under its probabilities.
    outcomes: Vec<(Range<usize>, T)>,
    /// A position in the nominal row, and its probability.
    entries: Vec<(u32, T)>,
    /// Each entry's reward, which is needed only to write the set to a file.
    rewards: Vec<T>,
}

impl<T: Real> Outcomes<T> {
    /// The set in which each state and action may follow any one of the `models`. Fails unless
    /// there is at least one, and all have the same states and actions.
    pub fn new(models: &[Mdp<T>]) -> Result<Self> {
        let first = models.first().ok_or_else(|| Error::mismatch("there are no outcomes"))?;
        let mut records = Vec::new();
        for (outcome, model) in models.iter().enumerate() {
            model.layout().check_fits(first.layout(), "outcome")?;
            if !model.has_ids_of(first) {
                return Err(Error::mismatch("the outcomes give their states or actions other ids"));
            }
            for (state, action) in model.each_pair() {
                records.extend(model.successors(state, action).map(|step| {
                    let [state, action, next_state] =
                        [state, action, step.next_state].map(|i| i as i64);
                    let (probability, reward) = (step.probability, step.reward);
                    (outcome as i64, Record { state, action, next_state, probability, reward })
                }));
            }
        }
        let mean = Self::mean(&mut records, Records::default(), &mut Sums::default())?;
        let pair = |model: &Mdp<T>, of: &Record<T>| {
            Some(model.pair(of.state as usize, of.action as usize))
        };
        Ok(Self::assemble(first.with_records(mean)?, &records, pair, |_, state| {
            Some(state as usize)
        }))
    }

    /// The set of checked records, each with the id of its outcome. `mean` is empty but for its names
    /// and extra states.
    pub(crate) fn from_records(
        mut records: Vec<(i64, Record<T>)>,
        mean: Records<T>,
        sums: &mut Sums,
    ) -> Result<Self> {
        let nominal = Self::mean(&mut records, mean, sums)?.into_labelled_model(sums)?;
        let pair = |model: &Mdp<T>, of: &Record<T>| {
            let state = model.state_with_code(of.state)?;
            Some(model.pair(state, model.action_with_code(state, of.action)?))
        };
        Ok(Self::assemble(nominal, &records, pair, Mdp::state_with_code))
    }

    /// The same set for a nominal model that differs only in its start, or in being one of costs.
    pub(crate) fn with_nominal(self, nominal: Mdp<T>) -> Self {
        Self { nominal, ..self }
    }

    /// The model that is the mean of the outcomes.
    pub fn nominal(&self) -> &Mdp<T> {
        &self.nominal
    }

    /// Sorts the records, renormalizes each outcome's probabilities, and adds their mean to `mean`.
    fn mean(
        records: &mut [(i64, Record<T>)],
        mut mean: Records<T>,
        sums: &mut Sums,
    ) -> Result<Records<T>> {
        records.sort_by_key(|(outcome, record)| (record.state, record.action, *outcome));
        for pair in records.chunk_by_mut(same_pair) {
            let is_missing = pair.iter().all(|(_, record)| record.probability == T::zero());
            if is_missing
                || forbids(pair.iter().map(|(_, record)| (record.probability, record.reward)))
            {
                pair.iter().for_each(|entry| mean.push(entry.1));
                continue;
            }
            let outcomes = count::<T>(pair.chunk_by(|a, b| a.0 == b.0).count());
            for outcome in pair.chunk_by_mut(|a, b| a.0 == b.0) {
                let mut row: Vec<T> = outcome.iter().map(|entry| entry.1.probability).collect();
                let (id, first) = outcome[0];
                let blame = |error: Error| {
                    mean.names.decode(error.at_pair(first.state, first.action).at_outcome(id))
                };
                sums.rescale("transition", &mut row, blame);
                renormalize("transition", &mut row).map_err(blame)?;
                for ((_, record), probability) in outcome.iter_mut().zip(row) {
                    record.probability = probability;
                    mean.push(Record { probability: probability / outcomes, ..*record });
                }
            }
        }
        Ok(mean)
    }

    /// Builds the set from sorted records. `pair_index` gives `None` for a forbidden pair, which is
    /// skipped.
    fn assemble(
        nominal: Mdp<T>,
        records: &[(i64, Record<T>)],
        pair_index: fn(&Mdp<T>, &Record<T>) -> Option<usize>,
        state_index: fn(&Mdp<T>, i64) -> Option<usize>,
    ) -> Self {
        let (mut starts, mut outcomes, mut entries, mut rewards) =
            (vec![0], Vec::new(), Vec::new(), Vec::new());
        for of_pair in records.chunk_by(same_pair) {
            let Some(pair) = pair_index(&nominal, &of_pair[0].1) else { continue };
            let (successors, nominal_rewards) =
                (nominal.rows().row(pair).0, nominal.transition_rewards(pair));
            for outcome in of_pair.chunk_by(|a, b| a.0 == b.0) {
                let (start, mut reward_change) = (entries.len(), T::zero());
                for (_, record) in outcome.iter().filter(|entry| entry.1.probability > T::zero()) {
                    let next = state_index(&nominal, record.next_state);
                    let Some(Ok(position)) =
                        next.map(|next| successors.binary_search(&(next as u32)))
                    else {
                        continue;
                    };
                    let nominal_reward =
                        nominal_rewards.map_or(nominal.rewards()[pair], |all| all[position]);
                    reward_change += record.probability * (record.reward - nominal_reward);
                    entries.push((position as u32, record.probability));
                    rewards.push(record.reward);
                }
                outcomes.push((start..entries.len(), reward_change));
            }
            starts.push(outcomes.len());
        }
        Self { nominal, starts, outcomes, entries, rewards }
    }

    /// A pair's `(outcome, next state, probability, reward)`, with its outcomes numbered from 0.
    pub(crate) fn transitions(&self, pair: usize) -> impl Iterator<Item = (usize, usize, T, T)> {
        let outcomes = self.outcomes[self.starts[pair]..self.starts[pair + 1]].iter().enumerate();
        outcomes
            .flat_map(|(outcome, (entries, _))| entries.clone().map(move |entry| (outcome, entry)))
            .map(move |(outcome, entry)| {
                let (position, probability) = self.entries[entry];
                (
                    outcome,
                    self.nominal.rows().row(pair).0[position as usize] as usize,
                    probability,
                    self.rewards[entry],
                )
            })
    }

    /// A row's outcomes: their entries, and what they add to the reward.
    #[inline]
    pub(super) fn of(&self, row: &Row<T>) -> impl Iterator<Item = (&[(u32, T)], T)> {
        let outcomes = &self.outcomes[self.starts[row.pair()]..self.starts[row.pair() + 1]];
        outcomes
            .iter()
            .map(|(entries, reward_change)| (&self.entries[entries.clone()], *reward_change))
    }
}

#[cfg(feature = "serde")]
crate::serialization::store_fields! {
    Outcomes<T> {
        nominal: Mdp<T>,
        starts: Vec<usize>,
        outcomes: Vec<(Range<usize>, T)>,
        entries: Vec<(u32, T)>,
        rewards: Vec<T>,
    }
    where |it| {
        let is_row = |pair: usize, (entries, change): &(Range<usize>, T)| {
            let (entries, length) = (it.entries.get(entries.clone()), it.nominal.rows().span(pair).len());
            let is_entry = |&(position, p): &(u32, T)| (position as usize) < length && p >= T::zero();
            change.is_finite() && entries.is_some_and(|entries| {
                entries.iter().all(is_entry)
                    && renormalize("", &mut Vec::from_iter(entries.iter().map(|entry| entry.1))).is_ok()
            })
        };
        it.starts.len() == it.nominal.pairs() + 1
            && it.rewards.len() == it.entries.len()
            && it.starts.windows(2).enumerate().all(|(pair, ends)| {
                let outcomes = it.outcomes.get(ends[0]..ends[1]).filter(|outcomes| !outcomes.is_empty());
                outcomes.is_some_and(|outcomes| outcomes.iter().all(|outcome| is_row(pair, outcome)))
            })
    }
}

fn same_pair<T>((_, a): &(i64, Record<T>), (_, b): &(i64, Record<T>)) -> bool {
    (a.state, a.action) == (b.state, b.action)
}

impl<T: Real> UncertaintySet<T> for Outcomes<T> {
    #[inline]
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        let mean = |entries: &[(u32, T)]| -> T {
            entries.iter().map(|&(position, p)| p * row.values()[position as usize]).sum()
        };
        let (chosen, loss) =
            argmax(self.of(row).map(|(entries, reward_change)| -mean(entries) - reward_change));
        worst.fill(T::zero());
        let (entries, reward_change) = self.of(row).nth(chosen).unwrap_or((&[], T::nan()));
        entries.iter().for_each(|&(position, p)| worst[position as usize] += p);
        let rounding =
            count::<T>(entries.len()) * T::epsilon() * (row.max_abs_value() + reward_change.abs());
        Backup::within(-loss, rounding)
    }

    fn changes_rewards(&self) -> bool {
        self.outcomes.iter().any(|(_, reward_change)| *reward_change != T::zero())
    }

    fn contains_nominal(&self) -> bool {
        // The nominal model is a mixture of the outcomes, and not one of them. That is enough,
        // because no mixture is worse than the worst outcome.
        true
    }

    fn is_probability_intended(&self, _: &Row<T>, _: usize, _: Sealed) -> bool {
        true
    }

    fn is_tied_to_model(&self) -> bool {
        true
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        model.check_same(&self.nominal, "outcomes")
    }
}
