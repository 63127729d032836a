//! States as vectors of features, which a neural network can take as input.

use super::environment::{Environment, Step, Tabular};
use crate::error::Result;
use crate::math::Random;
use crate::real::Real;

/// An environment whose states can be described by a fixed number of features, as a neural network
/// needs. The list of one state's features is called an observation.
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
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an environment with features for a network",
    note = "wrap an environment whose states are numbered in `env::OneHot(environment)`, and a model in \
            `env::OneHot(Simulator::new(&model))`"
)]
pub trait Observable<T: Real = f64>: Environment<T> {
    /// The number of features in an observation.
    fn features(&self) -> usize;

    /// Writes the observation of `state` into `features`, which arrives filled with zeros.
    fn observe(&self, state: &Self::State, features: &mut [T]);

    /// The smallest and the largest value that a feature usually has. A learner can rescale the
    /// feature so that these become −1 and 1. With `None`, the default, the feature is not rescaled.
    fn feature_range(&self, feature: usize) -> Option<(T, T)> {
        None
    }

    /// The same environment with numbered states, if it has few enough states to number them.
    ///
    /// Radii that vary by state need this, and so do the exact norm estimators. If you override it,
    /// override [`index`](Self::index) too.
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

    fn alternative_step(
        &self,
        state: &usize,
        action: usize,
        random: &mut Random,
    ) -> Step<usize, T> {
        self.0.alternative_step(state, action, random)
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
