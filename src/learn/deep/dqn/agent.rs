//! A trained network.

use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::sampled_operator::{allowed_q, from_f32};
use crate::env::{Observable, play_within};
use crate::error::{Error, Result};
use crate::learn::common::target::{check_backup, greedy_value};
use crate::learn::deep::archive::{Archive, damaged};
use crate::learn::deep::data::observation::{OwnedObservation, to_f32};
use crate::learn::deep::data::scaling::Scaling;
use crate::learn::deep::nn::layers::Layers;
use crate::math::simplex::argmax;
use crate::real::Real;
use crate::regularizer::{Context, Regularizer};

/// A q-network, which acts by taking the allowed action with the largest q-value.
///
/// That is the most likely action of the greedy policy for every built-in regularizer, except for KL
/// with a reference policy. [`policy`](Self::policy) gives the greedy policy itself.
///
/// The agent does not hold the set that it was trained under. The best policy under an s-rectangular set
/// may be random, and the agent plays only one of its actions. If nature changed the actions, the
/// q-values are those of actions that are really carried out. They have the same order as the robust
/// ones, unless a radius differs between a state's actions.
#[derive(Clone)]
pub struct Agent {
    pub(crate) layers: Layers,
    pub(crate) scaling: Scaling,
    pub(crate) weights: Vec<f32>,
    /// What a regularizer is told. Release 0.1 did not store these.
    pub(crate) discount: Option<f64>,
    pub(crate) value_norm: Option<f64>,
}

/// Two agents are equal if they have the same network.
impl PartialEq for Agent {
    fn eq(&self, other: &Self) -> bool {
        (&self.layers, &self.scaling, &self.weights)
            == (&other.layers, &other.scaling, &other.weights)
    }
}

#[derive(Serialize, Deserialize)]
struct Header {
    features: usize,
    hidden: Vec<usize>,
    actions: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    discount: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    value_norm: Option<f64>,
}

impl Agent {
    /// Each action's q-value. Any cost that the penalty charges for the action is already subtracted.
    pub fn q_values<T: Real>(&self, observation: &[T]) -> Result<Vec<T>> {
        self.check_fits(observation.len(), self.layers.actions())?;
        Ok(self.evaluate(&to_f32(observation)?)?.into_iter().map(|q| T::of(q.into())).collect())
    }

    /// The action that the agent takes in a state. Fails if the state allows none.
    pub fn act<T: Real, E: Observable<T> + ?Sized>(
        &self,
        environment: &E,
        state: &E::State,
    ) -> Result<usize> {
        self.check_fits(environment.features(), environment.actions())?;
        let observation = OwnedObservation::of(environment, state)?;
        let (q, observation) = (self.evaluate(&observation.features)?, observation.borrowed());
        let best = argmax(observation.allowed_actions().map(|action| q[action])).0;
        observation
            .allowed_actions()
            .nth(best)
            .ok_or_else(|| Error::mismatch("the state allows no action"))
    }

    /// The probability of each of the environment's actions under the greedy policy of `regularizer`, which
    /// should be the one that the agent was trained with. A masked action gets 0.
    ///
    /// The regularizer is told the run's discount and its estimate of N(v). An agent that was saved by release
    /// 0.1 has neither, and fails with a penalty that reads them. A set plays no part here.
    pub fn policy<T: Real, E: Observable<T> + ?Sized>(
        &self,
        environment: &E,
        state: &E::State,
        regularizer: &(impl Regularizer<T> + ?Sized),
    ) -> Result<Vec<T>> {
        self.check_fits(environment.features(), environment.actions())?;
        let owned = OwnedObservation::of(environment, state)?;
        let (observation, features) = (owned.borrowed(), from_f32(&owned.features));
        if observation.is_terminal() {
            return Err(Error::mismatch("the state allows no action"));
        } else if regularizer.value_norm().is_some() && self.value_norm.is_none() {
            return Err(Error::mismatch(
                "the regularizer needs N(v), but the agent has no estimate of it",
            ));
        }
        let q: Vec<T> = allowed_q(observation, &self.evaluate(&owned.features)?).collect();
        let [discount, norm] =
            [self.discount, self.value_norm].map(|it| T::of(it.unwrap_or(f64::NAN)));
        let at = Context::new(q.len(), discount).with_observation(&features).with_value_norm(norm);
        let at = environment.index(state).map_or(at, |index| at.with_state(index));
        let (mut allowed, mut policy) = (q.clone(), vec![T::zero(); owned.allowed.len()]);
        check_backup(greedy_value(regularizer, &q, &at.with_mask(&owned.allowed), &mut allowed))?;
        observation.allowed_actions().zip(allowed).for_each(|(action, p)| policy[action] = p);
        Ok(policy)
    }

    /// Plays this many episodes and returns each one's total reward, as [`env::play`](crate::env::play)
    /// does.
    pub fn play<T: Real>(
        &self,
        environment: &(impl Observable<T> + ?Sized),
        episodes: usize,
        seed: u64,
    ) -> Result<Vec<T>> {
        play_within(environment, episodes, seed, None, |state, _| self.act(environment, state))
    }

    /// Writes the agent as a safetensors file. If writing fails, an earlier file is left as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let (mut archive, layers) = (Archive::default(), &self.layers);
        let (features, actions) = (layers.features(), layers.actions());
        archive.put("input.centre", &[features], &self.scaling.centres);
        archive.put("input.scale", &[features], &self.scaling.scales);
        layers.save_weights(&mut archive, "layers", &self.weights);
        let Self { discount, value_norm, .. } = *self;
        let header =
            Header { features, hidden: layers.hidden().to_vec(), actions, discount, value_norm };
        archive.write(path.as_ref(), ("agent", 1), header)
    }

    /// Reads what [`save`](Self::save) wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let load = || {
            let (archive, Header { features, hidden, actions, discount, value_norm }) =
                Archive::read(path.as_ref(), "agent")?;
            let layers = Layers::new(features, &hidden, actions, 1).map_err(damaged)?;
            let scaling = Scaling {
                centres: archive.get("input.centre", &[features])?,
                scales: archive.get("input.scale", &[features])?,
            };
            let weights = layers.restore_weights(&archive, "layers")?;
            Ok(Self { layers, scaling, weights, discount, value_norm })
        };
        load().map_err(|error: Error| error.in_file(path.as_ref()))
    }

    fn evaluate(&self, features: &[f32]) -> Result<Vec<f32>> {
        let q = self.layers.forward(&self.weights, &self.scaling.inputs([features]));
        match q.iter().all(|q| q.is_finite()) {
            true => Ok(q),
            false => Err(Error::mismatch("the network's q-values overflow at this observation")),
        }
    }

    fn check_fits(&self, features: usize, actions: usize) -> Result<()> {
        let own = (self.layers.features(), self.layers.actions());
        match own == (features, actions) {
            true => Ok(()),
            false => Err(Error::mismatch(format!(
                "the agent is for {} features and {} actions, not for {features} and {actions}",
                own.0, own.1
            ))),
        }
    }
}

impl fmt::Debug for Agent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Agent").field("layers", &self.layers).finish_non_exhaustive()
    }
}
