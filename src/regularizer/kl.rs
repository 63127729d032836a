//! The Kullback-Leibler divergence from a reference policy.

use std::fmt;

use super::backup::Backup;
use super::context::Context;
use super::interface::Regularizer;
use super::relative_entropy::RelativeEntropy;
use crate::error::{Result, positive};
use crate::math::scratch::with_scratch;
use crate::math::simplex::normalize;
use crate::model::{Mdp, Policy};
use crate::real::{Real, count};

/// The Kullback-Leibler divergence from a reference policy d: Ω(π) = T·Σ π ln(π/d).
///
/// It keeps the agent close to the reference, and the more so the higher the temperature T is. The
/// greedy policy is in proportion to d·exp(q/T).
///
/// The agent never takes an action that has probability 0 under the reference, because the penalty
/// would be infinite. The general numeric search needs a finite penalty. So a `Kl` with such a
/// reference cannot be added to a regularizer that has only a [`penalty`](Regularizer::penalty).
///
/// ```
/// # use r2mdp::prelude::*;
/// let model = env::maze();
/// let habit = Policy::from_fn(&model, |_, action| [0.7, 0.3, 0.0, 0.0][action])?;
/// let stay_close = Kl::new(2.0)?.with_reference(habit);
/// let solution = solve(&Regularized::new(&model, 0.9, stay_close)?)?;
/// assert!(solution.policy().iter().all(|policy| policy[3] == 0.0));
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Kl<T = f64> {
    temperature: T,
    reference: Option<Policy<T>>,
}

impl<T: Real> Kl<T> {
    /// The divergence from the uniform policy. Fails unless the temperature is finite and positive.
    pub fn new(temperature: T) -> Result<Self> {
        Ok(Self { temperature: positive("temperature", temperature)?, reference: None })
    }

    /// Sets the reference policy d. The penalty is then NaN in a [`Context`] that has no state
    /// index.
    #[must_use]
    pub fn with_reference(self, reference: Policy<T>) -> Self {
        Self { reference: Some(reference), ..self }
    }

    /// Makes the reference a function, for a policy that is no table. `weight(at, id)` is asked about the
    /// [`action_id`](Context::action_id) of each action that the state allows, and the answers are divided
    /// by their sum. They must be finite, none negative, and not all 0.
    ///
    /// ```
    /// # use r2mdp::prelude::*;
    /// // The habit is to push against the first feature.
    /// let habit = |at: &Context, id| if (at.observation()[0] < 0.0) == (id == 1) { 3.0 } else { 1.0 };
    /// let (kl, mut policy) = (Kl::new(1.0)?.with_reference_fn(habit), [0.0; 2]);
    /// kl.greedy(&[0.0, 0.0], &Context::new(2, 0.9).with_observation(&[-1.0]), &mut policy);
    /// assert_eq!(policy, [0.25, 0.75]);
    /// # Ok::<(), r2mdp::Error>(())
    /// ```
    pub fn with_reference_fn<F>(self, weight: F) -> KlFn<F, T>
    where
        F: Fn(&Context<T>, usize) -> T + Sync,
    {
        KlFn { temperature: self.temperature, weight }
    }

    /// The temperature T.
    pub fn temperature(&self) -> T {
        self.temperature
    }

    /// The reference's probability of an action.
    #[inline]
    pub(crate) fn reference(&self, at: &Context<T>) -> impl Fn(usize) -> T {
        let (row, uniform) = match (&self.reference, at.state()) {
            (Some(reference), Some(state)) => (&reference[state], T::nan()),
            (Some(_), None) => (&[][..], T::nan()),
            (None, _) => (&[][..], count::<T>(at.actions()).recip()),
        };
        move |action| *row.get(action).unwrap_or(&uniform)
    }

    #[inline]
    fn at(&self, at: &Context<T>) -> RelativeEntropy<T, impl Fn(usize) -> T> {
        RelativeEntropy { temperature: self.temperature, reference: self.reference(at) }
    }
}

impl<T: Real> Regularizer<T> for Kl<T> {
    #[inline]
    fn penalty(&self, policy: &[T], at: &Context<T>) -> T {
        self.at(at).penalty(policy)
    }

    #[inline]
    fn greedy(&self, q: &[T], at: &Context<T>, policy: &mut [T]) -> Backup<T> {
        self.at(at).greedy(q, policy)
    }

    fn penalty_gradient(&self, policy: &[T], at: &Context<T>, gradient: &mut [T]) {
        self.at(at).gradient(policy, gradient);
    }

    #[inline]
    fn action_penalty(&self, action: usize, probability: T, at: &Context<T>) -> Option<T> {
        Some(self.at(at).term(action, probability))
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        let Some(reference) = &self.reference else { return Ok(()) };
        reference.layout().check_fits(model.layout(), "reference policy")
    }
}

/// A [`Kl`] whose reference is a function of the state or the observation, from
/// [`Kl::with_reference_fn`].
#[derive(Clone, Copy)]
pub struct KlFn<F, T = f64> {
    temperature: T,
    weight: F,
}

impl<T: Real, F: Fn(&Context<T>, usize) -> T> KlFn<F, T> {
    fn at<R>(
        &self,
        at: &Context<T>,
        work: impl FnOnce(RelativeEntropy<T, &dyn Fn(usize) -> T>) -> R,
    ) -> R {
        with_scratch(at.actions(), |weights: &mut [T]| {
            for (action, weight) in weights.iter_mut().enumerate() {
                *weight = (self.weight)(at, at.action_id(action));
            }
            let is_valid = weights.iter().all(|&weight| weight >= T::zero());
            let total = normalize(weights);
            if !(is_valid && total > T::zero() && total.is_finite()) {
                weights.fill(T::nan());
            }
            work(RelativeEntropy { temperature: self.temperature, reference: &|a| weights[a] })
        })
    }
}

impl<T: Real, F: Fn(&Context<T>, usize) -> T + Sync> Regularizer<T> for KlFn<F, T> {
    fn penalty(&self, policy: &[T], at: &Context<T>) -> T {
        self.at(at, |kl| kl.penalty(policy))
    }

    fn greedy(&self, q: &[T], at: &Context<T>, policy: &mut [T]) -> Backup<T> {
        self.at(at, |kl| kl.greedy(q, policy))
    }

    fn penalty_gradient(&self, policy: &[T], at: &Context<T>, gradient: &mut [T]) {
        self.at(at, |kl| kl.gradient(policy, gradient));
    }

    fn action_penalty(&self, action: usize, probability: T, at: &Context<T>) -> Option<T> {
        Some(self.at(at, |kl| kl.term(action, probability)))
    }
}

impl<F, T: fmt::Debug> fmt::Debug for KlFn<F, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KlFn").field("temperature", &self.temperature).finish_non_exhaustive()
    }
}
