//! The Bellman operator of any regularizer.

use super::{BellmanOperator, Lookahead, Promises, check_discount};
use crate::error::{Result, non_negative};
use crate::math::ValueNorm;
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::{Backup, Context, Regularizer, RobustTerms};

/// The regularized operator: (T v)(s) = max over π of ⟨π, r + γPv⟩ − Ω(π).
#[derive(Clone, Debug)]
pub struct Regularized<'a, R, T: Real = f64> {
    model: &'a Mdp<T>,
    discount: T,
    regularizer: R,
    promises: Promises<T>,
}

impl<'a, R: Regularizer<T>, T: Real> Regularized<'a, R, T> {
    /// Fails unless the discount is in [0, 1) and the regularizer fits the model.
    ///
    /// A transition radius past the safe one is no error: see [`Promises::contracts`].
    pub fn new(model: &'a Mdp<T>, discount: T, regularizer: R) -> Result<Self> {
        let promises = Promises::ordinary(check_discount(discount)?);
        regularizer.check(model)?;
        let mut operator = Self { model, discount, regularizer, promises };
        if let Some(value_norm) = operator.regularizer.value_norm() {
            operator.promises = operator.assess(value_norm)?;
        }
        Ok(operator)
    }

    /// The regularizer.
    pub fn regularizer(&self) -> &R {
        &self.regularizer
    }

    #[inline(always)]
    fn context(&self, state: usize, actions: usize, value_norm: T) -> Context<'static, T> {
        Context::new(actions, self.discount).with_state(state).with_value_norm(value_norm)
    }

    /// The paper's Assumption 1.
    fn assess(&self, value_norm: ValueNorm) -> Result<Promises<T>> {
        let model = self.model;
        let promises = Promises::new()
            .with_ignores_unplayed(true)
            .with_shift_invariant(value_norm.is_centered());
        let (mut largest, mut monotone) = (T::zero(), true);
        for state in (0..model.states()).filter(|&state| !model.is_terminal(state)) {
            let at = self.context(state, model.actions(state), T::nan());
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
        let (discount, growth) =
            (self.discount.as_f64(), value_norm.norm().of_ones(model.states()));
        let excess = discount * largest.as_f64() * growth;
        // Rounded up, because the error bound divides by its distance from 1.
        let margin = if excess > 0.0 { T::one() + T::of(4.0) * T::epsilon() } else { T::one() };
        Ok(promises
            .with_modulus(T::of(discount + excess) * margin)
            .with_monotone(monotone || discount == 0.0)
            .with_shift_invariant(value_norm.is_centered() || excess == 0.0)
            .with_radius(largest, T::of((1.0 - discount) / (discount * growth))))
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
    fn evaluate(&self, policy: &[T], at: &Lookahead<T>) -> T {
        let context = self.context(at.state(), policy.len(), at.value_norm());
        at.expected_q(policy) - self.regularizer.penalty(policy, &context)
    }

    #[inline(always)]
    fn greedy(&self, q: &[T], at: &Lookahead<T>, policy: &mut [T]) -> Backup<T> {
        self.regularizer.greedy(q, &self.context(at.state(), q.len(), at.value_norm()), policy)
    }

    fn promises(&self) -> Promises<T> {
        self.promises
    }

    fn value_norm(&self) -> Option<ValueNorm> {
        self.regularizer.value_norm()
    }

    #[inline]
    fn value_norm_slope(&self, policy: &[T], at: &Lookahead<T>) -> T {
        let penalty =
            |norm| self.regularizer.penalty(policy, &self.context(at.state(), policy.len(), norm));
        // R² is affine in N(v), so a wide step is exact for it and safe from rounding.
        let step = T::of(0.125) * (at.value_norm() + T::one());
        (penalty(at.value_norm() + step) - penalty(at.value_norm())) / step
    }

    #[inline]
    fn robust_loss(&self, policy: &[T], at: &Lookahead<T>, loss: &mut [T]) {
        RobustTerms::with(policy.len(), |terms| {
            self.regularizer
                .robust_terms(&self.context(at.state(), policy.len(), at.value_norm()), terms);
            terms.add_loss(policy, loss);
        });
    }
}
