//! The saddle point of an s-rectangular set that has no method of its own for it, or that is
//! combined with a regularizer.
//!
//! Both searches collect worst cases of nature's. The set is convex, so any mixture of them is in
//! the set, and the agent's best response to the mixture bounds the value from above. Any policy's
//! worst case bounds it from below. The gap is the distance between the two bounds.

mod cutting_planes;
mod decomposition;
mod oracle;
mod restricted_master;

pub(super) use oracle::{Agent, Choice, NatureOracle};

use self::decomposition::simplicial_decomposition;
use crate::math::Norm;
use crate::real::Real;
use crate::regularizer::{Backup, water_fill};

/// Maximizes the worst case minus the agent's penalty, starting from `policy`. Nature is left with its
/// choice at the saddle point.
pub(super) fn with_penalty<T: Real>(
    agent: &Agent<T>,
    nature: &mut dyn NatureOracle<T>,
    policy: &mut [T],
) -> Backup<T> {
    nature.penalized_saddle_point(agent, policy).unwrap_or_else(|| {
        let (backup, choice) = simplicial_decomposition(agent, nature, policy);
        nature.keep(&choice);
        backup
    })
}

/// Like [`with_penalty`], where the penalty is a sum of weighted `norms` of the policy.
pub(super) fn with_norm_penalty<T: Real>(
    norms: &[(T, Norm)],
    tolerance: T,
    nature: &mut dyn NatureOracle<T>,
    policy: &mut [T],
) -> Backup<T> {
    if let [(weight, norm)] = *norms {
        let agent = Agent {
            greedy: &|q, policy| Backup::exact(water_fill(q, weight, norm.dual(), policy)),
            penalty: &|policy| weight * norm.of(policy),
            max_norm_weight: (norm == Norm::LINF).then_some(weight),
            tolerance,
        };
        if let Some(backup) = nature.penalized_saddle_point(&agent, policy) {
            return backup;
        }
        // A norm other than ℓ∞ makes the greedy policy continuous. Simplicial decomposition then needs
        // far fewer worst cases than cutting planes do.
        if norm != Norm::LINF {
            let (backup, choice) = simplicial_decomposition(&agent, nature, policy);
            if backup.gap() <= T::of(64.0) * choice.gap + tolerance {
                nature.keep(&choice);
                return backup;
            }
        }
    }
    let (backup, choice) = cutting_planes::maximize(norms, tolerance, nature, policy);
    nature.keep(&choice);
    backup
}
