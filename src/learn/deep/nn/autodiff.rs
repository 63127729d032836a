//! A network as dfdx tensors on any device, and its gradients.

use std::collections::BTreeMap;

use dfdx::prelude::*;
use dfdx::tensor::Cache;
use dfdx::tensor_ops::Device;

use super::layers::Layers;

/// The most sizes of batch whose column of ones is kept.
const MAX_KEPT_SIZES: usize = 16;

pub(super) type Matrix<D, Tape = NoneTape> = Tensor<(usize, usize), f32, D, Tape>;
/// A matrix with the record of how it was computed.
pub(super) type Traced<D> = Matrix<D, OwnedTape<f32, D>>;

/// A dfdx device.
pub(super) trait Backend: Device<f32> + Cache {
    /// Copies `entries` to the device, as rows of this many `columns`.
    fn matrix(&self, entries: &[f32], columns: usize) -> Result<Matrix<Self>, Self::Err>;
}

impl Backend for Cpu {
    // A vector that was moved there would join the cache, and the cache would grow forever.
    fn matrix(&self, entries: &[f32], columns: usize) -> Result<Matrix<Self>, Self::Err> {
        let mut matrix: Matrix<Self> = self.try_zeros_like(&(entries.len() / columns, columns))?;
        matrix.copy_from(entries);
        Ok(matrix)
    }
}

#[cfg(feature = "cuda")]
impl Backend for Cuda {
    // Unlike `copy_from`, this does not wait for the device.
    fn matrix(&self, entries: &[f32], columns: usize) -> Result<Matrix<Self>, Self::Err> {
        self.try_tensor_from_vec(entries.to_vec(), (entries.len() / columns, columns))
    }
}

/// A dfdx device with its cache enabled, so that buffers are reused from one update to the next.
pub(super) struct Autodiff<D: Backend> {
    pub(super) device: D,
    pub(super) layers: Layers,
    /// A column of ones for each number of rows, which spares an upload.
    ones: BTreeMap<usize, Matrix<D>>,
}

impl<D: Backend> Autodiff<D> {
    pub(super) fn new(device: D, layers: &Layers) -> Result<Self, D::Err> {
        device.try_enable_cache()?;
        Ok(Self { device, layers: layers.clone(), ones: BTreeMap::new() })
    }

    /// Copies the weights to the device, as a tensor for each layer's matrix and one for its bias.
    pub(super) fn upload(&self, weights: &[f32]) -> Result<Vec<Matrix<D>>, D::Err> {
        let upload =
            |(shape, span): ((usize, usize), _)| self.device.matrix(&weights[span], shape.1);
        self.layers.tensors().map(upload).collect()
    }

    pub(super) fn inputs(&self, inputs: &[f32]) -> Result<Matrix<D>, D::Err> {
        self.device.matrix(inputs, self.layers.features())
    }

    pub(super) fn forward<Recorder: Tape<f32, D>>(
        &mut self,
        tensors: &[Matrix<D>],
        inputs: &Matrix<D>,
    ) -> Result<Matrix<D, Recorder>, D::Err> {
        let ones = self.ones(inputs.shape().0)?;
        let mut activations = inputs.retaped::<Recorder>();
        for (depth, [matrix, bias]) in tensors.as_chunks().0.iter().enumerate() {
            if depth > 0 {
                activations = activations.try_relu()?;
            }
            // A product with ones is faster than dfdx's broadcast.
            let biases = ones.retaped::<Recorder>().try_matmul(bias.clone())?;
            activations = add_in_place(activations.try_matmul(matrix.clone())?, biases)?;
        }
        Ok(activations)
    }

    /// The gradients of ⟨`outputs`, `slopes`⟩. On a GPU, a matrix product needs fewer uploads than a sum.
    pub(super) fn backward(
        &self,
        outputs: Traced<D>,
        slopes: &[f32],
    ) -> Result<Gradients<f32, D>, D::Err> {
        let row = outputs.try_reshape_like(&(1, slopes.len()))?;
        row.try_matmul(self.device.matrix(slopes, 1)?)?.try_reshape_like(&())?.try_backward()
    }

    /// For each row, the gradient of ⟨`weights`, q-values⟩ with respect to the inputs.
    pub(super) fn input_gradients(
        &mut self,
        tensors: &[Matrix<D>],
        inputs: &[f32],
        weights: &[f32],
    ) -> Result<Vec<f32>, D::Err> {
        let inputs = self.inputs(inputs)?;
        let q = self.forward(tensors, &inputs)?;
        Ok(self.backward(q, weights)?.get(&inputs).as_vec())
    }

    fn ones(&mut self, rows: usize) -> Result<Matrix<D>, D::Err> {
        if let Some(ones) = self.ones.get(&rows) {
            return Ok(ones.clone());
        }
        // A target that asks about ever new numbers of rows would fill the device's cache too.
        if self.ones.len() >= MAX_KEPT_SIZES {
            self.ones.clear();
            self.device.try_empty_cache()?;
        }
        let ones: Matrix<D> = self.device.try_ones_like(&(rows, 1))?;
        self.ones.insert(rows, ones.clone());
        Ok(ones)
    }
}

/// Adds two matrices. dfdx's own addition computes an index for each entry, which takes a tenth of the
/// time of an update.
fn add_in_place<D: Device<f32>, Recorder: Tape<f32, D>>(
    sum: Matrix<D, Recorder>,
    term: Matrix<D, Recorder>,
) -> Result<Matrix<D, Recorder>, D::Err> {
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

impl<D: Backend> Drop for Autodiff<D> {
    fn drop(&mut self) {
        // dfdx never frees its cache by itself. An error is ignored, since the device is being dropped.
        self.device.try_disable_cache().ok();
    }
}
