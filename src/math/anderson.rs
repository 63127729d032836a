//! Anderson's acceleration of a fixed-point iteration x ← g(x).
//!
//! The next point is the mixture of the last few results whose residuals g(x) − x cancel best. Where g is
//! affine, that converges about as fast as a Krylov method.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

use super::kernel::vector;

/// The most earlier steps that are mixed in.
const MEMORY: usize = 5;
/// It is added to the scaled normal equations, which are often nearly singular.
const REGULARIZATION: f64 = 1e-10;

#[derive(Default)]
pub(crate) struct Anderson {
    /// The last result and its residual. It is empty before the first step.
    last: [Vec<f64>; 2],
    /// The differences between one step's result and residual, and the next one's.
    differences: VecDeque<[Vec<f64>; 2]>,
}

impl Anderson {
    /// Moves `point` on, given its `result` g(x).
    pub(crate) fn step(&mut self, point: &mut [f64], result: &[f64]) {
        point.iter_mut().zip(result).for_each(|(point, result)| *point = result - *point);
        if !self.last[0].is_empty() {
            let spare = (self.differences.len() == MEMORY).then(|| self.differences.pop_front());
            let mut difference =
                std::mem::replace(&mut self.last, spare.flatten().unwrap_or_default());
            for (earlier, now) in difference.iter_mut().zip([result, point]) {
                earlier.iter_mut().zip(now).for_each(|(earlier, now)| *earlier = now - *earlier);
            }
            self.differences.push_back(difference);
        }
        result.clone_into(&mut self.last[0]);
        point.clone_into(&mut self.last[1]);
        point.copy_from_slice(result);
        for (weight, [change, _]) in self.weights().iter().flatten().zip(&self.differences) {
            point.iter_mut().zip(change).for_each(|(point, change)| *point -= weight * change);
        }
    }

    /// The mixture of the residuals' differences that is nearest to the last residual.
    fn weights(&self) -> Option<DVector<f64>> {
        let dot = |a: &[f64], b: &[f64]| vector::reduce(a, b, 0.0, |a, b| a * b, |a, b| a + b);
        let (len, column) =
            (self.differences.len(), |index: usize| &self.differences[index][1][..]);
        let lengths = DVector::from_fn(len, |index, _| dot(column(index), column(index)).sqrt());
        // The factorization reads only the lower triangle.
        let cosines = DMatrix::from_fn(len, len, |row, other| match row.cmp(&other) {
            std::cmp::Ordering::Greater => {
                dot(column(row), column(other)) / lengths[row] / lengths[other]
            }
            std::cmp::Ordering::Equal => 1.0 + REGULARIZATION,
            std::cmp::Ordering::Less => 0.0,
        });
        let target =
            DVector::from_fn(len, |index, _| dot(column(index), &self.last[1]) / lengths[index]);
        let weights = cosines.cholesky()?.solve(&target).component_div(&lengths);
        weights.iter().all(|weight| weight.is_finite()).then_some(weights)
    }
}
