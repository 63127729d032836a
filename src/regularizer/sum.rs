//! The sum of two regularizers.

use super::{Backup, Context, Regularizer, RobustTerms, numeric};
use crate::error::{Error, Result};
use crate::math::ValueNorm;
use crate::math::scratch::with_scratch;
use crate::math::simplex::inner;
use crate::model::Mdp;
use crate::real::{Real, count};

const MAX_EXCHANGES: usize = 30;

/// The sum of two penalties, from [`Regularizer::plus`].
///
/// If both depend on the values, it must be through the same N(v).
///
/// ```
/// # use r2mdp::prelude::*;
/// let r2 = R2::builder(Norm::L2).transition_radius(1e-3).build()?;
/// let model = env::maze();
/// let soft_and_robust = solve(&Regularized::new(&model, 0.9, Shannon::new(0.1)?.plus(r2))?)?;
/// assert!(soft_and_robust.converged());
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sum<A, B>(A, B);

impl<A, B> Sum<A, B> {
    pub(super) fn new(first: A, second: B) -> Self {
        Self(first, second)
    }
}

impl<T: Real, A: Regularizer<T>, B: Regularizer<T>> Regularizer<T> for Sum<A, B> {
    #[inline]
    fn penalty(&self, policy: &[T], at: &Context<T>) -> T {
        self.0.penalty(policy, at) + self.1.penalty(policy, at)
    }

    fn greedy(&self, q: &[T], at: &Context<T>, policy: &mut [T]) -> Backup<T> {
        play_against(&self.0, &self.1, q, at, policy)
            .or_else(|| play_against(&self.1, &self.0, q, at, policy))
            .unwrap_or_else(|| numeric::greedy(self, q, at, policy))
    }

    fn penalty_gradient(&self, policy: &[T], at: &Context<T>, gradient: &mut [T]) {
        self.0.penalty_gradient(policy, at, gradient);
        with_scratch(policy.len(), |second: &mut [T]| {
            self.1.penalty_gradient(policy, at, second);
            gradient.iter_mut().zip(second).for_each(|(slope, second)| *slope += *second);
        });
    }

    #[inline]
    fn action_penalty(&self, action: usize, probability: T, at: &Context<T>) -> Option<T> {
        let first = self.0.action_penalty(action, probability, at)?;
        Some(first + self.1.action_penalty(action, probability, at)?)
    }

    #[inline]
    fn robust_terms(&self, at: &Context<T>, terms: &mut RobustTerms<T>) -> bool {
        self.0.robust_terms(at, terms) & self.1.robust_terms(at, terms)
    }

    fn value_norm(&self) -> Option<ValueNorm> {
        self.0.value_norm().or(self.1.value_norm())
    }

    fn transition_radius(&self, at: &Context<T>) -> Option<T> {
        fn radius<T: Real>(part: &impl Regularizer<T>, at: &Context<T>) -> Option<T> {
            part.value_norm().map_or(Some(T::zero()), |_| part.transition_radius(at))
        }
        Some(radius(&self.0, at)? + radius(&self.1, at)?)
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        if self.0.value_norm().zip(self.1.value_norm()).is_some_and(|(a, b)| a != b) {
            let reason = "a sum of regularizers needs one value term N(v), but these two differ";
            return Err(Error::unsupported(reason));
        }
        self.0.check(model).and_then(|()| self.1.check(model))
    }
}

/// The greedy step of `agent + nature` by the agent's own, if `nature` is all robust terms.
///
/// Nature lowers q by its worst case against the last policy, and the agent answers. That is exact
/// at once for costs, and converges fast while the norms weigh less than the agent's penalty.
/// Returns `None` otherwise.
fn play_against<T: Real>(
    agent: &impl Regularizer<T>,
    nature: &impl Regularizer<T>,
    q: &[T],
    at: &Context<T>,
    policy: &mut [T],
) -> Option<Backup<T>> {
    RobustTerms::with(q.len(), |terms| {
        if !nature.robust_terms(at, terms) {
            return None;
        }
        if terms.norms.is_empty() {
            terms.costs.iter_mut().zip(q).for_each(|(cost, &q)| *cost = q - *cost);
            return Some(agent.greedy(terms.costs, at, policy));
        }
        with_scratch(2 * q.len(), |buffer: &mut [T]| {
            let (loss, lowered) = buffer.split_at_mut(q.len());
            let mut last_gap = T::infinity();
            policy.fill(count::<T>(q.len()).recip());
            for round in 0..MAX_EXCHANGES {
                loss.fill(T::zero());
                terms.add_loss(policy, loss);
                (0..q.len()).for_each(|action| lowered[action] = q[action] - loss[action]);
                // No policy can beat the answer to one fixed move of nature's.
                let ceiling = agent.greedy(lowered, at, policy);
                let penalty = terms.penalty(policy);
                let gap = penalty - inner(loss, policy);
                if gap <= T::of(4.0) * T::epsilon() * penalty.abs() + ceiling.gap() {
                    return Some(Backup::within(ceiling.value(), ceiling.gap() + gap.abs()));
                }
                if round > 1 && gap > T::of(0.5) * last_gap {
                    break;
                }
                last_gap = gap;
            }
            None
        })
    })
}
