//! The Bellman operator of any regularizer.

use super::form::{Form, Role};
use super::interface::BellmanOperator;
use super::lookahead::Lookahead;
use super::promises::Promises;
use crate::error::{Result, check_discount_up_to_one, non_negative};
use crate::math::ValueNorm;
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::{Backup, Context, Regularizer, RobustTerms};
use crate::sealed::Sealed;

/// The regularized operator: (T v)(s) = max over π of ⟨π, r + γPv⟩ − Ω(π).
#[derive(Clone, Debug)]
pub struct Regularized<'a, R, T: Real = f64> {
    model: &'a Mdp<T>,
    discount: T,
    regularizer: R,
    promises: Promises<T>,
}

impl<'a, R: Regularizer<T>, T: Real> Regularized<'a, R, T> {
    /// Fails unless the discount is in [0, 1] and the regularizer fits the model.
    ///
    /// A transition radius past the safe one is no error: see [`Promises::contracts`].
    pub fn new(model: &'a Mdp<T>, discount: T, regularizer: R) -> Result<Self> {
        let promises = Promises::ordinary(check_discount_up_to_one(discount)?);
        regularizer.check(model)?;
        let mut operator = Self { model, discount, regularizer, promises };
        if let Some(value_norm) = operator.regularizer.value_norm() {
            operator.promises = operator.promises_with(value_norm)?;
        }
        Ok(operator)
    }

    /// The regularizer.
    pub fn regularizer(&self) -> &R {
        &self.regularizer
    }

    pub(super) fn with_regularizer<Other: Regularizer<T>>(
        &self,
        regularizer: Other,
    ) -> Result<Regularized<'a, Other, T>> {
        Regularized::new(self.model, self.discount, regularizer)
    }

    #[inline(always)]
    pub(super) fn context<'c>(&self, actions: usize, at: &Lookahead<'c, T>) -> Context<'c, T> {
        Context::new(actions, self.discount)
            .in_model(at.input.model, at.state())
            .with_value_norm(at.value_norm())
            .with_effort(at.input.effort)
    }

    /// The paper's Assumption 1.
    fn promises_with(&self, value_norm: ValueNorm) -> Result<Promises<T>> {
        let model = self.model;
        let promises = Promises::new()
            .with_ignores_unplayed(true)
            .with_shift_invariant(value_norm.is_centered());
        let (mut largest, mut monotone) = (T::zero(), true);
        for state in (0..model.states()).filter(|&state| !model.is_terminal(state)) {
            let at = Context::new(model.actions(state), self.discount).in_model(model, state);
            let Some(radius) = self.regularizer.transition_radius(&at) else { return Ok(promises) };
            non_negative("transition radius", radius).map_err(|e| model.blame_state(e, state))?;
            largest = largest.max(radius);
            // N(v) moves by at most 1 for each unit of one value, so the radius may be as large as
            // the least probability.
            monotone = monotone
                && (radius == T::zero()
                    || model.layout().pairs(state).all(|pair| {
                        let row = model.rows().row(pair).1;
                        row.len() == model.states() && row.iter().all(|&p| p >= radius)
                    }));
        }
        let has_no_value_term = largest == T::zero() || self.discount == T::zero();
        Ok(promises
            .with_modulus(self.discount)
            .with_signed_ball(self.discount, largest, value_norm.norm().of_ones(model.states()))
            .with_monotone(monotone || has_no_value_term)
            .with_shift_invariant(value_norm.is_centered() || has_no_value_term))
    }
}

impl<R: Regularizer<T>, T: Real> BellmanOperator<T> for Regularized<'_, R, T> {
    fn model(&self) -> &Mdp<T> {
        self.model
    }

    fn discount(&self) -> T {
        self.discount
    }

    #[inline]
    fn evaluate(&self, policy: &[T], at: &Lookahead<T>) -> Backup<T> {
        let penalty = self.regularizer.penalty(policy, &self.context(policy.len(), at));
        Backup::exact(at.expected_q(policy) - penalty)
    }

    #[inline(always)]
    fn greedy(&self, q: &[T], at: &Lookahead<T>, policy: &mut [T]) -> Backup<T> {
        self.regularizer.greedy(q, &self.context(q.len(), at), policy)
    }

    fn promises(&self) -> Promises<T> {
        self.promises
    }

    fn is_local(&self) -> bool {
        self.value_norm().is_none()
    }

    fn regularizer_types(&self, sealed: Sealed) -> Vec<&'static str> {
        let mut names = Vec::new();
        self.regularizer.add_type_names(&mut names, sealed);
        names
    }

    fn form(&self, _: Sealed) -> Form {
        let nature = if self.is_local() { Role::Absent } else { Role::Opposes };
        Form { is_max_of_actions: false, nature, ..Form::NOMINAL }
    }

    fn value_norm(&self) -> Option<ValueNorm> {
        self.regularizer.value_norm()
    }

    #[inline]
    fn value_norm_slope(&self, policy: &[T], at: &Lookahead<T>) -> T {
        let penalty = |norm| {
            self.regularizer.penalty(policy, &self.context(policy.len(), at).with_value_norm(norm))
        };
        // R² is affine in N(v), so a wide step is exact for it and safe from rounding.
        let step = T::of(0.125) * (at.value_norm() + T::one());
        (penalty(at.value_norm() + step) - penalty(at.value_norm())) / step
    }

    #[inline]
    fn robust_loss(&self, policy: &[T], at: &Lookahead<T>, loss: &mut [T]) {
        RobustTerms::with(policy.len(), |terms| {
            self.regularizer.robust_terms(&self.context(policy.len(), at), terms);
            terms.add_loss(policy, loss);
        });
    }
}
