//! A policy from a log, with its estimated and its guaranteed values.

use std::ops::RangeInclusive;

use crate::model::{Mdp, Policy};

/// What an [`OfflinePlanner`](super::OfflinePlanner) finds. States and actions are indices into its
/// [`model`](Self::model), which gives their ids.
#[derive(Clone, Debug)]
pub struct OfflineSolution {
    pub(super) model: Mdp,
    pub(super) policy: Policy,
    pub(super) values: Vec<f64>,
    pub(super) error_bound: f64,
    pub(super) guaranteed: Vec<f64>,
    pub(super) least_value: f64,
    pub(super) visits: Vec<u64>,
    pub(super) reward_range: RangeInclusive<f64>,
}

impl OfflineSolution {
    /// The model of the log's frequencies and mean rewards.
    ///
    /// A state has the actions that were tried in it, and those of a policy that was given. If there are
    /// none, it has the action that the log tried most. A pair with no samples stays in its state, for the
    /// least reward.
    pub fn model(&self) -> &Mdp {
        &self.model
    }

    /// The policy that was chosen or given.
    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    /// An estimate of what the policy earns from each state, with the hedge. The truth may be lower.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// How far the [`values`](Self::values) may be from the exact solution of the hedged problem. It says
    /// nothing about the true model.
    pub fn error_bound(&self) -> f64 {
        self.error_bound
    }

    /// What the policy earns at least from each state, in the true model. With the planner's confidence,
    /// this holds for all states at once.
    pub fn guaranteed(&self) -> &[f64] {
        &self.guaranteed
    }

    /// What any policy earns from a state that is not terminal, if every reward is the least. No such
    /// state's guarantee is lower, and one that is no higher has learned nothing from the log.
    pub fn least_value(&self) -> f64 {
        self.least_value
    }

    /// The number of samples of a pair. Panics if the pair is out of range.
    pub fn visits(&self, state: usize, action: usize) -> u64 {
        self.visits[self.model.pair(state, action)]
    }

    /// The reward range that was set on the planner, or else the range of the sampled rewards.
    pub fn reward_range(&self) -> RangeInclusive<f64> {
        self.reward_range.clone()
    }
}

#[cfg(feature = "serde")]
crate::serialization::store_fields! {
    OfflineSolution {
        values: Vec<f64>,
        policy: Policy,
        guaranteed: Vec<f64>,
        error_bound: f64,
        least_value: f64,
        visits: Vec<u64>,
        reward_range: RangeInclusive<f64>,
        model: Mdp,
    }
    where |it| it.policy.fits(&it.model, &it.values)
        && it.guaranteed.len() == it.values.len()
        && it.visits.len() == it.model.pairs()
}
