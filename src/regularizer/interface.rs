//! The [`Regularizer`] trait, and how its default greedy step picks a method.

use std::any::type_name;

use super::backup::Backup;
use super::context::Context;
use super::numeric::finite_differences::numeric_gradient;
use super::numeric::general;
use super::numeric::newton;
use super::numeric::separable_dual::{self, MAX_NORMS};
use super::robust_terms::RobustTerms;
use super::water_filling::water_fill;
use crate::error::Result;
use crate::math::simplex::choose_best;
use crate::math::{Norm, ValueNorm};
use crate::model::Mdp;
use crate::real::Real;
use crate::sealed::Sealed;

/// A convex penalty Ω(π) that the agent pays in each state for its distribution π over actions.
///
/// Without a penalty, a state is worth its largest q-value. With one, it is worth the largest ⟨π,
/// q⟩ − Ω(π) over all distributions π, where ⟨π, q⟩ = Σₐ π(a)·q(a) is the mean q-value. Finding
/// that maximum is called the greedy step.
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
/// # Which optional methods to override
///
/// | if | override |
/// |---|---|
/// | you know a formula for the best policy | [`greedy`](Self::greedy) |
/// | the penalty is a sum with one term for each action | [`action_penalty`](Self::action_penalty) |
/// | the penalty depends on the values | [`value_norm`](Self::value_norm) and [`transition_radius`](Self::transition_radius) |
/// | part of the penalty stands for uncertainty in the model | [`robust_terms`](Self::robust_terms) |
/// | you use policy gradients, and know the derivative | [`penalty_gradient`](Self::penalty_gradient) |
/// | the regularizer fits only some models | [`check`](Self::check) |
///
/// Error bounds hold only if the penalty is convex, and each method that you override does what its
/// documentation says. `laws::regularizer(yours).assert()` tests both on random cases.
#[allow(unused_variables)]
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a regularizer",
    label = "if this is a `Result` from a constructor that validates, add `?`"
)]
pub trait Regularizer<T: Real = f64>: Sync {
    /// The penalty Ω(π), where `policy` has the probability of each of the state's actions, and
    /// `at` says which state that is.
    ///
    /// The penalty must be convex in `policy`, and finite wherever every probability is positive.
    /// It is also called with probabilities of exactly 0 when a given policy is evaluated, so take
    /// care that 0·ln 0 gives 0 and not NaN.
    fn penalty(&self, policy: &[T], at: &Context<T>) -> T;

    /// The greedy step: writes to `policy` the distribution π that maximizes ⟨π, q⟩ − Ω(π), and
    /// returns that maximum, which is written Ω\*(q). Both slices have one entry for each action.
    ///
    /// The default searches numerically, and returns a proved bound on its error as the
    /// [`gap`](Backup::gap). It uses Newton's method where the penalty is smooth. At a kink it uses a
    /// root search if the regularizer has an [`action_penalty`](Self::action_penalty) or consists of
    /// [`robust_terms`](Self::robust_terms), and otherwise a much slower interior-point method.
    ///
    /// A learner, which reports no bound, lets the default leave its gap unproved.
    ///
    /// Override it if you know a closed form, which is faster and more exact. You must then write
    /// every entry of `policy`, and the value must belong to the same Ω as
    /// [`penalty`](Self::penalty). Return [`Backup::exact`], or [`Backup::within`] if the value may
    /// be off by more than rounding.
    fn greedy(&self, q: &[T], at: &Context<T>, policy: &mut [T]) -> Backup<T> {
        numeric_greedy(self, q, at, policy)
    }

    /// Writes to `gradient` the derivative ∂Ω/∂π(a) for each action a. Policy gradients use it, and
    /// the planners that compute values do not.
    ///
    /// The default is exact if the [`robust_terms`](Self::robust_terms) are the whole penalty.
    /// Otherwise it takes finite differences of [`penalty`](Self::penalty), between distributions
    /// only.
    ///
    /// Override it if you know the derivative and want faster or more exact gradients. You must
    /// write every entry. All entries may be off by the same constant, because probabilities sum to
    /// 1 and so the constant cancels. At a kink, where there is no derivative, write any
    /// subgradient: the slope of a plane that touches Ω there and lies below it.
    fn penalty_gradient(&self, policy: &[T], at: &Context<T>, gradient: &mut [T]) {
        RobustTerms::with(policy.len(), |terms| {
            if self.robust_terms(at, terms) {
                gradient.fill(T::zero());
                terms.add_loss(policy, gradient);
            } else {
                numeric_gradient(&|policy| self.penalty(policy, at), policy, gradient);
            }
        });
    }

    /// The term φₐ(`probability`) of one action a, for a penalty that is a sum over the actions.
    ///
    /// The default, `None`, says that the penalty is not known to be such a sum.
    ///
    /// Override it if the penalty is one. The default [`greedy`](Self::greedy) then uses a
    /// search that is faster and more exact. You must return `Some` for every action and
    /// probability, and each φₐ must be convex. Σₐ φₐ(π(a)), plus the
    /// [`robust_terms`](Self::robust_terms) if there are any, must equal
    /// [`penalty`](Self::penalty). [`Separable`](super::Separable) makes a whole regularizer from
    /// one such function.
    fn action_penalty(&self, action: usize, probability: T, at: &Context<T>) -> Option<T> {
        None
    }

    /// Adds to `terms` the parts of the penalty that stand for uncertainty in the model, and
    /// returns whether they are the whole penalty. Such a part is what an adversary, called nature,
    /// could take from the agent by changing the rewards or the transitions within a ball. It is a
    /// cost for each action or a multiple of a norm of π: see [`RobustTerms`].
    ///
    /// The default adds nothing and returns `false`.
    ///
    /// Override it if your penalty has such parts, as [`R2`](super::R2) does. Solutions and
    /// learners then subtract them from the q-values to give the robust q-function, and a [`Sum`]
    /// with this regularizer gets a faster and more exact greedy step. The terms must also be
    /// included in [`penalty`](Self::penalty), and left out of
    /// [`action_penalty`](Self::action_penalty). Return `true` only if they add up to `penalty` for
    /// every policy.
    fn robust_terms(&self, at: &Context<T>, terms: &mut RobustTerms<T>) -> bool {
        false
    }

    /// Which norm of the value vector v the penalty depends on. That one number is written N(v).
    ///
    /// The default, `None`, says that the penalty does not depend on the values.
    ///
    /// Override it if the penalty reads [`Context::value_norm`], which is NaN otherwise. Planners
    /// then compute N(v) once for each pass over the states, and learners estimate it. The answer
    /// must always be the same. Override [`transition_radius`](Self::transition_radius) too.
    fn value_norm(&self) -> Option<ValueNorm> {
        None
    }

    /// How strongly the penalty in the state `at` depends on N(v): a number α ≥ 0 such that, for
    /// every policy, Ω changes by at most γ·α for each unit of change in N(v). Here γ is the
    /// discount. For R², α is the largest transition radius of the state's actions.
    ///
    /// The default, `None`, says that no such number is known. That is harmless without a
    /// [`value_norm`](Self::value_norm). With one, planners cannot tell whether iteration
    /// converges, and give no error bound.
    ///
    /// Override it whenever you override `value_norm`. It must give `Some` in every state, and must
    /// not read N(v), which is not known yet when it is called. Too large an α loosens the error
    /// bound or loses it, and too small an α makes the bound false.
    fn transition_radius(&self, at: &Context<T>) -> Option<T> {
        None
    }

    /// Checks that the regularizer can be used with `model`. It is called once, when an operator is
    /// built or a learner starts. A deep learner whose environment has no model passes a
    /// placeholder with one state.
    ///
    /// The default accepts every model.
    ///
    /// Override it if the regularizer holds a table with an entry for each state or action, so that
    /// a model of another size gives an error here and not a panic later. Return, for example,
    /// [`ErrorKind::Mismatch`](crate::ErrorKind::Mismatch) with the reason.
    fn check(&self, model: &Mdp<T>) -> Result<()> {
        Ok(())
    }

    /// Adds the names of the types that a solver calls directly through this one.
    #[doc(hidden)]
    fn add_type_names(&self, names: &mut Vec<&'static str>, sealed: Sealed) {
        names.push(type_name::<Self>());
    }

    /// The regularizer whose penalty is this one's plus the other's. There is no need to override
    /// it.
    fn plus<R: Regularizer<T>>(self, other: R) -> Sum<Self, R>
    where
        Self: Sized,
    {
        Sum(self, other)
    }
}

/// The sum of two penalties, from [`Regularizer::plus`].
///
/// If both depend on the values, they must have the same [`value_norm`](Regularizer::value_norm).
/// Building an operator fails otherwise.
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
pub struct Sum<A, B>(pub(super) A, pub(super) B);

/// The default greedy step: the fastest method that the form of the penalty allows.
pub(super) fn numeric_greedy<T: Real, R: Regularizer<T> + ?Sized>(
    regularizer: &R,
    q: &[T],
    at: &Context<T>,
    policy: &mut [T],
) -> Backup<T> {
    if q.len() <= 1 {
        return Backup::exact(
            choose_best(q.iter().copied(), policy) - regularizer.penalty(policy, at),
        );
    }
    let stricter = at.effort().for_type(type_name::<R>());
    let effort = stricter.as_ref().unwrap_or(at.effort());
    RobustTerms::with(q.len(), |terms| {
        let only_robust_terms = regularizer.robust_terms(at, terms);
        let separable =
            only_robust_terms || regularizer.action_penalty(0, T::of(0.5), at).is_some();
        if !separable || terms.norms.len() > MAX_NORMS {
            return general::maximize(&|policy| regularizer.penalty(policy, at), q, effort, policy);
        }
        let (net_q, norms) = (&mut *terms.costs, &terms.norms[..]);
        net_q.iter_mut().zip(q).for_each(|(cost, &q)| *cost = q - *cost);
        if net_q.iter().any(|value| value.is_nan()) {
            return Backup::exact(T::nan());
        }
        if only_robust_terms && norms.len() <= 1 {
            let (weight, norm) = norms.first().copied().unwrap_or((T::zero(), Norm::L1));
            return Backup::exact(water_fill(net_q, weight, norm.dual(), policy));
        }
        let term = |action, probability| match only_robust_terms {
            true => T::zero(),
            false => regularizer.action_penalty(action, probability, at).unwrap_or(T::nan()),
        };
        if norms.is_empty()
            && let Some(backup) = newton::maximize_sum(&term, net_q, effort, policy)
        {
            return backup;
        }
        separable_dual::maximize(&term, net_q, norms, policy)
    })
}
