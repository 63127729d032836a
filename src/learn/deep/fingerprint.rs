//! Recognizing an environment or a plug-in by its outputs for a few fixed inputs.
//!
//! A checkpoint cannot store code. It stores these outputs instead, so that a run is not resumed with
//! different code by mistake.

use super::data::collector::Collector;
use super::data::observation::Observation;
use super::data::scaling::Scaling;
use super::data::transition::Transition;
use super::dqn::drawn_targets::drawn_targets;
use super::dqn::operator_parts::SharedSet;
use super::dqn::run_set::RunSet;
use super::dqn::sampled_operator::{SampledOperator, from_f32};
use crate::env::Observable;
use crate::error::Result;
use crate::learn::common::sampled_nature::SampledNature;
use crate::math::Random;
use crate::real::{Real, count};
use crate::uncertainty::Experience;

/// The name of what was tested, and its outputs.
pub(super) type Fingerprint = (&'static str, Vec<f64>);

/// The features and rewards of a few fixed steps, followed by the scaling of the features.
pub(super) fn environment_fingerprint<T: Real>(
    environment: &(impl Observable<T> + ?Sized),
    scaling: &Scaling,
) -> Result<Fingerprint> {
    let (mut numbers, mut random) = (Vec::new(), Random::new(0));
    for episode in 0..4 {
        let mut collector = Collector::start(environment, 0, episode)?;
        for _ in 0..4 {
            let actions: Vec<usize> = collector.observation().allowed_actions().collect();
            let result = collector.step(environment, actions[random.below(actions.len())])?;
            numbers.extend(collector.observation().features.iter().copied().map(f64::from));
            numbers.push(result.reward);
            if result.done {
                break;
            }
        }
    }
    numbers.extend(scaling.centres.iter().chain(&scaling.scales).copied().map(f64::from));
    Ok(("environment", numbers))
}

/// The fingerprints of the regularizer, the set and the estimator, at any non-terminal `observation`.
pub(super) fn plug_in_fingerprints<T: Real>(
    operator: &SampledOperator<T>,
    observation: Observation,
    draws: usize,
) -> Result<Vec<Fingerprint>> {
    let (features, values) = (from_f32(observation.features), [1.0, -2.0, 4.0].map(T::of));
    let (regularizer, at) = (operator.regularizer(), operator.context(observation, &features));
    let (mut penalties, mut steps, mut estimates) = (Vec::new(), Vec::new(), Vec::new());
    for action in 0..at.actions() {
        let mut policy = vec![T::of(0.3) / count(at.actions()); at.actions()];
        policy[action] += T::of(0.7);
        let penalty = |norm| regularizer.penalty(&policy, &at.with_value_norm(T::of(norm)));
        penalties.extend([0.0, 1e3].map(penalty));
        steps.push(Experience::new(at, action, T::one(), T::one()).with_values(&values));
    }
    if let Some(norm) = regularizer.value_norm() {
        penalties.push(norm.of(&values));
        // Estimating changes an estimator, so the operator's own is left alone.
        let (indices, mut estimator_copy) =
            ([observation.index as usize; 3], operator.estimator.clone());
        let estimate =
            |n| estimator_copy.estimate(norm, &operator.norm_batch(&values[..n], &indices[..n]));
        estimates.extend([3, 2].map(estimate));
    }
    let losses = match &operator.set {
        RunSet::None | RunSet::SampledLoss(_) => operator.sampled_losses(&steps)?,
        RunSet::OnActions(nature) => {
            let mut q = Vec::from_iter((0..at.actions()).map(|action| count::<T>(action).sqrt()));
            nature.make_robust(regularizer, &mut q, &at)?;
            q
        }
        RunSet::SampledRows(nature) => drawn_set_outputs(operator, nature, observation, draws)?,
    };
    let all = [("regularizer", penalties), ("set", losses), ("norm estimator", estimates)];
    Ok(all.map(|(name, numbers)| (name, numbers.into_iter().map(T::as_f64).collect())).into())
}

/// The targets of two steps, each with this many distinct `draws` for every action. The second step's
/// states are worth less, which shows whether the set leaves the first one's successors.
fn drawn_set_outputs<T: Real>(
    operator: &SampledOperator<T>,
    nature: &SampledNature<SharedSet<T>, T>,
    observation: Observation,
    draws: usize,
) -> Result<Vec<T>> {
    let features = Vec::from_iter((0..2 * draws).rev().map(|rank| [(rank as f32).sqrt()]));
    let draws_of = |group: usize, action: usize| {
        features[draws * group..][..draws].iter().map(move |features| {
            let (next_observation, reward) =
                (Observation { features, ..observation }, 0.01 * action as f64);
            Transition { observation, action, reward, next_observation, terminated: false }
        })
    };
    let group =
        |group| observation.allowed_actions().flat_map(move |action| draws_of(group, action));
    let drawn = Vec::from_iter((0..2).flat_map(group));
    let values =
        Vec::from_iter(drawn.iter().map(|it| T::of(it.next_observation.features[0].into())));
    drawn_targets(operator, nature, (&drawn, drawn.len() / 2), &values)
}
