//! Slow, plain versions to test against. They share no formula with the library's fast paths.

use r2mdp::nalgebra::{DMatrix, DVector};
use r2mdp::prelude::*;

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    assert!(a.iter().chain(b).all(|x| x.is_finite()), "{a:?} or {b:?} is not finite");
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn norm(x: &[f64], p: f64) -> f64 {
    if p.is_infinite() {
        return x.iter().map(|x| x.abs()).fold(0.0, f64::max);
    }
    x.iter().map(|x| x.abs().powf(p)).sum::<f64>().powf(1.0 / p)
}

/// The maximum of a concave function, by golden section.
pub fn maximum(mut low: f64, mut high: f64, f: &dyn Fn(f64) -> f64) -> f64 {
    let ratio = (5f64.sqrt() - 1.0) / 2.0;
    let (mut left, mut right) = (high - ratio * (high - low), low + ratio * (high - low));
    let (mut at_left, mut at_right) = (f(left), f(right));
    for _ in 0..70 {
        if at_left < at_right {
            (low, left, at_left) = (left, right, at_right);
            right = low + ratio * (high - low);
            at_right = f(right);
        } else {
            (high, right, at_right) = (right, left, at_left);
            left = high - ratio * (high - low);
            at_left = f(left);
        }
    }
    at_left.max(at_right)
}

/// The maximum of a concave function on the simplex, by nested searches. For up to three actions.
pub fn simplex_maximum(actions: usize, f: &dyn Fn(&[f64]) -> f64) -> f64 {
    match actions {
        1 => f(&[1.0]),
        2 => maximum(0.0, 1.0, &|a| f(&[a, 1.0 - a])),
        3 => maximum(0.0, 1.0, &|a| {
            maximum(0.0, 1.0, &|b| f(&[a, (1.0 - a) * b, (1.0 - a) * (1.0 - b)]))
        }),
        _ => panic!("too many actions to search"),
    }
}

pub fn q(model: &Mdp, discount: f64, values: &[f64], state: usize) -> Vec<f64> {
    let of_action = |action| {
        let steps = model.successors(state, action);
        steps.map(|t| t.probability * (t.reward + discount * values[t.next_state])).sum()
    };
    (0..model.actions(state)).map(of_action).collect()
}

/// One sweep, in which `backup(state, q)` is a state's new value.
pub fn sweep(
    model: &Mdp,
    discount: f64,
    values: &[f64],
    backup: impl Fn(usize, &[f64]) -> f64,
) -> Vec<f64> {
    let value =
        |s| if model.is_terminal(s) { 0.0 } else { backup(s, &q(model, discount, values, s)) };
    (0..model.states()).map(value).collect()
}

pub fn best(q: &[f64]) -> f64 {
    q.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

/// Iterates `step` from 0 until it moves nothing by more than rounding.
pub fn fixed_point(states: usize, step: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let mut values = vec![0.0; states];
    for _ in 0..100_000 {
        let next = step(&values);
        if distance(&next, &values) <= 2e-15 * (1.0 + norm(&next, f64::INFINITY)) {
            return next;
        }
        values = next;
    }
    panic!("the naive iteration did not converge");
}

/// I − γP^π.
pub fn system(model: &Mdp, discount: f64, policy: &Policy) -> DMatrix<f64> {
    let mut matrix = DMatrix::identity(model.states(), model.states());
    for state in 0..model.states() {
        for (action, share) in policy[state].iter().enumerate() {
            for step in model.successors(state, action) {
                matrix[(state, step.next_state)] -= discount * share * step.probability;
            }
        }
    }
    matrix
}

/// The solution of (I − γP^π)·x = `rhs`.
pub fn solve_linear(
    model: &Mdp,
    discount: f64,
    policy: &Policy,
    rhs: impl Fn(usize) -> f64,
) -> Vec<f64> {
    let rhs = DVector::from_fn(model.states(), |state, _| rhs(state));
    system(model, discount, policy).lu().solve(&rhs).unwrap().as_slice().to_vec()
}

pub fn reward(model: &Mdp, policy: &Policy, state: usize) -> f64 {
    policy[state]
        .iter()
        .enumerate()
        .map(|(action, share)| share * model.reward(state, action))
        .sum()
}
