//! Training on the processor: dfdx computes the gradient, and faster kernels do everything else.

use dfdx::tensor::{Cpu, CpuError};

use super::autodiff::Autodiff;
use super::fault::device_error;
use super::layers::Layers;
use super::loss::{Fit, Minibatch};
use super::networks::{AdamStep, Network, Networks, Parameters};
use crate::error::Result;
use crate::math::kernel::network::{adam, polyak_update};

pub(super) struct CpuNetworks {
    autodiff: Autodiff<Cpu>,
    parameters: Parameters,
}

impl CpuNetworks {
    pub(super) fn new(layers: &Layers, parameters: Parameters) -> Result<Self> {
        Ok(Self {
            autodiff: Autodiff::new(Cpu::default(), layers).map_err(device_error)?,
            parameters,
        })
    }

    fn weights(&self, network: Network) -> &[f32] {
        match network {
            Network::Online => &self.parameters.online,
            Network::Target => &self.parameters.target,
        }
    }

    fn try_gradient_step(&mut self, batch: &Minibatch, step: AdamStep) -> Result<Fit, CpuError> {
        let (Parameters { online, moments, .. }, autodiff) =
            (&mut self.parameters, &mut self.autodiff);
        let tensors = autodiff.upload(online)?;
        let q = autodiff.forward(&tensors, &autodiff.inputs(&batch.inputs)?)?;
        let (fit, slopes) = batch.fit(&q.as_vec(), autodiff.layers.actions());
        if !fit.loss.is_finite() {
            return Ok(fit);
        }
        let mut gradients = autodiff.backward(q, &slopes)?;
        let clipping = step.clipping(|| {
            tensors.iter().try_fold(0.0, |sum, tensor| {
                let entries = gradients.get_or_alloc_mut(tensor)?.iter();
                Ok::<_, CpuError>(sum + entries.map(|&x| f64::from(x).powi(2)).sum::<f64>())
            })
        })?;
        for (tensor, (_, span)) in tensors.iter().zip(autodiff.layers.tensors()) {
            let gradient = gradients.get_or_alloc_mut(tensor)?;
            if let Some(factor) = clipping {
                gradient.iter_mut().for_each(|x| *x *= factor);
            }
            let moments = moments.each_mut().map(|moment| &mut moment[span.clone()]);
            adam(step.learning_rate, step.count, gradient, &mut online[span], moments);
        }
        Ok(fit)
    }
}

impl Networks for CpuNetworks {
    fn q_values(&mut self, network: Network, inputs: &[f32]) -> Result<Vec<f32>> {
        Ok(self.autodiff.layers.forward(self.weights(network), inputs))
    }

    fn input_gradients(
        &mut self,
        network: Network,
        inputs: &[f32],
        weights: &[f32],
    ) -> Result<Vec<f32>> {
        let tensors = self.autodiff.upload(self.weights(network)).map_err(device_error)?;
        self.autodiff.input_gradients(&tensors, inputs, weights).map_err(device_error)
    }

    fn gradient_step(&mut self, batch: &Minibatch, step: AdamStep) -> Result<Fit> {
        self.try_gradient_step(batch, step).map_err(device_error)
    }

    fn polyak_update(&mut self, target_share: f32) -> Result<()> {
        polyak_update(&mut self.parameters.target, &self.parameters.online, target_share);
        Ok(())
    }

    fn parameters(&self) -> Result<Parameters> {
        Ok(self.parameters.clone())
    }
}
