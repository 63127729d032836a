//! What is kept of a state, and how it becomes a network's input.

use crate::env::Observable;
use crate::error::{Error, Result, brief};
use crate::learn::episodes::out_of_range;
use crate::real::Real;

/// What a learner sees of a state.
#[derive(Clone, Debug)]
pub(super) struct Sight {
    pub(super) features: Vec<f32>,
    /// For each action, 1 if it is allowed.
    pub(super) allowed: Vec<u8>,
    /// 0 if states have no index.
    pub(super) index: u32,
}

/// A [`Sight`], wherever it is stored.
#[derive(Clone, Copy)]
pub(super) struct Seen<'a> {
    pub(super) features: &'a [f32],
    pub(super) allowed: &'a [u8],
    pub(super) index: u32,
}

impl Sight {
    pub(super) fn of<T: Real, E: Observable<T> + ?Sized>(
        environment: &E,
        state: &E::State,
    ) -> Result<Self> {
        let index = match (environment.tabular().map(|it| it.states()), environment.index(state)) {
            (None, _) => 0,
            (Some(states), Some(index)) if index < states => index as u32,
            (Some(states), Some(index)) => return Err(out_of_range(index, states)),
            (Some(_), None) => {
                return Err(Error::mismatch(
                    "the environment is `tabular`, but a state has no `index`",
                ));
            }
        };
        let mut features = vec![T::zero(); environment.features()];
        environment.observe(state, &mut features);
        let allowed = (0..environment.actions()).map(|action| environment.allows(state, action));
        Ok(Self { features: narrowed(&features)?, allowed: allowed.map(u8::from).collect(), index })
    }

    pub(super) fn seen(&self) -> Seen<'_> {
        Seen { features: &self.features, allowed: &self.allowed, index: self.index }
    }
}

impl Seen<'_> {
    /// The actions that are allowed.
    pub(super) fn actions(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.allowed.len()).filter(|&action| self.allowed[action] != 0)
    }

    pub(super) fn is_terminal(&self) -> bool {
        self.actions().next().is_none()
    }
}

pub(super) fn narrowed<T: Real>(features: &[T]) -> Result<Vec<f32>> {
    let narrow = |(index, feature): (usize, &T)| match feature.as_f64() as f32 {
        narrow if narrow.is_finite() => Ok(narrow),
        _ => Err(Error::mismatch(format!(
            "feature {index} of an observation is {}, but it must be a finite f32",
            brief(feature.as_f64())
        ))),
    };
    features.iter().enumerate().map(narrow).collect()
}

/// A network's input is (feature − centre)·scale.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Scaling {
    pub(super) centres: Vec<f32>,
    pub(super) scales: Vec<f32>,
}

impl Scaling {
    pub(super) fn of<T: Real>(
        environment: &(impl Observable<T> + ?Sized),
        rescale: bool,
    ) -> Result<Self> {
        let of_feature = |feature: usize| {
            let range = environment.feature_range(feature).filter(|_| rescale);
            let (low, high) =
                range.map_or((-1.0, 1.0), |(low, high)| (low.as_f64(), high.as_f64()));
            let (centre, scale) = (low.midpoint(high) as f32, (2.0 / (high - low)) as f32);
            match centre.is_finite() && scale.is_finite() && scale > 0.0 {
                true => Ok((centre, scale)),
                false => Err(Error::mismatch(format!(
                    "the range of feature {feature} is {} to {}, but it must be finite and rise",
                    brief(low),
                    brief(high)
                ))),
            }
        };
        let (centres, scales) =
            (0..environment.features()).map(of_feature).collect::<Result<_>>()?;
        Ok(Self { centres, scales })
    }

    /// The inputs for these observations, one after another.
    pub(super) fn inputs<'a>(&self, observations: impl IntoIterator<Item = &'a [f32]>) -> Vec<f32> {
        let mut inputs = Vec::new();
        for features in observations {
            let maps = self.centres.iter().zip(&self.scales);
            inputs
                .extend(features.iter().zip(maps).map(|(x, (centre, scale))| (x - centre) * scale));
        }
        inputs
    }
}
