//! From samples to a nominal model, with radii that hold the truth.

use std::collections::BTreeSet;
use std::f64::consts::LN_2;
use std::ops::RangeInclusive;

use super::labels::Ids;
use super::samples::Tally;
use super::{Label, Mdp, Radius, Record, Records, Samples, Vocabulary};
use crate::error::{Error, Result, finite, require};
use crate::real::Real;

/// The most pairs of an estimate, seen or not. It keeps a mistyped count from filling memory.
const MOST_PAIRS: usize = 50_000_000;

/// Makes an [`Estimate`] from [`Samples`], and from what you know of the true model.
///
/// Samples cannot show what they never met. Whatever you do not state here is taken from them,
/// and the guarantee then holds only if that guess is right. Every state that you do not call
/// terminal is taken to have every action.
///
/// ```
/// # use r2mdp::prelude::*;
/// use r2mdp::model::{ModelEstimator, Samples};
///
/// let mut samples = Samples::new();
/// for step in 0..1000 {
///     samples.push(0, 0, step % 2, 0.5)?; // state, action, next state, reward
/// }
/// let known = ModelEstimator::new(0.95).states(2).actions(1).terminal(1).reward_range(0.0..=1.0);
/// let estimate = known.estimate::<f64>(&samples)?;
///
/// // With 95% confidence, the policy earns at least this in the true model.
/// let promised = solve(&Robust::from_estimate(&estimate, 0.9)?)?.values()[0];
/// assert!(0.6 < promised && promised < 0.5 / (1.0 - 0.9 * 0.5));
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ModelEstimator {
    confidence: f64,
    states: Option<usize>,
    actions: Option<usize>,
    terminal: Vec<Label>,
    reward_range: Option<RangeInclusive<f64>>,
}

impl ModelEstimator {
    /// An estimator whose radii all hold at once with probability `confidence`, between 0 and 1.
    pub fn new(confidence: f64) -> Self {
        Self { confidence, states: None, actions: None, terminal: Vec::new(), reward_range: None }
    }

    /// States the number of states, terminal ones included.
    ///
    /// If fewer were seen, the ids are taken to count from 0, or from 1 if only that fits.
    pub fn states(self, states: usize) -> Self {
        Self { states: Some(states), ..self }
    }

    /// States the number of actions. Their ids are found as those of the states are.
    pub fn actions(self, actions: usize) -> Self {
        Self { actions: Some(actions), ..self }
    }

    /// States that the state with this id ends the episode. No other is taken to.
    pub fn terminal(mut self, state: impl Into<Label>) -> Self {
        self.terminal.push(state.into());
        self
    }

    /// States the range of every reward, seen or not.
    pub fn reward_range(self, range: RangeInclusive<f64>) -> Self {
        Self { reward_range: Some(range), ..self }
    }

    /// Fails if a setting is out of range, there are no samples, or they contradict what was stated.
    pub fn estimate<T: Real>(&self, samples: &Samples) -> Result<Estimate<T>> {
        let mut names = samples.names.clone();
        let terminal =
            self.terminal.iter().map(|state| names.states.code(state)).collect::<Result<_>>()?;
        self.estimate_by_codes(samples, &terminal, names.clone())
            .map_err(|error| names.decode(error))
    }

    fn estimate_by_codes<T: Real>(
        &self,
        samples: &Samples,
        terminal: &BTreeSet<i64>,
        names: Vocabulary,
    ) -> Result<Estimate<T>> {
        let confidence = self.confidence;
        require(
            confidence > 0.0 && confidence < 1.0,
            "confidence",
            confidence,
            "above 0 and below 1",
        )?;
        let rewards = self.checked_range(samples)?;
        let (states, actions) = self.ids(samples, terminal)?;
        let (low, high) = rewards.clone().into_inner();
        let acting = || states.iter().copied().filter(|state| !terminal.contains(state));
        // Half of the risk is for the transitions and half for the rewards, shared among the pairs.
        let surprise = (2.0 * (acting().count() * actions.len()) as f64 / (1.0 - confidence)).ln();
        let (mut records, mut visits, mut radii) = (Records::named(names), Vec::new(), Vec::new());
        for (state, action) in acting().flat_map(|state| actions.iter().map(move |&a| (state, a))) {
            let tally = samples.pairs.get(&(state, action));
            let reward = tally.map_or(0.5 * low + 0.5 * high, |tally| tally.mean_reward());
            let mut push = |next_state, probability: f64| {
                let (probability, reward) = (T::of(probability), T::of(reward));
                let record = Record { state, action, next_state, probability, reward };
                record.check().map(|()| records.push(record))
            };
            let count = tally.map_or(0, |tally| tally.visits);
            match tally {
                Some(tally) => (tally.next_states.iter())
                    .try_for_each(|(&next, &times)| push(next, times as f64 / count as f64))?,
                None => push(state, 1.0)?,
            }
            // ‖p̂ − p‖₁ is twice the largest error in the probability of a subset of the states.
            let subsets =
                states.len() as f64 * LN_2 + (-(1.0 - states.len() as f64).exp2()).ln_1p();
            let transition =
                if states.len() > 1 { 2.0 * deviation(count, surprise + subsets) } else { 0.0 };
            let of_reward =
                ((high - low) * deviation(count, surprise)).min((reward - low).max(high - reward));
            radii.push([transition, of_reward].map(T::of));
            visits.push(count);
        }
        let model = records.into_model(states.len(), Ids::new(states.clone()))?;
        let radius = |kind: usize| Radius::by_pair(&model, |s, a| radii[model.pair(s, a)][kind]);
        let (transition_radius, reward_radius) = (radius(0)?, radius(1)?);
        Ok(Estimate { model, transition_radius, reward_radius, visits, reward_range: rewards })
    }

    fn checked_range(&self, samples: &Samples) -> Result<RangeInclusive<f64>> {
        let seen = samples
            .pairs
            .values()
            .map(|tally| tally.range)
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let seen = seen.ok_or_else(|| Error::mismatch("there are no samples"))?;
        let (low, high) = self.reward_range.clone().map_or(seen, RangeInclusive::into_inner);
        finite("least reward", low)?;
        let ordered = high >= low && (high - low).is_finite();
        require(ordered, "largest reward", high, "finite and at least the least")?;
        for (&(state, action), Tally { range, .. }) in &samples.pairs {
            if let Some(reward) = [range.0, range.1].into_iter().find(|r| !(low..=high).contains(r))
            {
                let reason = format!(
                    "a sample has the reward {reward}, outside the stated range {low} to {high}"
                );
                return Err(Error::mismatch(reason).at_pair(state, action));
            }
        }
        Ok(low..=high)
    }

    /// The ids of the states and of the actions.
    fn ids(&self, samples: &Samples, terminal: &BTreeSet<i64>) -> Result<(Vec<i64>, Vec<i64>)> {
        let (mut states, mut actions) = (terminal.clone(), BTreeSet::new());
        for (&(state, action), tally) in &samples.pairs {
            if terminal.contains(&state) {
                let reason = "the state is said to be terminal, but a sample leaves it";
                return Err(Error::mismatch(reason).at_pair(state, action));
            }
            states.extend(tally.next_states.keys().chain([&state]));
            actions.insert(action);
        }
        let counts = [self.states.unwrap_or(states.len()), self.actions.unwrap_or(actions.len())];
        if counts[0].max(1).saturating_mul(counts[1].max(1)) > MOST_PAIRS {
            return Err(Error::unsupported(format!(
                "an estimate has at most {MOST_PAIRS} pairs, not {} states with {} actions",
                counts[0], counts[1]
            )));
        }
        Ok((complete("states", states, counts[0])?, complete("actions", actions, counts[1])?))
    }
}

impl Tally {
    fn mean_reward(&self) -> f64 {
        (self.rewards.total() / self.visits as f64).clamp(self.range.0, self.range.1)
    }
}

/// The `count` ids that include those `seen`.
fn complete(name: &str, seen: BTreeSet<i64>, count: usize) -> Result<Vec<i64>> {
    if seen.len() == count {
        return Ok(seen.into_iter().collect());
    }
    let mut runs = [0, 1].into_iter().map(|first| first..first + count as i64);
    let run = runs.find(|run| seen.iter().all(|id| run.contains(id)));
    run.map(Vec::from_iter).ok_or_else(|| {
        Error::mismatch(match seen.len() > count {
            true => format!("there are said to be {count} {name}, but {} are named", seen.len()),
            false => format!(
                "only {} of the {count} {name} are named, and the others' ids are unknown: \
                 number them from 0 or from 1",
                seen.len()
            ),
        })
    })
}

/// How far the mean of `count` draws from [0, 1] may be from its expectation, except with
/// probability exp(−`surprise`).
///
/// This form of Hoeffding's bound holds for all counts at once, so also where the count depends on
/// the draws, as it does along a trajectory.
fn deviation(count: u64, surprise: f64) -> f64 {
    let count = count as f64;
    (((count + 1.0) * (surprise + 0.5 * count.ln_1p()) / 2.0).sqrt() / count).min(1.0)
}

/// A nominal model, with radii within which the true one lies at the stated confidence.
///
/// [`Robust::from_estimate`](crate::operator::Robust::from_estimate) turns that into a guarantee.
#[derive(Clone, Debug)]
pub struct Estimate<T: Real = f64> {
    model: Mdp<T>,
    transition_radius: Radius<T>,
    reward_radius: Radius<T>,
    visits: Vec<u64>,
    reward_range: RangeInclusive<f64>,
}

impl<T: Real> Estimate<T> {
    /// The observed frequencies and mean rewards. A pair with no samples stays where it is, for
    /// the middle of the reward range.
    pub fn model(&self) -> &Mdp<T> {
        &self.model
    }

    /// Each pair's ℓ1 radius, over all states. It is 2, which allows anything, with no samples.
    pub fn transition_radius(&self) -> &Radius<T> {
        &self.transition_radius
    }

    /// How far each pair's expected reward may be from the model's.
    pub fn reward_radius(&self) -> &Radius<T> {
        &self.reward_radius
    }

    /// The number of a pair's samples. Panics if the pair is out of range.
    pub fn visits(&self, state: usize, action: usize) -> u64 {
        self.visits[self.model.pair(state, action)]
    }

    /// The range of rewards that was stated, or else seen.
    pub fn reward_range(&self) -> RangeInclusive<f64> {
        self.reward_range.clone()
    }
}
