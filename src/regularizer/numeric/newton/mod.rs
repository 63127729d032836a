//! The greedy step for a smooth penalty, by Newton's method with finite differences.
//!
//! It takes a few dozen calls of the penalty where the other searches take a thousand. It gives up at a
//! kink, or at any sign that the penalty is not convex, and leaves such a penalty to those searches.

mod certificate;
mod coupling;
mod model;
mod penalty;
mod search;

use self::certificate::Certificate;
use self::penalty::{Penalty, Terms, Whole};
use self::search::Search;
use super::objective::Objective;
use super::separable_dual;
use crate::math::scratch::with_scratch;
use crate::math::simplex::max;
use crate::real::Real;
use crate::regularizer::backup::Backup;
use crate::regularizer::effort::{Accuracy, Effort};

/// Maximizes ⟨π, q⟩ − `penalty`(π).
pub(super) fn maximize<T: Real>(
    penalty: &dyn Fn(&[T]) -> T,
    q: &[T],
    effort: &Effort,
    policy: &mut [T],
) -> Option<Backup<T>> {
    with_scratch(q.len(), |point: &mut [T]| {
        solve(&mut Whole { penalty, point }, q, effort, policy, |search, best| {
            if !effort.is_warm {
                search.converge(1e-3 * search.scale)?;
            }
            let survey = Objective::near(penalty, q, best, search.policy)?;
            let (value, upper_bound) = Certificate::find(search, survey.rounding(0.0), effort)?;
            (!survey.contradicts_convexity(upper_bound)).then_some((value, upper_bound))
        })
    })
}

/// Moves `policy` to about the maximum of ⟨π, q⟩ − `penalty`(π), if the penalty is smooth enough.
pub(crate) fn estimate_greedy<T: Real>(
    penalty: &dyn Fn(&[T]) -> T,
    q: &[T],
    tolerance: f64,
    policy: &mut [T],
) -> Option<Backup<T>> {
    let mut effort = Effort::new(Accuracy::Estimate(tolerance));
    effort.is_warm = true;
    with_scratch(q.len(), |point: &mut [T]| {
        solve(&mut Whole { penalty, point }, q, &effort, policy, |_, _| None)
    })
}

/// Maximizes ⟨π, q⟩ − Σₐ `term`(a, π(a)).
pub(in crate::regularizer) fn maximize_sum<T: Real>(
    term: &dyn Fn(usize, T) -> T,
    q: &[T],
    effort: &Effort,
    policy: &mut [T],
) -> Option<Backup<T>> {
    solve(&mut Terms(term), q, effort, policy, |search, _| {
        let limit = effort.tolerance().max(T::epsilon().as_f64().powf(2.0 / 3.0) * search.scale);
        search.set_rounding(3.0 * T::epsilon().as_f64() * search.scale, 0.0);
        search.converge(effort.tolerance())?;
        let multiplier = search.drop_clipped_actions();
        let (advantages, policy) = (search.advantages, &*search.policy);
        let (value, upper_bound) = separable_dual::bracket(term, advantages, multiplier, policy);
        (upper_bound - value <= limit).then_some((value, upper_bound))
    })
}

/// If a proof is needed, `prove` finishes the search. It is given the largest q-value, and returns the
/// policy's value and an upper bound, both less that q-value.
fn solve<T: Real>(
    penalty: &mut dyn Penalty,
    q: &[T],
    effort: &Effort,
    policy: &mut [T],
    prove: impl FnOnce(&mut Search, f64) -> Option<(f64, f64)>,
) -> Option<Backup<T>> {
    let best = max(q).as_f64();
    with_scratch((2 + Search::VECTORS) * q.len(), |buffer: &mut [f64]| {
        let (advantages, buffer) = buffer.split_at_mut(q.len());
        let (point, buffer) = buffer.split_at_mut(q.len());
        advantages.iter_mut().zip(q).for_each(|(advantage, q)| *advantage = q.as_f64() - best);
        if effort.is_warm {
            point.iter_mut().zip(&*policy).for_each(|(x, p)| *x = p.as_f64());
        }
        let search = &mut Search::new(penalty, advantages, point, buffer, T::epsilon().as_f64())?;
        let mut estimate = None;
        if let Accuracy::Estimate(tolerance) = effort.accuracy {
            search.converge(tolerance)?;
            estimate = search.is_smooth().then(|| (search.value, search.value + search.noise()));
            effort.record_estimate();
        }
        let (value, upper_bound) = estimate.or_else(|| prove(search, best))?;
        policy.iter_mut().zip(&*search.policy).for_each(|(p, &x)| *p = T::of(x));
        Some(Backup::within(T::of(best + value), T::of((upper_bound - value).max(0.0))))
    })
}
