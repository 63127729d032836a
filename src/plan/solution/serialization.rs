//! The form in which serde stores a solution.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::stationary::Solution;
use crate::model::{Mdp, Policy};
use crate::plan::goal::Goal;
use crate::plan::options::{Method, Mode, Outcome, SolveOptions, Stop};
use crate::real::Real;
use crate::serialization::{Extended, MISFIT};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored<T: Real> {
    values: Vec<Extended<T>>,
    policy: Policy<T>,
    gain: Option<f64>,
    error_bound: Option<Extended<f64>>,
    residual: Extended<f64>,
    stop: Stop,
    iterations: usize,
    method: Method,
    /// Whether the policy was sought, and not given.
    optimized: bool,
    tolerance: Extended<f64>,
    relative: bool,
    goal: Goal,
    discount: T,
    model: Mdp<T>,
}

impl<T: Real + Serialize> Serialize for Solution<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { model, goal, discount, values, policy, options, outcome, .. } = self.clone();
        let stored = Stored {
            values: values.into_iter().map(Extended).collect(),
            policy,
            gain: outcome.gain,
            error_bound: outcome.error_bound.map(Extended),
            residual: Extended(outcome.residual),
            stop: outcome.stop,
            iterations: outcome.iterations,
            method: options.method,
            optimized: options.mode == Mode::Optimize,
            tolerance: Extended(options.tolerance),
            relative: options.is_relative,
            goal,
            discount,
            model,
        };
        stored.serialize(serializer)
    }
}

impl<'de, T: Real + Deserialize<'de>> Deserialize<'de> for Solution<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let it = Stored::<T>::deserialize(deserializer)?;
        let (model, values) = (it.model, Vec::from_iter(it.values.iter().map(|value| value.0)));
        let fits = it.policy.fits(&model, &values) && it.goal.fits(&model);
        if !(fits && it.discount >= T::zero() && it.discount <= T::one()) {
            return Err(D::Error::custom(MISFIT));
        }
        let options = SolveOptions {
            mode: if it.optimized { Mode::Optimize } else { Mode::Evaluate },
            method: it.method,
            tolerance: it.tolerance.0,
            is_relative: it.relative,
            allow_infinite: values.iter().any(|value| value.is_infinite()),
            is_warm: false,
        };
        let (residual, error_bound) = (it.residual.0, it.error_bound.map(|bound| bound.0));
        let outcome = Outcome {
            stop: it.stop,
            iterations: it.iterations,
            residual,
            error_bound,
            gain: it.gain,
        };
        let scored = if matches!(it.goal, Goal::Reach { .. }) {
            model.without_rewards()
        } else {
            model.clone()
        };
        Ok(Self {
            model,
            scored,
            goal: it.goal,
            discount: it.discount,
            values,
            policy: it.policy,
            options,
            outcome,
        })
    }
}
