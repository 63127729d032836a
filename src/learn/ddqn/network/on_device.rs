//! Training with dfdx's operations alone, so that the weights never leave the device.

use dfdx::prelude::*;
use dfdx::tensor::Cache;
use dfdx::tensor_ops::{AdamConfig, Device};

use super::graph::{Graph, Matrix, failed};
use super::{Layers, Lesson, Networks, Parameters};
use crate::error::Result;
use crate::math::kernel::network::{ADAM_DECAYS, ADAM_EPSILON};

pub(super) struct OnDevice<D: Device<f32> + Cache> {
    graph: Graph<D>,
    online: Vec<Matrix<D>>,
    target: Vec<Matrix<D>>,
    /// dfdx's Adam takes raw buffers, which only its gradients give access to.
    moments: [Gradients<f32, D>; 2],
}

impl<D: Device<f32> + Cache> OnDevice<D> {
    pub(super) fn new(device: D, layers: &Layers, parameters: &Parameters) -> Result<Self> {
        let load = || -> Result<Self, D::Err> {
            let graph = Graph::new(device, layers)?;
            let (online, target) =
                (graph.upload(&parameters.online)?, graph.upload(&parameters.target)?);
            let mut moments = [0; 2].map(|_| Gradients::leaky());
            for (moment, saved) in moments.iter_mut().zip(&parameters.moments) {
                for (block, saved) in online.iter().zip(graph.upload(saved)?) {
                    // The gradient of ⟨block, saved⟩ is `saved`, as a raw buffer.
                    let product = block.leaky_trace().try_mul(saved)?.try_sum::<Rank0, _>()?;
                    let mut gradients = product.try_backward()?;
                    std::mem::swap(
                        moment.get_or_alloc_mut(block)?,
                        gradients.get_or_alloc_mut(block)?,
                    );
                }
            }
            Ok(Self { graph, online, target, moments })
        };
        load().map_err(failed)
    }

    fn q_values(&self, blocks: &[Matrix<D>], inputs: &Matrix<D>) -> Result<Vec<f32>> {
        Ok(self.graph.forward::<NoneTape>(blocks, inputs).map_err(failed)?.as_vec())
    }

    fn inputs(&self, inputs: &[f32]) -> Result<Matrix<D>> {
        self.graph.matrix(inputs, self.graph.layers.features()).map_err(failed)
    }

    fn descend(&mut self, lesson: &Lesson) -> Result<f32, D::Err> {
        let (loss, mut gradients) = self.graph.differentiate(&self.online, lesson)?;
        if loss.is_finite() {
            let (lr, count) = (lesson.learning_rate, lesson.count.try_into().unwrap_or(i32::MAX));
            let adam = AdamConfig { lr, betas: ADAM_DECAYS, eps: ADAM_EPSILON, weight_decay: None };
            let [means, squares] = &mut self.moments;
            for block in &mut self.online {
                let (mean, square) =
                    (means.get_or_alloc_mut(block)?, squares.get_or_alloc_mut(block)?);
                let gradient = gradients.get_or_alloc_mut(block)?;
                adam.try_update(count, block, mean, square, gradient)?;
            }
        }
        Ok(loss)
    }
}

impl<D: Device<f32> + Cache> Networks for OnDevice<D> {
    fn online(&mut self, inputs: &[f32]) -> Result<Vec<f32>> {
        self.q_values(&self.online, &self.inputs(inputs)?)
    }

    fn both(&mut self, inputs: &[f32]) -> Result<[Vec<f32>; 2]> {
        let inputs = self.inputs(inputs)?;
        Ok([self.q_values(&self.online, &inputs)?, self.q_values(&self.target, &inputs)?])
    }

    fn fit(&mut self, lesson: &Lesson) -> Result<f32> {
        self.descend(lesson).map_err(failed)
    }

    fn follow(&mut self, share: f32) -> Result<()> {
        let mut pairs = self.target.iter_mut().zip(&self.online);
        pairs
            .try_for_each(|(target, online)| target.try_axpy(1.0 - share, online, share))
            .map_err(failed)
    }

    fn parameters(&self) -> Result<Parameters> {
        let [online, target] = [&self.online, &self.target]
            .map(|blocks| blocks.iter().flat_map(|block| block.as_vec()).collect());
        let moments = (self.moments.each_ref()).map(|moment| {
            self.online.iter().flat_map(|block| moment.get(block).as_vec()).collect()
        });
        Ok(Parameters { online, target, moments })
    }
}
