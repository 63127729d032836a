//! The terms of a penalty that come from uncertainty.

use smallvec::SmallVec;

use super::{Context, Regularizer, water_fill};
use crate::math::Norm;
use crate::math::scratch::with_scratch;
use crate::math::simplex::{inner, max};
use crate::real::{Real, larger};

/// A sum of terms in one state: Σₐ π(a)·cost(a), and multiples of norms of π.
///
/// [`Regularizer::robust_terms`](super::Regularizer::robust_terms) fills it. An (s,a)-rectangular
/// ball gives a cost for each action, and an s-rectangular one gives a norm.
#[derive(Debug)]
pub struct RobustTerms<'a, T = f64> {
    /// Those of the actions from `first` on. A learner asks for one, or for none.
    pub(super) costs: &'a mut [T],
    first: usize,
    has_costs: bool,
    has_norms: bool,
    /// A learner asks only whether there are any, so that its sum stays in registers.
    keeps_norms: bool,
    /// Positive weights, and distinct norms other than ℓ1.
    pub(super) norms: SmallVec<[(T, Norm); 2]>,
}

/// Where a penalty's costs by action stand in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Costs {
    /// They are the whole penalty, if there is one.
    Whole,
    Part,
    Absent,
}

impl<'a, T: Real> RobustTerms<'a, T> {
    /// Adds Σₐ π(a)·`cost(a)`.
    #[inline(always)]
    pub fn add_costs(&mut self, cost: impl Fn(usize) -> T) {
        self.has_costs = true;
        for (index, total) in self.costs.iter_mut().enumerate() {
            *total += cost(self.first + index);
        }
    }

    /// Adds `weight`·‖π‖. The weight is at least 0.
    #[inline(always)]
    pub fn add_norm(&mut self, weight: T, norm: Norm) {
        if norm == Norm::L1 || weight.is_nan() {
            // Every policy has ℓ1 norm 1.
            self.add_costs(|_| weight);
        } else if !self.keeps_norms {
            self.has_norms |= weight != T::zero();
        } else if let Some(term) = self.norms.iter_mut().find(|term| term.1 == norm) {
            term.0 += weight;
        } else if weight != T::zero() {
            self.norms.push((weight, norm));
        }
    }

    /// Runs `work` on an empty sum for a state with `actions` actions.
    #[inline]
    pub(crate) fn with<R>(actions: usize, work: impl FnOnce(&mut RobustTerms<T>) -> R) -> R {
        with_scratch(actions, |costs| {
            work(&mut RobustTerms { keeps_norms: true, ..RobustTerms::over(costs, 0) })
        })
    }

    /// One action's cost, without the time that the others' would take.
    #[inline(always)]
    pub(crate) fn cost(
        regularizer: &(impl Regularizer<T> + ?Sized),
        at: &Context<T>,
        action: usize,
    ) -> T {
        // Adding to −0 changes no number, so it compiles to nothing.
        let mut cost = [T::neg_zero()];
        regularizer.robust_terms(at, &mut RobustTerms::over(&mut cost, action));
        cost[0]
    }

    #[inline(always)]
    pub(crate) fn outline(regularizer: &(impl Regularizer<T> + ?Sized), at: &Context<T>) -> Costs {
        let mut terms = RobustTerms::over(&mut [], 0);
        match regularizer.robust_terms(at, &mut terms) && !terms.has_norms {
            true => Costs::Whole,
            false if terms.has_costs => Costs::Part,
            false => Costs::Absent,
        }
    }

    #[inline(always)]
    fn over(costs: &'a mut [T], first: usize) -> Self {
        Self {
            costs,
            first,
            has_costs: false,
            has_norms: false,
            keeps_norms: false,
            norms: SmallVec::new(),
        }
    }

    /// Adds to `loss` what nature's worst case against `policy` takes from each action.
    pub(crate) fn add_loss(&self, policy: &[T], loss: &mut [T]) {
        loss.iter_mut().zip(self.costs.iter()).for_each(|(loss, &cost)| *loss += cost);
        for &(weight, norm) in &self.norms {
            norm.add_gradient(policy, T::zero(), weight, loss);
        }
    }

    /// Like [`add_loss`](Self::add_loss), for the `regularizer`'s greedy policy at `q`.
    ///
    /// Many worst cases may tie against it. That of the saddle point levels the best actions.
    pub(crate) fn add_saddle_loss(
        regularizer: &impl Regularizer<T>,
        policy: &[T],
        q: &[T],
        at: &Context<T>,
        loss: &mut [T],
    ) {
        Self::with(q.len(), |terms| {
            if regularizer.robust_terms(at, terms) && !terms.norms.is_empty() {
                let level = inner(policy, q) - terms.penalty(policy);
                (0..q.len()).for_each(|a| loss[a] += larger(terms.costs[a], q[a] - level));
                return;
            }
            let separable = regularizer.action_penalty(0, T::of(0.5), at).is_some();
            let tied = terms.norms.iter().position(|term| term.1 == Norm::LINF && separable);
            let tied = tied.map(|index| terms.norms.remove(index).0);
            let mut own = vec![T::zero(); q.len()];
            terms.add_loss(policy, &mut own);
            if let Some(weight) = tied {
                // Among the likeliest actions, by what one more unit of probability would gain.
                let (step, top) = (T::epsilon().cbrt(), max(policy));
                let gain = |action: usize| {
                    let term = |p| regularizer.action_penalty(action, p, at).unwrap_or(T::nan());
                    let (low, high) = (top - step * top, (top + step * top).min(T::one()));
                    let gain = q[action] - own[action] - (term(high) - term(low)) / (high - low);
                    if policy[action] >= T::of(0.999) * top { gain } else { T::neg_infinity() }
                };
                let gains: Vec<T> = (0..q.len()).map(gain).collect();
                let level = water_fill(&gains, weight, Norm::L1, &mut gains.clone());
                own.iter_mut()
                    .zip(gains)
                    .for_each(|(own, gain)| *own += larger(T::zero(), gain - level));
            }
            loss.iter_mut().zip(own).for_each(|(loss, own)| *loss += own);
        });
    }

    pub(crate) fn costs(&self) -> &[T] {
        self.costs
    }

    pub(crate) fn norms(&self) -> &[(T, Norm)] {
        &self.norms
    }

    /// The sum at `policy`.
    pub(crate) fn penalty(&self, policy: &[T]) -> T {
        inner(self.costs, policy) + self.norms.iter().map(|&(w, norm)| w * norm.of(policy)).sum()
    }
}
