//! A finite list of alternative models.

use std::ops::Range;

use super::{Row, UncertaintySet};
use crate::error::{Error, Result};
use crate::math::simplex::{argmax, settle};
use crate::model::{Mdp, Record, Records};
use crate::real::{Real, count};
use crate::regularizer::Backup;

/// For each pair, nature picks one of several outcomes, with its probabilities and its rewards.
///
/// Their mean is the [`nominal`](Self::nominal) model, which is the one to solve.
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
    /// For each pair, its first outcome; and then their number.
    starts: Vec<usize>,
    /// For each outcome, its entries, and its reward less what the nominal rewards would give it.
    outcomes: Vec<(Range<usize>, T)>,
    /// A position in the nominal row, and its probability.
    entries: Vec<(u32, T)>,
}

impl<T: Real> Outcomes<T> {
    /// The set in which each pair may follow any of `models`, which have the same states and actions.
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
        Self::assemble(records, |mean| first.with_records(mean), |_, id| id as usize)
    }

    /// The set of checked records, each with the id of its outcome.
    pub(crate) fn from_records(records: Vec<(i64, Record<T>)>) -> Result<Self> {
        let index = |model: &Mdp<T>, id: i64| model.find_state(id).expect("every id is listed");
        Self::assemble(records, Records::into_labelled_model, index)
    }

    /// The mean of the outcomes.
    pub fn nominal(&self) -> &Mdp<T> {
        &self.nominal
    }

    fn assemble(
        mut records: Vec<(i64, Record<T>)>,
        into_model: impl FnOnce(Records<T>) -> Result<Mdp<T>>,
        state_index: impl Fn(&Mdp<T>, i64) -> usize,
    ) -> Result<Self> {
        records.sort_by_key(|(outcome, record)| (record.state, record.action, *outcome));
        let same_pair = |(_, a): &(i64, Record<T>), (_, b): &(i64, Record<T>)| {
            (a.state, a.action) == (b.state, b.action)
        };
        let mut mean = Records::default();
        for pair in records.chunk_by_mut(same_pair) {
            let outcomes = count::<T>(pair.chunk_by(|a, b| a.0 == b.0).count());
            for outcome in pair.chunk_by_mut(|a, b| a.0 == b.0) {
                let mut row: Vec<T> = outcome.iter().map(|entry| entry.1.probability).collect();
                let (id, first) = outcome[0];
                settle("transition", &mut row)
                    .map_err(|error| error.at_pair(first.state, first.action).at_outcome(id))?;
                for ((_, record), probability) in outcome.iter_mut().zip(row) {
                    record.probability = probability;
                    mean.push(Record { probability: probability / outcomes, ..*record });
                }
            }
        }
        let nominal = into_model(mean)?;
        let (mut starts, mut outcomes, mut entries) = (vec![0], Vec::new(), Vec::new());
        for (pair, of_pair) in records.chunk_by(same_pair).enumerate() {
            let (successors, rewards) =
                (nominal.rows().row(pair).0, nominal.transition_rewards(pair));
            for outcome in of_pair.chunk_by(|a, b| a.0 == b.0) {
                let (start, mut bonus) = (entries.len(), T::zero());
                for (_, record) in outcome {
                    let next = state_index(&nominal, record.next_state) as u32;
                    let Ok(position) = successors.binary_search(&next) else { continue };
                    let usual = rewards.map_or(nominal.rewards()[pair], |all| all[position]);
                    bonus += record.probability * (record.reward - usual);
                    entries.push((position as u32, record.probability));
                }
                outcomes.push((start..entries.len(), bonus));
            }
            starts.push(outcomes.len());
        }
        Ok(Self { nominal, starts, outcomes, entries })
    }

    /// A row's outcomes: their entries, and what they add to the reward.
    #[inline]
    pub(super) fn of(&self, row: &Row<T>) -> impl Iterator<Item = (&[(u32, T)], T)> {
        let own = &self.outcomes[self.starts[row.pair()]..self.starts[row.pair() + 1]];
        own.iter().map(|(entries, bonus)| (&self.entries[entries.clone()], *bonus))
    }
}

impl<T: Real> UncertaintySet<T> for Outcomes<T> {
    #[inline]
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        let mean = |entries: &[(u32, T)]| -> T {
            entries.iter().map(|&(position, p)| p * row.values()[position as usize]).sum()
        };
        let (chosen, loss) = argmax(self.of(row).map(|(entries, bonus)| -mean(entries) - bonus));
        worst.fill(T::zero());
        let (entries, bonus) = self.of(row).nth(chosen).unwrap_or((&[], T::nan()));
        entries.iter().for_each(|&(position, p)| worst[position as usize] += p);
        let rounding = count::<T>(entries.len()) * T::epsilon() * (row.span() + bonus.abs());
        Backup::within(-loss, rounding)
    }

    fn changes_rewards(&self) -> bool {
        self.outcomes.iter().any(|(_, bonus)| *bonus != T::zero())
    }

    fn contains_nominal(&self) -> bool {
        // Only the hull does, but the least over the hull is the least over the outcomes.
        true
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        model.check_same(&self.nominal, "outcomes")
    }
}
