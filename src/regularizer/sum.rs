//! The regularizer that is the [`Sum`] of two others.

use super::backup::Backup;
use super::context::Context;
use super::interface::{Regularizer, Sum, numeric_greedy};
use super::robust_terms::RobustTerms;
use crate::error::{Error, Result};
use crate::math::ValueNorm;
use crate::math::scratch::with_scratch;
use crate::math::simplex::inner;
use crate::model::Mdp;
use crate::real::{Real, count};
use crate::sealed::Sealed;

const MAX_BEST_RESPONSES: usize = 30;

impl<T: Real, A: Regularizer<T>, B: Regularizer<T>> Regularizer<T> for Sum<A, B> {
    #[inline]
    fn penalty(&self, policy: &[T], at: &Context<T>) -> T {
        self.0.penalty(policy, at) + self.1.penalty(policy, at)
    }

    fn greedy(&self, q: &[T], at: &Context<T>, policy: &mut [T]) -> Backup<T> {
        alternate_best_responses(&self.0, &self.1, q, at, policy)
            .or_else(|| alternate_best_responses(&self.1, &self.0, q, at, policy))
            .unwrap_or_else(|| numeric_greedy(self, q, at, policy))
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

    fn add_type_names(&self, names: &mut Vec<&'static str>, sealed: Sealed) {
        names.push(std::any::type_name::<Self>());
        self.0.add_type_names(names, sealed);
        self.1.add_type_names(names, sealed);
    }
}

/// The greedy step of `agent + nature` through the greedy step of `agent` alone, where `nature`
/// consists only of robust terms.
///
/// Nature lowers q by its worst case against the last policy, and the agent takes its greedy policy
/// at the lowered q. One round is exact for costs by action. With norms, the rounds converge fast
/// while the norms weigh less than the agent's penalty. Returns `None` if they do not, or if
/// `nature` has other terms.
fn alternate_best_responses<T: Real>(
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
            let (loss, robust_q) = buffer.split_at_mut(q.len());
            let mut last_gap = T::infinity();
            let (effort, total) = (at.effort(), policy.iter().copied().sum::<T>());
            if !(effort.is_warm && (total - T::one()).abs() < T::of(1e-3)) {
                policy.fill(count::<T>(q.len()).recip());
            }
            let allowed = T::of(0.125 * effort.tolerance());
            for round in 0..MAX_BEST_RESPONSES {
                loss.fill(T::zero());
                terms.add_loss(policy, loss);
                (0..q.len()).for_each(|action| robust_q[action] = q[action] - loss[action]);
                // The agent's best response to any fixed choice of nature's is an upper bound on
                // the value.
                let upper_bound = agent.greedy(robust_q, at, policy);
                let penalty = terms.penalty(policy);
                let gap = penalty - inner(loss, policy);
                if gap <= T::of(4.0) * T::epsilon() * penalty.abs() + upper_bound.gap() + allowed {
                    return Some(Backup::within(
                        upper_bound.value(),
                        upper_bound.gap() + gap.abs(),
                    ));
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
