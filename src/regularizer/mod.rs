//! Penalties on the policy and the value: the [`Regularizer`] trait and its built-in members.

mod backup;
mod context;
mod kl;
mod numeric;
mod r2;
mod robust_terms;
mod separable;
mod shannon;
mod sum;
mod tsallis;
mod water_filling;

pub use backup::Backup;
pub use context::Context;
pub use kl::Kl;
pub(crate) use numeric::slopes;
pub use r2::{Constraint, R2, R2Builder, Rectangularity};
pub(crate) use robust_terms::Costs;
pub use robust_terms::RobustTerms;
pub use separable::Separable;
pub use shannon::Shannon;
pub use sum::Sum;
pub use tsallis::Tsallis;
pub(crate) use water_filling::water_fill;

use crate::error::Result;
use crate::math::ValueNorm;
use crate::math::simplex::choose_best;
use crate::model::Mdp;
use crate::real::Real;

/// A convex penalty Ω(π) that the agent pays in each state for its distribution over actions.
///
/// Only [`penalty`](Self::penalty) is required. This is a whole plug-in:
///
/// ```
/// use r2mdp::prelude::*;
///
/// /// Ω(π) = strength · (Σ π³)²
/// struct SquaredCubes {
///     strength: f64,
/// }
///
/// impl Regularizer for SquaredCubes {
///     fn penalty(&self, policy: &[f64], _: &Context) -> f64 {
///         self.strength * policy.iter().map(|p| p.powi(3)).sum::<f64>().powi(2)
///     }
/// }
///
/// let model = env::maze();
/// let solution = solve(&Regularized::new(&model, 0.9, SquaredCubes { strength: 0.5 })?)?;
/// assert!(solution.error_bound().unwrap() <= 1e-6);
/// # Ok::<(), r2mdp::Error>(())
/// ```
///
/// Error bounds rest on what is written here: that the penalty is convex, and that each method you
/// override does what it says. The `laws` module tests both, in one line.
#[allow(unused_variables)]
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a regularizer",
    label = "if this is a `Result` from a constructor that validates, add `?`"
)]
pub trait Regularizer<T: Real = f64>: Sync {
    /// Ω(π), where `policy` has the probability of each of the state's actions.
    ///
    /// It must be finite wherever every probability is positive. Evaluating a policy may also ask
    /// for it where some are 0.
    fn penalty(&self, policy: &[T], at: &Context<T>) -> T;

    /// Writes the policy that maximizes ⟨π, q⟩ − Ω(π), and returns that maximum, Ω*(q).
    ///
    /// Override it if you know a closed form. The default searches numerically, and proves how far
    /// from the maximum it may have stopped. It uses a root search if the regularizer has an
    /// [`action_penalty`](Self::action_penalty), and otherwise an interior-point method.
    fn greedy(&self, q: &[T], at: &Context<T>, policy: &mut [T]) -> Backup<T> {
        numeric::greedy(self, q, at, policy)
    }

    /// Writes ∂Ω/∂π(a) for each action, up to one constant, or at a kink any subgradient.
    ///
    /// Policy gradients use it. The default is exact for [`robust_terms`](Self::robust_terms), and
    /// otherwise takes finite differences within the simplex.
    fn penalty_gradient(&self, policy: &[T], at: &Context<T>, gradient: &mut [T]) {
        RobustTerms::with(policy.len(), |terms| {
            if self.robust_terms(at, terms) {
                gradient.fill(T::zero());
                terms.add_loss(policy, gradient);
            } else {
                slopes(&|policy| self.penalty(policy, at), policy, gradient);
            }
        });
    }

    /// One action's share φₐ(`probability`), if Ω(π) is Σₐ φₐ(π(a)) plus the
    /// [`robust_terms`](Self::robust_terms). [`Separable`] makes a whole regularizer from this.
    fn action_penalty(&self, action: usize, probability: T, at: &Context<T>) -> Option<T> {
        None
    }

    /// Adds the terms of the penalty that are nature's worst case over a ball, and returns whether
    /// they are the whole penalty.
    ///
    /// Sums use them to stay exact, and solutions and learners to give the robust q-function.
    fn robust_terms(&self, at: &Context<T>, terms: &mut RobustTerms<T>) -> bool {
        false
    }

    /// The value term N(v), if the penalty reads [`Context::value_norm`].
    fn value_norm(&self) -> Option<ValueNorm> {
        None
    }

    /// An α such that, for every policy, Ω changes by at most γ·α for each unit of N(v).
    ///
    /// For R² it is the state's largest transition radius. It is needed only with a
    /// [`value_norm`](Self::value_norm): without it, such a penalty gets no error bound.
    fn transition_radius(&self, at: &Context<T>) -> Option<T> {
        None
    }

    /// Checks, once, that the regularizer can be used with `model`.
    fn check(&self, model: &Mdp<T>) -> Result<()> {
        Ok(())
    }

    /// The regularizer whose penalty is this one's plus the other's.
    fn plus<R: Regularizer<T>>(self, other: R) -> Sum<Self, R>
    where
        Self: Sized,
    {
        Sum::new(self, other)
    }
}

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

macro_rules! forward_through {
    ($pointer:ty) => {
        impl<T: Real, R: Regularizer<T> + ?Sized> Regularizer<T> for $pointer {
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
        }
    };
}

forward_through!(&R);
forward_through!(Box<R>);
