//! Cheap passes over a component in plain `f64`, which find strategy iteration a good policy.

use super::game::{Game, Row};

/// The most passes that are spent on finding ways out.
const MAX_ATTRACTOR_PASSES: usize = 64;
/// The most passes of value iteration.
const MAX_PASSES: usize = 6;
/// An action must be better by this share to replace another.
const MIN_IMPROVEMENT: f64 = 1e-14;

/// Gives each state a choice that may lead to a state with a value, and then that choice's value. The
/// policy then leaves the component wherever the graph allows that.
pub(super) fn head_for_exits(game: &Game, chosen: &mut [u32], values: &mut [f64]) {
    let mut unknown: Vec<u32> = (0..game.states() as u32).collect();
    values[..unknown.len()].fill(f64::NAN);
    for _ in 0..MAX_ATTRACTOR_PASSES {
        let before = unknown.len();
        unknown.retain(|&state| {
            let (state, mut best) = (state as usize, f64::NAN);
            for choice in game.choices(state) {
                let value = backup(game.row(choice), values, |_, value| !value.is_nan());
                if value.is_finite() && (best.is_nan() || value > best) {
                    (best, chosen[state]) = (value, choice as u32);
                }
            }
            values[state] = best;
            best.is_nan()
        });
        if unknown.is_empty() || unknown.len() == before {
            break;
        }
        unknown.reverse();
    }
    unknown.iter().for_each(|&state| values[state as usize] = 0.0);
}

/// Gauss-Seidel passes in both directions, until the policy stays the same in one. A choice changes only
/// for more than a `negligible` improvement. Returns the largest, if there was one.
pub(super) fn iterate_values(
    game: &Game,
    chosen: &mut [u32],
    values: &mut [f64],
    negligible: f64,
) -> Option<f64> {
    let mut largest = None;
    for pass in 0..MAX_PASSES {
        let mut has_changed = false;
        for place in 0..game.states() {
            let state = if pass % 2 == 0 { place } else { game.states() - 1 - place };
            let value_of = |choice| backup(game.row(choice), values, |next, _| next != state);
            let current = chosen[state] as usize;
            let mut best =
                Some(value_of(current)).filter(|it| it.is_finite()).unwrap_or(values[state]);
            for choice in game.choices(state).filter(|&choice| choice != current) {
                let value = value_of(choice);
                if value > best + MIN_IMPROVEMENT * best.abs() + negligible && value.is_finite() {
                    largest = Some((value - best).max(largest.unwrap_or(0.0)));
                    (best, chosen[state], has_changed) = (value, choice as u32, true);
                }
            }
            values[state] = best;
        }
        if !has_changed {
            break;
        }
    }
    largest
}

/// A row's value if it is followed until it leads to a node that `counts`. It is not finite if none does.
#[inline(always)]
fn backup(row: Row, values: &[f64], counts: impl Fn(usize, f64) -> bool) -> f64 {
    let (mut sum, mut outflow) = (row.reward, 0.0);
    for link in row.links {
        let value = values[link.next as usize];
        if counts(link.next as usize, value) {
            (sum, outflow) = (sum + link.probability * value, outflow + link.probability);
        }
    }
    sum / outflow
}
