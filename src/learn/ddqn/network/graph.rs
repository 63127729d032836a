//! A network as dfdx tensors on any device, and the gradient of its loss.

use std::fmt::Display;

use dfdx::prelude::*;
use dfdx::tensor::Cache;
use dfdx::tensor_ops::Device;

use super::{Layers, Lesson};
use crate::error::{Error, ErrorKind};

pub(super) type Matrix<D, Tape = NoneTape> = Tensor<(usize, usize), f32, D, Tape>;

pub(super) fn failed(cause: impl Display) -> Error {
    ErrorKind::Solver(format!("the device failed: {cause}")).into()
}

/// A device that keeps its buffers from one update to the next.
pub(super) struct Graph<D: Device<f32> + Cache> {
    device: D,
    pub(super) layers: Layers,
}

impl<D: Device<f32> + Cache> Graph<D> {
    pub(super) fn new(device: D, layers: &Layers) -> Result<Self, D::Err> {
        device.try_enable_cache()?;
        Ok(Self { device, layers: layers.clone() })
    }

    /// A copy, since a vector that is moved in would join the cache, and the cache would grow forever.
    pub(super) fn matrix(&self, entries: &[f32], columns: usize) -> Result<Matrix<D>, D::Err> {
        let mut matrix: Matrix<D> =
            self.device.try_zeros_like(&(entries.len() / columns, columns))?;
        matrix.copy_from(entries);
        Ok(matrix)
    }

    /// One tensor for each of the layers' blocks.
    pub(super) fn upload(&self, weights: &[f32]) -> Result<Vec<Matrix<D>>, D::Err> {
        self.layers.blocks().map(|(shape, span)| self.matrix(&weights[span], shape.1)).collect()
    }

    pub(super) fn forward<Record: Tape<f32, D>>(
        &self,
        blocks: &[Matrix<D>],
        inputs: &Matrix<D>,
    ) -> Result<Matrix<D, Record>, D::Err> {
        let ones: Matrix<D> = self.device.try_ones_like(&(inputs.shape().0, 1))?;
        let mut signal = inputs.retaped::<Record>();
        for (depth, [matrix, bias]) in blocks.as_chunks().0.iter().enumerate() {
            if depth > 0 {
                signal = signal.try_relu()?;
            }
            // A product with ones is faster than dfdx's broadcast.
            let biases = ones.retaped::<Record>().try_matmul(bias.clone())?;
            signal = add_in_place(signal.try_matmul(matrix.clone())?, biases)?;
        }
        Ok(signal)
    }

    /// The lesson's mean squared error, and its gradient in each of the `blocks`.
    pub(super) fn differentiate(
        &self,
        blocks: &[Matrix<D>],
        lesson: &Lesson,
    ) -> Result<(f32, Gradients<f32, D>), D::Err> {
        let (rows, actions) = (lesson.actions.len(), self.layers.actions());
        let [mut taken, mut wanted] = [0; 2].map(|_| vec![0.0; rows * actions]);
        for (row, (&action, &target)) in lesson.actions.iter().zip(lesson.targets).enumerate() {
            (taken[row * actions + action], wanted[row * actions + action]) = (1.0, target);
        }
        let inputs = self.matrix(lesson.inputs, self.layers.features())?;
        let q = self.forward::<OwnedTape<f32, D>>(blocks, &inputs)?;
        let errors =
            q.try_mul(self.matrix(&taken, actions)?)?.try_sub(self.matrix(&wanted, actions)?)?;
        let loss = errors.try_square()?.try_sum::<Rank0, _>()?.try_div(rows as f32)?;
        Ok((loss.as_vec()[0], loss.try_backward()?))
    }
}

/// dfdx's own sum works out an index for each entry, which takes a tenth of an update.
fn add_in_place<D: Device<f32>, Record: Tape<f32, D>>(
    sum: Matrix<D, Record>,
    term: Matrix<D, Record>,
) -> Result<Matrix<D, Record>, D::Err> {
    let ((mut sum, tape), (term, term_tape)) = (sum.split_tape(), term.split_tape());
    sum.try_axpy(1.0, &term, 1.0)?;
    // The sum keeps its id, and so its gradient, which is also the term's.
    let (mut tape, result) = (tape.merge(term_tape), sum.clone());
    tape.add_backward_op(move |gradients| {
        let gradient = gradients.get_or_alloc_mut(&result)?.clone();
        *gradients.get_or_alloc_mut(&term)? = gradient;
        Ok(())
    });
    Ok(sum.put_tape(tape))
}

impl<D: Device<f32> + Cache> Drop for Graph<D> {
    fn drop(&mut self) {
        // dfdx never frees its cache by itself. A device that fails now has nothing left to lose.
        self.device.try_disable_cache().ok();
    }
}
