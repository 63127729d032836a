//! What a [`Target`](super::target::Target) is shown, and what it can ask.

use std::fmt;

use super::backups::{Backups, Greedy};
use super::divergence::Divergence;
use crate::error::{Error, Result};
use crate::learn::deep::data::batch::Batch;
use crate::learn::deep::data::observation::Observation;
use crate::learn::deep::data::scaling::Scaling;
use crate::learn::deep::data::transition::Transition;
use crate::learn::deep::nn::networks::{Network, Networks};
use crate::math::Random;

/// One update of a deep learner: its transitions, its two networks, and its regularizer and set.
///
/// A list of q-values or of probabilities has an entry for each of the environment's actions, allowed or not.
pub struct Update<'a> {
    pub(crate) batch: &'a Batch<'a>,
    pub(crate) networks: &'a mut dyn Networks,
    pub(crate) scaling: &'a Scaling,
    pub(crate) backups: &'a mut dyn Backups,
    pub(crate) divergence: Divergence,
    pub(crate) count: u64,
    pub(crate) random: Random,
    pub(crate) next_inputs: &'a [f32],
    /// The online and the target network's q-values at the next observations, once they are needed.
    pub(crate) next_q: Option<[Vec<f32>; 2]>,
    pub(crate) has_asked_set: bool,
}

impl<'a> Update<'a> {
    /// The transitions that need a target. Each is a single step.
    ///
    /// With [`draws`](crate::learn::DqnSettings::draws) or [`n_steps`](crate::learn::DqnSettings::n_steps)
    /// above 1, there are more of them than the batch size, and the learner combines their targets.
    /// Take statistics of the errors from [`Target::feedback`](crate::learn::Target::feedback) instead.
    pub fn transitions(&self) -> &'a [Transition<'a>] {
        &self.batch.transitions
    }

    /// The discount γ.
    pub fn discount(&self) -> f64 {
        self.backups.discount()
    }

    /// The number of updates before this one.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Random numbers that depend only on the run's seed and the [`count`](Self::count), so that a resumed
    /// run gets the same ones.
    pub fn random(&mut self) -> &mut Random {
        &mut self.random
    }

    /// A network's q-values at each of the `observations`, which may be any lists of features.
    pub fn q_values(
        &mut self,
        network: Network,
        observations: &[impl AsRef<[f32]>],
    ) -> Result<Vec<Vec<f64>>> {
        let Some(inputs) = self.inputs(observations)? else { return Ok(Vec::new()) };
        let q = self.checked_q(network, &inputs)?;
        Ok(q.chunks(self.actions()).map(|row| row.iter().map(|&q| q.into()).collect()).collect())
    }

    /// At each of the `observations`, the gradient of the value ⟨policy, q-values⟩ with respect to the
    /// features, before they are rescaled.
    ///
    /// Each policy is held fixed. If it is the [`greedy`](Self::greedy) one, the result is also the gradient
    /// of the state's value, unless the penalty reads the observation or nature changes the actions.
    pub fn value_gradients(
        &mut self,
        network: Network,
        observations: &[impl AsRef<[f32]>],
        policies: &[impl AsRef<[f64]>],
    ) -> Result<Vec<Vec<f64>>> {
        check_count("policies", policies.len(), "observations", observations.len())?;
        let Some(inputs) = self.inputs(observations)? else { return Ok(Vec::new()) };
        let mut weights = Vec::new();
        for policy in policies.iter().map(AsRef::as_ref) {
            check_count("probabilities", policy.len(), "actions", self.actions())?;
            weights.extend(policy.iter().map(|&p| p as f32));
        }
        let gradients = self.networks.input_gradients(network, &inputs, &weights)?;
        let scales = &self.scaling.scales;
        let unscaled =
            |row: &[f32]| row.iter().zip(scales).map(|(x, scale)| f64::from(x * scale)).collect();
        Ok(gradients.chunks(scales.len()).map(unscaled).collect())
    }

    /// The greedy policy for the q-values `q` and the state's value, under the run's regularizer and any set
    /// on the actions. Without either, that is the best allowed action and its q-value.
    ///
    /// A masked action gets the probability 0, and a state that allows none has the value 0.
    pub fn greedy(&self, observation: &Observation, q: &[f64]) -> Result<Greedy> {
        check_count("q-values", q.len(), "actions", self.actions())?;
        self.backups.greedy(*observation, q)
    }

    /// Double DQN's value of each transition's next state: the online network chooses the greedy policy, and
    /// the target network values it. It is 0 if the transition terminated.
    pub fn next_values(&mut self) -> Result<Vec<f64>> {
        self.fetch_next_q()?;
        let next_q = self.next_q.as_ref().expect("they were just fetched");
        self.backups.next_values(&self.batch.transitions, next_q)
    }

    /// Each transition's r + γ·v(s′), less what the run's regularizer and set take, where `next_values` has
    /// each v(s′). The value after a transition that terminated is ignored, and counts as 0.
    ///
    /// This also updates the estimate of N(v), so call it once. A run with a set on the transitions fails if
    /// its target never calls it.
    pub fn td_targets(&mut self, next_values: &[f64]) -> Result<Vec<f64>> {
        check_count(
            "next values to `td_targets`",
            next_values.len(),
            "transitions",
            self.transitions().len(),
        )?;
        self.has_asked_set = true;
        self.backups.td_targets(self.batch, next_values)
    }

    /// From a target for each transition to one for each row of the batch.
    pub(crate) fn combine(mut self, targets: &[f64]) -> Result<Vec<f64>> {
        let batch = self.batch;
        check_count("targets", targets.len(), "transitions", batch.transitions.len())?;
        if let Some(index) = targets.iter().position(|target| !target.is_finite()) {
            let symptom =
                format!("a target is {}, for the update's transition {index}", targets[index]);
            return Err(self.divergence.error(symptom));
        }
        if self.backups.needs_td_targets() && !self.has_asked_set {
            return Err(Error::mismatch(
                "the target never calls `td_targets`, so the run's set or estimate of N(v) would have no effect",
            ));
        }
        let own = Vec::from_iter(targets.chunks(batch.group_size).map(|group| match batch.draws {
            1 => group[0],
            draws => group[..draws].iter().sum::<f64>() / draws as f64,
        }));
        let (mut combined, actions) = (own[..batch.rows].to_vec(), self.actions());
        for (later, own) in batch.later_steps.iter().zip(&own[batch.rows..]) {
            self.fetch_next_q()?;
            let before = later.previous * batch.group_size;
            let next_q = self.next_q.as_ref().expect("they were just fetched");
            let q = next_q.each_ref().map(|q| &q[before * actions..][..actions]);
            // The earlier target has bootstrapped from this mean q-value, which this step's target replaces.
            let mean_q = self.backups.mean_q(batch.transitions[before].next_observation, q)?;
            combined[later.row] += self.discount().powi(later.delay) * (own - mean_q);
        }
        Ok(combined)
    }

    fn actions(&self) -> usize {
        self.batch.transitions[0].observation.allowed.len()
    }

    /// The networks' inputs, or `None` if there are no observations.
    fn inputs(&self, observations: &[impl AsRef<[f32]>]) -> Result<Option<Vec<f32>>> {
        let (features, rows) = (self.scaling.scales.len(), observations.iter().map(AsRef::as_ref));
        for row in rows.clone() {
            check_count("features", row.len(), "inputs", features)?;
            if !row.iter().all(|feature| feature.is_finite()) {
                return Err(Error::mismatch("the target asks about features that are not finite"));
            }
        }
        Ok((!observations.is_empty()).then(|| self.scaling.inputs(rows)))
    }

    fn checked_q(&mut self, network: Network, inputs: &[f32]) -> Result<Vec<f32>> {
        let q = self.networks.q_values(network, inputs)?;
        self.divergence.check_finite("a q-value", &q).map(|()| q)
    }

    fn fetch_next_q(&mut self) -> Result<()> {
        if self.next_q.is_none() {
            let online = self.checked_q(Network::Online, self.next_inputs)?;
            self.next_q = Some([online, self.checked_q(Network::Target, self.next_inputs)?]);
        }
        Ok(())
    }
}

fn check_count(given: &str, count: usize, each: &str, expected: usize) -> Result<()> {
    match count == expected {
        true => Ok(()),
        false => {
            Err(Error::mismatch(format!("the target gives {count} {given} for {expected} {each}")))
        }
    }
}

impl fmt::Debug for Update<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Update").field("count", &self.count).finish_non_exhaustive()
    }
}
