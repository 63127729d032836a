//! A run's regularizer, set and norm estimator, applied to observations.

use smallvec::SmallVec;

use super::operator_parts::{BoxedEstimator, OperatorParts, SharedRegularizer};
use super::run_set::RunSet;
use super::settings::DqnSettings;
use crate::env::Observable;
use crate::error::{Error, Result};
use crate::learn::common::promises::operator_promises;
use crate::learn::common::spaces::Spaces;
use crate::learn::common::target::{check_backup, double_value, greedy_value};
use crate::learn::deep::data::observation::Observation;
use crate::learn::estimator::Batch;
use crate::math::Random;
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::{Context, Regularizer};
use crate::uncertainty::{Experience, UncertaintySet};

/// The parts of a Bellman operator other than the model, for which sampled transitions stand in.
pub(crate) struct SampledOperator<'a, T: Real> {
    regularizer: SharedRegularizer<'a, T>,
    pub(crate) set: RunSet<'a, T>,
    pub(crate) estimator: BoxedEstimator<'a, T>,
    pub(crate) uncertain_ends: bool,
    /// The latest estimate of N(v), if the regularizer has a value term.
    pub(crate) value_norm: Option<T>,
    /// The largest transition radius, which an error names if training diverges.
    pub(crate) transition_radius: Option<f64>,
    pub(super) discount: T,
    /// The states and their actions, if the environment's states are numbered.
    model: Option<Mdp<T>>,
}

impl<'a, T: Real> SampledOperator<'a, T> {
    /// Checks that the plug-ins fit the environment, of which `observation` is a non-terminal one.
    pub(crate) fn new(
        parts: OperatorParts<'a, T>,
        settings: &DqnSettings,
        environment: &(impl Observable<T> + ?Sized),
        observation: Observation,
    ) -> Result<Self> {
        let OperatorParts { regularizer, set, estimator } = parts;
        let model = environment.tabular().map(Spaces::of).transpose()?.map(|spaces| spaces.model);
        // Without numbered states, the plug-ins are checked against a model with a single state.
        let one_state =
            || Mdp::from_fn(1, environment.actions(), |_, _| [(0, T::one(), T::zero())]);
        let (checked_model, discount) =
            (model.clone().map_or_else(one_state, Ok)?, T::of(settings.discount));
        let borrowed_set = set.as_deref().map(|set| set as &dyn UncertaintySet<T>);
        let promises = operator_promises(&checked_model, discount, &*regularizer, borrowed_set)?;
        if let Some(norm) = regularizer.value_norm() {
            estimator.check(norm, model.as_ref().map(Mdp::states))?;
        }
        let mut operator = Self {
            value_norm: regularizer.value_norm().map(|_| T::zero()),
            transition_radius: promises.radius().map(T::as_f64),
            uncertain_ends: settings.uncertain_ends,
            regularizer,
            set: RunSet::None,
            estimator,
            discount,
            model,
        };
        if let Some(set) = set {
            let features = from_f32(observation.features);
            operator.set = RunSet::new(
                set,
                settings,
                &checked_model,
                operator.context(observation, &features),
            )?;
        }
        Ok(operator)
    }

    pub(crate) fn regularizer(&self) -> &dyn Regularizer<T> {
        &*self.regularizer
    }

    /// Whether the environment's states are numbered.
    pub(crate) fn has_indices(&self) -> bool {
        self.model.is_some()
    }

    /// Whether a target needs draws for every action of the state.
    pub(crate) fn draws_all_actions(&self) -> bool {
        matches!(&self.set, RunSet::SampledRows(nature) if nature.is_joint())
    }

    /// A state's value, for the q-values of the online and of the target network.
    pub(crate) fn double_value(
        &self,
        [online, target]: [&[T]; 2],
        at: &Context<T>,
        policy: &mut [T],
    ) -> Result<T> {
        if let RunSet::OnActions(nature) = &self.set {
            let backup = nature.double_value(&self.regularizer(), [online, target], at, policy);
            return nature.check(backup).map(|()| backup.value());
        }
        let backup = double_value(self.regularizer(), online, target, at, policy);
        check_backup(backup).map(|()| backup.value())
    }

    /// Whether the observation's index and number of actions are those of a state of the environment.
    pub(crate) fn is_possible(&self, observation: Observation) -> bool {
        let (index, actions) = (observation.index as usize, observation.allowed_actions().count());
        self.model
            .as_ref()
            .is_none_or(|model| index < model.states() && model.actions(index) == actions)
    }

    /// Draws an action from the regularizer's greedy policy for a network's q-values.
    pub(crate) fn greedy_action(
        &self,
        observation: Observation,
        q: &[f32],
        random: &mut Random,
    ) -> Result<usize> {
        let (_, policy) =
            self.greedy_policy(observation, &Vec::from_iter(allowed_q(observation, q)))?;
        Ok(observation.allowed_actions().nth(random.pick(&policy)).unwrap_or_default())
    }

    /// A state's value and its greedy policy. The policy and `q` have only the allowed actions.
    pub(super) fn greedy_policy(&self, observation: Observation, q: &[T]) -> Result<(T, Vec<T>)> {
        let features = from_f32(observation.features);
        let (at, mut policy) = (self.context(observation, &features), q.to_vec());
        let backup = match &self.set {
            RunSet::OnActions(nature) => {
                let backup = nature.greedy_value(&self.regularizer(), q, &at, &mut policy);
                nature.check(backup).map(|()| backup)?
            }
            _ => {
                let backup = greedy_value(self.regularizer(), q, &at, &mut policy);
                check_backup(backup).map(|()| backup)?
            }
        };
        Ok((backup.value(), policy))
    }

    /// What nature takes from each step's target. The list is empty unless the set has a sampled
    /// loss.
    pub(crate) fn sampled_losses(&self, steps: &[Experience<T>]) -> Result<Vec<T>> {
        let RunSet::SampledLoss(set) = &self.set else { return Ok(Vec::new()) };
        let losses = set.sampled_losses(steps)?;
        match losses.len() == steps.len() {
            true => Ok(losses),
            false => Err(Error::mismatch("the set must give one sampled loss for each step")),
        }
    }

    /// What the plug-ins are told about a state. `features` are the observation's, converted to `T`.
    pub(crate) fn context<'f>(
        &'f self,
        observation: Observation<'f>,
        features: &'f [T],
    ) -> Context<'f, T> {
        let at = Context::new(observation.allowed_actions().count(), self.discount)
            .with_observation(features)
            .with_value_norm(self.value_norm.unwrap_or(T::nan()))
            .without_proof();
        match &self.model {
            Some(model) => at.in_model(model, observation.index as usize),
            None => at.with_mask(observation.allowed),
        }
    }

    /// A batch for the norm estimator, which has the `indices` only if states are numbered.
    pub(crate) fn norm_batch<'b>(&self, values: &'b [T], indices: &'b [usize]) -> Batch<'b, T> {
        match &self.model {
            Some(model) => Batch::new(values).with_states(indices, model.states()),
            None => Batch::new(values),
        }
    }
}

/// Converts features from the networks' type to the plug-ins' type.
pub(crate) fn from_f32<T: Real>(features: &[f32]) -> SmallVec<[T; 8]> {
    features.iter().map(|&feature| T::of(feature.into())).collect()
}

/// The q-values of the actions that the observation allows.
pub(crate) fn allowed_q<T: Real>(
    observation: Observation,
    q: &[impl Copy + Into<f64>],
) -> impl Iterator<Item = T> {
    let entries = observation.allowed.iter().zip(q);
    entries.filter(|(allowed, _)| **allowed != 0).map(|(_, &q)| T::of(q.into()))
}
