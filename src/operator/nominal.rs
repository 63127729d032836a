//! The ordinary Bellman operator.

use super::form::Form;
use super::interface::{BellmanOperator, choose_best};
use super::lookahead::Lookahead;
use super::promises::Promises;
use crate::error::{Result, check_discount_up_to_one};
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::Backup;
use crate::sealed::Sealed;

/// The ordinary operator: (T v)(s) = maxₐ r(s,a) + γ⟨P(s,a), v⟩.
#[derive(Clone, Copy, Debug)]
pub struct Nominal<'a, T: Real = f64> {
    model: &'a Mdp<T>,
    discount: T,
}

impl<'a, T: Real> Nominal<'a, T> {
    /// Fails unless the discount is in [0, 1].
    pub fn new(model: &'a Mdp<T>, discount: T) -> Result<Self> {
        Ok(Self { model, discount: check_discount_up_to_one(discount)? })
    }
}

impl<T: Real> BellmanOperator<T> for Nominal<'_, T> {
    fn model(&self) -> &Mdp<T> {
        self.model
    }

    fn discount(&self) -> T {
        self.discount
    }

    #[inline]
    fn evaluate(&self, policy: &[T], at: &Lookahead<T>) -> Backup<T> {
        Backup::exact(at.expected_q(policy))
    }

    #[inline(always)]
    fn greedy(&self, q: &[T], _: &Lookahead<T>, policy: &mut [T]) -> Backup<T> {
        Backup::exact(choose_best(q, policy))
    }

    fn promises(&self) -> Promises<T> {
        Promises::ordinary(self.discount)
    }

    fn is_local(&self) -> bool {
        true
    }

    fn form(&self, _: Sealed) -> Form {
        Form::NOMINAL
    }
}
