//! A component of one state, which takes one backup.

use super::task::{Endless, LEAST_GAIN, Tables, Task};
use crate::error::{ErrorKind, Result};
use crate::operator::form::Role;
use crate::operator::single_state::SingleState;
use crate::plan::options::Mode;
use crate::real::{Real, larger, smaller};

/// What taking one action until it leaves the state is worth.
#[derive(Clone, Copy)]
struct Worth {
    /// If it is not 0, the value is infinite.
    gain: f64,
    value: f64,
    error: f64,
}

/// Writes the state's entries of the `tables`. Returns false if one backup cannot find them, which is
/// so if nature or a penalty decides how long the state is stayed in.
#[inline(always)]
pub(super) fn solve<T: Real>(
    task: &Task<T>,
    operator: &mut SingleState<T>,
    state: usize,
    tables: &mut Tables<T>,
) -> Result<bool> {
    if task.chooses_actions() {
        best_action(task, operator, state, tables)
    } else {
        backup(task, operator, state, tables)
    }
}

#[inline(always)]
fn best_action<T: Real>(
    task: &Task<T>,
    operator: &mut SingleState<T>,
    state: usize,
    tables: &mut Tables<T>,
) -> Result<bool> {
    let (model, form) = (task.sweeper.model, task.sweeper.form);
    let pairs = model.layout().pairs(state);
    let mut best = Worth { gain: f64::NEG_INFINITY, value: 0.0, error: 0.0 };
    // It is the most that any action with a finite value may be worth, beyond `best`.
    let (mut chosen, mut excess) = (pairs.start, 0f64);
    for pair in pairs.clone() {
        let successors = model.rows().row(pair).0;
        let Some(mut worth) = nominal_worth(task, state, pair, tables) else { return Ok(false) };
        if task.is_uncertain(successors.len()) {
            let Some(inherited) = largest_error(task, state, successors, tables) else {
                return Ok(false);
            };
            let is_beaten =
                best.gain == 0.0 && worth.value + worth.error + inherited < best.value - best.error;
            if is_beaten && form.contains_nominal && form.nature == Role::Opposes {
                continue;
            }
            let backup = operator.action(tables.values, state, pair - pairs.start)?;
            let (value, reward) = (backup.value().as_f64(), model.rewards()[pair].as_f64());
            let rounding = task.epsilon() * (value.abs() + 2.0 * reward.abs());
            worth = Worth { gain: 0.0, value, error: inherited + backup.gap().as_f64() + rounding };
        }
        let lead = worth.value - best.value;
        if worth.gain > best.gain {
            (best, chosen, excess) = (worth, pair, worth.error);
        } else if worth.gain == best.gain && lead > 0.0 {
            (best, chosen, excess) = (worth, pair, larger(worth.error, excess - lead));
        } else if worth.gain == best.gain {
            excess = larger(excess, lead + worth.error);
        }
    }
    let value = T::of(best.value);
    if best.gain != 0.0 {
        if task.settings.endless == (Endless::Total { allow_infinite: false }) {
            return Err(model.blame_state(ErrorKind::Unbounded { gain: best.gain }.into(), state));
        }
        tables.values[state] = T::of(best.gain * f64::INFINITY);
        tables.errors[state] = best.gain.abs().max(LEAST_GAIN).copysign(best.gain);
    } else if value.is_finite() {
        tables.values[state] = value;
        if task.settings.proves {
            tables.errors[state] = excess + (value.as_f64() - best.value).abs();
        }
    } else {
        return Err(model.blame_state(ErrorKind::NotFinite { value: value.as_f64() }.into(), state));
    }
    tables.policy[chosen] = T::one();
    Ok(true)
}

/// It is `None` if the pair leads to both infinities alike.
#[inline(always)]
fn nominal_worth<T: Real>(
    task: &Task<T>,
    state: usize,
    pair: usize,
    tables: &Tables<T>,
) -> Option<Worth> {
    let (model, discount) = (task.sweeper.model, task.discount);
    let ((successors, probabilities), reward) =
        (model.rows().row(pair), model.rewards()[pair].as_f64());
    let error_of = |next: usize| if task.settings.proves { tables.errors[next] } else { 0.0 };
    if let &[next] = successors
        && next as usize != state
        && tables.values[next as usize].is_finite()
    {
        let carried = discount * tables.values[next as usize].as_f64();
        let (value, product) = (carried + reward, if discount < 1.0 { carried.abs() } else { 0.0 });
        let rounding =
            smaller(0.5 * f64::EPSILON * value.abs(), reward.abs()) + f64::EPSILON * product;
        return Some(Worth { gain: 0.0, value, error: error_of(next as usize) + rounding });
    }
    // Differences from one successor's value make the mean of equal values exact.
    let first = successors[usize::from(successors[0] as usize == state).min(successors.len() - 1)];
    let anchor = if first as usize == state { 0.0 } else { tables.values[first as usize].as_f64() };
    let (mut outflow, mut drift, mut size, mut inherited, mut stays) = (0.0, 0.0, 0.0, 0.0, false);
    for (&next, probability) in successors.iter().zip(probabilities) {
        let (next, probability) = (next as usize, probability.as_f64());
        if next == state {
            stays = true;
            continue;
        }
        let term = probability * (tables.values[next].as_f64() - anchor);
        (outflow, drift, size) = (outflow + probability, drift + term, size + term.abs());
        inherited += probability * error_of(next);
    }
    if !drift.is_finite() {
        let steps =
            successors.iter().zip(probabilities).map(|(&next, p)| (next as usize, p.as_f64()));
        let infinite = steps.filter(|step| step.0 != state && tables.values[step.0].is_infinite());
        let gain = infinite.map(|(next, p)| p / outflow * tables.errors[next]).sum();
        return (gain != 0.0).then_some(Worth { gain, value: 0.0, error: 0.0 });
    } else if outflow == 0.0 && discount == 1.0 {
        let gain = if let Endless::Infinite(sign) = task.settings.endless { sign } else { reward };
        return Some(Worth { gain, value: 0.0, error: 0.0 });
    }
    let (mut carried, mut step) = (discount * anchor, reward + discount * drift);
    size += reward.abs();
    if stays {
        let leaving = (1.0 - discount) + discount * outflow;
        (carried, step) = (carried * (outflow / leaving), step / leaving);
        (size, inherited) = (size / leaving, inherited / leaving);
    }
    size += if discount < 1.0 { carried.abs() } else { 0.0 };
    let (value, rounding) = (carried + step, (successors.len() + 6) as f64 * task.epsilon());
    let last_rounding = smaller(0.5 * f64::EPSILON * value.abs(), step.abs());
    Some(Worth {
        gain: 0.0,
        value,
        error: inherited * (1.0 + rounding) + rounding * size + last_rounding,
    })
}

/// The largest error of the `successors`. It is `None` if one is infinite or is the state itself, and
/// if errors must be relative, since a rare successor's may be far too large for that.
#[inline]
fn largest_error<T: Real>(
    task: &Task<T>,
    state: usize,
    successors: &[u32],
    tables: &Tables<T>,
) -> Option<f64> {
    let mut largest = 0f64;
    for next in successors.iter().map(|&next| next as usize) {
        if next == state || tables.values[next].is_infinite() || task.settings.is_relative {
            return None;
        } else if task.settings.proves {
            largest = largest.max(tables.errors[next]);
        }
    }
    Some(largest)
}

/// The backup of any operator, in a state that does not lead to itself.
fn backup<T: Real>(
    task: &Task<T>,
    operator: &mut SingleState<T>,
    state: usize,
    tables: &mut Tables<T>,
) -> Result<bool> {
    let (sweeper, optimize) = (task.sweeper, task.settings.mode == Mode::Optimize);
    let (pairs, successors) =
        (sweeper.model.layout().pairs(state), sweeper.model.next_states(state));
    let Some(inherited) = largest_error(task, state, successors, tables) else { return Ok(false) };
    let policy = &mut tables.policy[pairs.clone()];
    let backup = operator.backup(tables.values, state, policy, optimize)?;
    if task.settings.proves {
        let played = sweeper.model.rewards()[pairs.clone()]
            .iter()
            .zip(&*policy)
            .map(|(&reward, &share)| reward * share);
        let onward = successors
            .iter()
            .map(|&next| tables.values[next as usize].abs().as_f64())
            .fold(0.0, f64::max);
        let size = onward
            + played.map(|it| it.abs().as_f64()).sum::<f64>()
            + backup.value().abs().as_f64();
        let rounding = 0.5 * task.epsilon() * (successors.len() + pairs.len() + 16) as f64 * size;
        let modulus = sweeper.promises.modulus().map_or(1.0, T::as_f64);
        tables.errors[state] = modulus * inherited + rounding + backup.gap().as_f64();
    }
    tables.values[state] = backup.value();
    Ok(true)
}
