//! The greedy step for any convex penalty, of which only the values are known.
//!
//! Where Newton's method fails, as at a kink, an interior-point method finds a policy, and cutting planes
//! prove how good that policy is.

use super::cutting_planes::{Bracket, certify};
use super::objective::Objective;
use super::{interior_point, local_refinement, newton};
use crate::math::simplex::max;
use crate::real::Real;
use crate::regularizer::backup::Backup;
use crate::regularizer::effort::Effort;

/// Maximizes ⟨π, q⟩ − `penalty`(π).
pub(in crate::regularizer) fn maximize<T: Real>(
    penalty: &dyn Fn(&[T]) -> T,
    q: &[T],
    effort: &Effort,
    policy: &mut [T],
) -> Backup<T> {
    if let Some(backup) = newton::maximize(penalty, q, effort, policy) {
        return backup;
    }
    let best = max(q).as_f64();
    let Some(mut objective) = Objective::new(penalty, q, best) else {
        return Backup::exact(T::nan());
    };
    let gap = |found: &Bracket| (found.upper_bound - found.value).max(0.0);
    let start = interior_point::maximize(&objective);
    objective.allow_for_rounding_near(&start);
    let mut found = certify(&objective, start);
    if effort.is_thorough && found.upper_bound.is_finite() {
        let narrower =
            local_refinement::refine(&objective, &found).filter(|new| gap(new) < gap(&found));
        found = narrower.unwrap_or(found);
    }
    policy.iter_mut().zip(&found.point).for_each(|(p, &x)| *p = T::of(x));
    Backup::within(T::of(best + found.value), T::of(gap(&found)))
}
