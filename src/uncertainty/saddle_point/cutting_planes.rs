//! Kelley's cutting-plane method, for a penalty that is a sum of norms of the policy, or no
//! penalty.
//!
//! Each worst case gives a cut: a linear function of the policy that lies above the objective. The
//! maximum of the least cut is the value of a matrix game.

use super::oracle::{Choice, NatureOracle, mix};
use crate::math::Norm;
use crate::math::game::Game;
use crate::math::simplex::{choose_best, inner, max};
use crate::real::Real;
use crate::regularizer::Backup;

const MAX_ROUNDS_PER_ACTION: usize = 80;

/// Starts from `policy`, and writes the best one found. Returns its value, and the mixture of nature's choices that proves
/// the upper bound.
pub(super) fn maximize<T: Real>(
    norms: &[(T, Norm)],
    tolerance: T,
    nature: &mut dyn NatureOracle<T>,
    policy: &mut [T],
) -> (Backup<T>, Choice<T>) {
    let actions = policy.len();
    let mut trial = policy.to_vec();
    let (mut choices, mut game) = (Vec::new(), None);
    let (mut lower_bound, mut upper_bound) = (Backup::exact(T::neg_infinity()), T::infinity());
    let mut weights = vec![T::one()];
    for round in 0..MAX_ROUNDS_PER_ACTION * actions {
        let answer = nature.worst_case(&trial);
        if answer.gap.is_nan() {
            return (Backup::exact(T::nan()), answer);
        }
        let mut cut = answer.q.clone();
        for &(weight, norm) in norms {
            norm.add_gradient(&trial, T::zero(), -weight, &mut cut);
        }
        let value = inner(&trial, &cut);
        if value > lower_bound.value() {
            lower_bound = Backup::within(value, answer.gap);
            policy.copy_from_slice(&trial);
        }
        let scale = (Norm::LINF.of(&cut) + T::min_positive_value().sqrt()).as_f64();
        let game = game.get_or_insert_with(|| Game::new(actions, value.as_f64(), scale));
        game.add(&cut.iter().map(|entry| entry.as_f64()).collect::<Vec<f64>>());
        choices.push(answer);
        if T::of(game.upper_bound()) < upper_bound {
            upper_bound = T::of(game.upper_bound());
            weights = game.mixture().into_iter().map(T::of).collect();
        }
        let tolerance = T::of(game.resolution()).max(T::of(4.0) * lower_bound.gap()).max(tolerance);
        let model_maximizer: Vec<T> = game.row_strategy().iter().map(|&p| T::of(p)).collect();
        if upper_bound - lower_bound.value() <= tolerance || model_maximizer == trial && round > 0 {
            break;
        }
        if max(&model_maximizer) > T::zero() {
            // Every other step stays near the best policy, because plain cutting planes zigzag on a
            // curved set.
            let step_length = T::of([1.0, 0.4][round % 2]);
            (0..actions).for_each(|a| {
                trial[a] = policy[a] + step_length * (model_maximizer[a] - policy[a])
            });
        } else {
            choose_best(cut, &mut trial);
        }
    }
    let choice = mix(&choices, &weights);
    (lower_bound.widened((upper_bound - lower_bound.value()).abs() + choice.gap), choice)
}
