//! The settings of tabular q-learning, and their defaults.

use super::norm_sampler::Batches;
use crate::error::{Result, require};
use crate::learn::common::schedule::Schedule;
use crate::learn::common::set_kind::SetKind;
use crate::learn::common::spaces::Spaces;
use crate::learn::common::target::step_with_zero_values;
use crate::model::Mdp;
use crate::operator::Promises;
use crate::real::Real;
use crate::regularizer::Context;
use crate::uncertainty::UncertaintySet;

/// The methods of `QLearning` document these. A `None` stands for a default that depends on the problem.
#[derive(Clone)]
pub(super) struct Settings<T> {
    pub(super) discount: T,
    pub(super) batches: Option<Batches>,
    pub(super) double: bool,
    pub(super) step_size: Option<Schedule>,
    pub(super) uncertain_ends: bool,
    pub(super) exploration: Option<Schedule>,
    pub(super) time_limit: Option<u64>,
    pub(super) seed: u64,
}

impl<T: Real> Settings<T> {
    pub(super) fn new(discount: T) -> Self {
        Self {
            discount,
            batches: None,
            double: false,
            step_size: None,
            uncertain_ends: true,
            exploration: None,
            time_limit: None,
            seed: 0,
        }
    }

    /// The set, with the way in which the learner uses it.
    pub(super) fn set_and_kind<'a>(
        &self,
        set: Option<&'a dyn UncertaintySet<T>>,
        model: &Mdp<T>,
    ) -> Result<Option<(&'a dyn UncertaintySet<T>, SetKind)>> {
        let (Some(set), Some((state, _))) = (set, model.each_pair().next()) else {
            return Ok(None);
        };
        let (at, zero) =
            (Context::new(model.actions(state), self.discount).in_model(model, state), [T::zero()]);
        let kind =
            SetKind::of(set, || set.sampled_loss(&step_with_zero_values(at, 0, T::zero(), &zero)))?;
        Ok(Some((set, kind)))
    }

    /// The default is the rescaled linear step size 1/(1 + (1 − modulus)·n). The modulus is capped so
    /// that the step size falls even if the operator is not known to contract.
    ///
    /// Targets that are already means over all the steps so far need no more averaging, and get 1.
    pub(super) fn checked_step_size(
        &self,
        promises: &Promises<T>,
        targets_are_means: bool,
    ) -> Result<Schedule> {
        let max_modulus = (self.discount.as_f64() + 2.0) / 3.0;
        let modulus =
            promises.modulus().map_or(max_modulus, |modulus| modulus.as_f64().min(max_modulus));
        let default = match targets_are_means {
            true => Schedule::constant(1.0),
            false => Schedule::decaying((1.0 - modulus).recip(), 1.0),
        };
        self.step_size.unwrap_or(default).checked("step size")
    }

    pub(super) fn checked_exploration(&self, steps: u64) -> Result<Schedule> {
        self.exploration.unwrap_or(Schedule::linear(1.0, 0.1, steps)).checked("exploration rate")
    }

    pub(super) fn checked_time_limit(
        &self,
        environment_limit: Option<u64>,
        spaces: &Spaces<T>,
    ) -> Result<u64> {
        let time_limit = self.time_limit.or(environment_limit).unwrap_or_else(|| {
            let steps_to_reach_any_state =
                if spaces.starts_anywhere { 0 } else { 10 * spaces.model.states() as u64 };
            (2.0 / (1.0 - self.discount.as_f64())).round() as u64 + steps_to_reach_any_state
        });
        require(time_limit > 0, "time limit", 0.0, "at least 1")?;
        Ok(time_limit)
    }
}
