//! The greedy step of a regularizer that has no closed form.
//!
//! Each method ends with a ceiling on the maximum that follows from convexity alone, so a search
//! that goes badly widens the gap and never falsifies it. `docs/mathematics.md` has the proofs.

mod ceiling;
mod close_up;
mod cutting_planes;
mod interior_point;
mod objective;
mod root_search;
mod slopes;

pub(crate) use slopes::slopes;

use super::water_filling::water_fill;
use super::{Backup, Context, Regularizer, RobustTerms};
use crate::math::Norm;
use crate::math::simplex::{choose_best, max};
use crate::real::Real;
use objective::Objective;

/// Each norm nests one more root search, so beyond this many the general method is faster.
const MOST_NORMS: usize = 3;

pub(super) fn greedy<T: Real, R: Regularizer<T> + ?Sized>(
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
    RobustTerms::with(q.len(), |terms| {
        let nothing_else = regularizer.robust_terms(at, terms);
        let separable = nothing_else || regularizer.action_penalty(0, T::of(0.5), at).is_some();
        if !separable || terms.norms.len() > MOST_NORMS {
            return general(&|policy| regularizer.penalty(policy, at), q, at.is_thorough(), policy);
        }
        let (gains, norms) = (&mut *terms.costs, &terms.norms[..]);
        gains.iter_mut().zip(q).for_each(|(cost, &q)| *cost = q - *cost);
        if gains.iter().any(|gain| gain.is_nan()) {
            return Backup::exact(T::nan());
        }
        if nothing_else && norms.len() <= 1 {
            let (weight, norm) = norms.first().copied().unwrap_or((T::zero(), Norm::L1));
            return Backup::exact(water_fill(gains, weight, norm.dual(), policy));
        }
        let term = |action, probability| match nothing_else {
            true => T::zero(),
            false => regularizer.action_penalty(action, probability, at).unwrap_or(T::nan()),
        };
        root_search::maximize(&term, gains, norms, policy)
    })
}

/// A point, its value, and a number that no point's value exceeds.
struct Bracket {
    point: Vec<f64>,
    value: f64,
    ceiling: f64,
}

fn general<T: Real>(
    penalty: &dyn Fn(&[T]) -> T,
    q: &[T],
    thorough: bool,
    policy: &mut [T],
) -> Backup<T> {
    let best = max(q).as_f64();
    let Some(objective) = Objective::new(penalty, q, best) else {
        return Backup::exact(T::nan());
    };
    let gap = |found: &Bracket| (found.ceiling - found.value).max(0.0);
    let mut found = search(&objective);
    if thorough && found.ceiling.is_finite() {
        let narrower = close_up::narrow(&objective, &found).filter(|new| gap(new) < gap(&found));
        found = narrower.unwrap_or(found);
    }
    policy.iter_mut().zip(&found.point).for_each(|(p, &x)| *p = T::of(x));
    Backup::within(T::of(best + found.value), T::of(gap(&found)))
}

/// The ceiling is infinite if the penalty turns out not to be convex.
fn search<T: Real>(objective: &Objective<T>) -> Bracket {
    let (point, value, ceiling) =
        cutting_planes::certify(objective, interior_point::maximize(objective));
    Bracket {
        point,
        value,
        ceiling: if objective.refutes(ceiling) { f64::INFINITY } else { ceiling },
    }
}
