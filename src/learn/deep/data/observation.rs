//! What a deep learner keeps of a state.

use crate::env::Observable;
use crate::error::{Error, Result, brief};
use crate::learn::common::spaces::state_out_of_range;
use crate::real::Real;

/// A state's features, its allowed actions and its index.
#[derive(Clone, Debug)]
pub(crate) struct OwnedObservation {
    pub(crate) features: Vec<f32>,
    /// For each action, 1 if it is allowed and 0 if it is masked.
    pub(crate) allowed: Vec<u8>,
    /// This is 0 if the environment's states are not numbered.
    pub(crate) index: u32,
}

/// What a deep learner keeps of a state: its features, and which actions it allows.
#[derive(Clone, Copy, Debug)]
pub struct Observation<'a> {
    pub(crate) features: &'a [f32],
    pub(crate) allowed: &'a [u8],
    pub(crate) index: u32,
}

impl OwnedObservation {
    pub(crate) fn of<T: Real, E: Observable<T> + ?Sized>(
        environment: &E,
        state: &E::State,
    ) -> Result<Self> {
        let index = match (environment.tabular().map(|it| it.states()), environment.index(state)) {
            (None, _) => 0,
            (Some(states), Some(index)) if index < states => index as u32,
            (Some(states), Some(index)) => return Err(state_out_of_range(index, states)),
            (Some(_), None) => {
                return Err(Error::mismatch(
                    "the environment is `tabular`, but a state has no `index`",
                ));
            }
        };
        let mut features = vec![T::zero(); environment.features()];
        environment.observe(state, &mut features);
        let allowed = (0..environment.actions()).map(|action| environment.allows(state, action));
        Ok(Self { features: to_f32(&features)?, allowed: allowed.map(u8::from).collect(), index })
    }

    pub(crate) fn borrowed(&self) -> Observation<'_> {
        Observation { features: &self.features, allowed: &self.allowed, index: self.index }
    }
}

impl AsRef<[f32]> for Observation<'_> {
    fn as_ref(&self) -> &[f32] {
        self.features
    }
}

impl<'a> Observation<'a> {
    /// The features that the environment wrote, in the networks' precision. They are not yet rescaled.
    pub fn features(&self) -> &'a [f32] {
        self.features
    }

    /// The actions that the state allows, in order.
    pub fn allowed_actions(&self) -> impl Iterator<Item = usize> + Clone + use<'a> {
        let allowed = self.allowed;
        (0..allowed.len()).filter(move |&action| allowed[action] != 0)
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.allowed_actions().next().is_none()
    }
}

/// Converts features to the networks' type, and fails if one is not finite there.
pub(crate) fn to_f32<T: Real>(features: &[T]) -> Result<Vec<f32>> {
    let convert = |(index, feature): (usize, &T)| match feature.as_f64() as f32 {
        converted if converted.is_finite() => Ok(converted),
        _ => Err(Error::mismatch(format!(
            "feature {index} of an observation is {}, but it must be a finite f32",
            brief(feature.as_f64())
        ))),
    };
    features.iter().enumerate().map(convert).collect()
}
