//! The regularizers among the standard types: `()`, and a reference, a `Box` or an `Arc` of a regularizer.

use super::backup::Backup;
use super::context::Context;
use super::interface::Regularizer;
use super::robust_terms::RobustTerms;
use crate::error::Result;
use crate::math::ValueNorm;
use crate::math::simplex::choose_best;
use crate::model::Mdp;
use crate::real::Real;
use crate::sealed::Sealed;

/// No penalty.
impl<T: Real> Regularizer<T> for () {
    #[inline]
    fn penalty(&self, _: &[T], _: &Context<T>) -> T {
        T::zero()
    }

    #[inline(always)]
    fn greedy(&self, q: &[T], _: &Context<T>, policy: &mut [T]) -> Backup<T> {
        Backup::exact(choose_best(q.iter().copied(), policy))
    }

    #[inline]
    fn robust_terms(&self, _: &Context<T>, _: &mut RobustTerms<T>) -> bool {
        true
    }
}

// The `auto_impl` crate would write these too, but without the `#[inline]` hints that sweeps need.
macro_rules! forward_through {
    ($pointer:ty $(, $bound:ident)?) => {
        impl<T: Real, R: Regularizer<T> $(+ $bound)? + ?Sized> Regularizer<T> for $pointer {
            #[inline]
            fn penalty(&self, policy: &[T], at: &Context<T>) -> T {
                (**self).penalty(policy, at)
            }

            #[inline]
            fn greedy(&self, q: &[T], at: &Context<T>, policy: &mut [T]) -> Backup<T> {
                (**self).greedy(q, at, policy)
            }

            fn penalty_gradient(&self, policy: &[T], at: &Context<T>, gradient: &mut [T]) {
                (**self).penalty_gradient(policy, at, gradient);
            }

            #[inline]
            fn action_penalty(&self, action: usize, probability: T, at: &Context<T>) -> Option<T> {
                (**self).action_penalty(action, probability, at)
            }

            #[inline]
            fn robust_terms(&self, at: &Context<T>, terms: &mut RobustTerms<T>) -> bool {
                (**self).robust_terms(at, terms)
            }

            fn value_norm(&self) -> Option<ValueNorm> {
                (**self).value_norm()
            }

            fn transition_radius(&self, at: &Context<T>) -> Option<T> {
                (**self).transition_radius(at)
            }

            fn check(&self, model: &Mdp<T>) -> Result<()> {
                (**self).check(model)
            }

            fn add_type_names(&self, names: &mut Vec<&'static str>, sealed: Sealed) {
                (**self).add_type_names(names, sealed);
            }
        }
    };
}

forward_through!(&R);
forward_through!(Box<R>);
forward_through!(std::sync::Arc<R>, Send);
