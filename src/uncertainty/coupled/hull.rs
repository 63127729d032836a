//! The mixture of some of nature's moves with the least Ω*, whose gradient is the greedy policy.

use nalgebra::{DMatrix, DVector};

use super::{Greedy, Move, mix};
use crate::math::Norm;
use crate::math::kernel::vector::add_scaled;
use crate::math::root::find_root;
use crate::math::simplex::{argmax, inner, normalize};
use crate::real::Real;

const MAX_NEWTON_STEPS: usize = 20;

pub(super) struct Hull<'a, T> {
    greedy: &'a Greedy<'a, T>,
    moves: Vec<Move<T>>,
    weights: Vec<T>,
}

impl<'a, T: Real> Hull<'a, T> {
    pub(super) fn new(greedy: &'a Greedy<'a, T>, first: Move<T>) -> Self {
        Self { greedy, moves: vec![first], weights: vec![T::one()] }
    }

    /// The moves, by their weights.
    pub(super) fn mixture(&self) -> Move<T> {
        mix(&self.moves, &self.weights)
    }

    /// Adds a move, which takes all the weight if it is the `best` choice yet.
    pub(super) fn add(&mut self, answer: Move<T>, best: bool) {
        let full = self.moves.len() >= 4 * answer.q.len() + 8;
        if let Some(unused) = self.weights.iter().position(|&w| w == T::zero()).filter(|_| full) {
            self.moves.remove(unused);
            self.weights.remove(unused);
        }
        self.moves.push(answer);
        if best {
            self.weights.fill(T::zero());
        }
        self.weights.push(if best { T::one() } else { T::zero() });
    }

    /// Changes the weights until no move is more than `enough` better than the mixture.
    pub(super) fn minimize(&mut self, enough: T) {
        let mut policy = vec![T::zero(); self.moves[0].q.len()];
        for _ in 0..MAX_NEWTON_STEPS {
            let base = argmax(self.weights.iter().copied()).0;
            let edges: Vec<Vec<T>> =
                self.moves.iter().map(|other| difference(&other.q, &self.moves[base].q)).collect();
            let mut q = self.moves[base].q.clone();
            edges.iter().zip(&self.weights).for_each(|(edge, &w)| add_scaled(&mut q, w, edge));
            let noise = (self.greedy)(&q, &mut policy).gap();
            let slopes: Vec<T> = edges.iter().map(|edge| inner(edge, &policy)).collect();
            let best = argmax(slopes.iter().map(|&slope| -slope)).0;
            if inner(&slopes, &self.weights) - slopes[best] <= enough {
                return;
            }
            let used = |index: &usize| self.weights[*index] > T::zero();
            let free: Vec<usize> =
                (0..edges.len()).filter(|i| (used(i) || *i == best) && *i != base).collect();
            let mut step = vec![T::zero(); edges.len()];
            for (&index, change) in free.iter().zip(self.newton(&q, &policy, &edges, &free, noise))
            {
                step[index] = change;
                step[base] -= change;
            }
            let descends = inner(&step, &slopes) < T::zero();
            if !descends || (!used(&best) && step[best] <= T::zero()) {
                let of_used = |i| if used(&i) { slopes[i] } else { T::neg_infinity() };
                step.fill(T::zero());
                step[argmax((0..edges.len()).map(of_used)).0] -= T::one();
                step[best] += T::one();
            }
            self.advance(&q, &edges, &step, inner(&step, &slopes));
        }
    }

    /// The Newton step in the weights of the `free` edges, with curvature by finite differences.
    fn newton(&self, q: &[T], policy: &[T], edges: &[Vec<T>], free: &[usize], noise: T) -> Vec<T> {
        let lengths: Vec<f64> = free.iter().map(|&i| Norm::L2.of(&edges[i]).as_f64()).collect();
        let units = DMatrix::from_fn(q.len(), free.len(), |action, edge| {
            edges[free[edge]][action].as_f64() / lengths[edge].max(f64::MIN_POSITIVE)
        });
        let size = inner(policy, &q.iter().map(|q| q.abs()).collect::<Vec<T>>()).as_f64()
            + lengths.iter().sum::<f64>();
        let nudge = size * T::epsilon().as_f64().max(noise.as_f64() / size).sqrt();
        let (mut turns, mut nudged) = (units.clone(), policy.to_vec());
        for mut turn in turns.column_iter_mut() {
            let moved: Vec<T> = q.iter().zip(&turn).map(|(&q, u)| q + T::of(nudge * u)).collect();
            (self.greedy)(&moved, &mut nudged);
            (0..q.len()).for_each(|a| turn[a] = (nudged[a] - policy[a]).as_f64() / nudge);
        }
        let policy = DVector::from_iterator(q.len(), policy.iter().map(|p| p.as_f64()));
        let curvature = units.tr_mul(&turns);
        let mut curvature = (&curvature + curvature.transpose()) / 2.0;
        // Where there is no curvature, the step is long and ends as a move drops out.
        let damping = 4.0 * nudge / size * (curvature.amax() + 1.0 / size);
        (0..free.len()).for_each(|index| curvature[(index, index)] += damping);
        let step = curvature.lu().solve(&-units.tr_mul(&policy));
        let steps = step.iter().flatten().zip(&lengths);
        steps.map(|(step, length)| T::of(step / length.max(f64::MIN_POSITIVE))).collect()
    }

    /// Moves the weights along `step`, whose slope is `first`, to about the least value.
    fn advance(&mut self, q: &[T], edges: &[Vec<T>], step: &[T], first: T) {
        let room = |(&weight, &step): (&T, &T)| match step < T::zero() {
            true => weight / step,
            false => T::neg_infinity(),
        };
        let (blocking, longest) = argmax(self.weights.iter().zip(step).map(room));
        let (longest, mut direction) = (-longest, vec![T::zero(); q.len()]);
        if !longest.is_finite() {
            return;
        }
        edges.iter().zip(step).for_each(|(edge, &step)| add_scaled(&mut direction, step, edge));
        let (mut moved, mut policy) = (q.to_vec(), q.to_vec());
        let mut slope = |length: T| {
            (0..q.len()).for_each(|action| moved[action] = q[action] + length * direction[action]);
            (self.greedy)(&moved, &mut policy);
            inner(&direction, &policy)
        };
        let flat = T::of(-0.01) * first;
        let (mut low, mut high) = ((T::zero(), first), (longest.min(T::one()), T::zero()));
        high.1 = slope(high.0);
        if high.1 < -flat && high.0 < longest {
            (low, high) = (high, (longest, slope(longest)));
        }
        let length =
            if high.1 <= flat { high.0 } else { find_root(low, high, T::zero(), flat, slope) };
        add_scaled(&mut self.weights, length, step);
        if length == longest {
            self.weights[blocking] = T::zero();
        }
        self.weights.iter_mut().for_each(|weight| *weight = weight.max(T::zero()));
        normalize(&mut self.weights);
    }
}

fn difference<T: Real>(a: &[T], b: &[T]) -> Vec<T> {
    a.iter().zip(b).map(|(&a, &b)| a - b).collect()
}
