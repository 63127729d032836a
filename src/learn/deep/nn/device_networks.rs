//! Training with dfdx's operations alone, so that the weights never leave the device.
//!
//! Each upload and each wait for a result costs more than the work on a small network. So one trip runs both
//! networks on a batch's observations and next observations, and keeps the record for the gradient.

use dfdx::prelude::*;
use dfdx::tensor_ops::AdamConfig;

use super::autodiff::{Autodiff, Backend, Matrix, Traced};
use super::fault::device_error;
use super::layers::Layers;
use super::loss::{Fit, Minibatch};
use super::networks::{AdamStep, Network, Networks, Parameters};
use crate::error::Result;
use crate::math::kernel::network::{ADAM_DECAYS, ADAM_EPSILON};

pub(super) struct DeviceNetworks<D: Backend> {
    online: Vec<Matrix<D>>,
    target: Vec<Matrix<D>>,
    /// dfdx's Adam takes raw buffers, and `Gradients` is the only type that gives access to those.
    moments: [Gradients<f32, D>; 2],
    /// Products with these move q-values to the left and the right half of a row that is twice as long.
    halves: [Matrix<D>; 2],
    /// It is dropped whenever the weights change.
    prefetched: Option<Prefetched<D>>,
    autodiff: Autodiff<D>,
}

/// Both networks' answers for a batch's inputs, followed by its next inputs.
struct Prefetched<D: Backend> {
    inputs: [Vec<f32>; 2],
    online: Vec<f32>,
    target: Vec<f32>,
    traced: Traced<D>,
}

impl<D: Backend> DeviceNetworks<D> {
    pub(super) fn new(device: D, layers: &Layers, parameters: &Parameters) -> Result<Self> {
        let load = || -> Result<Self, D::Err> {
            let autodiff = Autodiff::new(device, layers)?;
            let (online, target) =
                (autodiff.upload(&parameters.online)?, autodiff.upload(&parameters.target)?);
            let mut moments = [0; 2].map(|_| Gradients::leaky());
            for (moment, saved) in moments.iter_mut().zip(&parameters.moments) {
                for (tensor, (_, span)) in online.iter().zip(layers.tensors()) {
                    // The gradient of ⟨tensor, saved⟩ is `saved`, as a raw buffer.
                    let mut gradients = autodiff.backward(tensor.leaky_trace(), &saved[span])?;
                    std::mem::swap(
                        moment.get_or_alloc_mut(tensor)?,
                        gradients.get_or_alloc_mut(tensor)?,
                    );
                }
            }
            let (actions, width) = (layers.actions(), 2 * layers.actions());
            let half = |first: usize| {
                let entry = |index: usize| f32::from(index % width == first + index / width);
                autodiff.device.matrix(&Vec::from_iter((0..actions * width).map(entry)), width)
            };
            let halves = [half(0)?, half(actions)?];
            Ok(Self { online, target, moments, halves, prefetched: None, autodiff })
        };
        load().map_err(device_error)
    }

    fn fetch(&mut self, inputs: [&[f32]; 2]) -> Result<Prefetched<D>, D::Err> {
        let (autodiff, [left, right]) = (&mut self.autodiff, &self.halves);
        let rows = autodiff.inputs(&inputs.concat())?;
        let traced: Traced<D> = autodiff.forward(&self.online, &rows)?;
        let mut both = traced.retaped::<NoneTape>().try_matmul(left.clone())?;
        let target: Matrix<D> = autodiff.forward(&self.target, &rows)?;
        both.try_axpy(1.0, &target.try_matmul(right.clone())?, 1.0)?;
        let both = both.as_vec();
        let [online, target] = [0, 1].map(|half| {
            both.chunks(autodiff.layers.actions())
                .skip(half)
                .step_by(2)
                .flatten()
                .copied()
                .collect()
        });
        Ok(Prefetched { inputs: inputs.map(<[f32]>::to_vec), online, target, traced })
    }

    fn prefetched_q(&self, network: Network, inputs: &[f32]) -> Option<Vec<f32>> {
        let (known, layers) = (self.prefetched.as_ref()?, &self.autodiff.layers);
        let q = if network == Network::Online { &known.online } else { &known.target };
        let (first, next) =
            q.split_at(known.inputs[0].len() / layers.features() * layers.actions());
        known.inputs.iter().zip([first, next]).find(|it| it.0 == inputs).map(|it| it.1.to_vec())
    }

    fn try_gradient_step(&mut self, batch: &Minibatch, step: AdamStep) -> Result<Fit, D::Err> {
        let known = self.prefetched.take().filter(|known| known.inputs[0] == batch.inputs);
        let known = known.map_or_else(|| self.fetch([&batch.inputs, &[]]), Ok)?;
        let (fit, slopes) = batch.fit(&known.online, self.autodiff.layers.actions());
        if !fit.loss.is_finite() {
            return Ok(fit);
        }
        let mut gradients = self.autodiff.backward(known.traced, &slopes)?;
        if let Some(factor) = step.clipping(|| self.squared_norm(&gradients))? {
            // dfdx cannot scale a raw buffer, so the gradient is computed again from scaled slopes.
            let inputs = self.autodiff.inputs(&known.inputs.concat())?;
            let traced = self.autodiff.forward(&self.online, &inputs)?;
            gradients = self
                .autodiff
                .backward(traced, &Vec::from_iter(slopes.iter().map(|x| factor * x)))?;
        }
        let (lr, count) = (step.learning_rate, step.count.try_into().unwrap_or(i32::MAX));
        let adam = AdamConfig { lr, betas: ADAM_DECAYS, eps: ADAM_EPSILON, weight_decay: None };
        let [means, squares] = &mut self.moments;
        for tensor in &mut self.online {
            let (mean, square) =
                (means.get_or_alloc_mut(tensor)?, squares.get_or_alloc_mut(tensor)?);
            let gradient = gradients.get_or_alloc_mut(tensor)?;
            adam.try_update(count, tensor, mean, square, gradient)?;
        }
        Ok(fit)
    }

    fn squared_norm(&self, gradients: &Gradients<f32, D>) -> Result<f64, D::Err> {
        let mut total: Matrix<D> = self.autodiff.device.try_zeros_like(&(1, 1))?;
        for gradient in self.online.iter().map(|tensor| gradients.get(tensor)) {
            let len = gradient.shape().num_elements();
            let row: Matrix<D> = gradient.clone().try_reshape_like(&(1, len))?;
            total.try_axpy(1.0, &row.try_matmul(gradient.try_reshape_like(&(len, 1))?)?, 1.0)?;
        }
        Ok(total.as_vec()[0].into())
    }
}

impl<D: Backend> Networks for DeviceNetworks<D> {
    fn prefetch(&mut self, inputs: &[f32], next_inputs: &[f32]) -> Result<()> {
        self.prefetched = Some(self.fetch([inputs, next_inputs]).map_err(device_error)?);
        Ok(())
    }

    fn q_values(&mut self, network: Network, inputs: &[f32]) -> Result<Vec<f32>> {
        if let Some(q) = self.prefetched_q(network, inputs) {
            return Ok(q);
        }
        let tensors = if network == Network::Online { &self.online } else { &self.target };
        let inputs = self.autodiff.inputs(inputs).map_err(device_error)?;
        Ok(self.autodiff.forward::<NoneTape>(tensors, &inputs).map_err(device_error)?.as_vec())
    }

    fn input_gradients(
        &mut self,
        network: Network,
        inputs: &[f32],
        weights: &[f32],
    ) -> Result<Vec<f32>> {
        let tensors = if network == Network::Online { &self.online } else { &self.target };
        self.autodiff.input_gradients(tensors, inputs, weights).map_err(device_error)
    }

    fn gradient_step(&mut self, batch: &Minibatch, step: AdamStep) -> Result<Fit> {
        self.try_gradient_step(batch, step).map_err(device_error)
    }

    fn polyak_update(&mut self, target_share: f32) -> Result<()> {
        self.prefetched = None;
        let mut pairs = self.target.iter_mut().zip(&self.online);
        pairs
            .try_for_each(|(target, online)| {
                target.try_axpy(1.0 - target_share, online, target_share)
            })
            .map_err(device_error)
    }

    fn parameters(&self) -> Result<Parameters> {
        let [online, target] = [&self.online, &self.target]
            .map(|tensors| tensors.iter().flat_map(|tensor| tensor.as_vec()).collect());
        let moments = (self.moments.each_ref()).map(|moment| {
            self.online.iter().flat_map(|tensor| moment.get(tensor).as_vec()).collect()
        });
        Ok(Parameters { online, target, moments })
    }
}
