//! A run's penalty and set, applied to the transitions and the q-values of an update.

use super::drawn_targets::drawn_targets;
use super::run_set::RunSet;
use super::sampled_operator::{SampledOperator, allowed_q, from_f32};
use crate::error::{Result, non_negative};
use crate::learn::common::divergence::constant_value;
use crate::learn::common::target::{check_backup, step_with_zero_values, td_target};
use crate::learn::deep::data::batch::Batch;
use crate::learn::deep::data::observation::Observation;
use crate::learn::deep::data::transition::Transition;
use crate::real::Real;
use crate::regularizer::Backup;
use crate::uncertainty::Experience;

/// The result of a greedy step in one state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Greedy {
    /// The state's value.
    pub value: f64,
    /// The probability of each of the environment's actions.
    pub policy: Vec<f64>,
}

/// The operator in `f64`, so that a target need not know the plug-ins' precision. `Update` documents these.
pub(crate) trait Backups {
    fn discount(&self) -> f64;

    fn greedy(&self, observation: Observation, q: &[f64]) -> Result<Greedy>;

    /// The mean of the target network's q-values, under the online network's greedy policy.
    fn mean_q(&self, observation: Observation, q: [&[f32]; 2]) -> Result<f64>;

    /// `next_q` has the online and the target network's q-values, with a row for each next observation.
    fn next_values(&self, transitions: &[Transition], next_q: &[Vec<f32>; 2]) -> Result<Vec<f64>>;

    fn td_targets(&mut self, batch: &Batch, next_values: &[f64]) -> Result<Vec<f64>>;

    /// Whether some plug-in acts only through [`td_targets`](Self::td_targets).
    fn needs_td_targets(&self) -> bool;
}

impl<T: Real> Backups for SampledOperator<'_, T> {
    fn discount(&self) -> f64 {
        self.discount.as_f64()
    }

    fn greedy(&self, observation: Observation, q: &[f64]) -> Result<Greedy> {
        let mut policy = vec![0.0; q.len()];
        if observation.is_terminal() {
            return Ok(Greedy { value: 0.0, policy });
        }
        let (value, allowed) =
            self.greedy_policy(observation, &Vec::from_iter(allowed_q(observation, q)))?;
        observation
            .allowed_actions()
            .zip(allowed)
            .for_each(|(action, p)| policy[action] = p.as_f64());
        Ok(Greedy { value: value.as_f64(), policy })
    }

    fn mean_q(&self, observation: Observation, [online, target]: [&[f32]; 2]) -> Result<f64> {
        let (_, policy) =
            self.greedy_policy(observation, &Vec::from_iter(allowed_q(observation, online)))?;
        Ok(allowed_q::<f64>(observation, target).zip(policy).map(|(q, p)| q * p.as_f64()).sum())
    }

    fn next_values(
        &self,
        transitions: &[Transition],
        [online, target]: &[Vec<f32>; 2],
    ) -> Result<Vec<f64>> {
        let actions = online.len() / transitions.len();
        let [mut choosing, mut valuing, mut policy] = [const { Vec::new() }; 3];
        let value = |(row, transition): (usize, &Transition)| {
            if transition.terminated {
                return Ok(0.0);
            }
            let next = transition.next_observation;
            for (allowed, all) in [(&mut choosing, online), (&mut valuing, target)] {
                allowed.clear();
                allowed.extend(allowed_q::<T>(next, &all[row * actions..]));
            }
            let features = from_f32(next.features);
            policy.resize(choosing.len(), T::zero());
            let at = self.context(next, &features);
            self.double_value([&choosing, &valuing], &at, &mut policy).map(T::as_f64)
        };
        transitions.iter().enumerate().map(value).collect()
    }

    fn td_targets(&mut self, batch: &Batch, next_values: &[f64]) -> Result<Vec<f64>> {
        let (drawn, group_size) = (&batch.transitions[..], batch.group_size);
        let value = |(it, &value): (&Transition, _)| T::of(if it.terminated { 0.0 } else { value });
        let next_values = Vec::from_iter(drawn.iter().zip(next_values).map(value));
        if let Some(norm) = self.regularizer().value_norm() {
            // The estimate grows with its batch, so draws and later steps stay out of it.
            let steps = batch.sampled().zip(next_values.iter().step_by(group_size));
            let (indices, values): (Vec<usize>, Vec<T>) =
                steps.map(|(step, &value)| (step.next_observation.index as usize, value)).unzip();
            let norm_batch = self.norm_batch(&values, &indices);
            let estimate = self.estimator.estimate(norm, &norm_batch);
            self.value_norm = Some(non_negative("estimate of N(v)", estimate)?);
        }
        let (targets, repeats) = match &self.set {
            RunSet::SampledRows(nature) => {
                (drawn_targets(self, nature, (drawn, group_size), &next_values)?, group_size)
            }
            _ => (
                single_targets(self, drawn, &next_values, |it| {
                    it.terminated && !self.uncertain_ends
                })?,
                1,
            ),
        };
        Ok(targets
            .into_iter()
            .flat_map(|target| std::iter::repeat_n(target.as_f64(), repeats))
            .collect())
    }

    fn needs_td_targets(&self) -> bool {
        self.value_norm.is_some()
            || matches!(self.set, RunSet::SampledLoss(_) | RunSet::SampledRows(_))
    }
}

/// The largest constant term, in absolute value, of the batch's targets and of its states' values. A
/// target's constant term includes its reward.
pub(crate) fn max_constant_term<T: Real>(
    operator: &SampledOperator<T>,
    batch: &[Transition],
) -> Result<f64> {
    let mut terms = single_targets(operator, batch, &vec![T::zero(); batch.len()], |_| true)?;
    for transition in batch {
        let features = from_f32(transition.observation.features);
        let at = operator.context(transition.observation, &features);
        terms.push(constant_value(operator.regularizer(), at));
        if let RunSet::SampledRows(nature) = &operator.set {
            terms.push(nature.constant_target(&at, transition.action_index())?);
        }
    }
    Ok(terms.iter().map(|term| term.as_f64().abs()).fold(0.0, f64::max))
}

/// Nature may redirect a transition to any of the batch's next states. A transition for which
/// `ignores_values` is true gets only the constant term of its target.
fn single_targets<T: Real>(
    operator: &SampledOperator<T>,
    batch: &[Transition],
    next_values: &[T],
    ignores_values: impl Fn(&Transition) -> bool,
) -> Result<Vec<T>> {
    let features: Vec<T> =
        batch.iter().flat_map(|it| from_f32::<T>(it.observation.features)).collect();
    let features = features.chunks_exact(features.len() / batch.len());
    let (zero, min_value) = ([T::zero()], next_values.iter().copied().fold(T::nan(), T::min));
    let steps =
        batch.iter().zip(features).zip(next_values).map(|((transition, features), &next_value)| {
            let (observation, reward) = (transition.observation, T::of(transition.reward));
            let at = operator.context(observation, features);
            let action = transition.action_index();
            match ignores_values(transition) {
                true => step_with_zero_values(at, action, reward, &zero),
                false => Experience::new(at, action, reward, next_value)
                    .with_values_and_least(next_values, min_value),
            }
        });
    let steps: Vec<Experience<T>> = steps.collect();
    // The set gets the whole batch at once, so that a conic set needs only one call to its solver.
    let losses = operator.sampled_losses(&steps)?;
    let target = |(index, step): (usize, &Experience<T>)| {
        let loss = losses.get(index).copied().unwrap_or_default();
        let target = td_target(operator.regularizer(), None, step)? - loss;
        check_backup(Backup::exact(target)).map(|()| target)
    };
    steps.iter().enumerate().map(target).collect()
}
