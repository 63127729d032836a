//! Small games, solved by strategy iteration in numbers of two thousand bits.
//!
//! A total reward is the limit of the discounted one, so the discount here is 1 − 2⁻⁶⁰⁰. That needs no
//! theory of cycles, and shares nothing with the library.

use std::ops::{Add, Div, Mul, Sub};

use num_bigint::BigInt;

const FRACTION_BITS: usize = 2_000;

/// A number in fixed point.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Exact(BigInt);

impl Exact {
    pub fn of(number: f64) -> Self {
        let (mantissa, exponent, sign) = num_traits::Float::integer_decode(number);
        Self((BigInt::from(mantissa) * sign) << (FRACTION_BITS as i64 + i64::from(exponent)))
    }

    pub fn rounded(&self) -> f64 {
        let shift = self.0.bits().saturating_sub(100) as i32;
        let leading = i128::try_from(&self.0 >> shift).unwrap() as f64;
        let exponent = shift - FRACTION_BITS as i32;
        leading * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
    }
}

macro_rules! operation {
    ($name:ident, $method:ident, |$a:ident, $b:ident| $result:expr) => {
        impl $name for &Exact {
            type Output = Exact;

            fn $method(self, other: Self) -> Exact {
                let ($a, $b) = (&self.0, &other.0);
                Exact($result)
            }
        }
    };
}
operation!(Add, add, |a, b| a + b);
operation!(Sub, sub, |a, b| a - b);
operation!(Mul, mul, |a, b| (a * b) >> FRACTION_BITS);
operation!(Div, div, |a, b| (a << FRACTION_BITS) / b);

pub const LEAK_EXPONENT: i32 = -600;

/// A successor whose probability nature may set between two bounds.
#[derive(Clone, Debug)]
pub struct Edge {
    pub next: usize,
    pub nominal: f64,
    pub bounds: [f64; 2],
    pub reward: f64,
}

pub struct Game {
    /// By state and action. A state with no actions keeps its value in `stops`.
    pub rows: Vec<Vec<Vec<Edge>>>,
    pub stops: Vec<f64>,
    /// The most probability that nature may move in one row.
    pub budget: f64,
    pub is_optimistic: bool,
    /// It is added to the reward of every step.
    pub bonus: f64,
}

/// Each state's weight in a step, and last its reward.
type Step = Vec<Exact>;

impl Game {
    /// Nature moves probability from the successors that it likes least to those that it likes best.
    fn answer(&self, row: &[Edge], values: &[Exact]) -> Step {
        let discount = &Exact::of(1.0) - &Exact::of(2f64.powi(LEAK_EXPONENT));
        let mut edges: Vec<(&Edge, Exact)> =
            row.iter().map(|edge| (edge, Exact::of(edge.nominal))).collect();
        edges.sort_by_cached_key(|(edge, _)| {
            &Exact::of(edge.reward) + &(&discount * &values[edge.next])
        });
        if self.is_optimistic {
            edges.reverse();
        }
        let mut budget = Exact::of(self.budget);
        for to in 0..edges.len() {
            for from in (to + 1..edges.len()).rev() {
                let room = &Exact::of(edges[to].0.bounds[1]) - &edges[to].1;
                let moved = room
                    .min(&edges[from].1 - &Exact::of(edges[from].0.bounds[0]))
                    .min(budget.clone());
                (edges[to].1, edges[from].1, budget) =
                    (&edges[to].1 + &moved, &edges[from].1 - &moved, &budget - &moved);
            }
        }
        let mut step = vec![Exact::default(); values.len() + 1];
        step[values.len()] = Exact::of(self.bonus);
        for (edge, probability) in edges {
            step[edge.next] = &step[edge.next] + &(&discount * &probability);
            step[values.len()] = &step[values.len()] + &(&probability * &Exact::of(edge.reward));
        }
        step
    }

    fn step(&self, state: usize, policy: &[f64], values: &[Exact]) -> Step {
        let mut mixed = vec![Exact::default(); values.len() + 1];
        if self.rows[state].is_empty() {
            mixed[values.len()] = Exact::of(self.stops[state]);
        }
        let total = policy.iter().fold(Exact::default(), |sum, &share| &sum + &Exact::of(share));
        for (row, &share) in self.rows[state].iter().zip(policy).filter(|it| *it.1 > 0.0) {
            let share = &Exact::of(share) / &total;
            mixed
                .iter_mut()
                .zip(self.answer(row, values))
                .for_each(|(sum, it)| *sum = &*sum + &(&share * &it));
        }
        mixed
    }

    /// The values of `policy`, and whether a cycle that it never leaves has a reward.
    pub fn evaluate(&self, policy: &[Vec<f64>]) -> (Vec<Exact>, bool) {
        let mut values = vec![Exact::default(); self.rows.len()];
        let mut chain: Vec<Step> =
            (0..values.len()).map(|it| self.step(it, &policy[it], &values)).collect();
        loop {
            values = solve(&chain);
            let mut has_changed = false;
            for (state, old) in chain.iter_mut().enumerate() {
                let new = self.step(state, &policy[state], &values);
                let (new_worth, old_worth) = (worth(&new, &values), worth(old, &values));
                if if self.is_optimistic {
                    exceeds(&new_worth, &old_worth)
                } else {
                    exceeds(&old_worth, &new_worth)
                } {
                    (*old, has_changed) = (new, true);
                }
            }
            if !has_changed {
                // Only a cycle that is never left makes the sizes of the rewards add up to so much.
                let sizes = chain.iter().cloned().map(|mut step| {
                    let reward = step.pop().unwrap();
                    step.push(reward.clone().max(&Exact::default() - &reward));
                    step
                });
                let is_endless =
                    solve(&sizes.collect::<Vec<_>>()).iter().any(|it| it.rounded() > 1e60);
                return (values, is_endless);
            }
        }
    }

    pub fn optimize(&self) -> (Vec<Exact>, bool) {
        let only = |state: usize, action| {
            (0..self.rows[state].len()).map(|it| f64::from(it == action)).collect::<Vec<_>>()
        };
        let mut policy: Vec<Vec<f64>> = (0..self.rows.len()).map(|state| only(state, 0)).collect();
        loop {
            let ((values, is_endless), mut has_changed) = (self.evaluate(&policy), false);
            for (state, rows) in self.rows.iter().enumerate() {
                let q = rows.iter().map(|row| worth(&self.answer(row, &values), &values));
                if let Some((_, action)) =
                    q.zip(0..).max().filter(|best| exceeds(&best.0, &values[state]))
                {
                    (policy[state], has_changed) = (only(state, action), true);
                }
            }
            if !has_changed {
                return (values, is_endless);
            }
        }
    }
}

/// By more than the rounding, which is at most about 2⁻²⁰⁰⁰ over the square of the leak.
fn exceeds(a: &Exact, b: &Exact) -> bool {
    a - b > Exact::of(2f64.powi(-740))
}

fn worth(step: &Step, values: &[Exact]) -> Exact {
    step.iter().zip(values).fold(step[values.len()].clone(), |sum, (p, value)| &sum + &(p * value))
}

/// Gauss-Jordan elimination.
fn solve(chain: &[Step]) -> Vec<Exact> {
    let mut rows = chain.to_vec();
    for state in 0..rows.len() {
        let pivot = &Exact::of(1.0) - &std::mem::take(&mut rows[state][state]);
        let own: Step = rows[state].iter().map(|it| it / &pivot).collect();
        for row in &mut rows {
            let share = std::mem::take(&mut row[state]);
            row.iter_mut().zip(&own).for_each(|(entry, own)| *entry = &*entry + &(&share * own));
        }
        rows[state] = own;
    }
    rows.into_iter().map(|mut row| row.pop().unwrap()).collect()
}
