//! States as a network sees them.

use super::{Environment, Step, Tabular};
use crate::error::Result;
use crate::math::Random;
use crate::real::Real;

/// An environment whose states can be shown as a fixed number of features.
///
/// ```
/// use r2mdp::prelude::*;
///
/// /// Step left or right until you are near 0.
/// struct Line;
///
/// impl Environment for Line {
///     type State = f64;
///
///     fn actions(&self) -> usize { 2 }
///     fn start(&self, random: &mut Random) -> f64 { 10.0 * random.uniform() - 5.0 }
///
///     fn step(&self, x: &f64, action: usize, _: &mut Random) -> Step<f64> {
///         let next = x + [-1.0, 1.0][action];
///         if next.abs() < 1.0 { Step::terminated(next, 0.0) } else { Step::new(next, -1.0) }
///     }
/// }
///
/// impl Observable for Line {
///     fn features(&self) -> usize { 1 }
///     fn observe(&self, &x: &f64, features: &mut [f64]) { features[0] = x }
/// }
/// ```
#[allow(unused_variables)]
pub trait Observable<T: Real = f64>: Environment<T> {
    /// The length of an observation.
    fn features(&self) -> usize;

    /// Writes the state's features, which are all 0 beforehand.
    fn observe(&self, state: &Self::State, features: &mut [T]);

    /// The least and the largest value that a feature usually has. A learner maps them to −1 and 1.
    fn feature_range(&self, feature: usize) -> Option<(T, T)> {
        None
    }

    /// The same environment with states as indices, if they are few enough to have them.
    ///
    /// Radii that vary, and exact norms, need it. Override [`index`](Self::index) with it.
    fn tabular(&self) -> Option<&dyn Tabular<T>> {
        None
    }

    /// The state's index in [`tabular`](Self::tabular).
    fn index(&self, state: &Self::State) -> Option<usize> {
        None
    }
}

/// A tabular environment with one feature for each state: 1 for the current one, and otherwise 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OneHot<E>(pub E);

impl<T: Real, E: Tabular<T>> Environment<T> for OneHot<E> {
    type State = usize;

    fn actions(&self) -> usize {
        self.0.actions()
    }

    fn start(&self, random: &mut Random) -> usize {
        self.0.start(random)
    }

    fn step(&self, state: &usize, action: usize, random: &mut Random) -> Step<usize, T> {
        self.0.step(state, action, random)
    }

    fn allows(&self, state: &usize, action: usize) -> bool {
        self.0.allows(state, action)
    }

    fn time_limit(&self) -> Option<u64> {
        self.0.time_limit()
    }

    fn parameters(&self) -> Vec<(&str, T)> {
        self.0.parameters()
    }

    fn set_parameter(&mut self, name: &str, value: T) -> Result<()> {
        self.0.set_parameter(name, value)
    }
}

impl<T: Real, E: Tabular<T>> Observable<T> for OneHot<E> {
    fn features(&self) -> usize {
        self.0.states()
    }

    fn observe(&self, &state: &usize, features: &mut [T]) {
        if let Some(feature) = features.get_mut(state) {
            *feature = T::one();
        }
    }

    fn tabular(&self) -> Option<&dyn Tabular<T>> {
        Some(&self.0)
    }

    fn index(&self, &state: &usize) -> Option<usize> {
        Some(state)
    }
}
