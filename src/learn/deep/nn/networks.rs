//! What the training loop needs from the online and the target network, on any device.

use super::loss::{Fit, Minibatch};
use crate::error::Result;

/// One of a learner's two networks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Network {
    /// The one that is being trained.
    Online,
    /// Its delayed copy.
    Target,
}

/// Everything that training changes. Each vector is laid out as `Layers` describes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Parameters {
    pub(crate) online: Vec<f32>,
    pub(crate) target: Vec<f32>,
    /// Adam's moving averages of the gradient and of its square.
    pub(crate) moments: [Vec<f32>; 2],
}

impl Parameters {
    pub(crate) fn untrained(weights: Vec<f32>) -> Self {
        let moments = [0; 2].map(|_| vec![0.0; weights.len()]);
        Self { online: weights.clone(), target: weights, moments }
    }
}

/// The settings of one step of Adam.
#[derive(Clone, Copy)]
pub(crate) struct AdamStep {
    pub(crate) learning_rate: f64,
    /// It counts the steps from 1.
    pub(crate) count: u64,
    pub(crate) max_gradient_norm: Option<f64>,
}

impl AdamStep {
    /// What a gradient must be multiplied by, if it is too long. `squares` gives its squared norm.
    pub(super) fn clipping<E>(
        &self,
        squares: impl FnOnce() -> Result<f64, E>,
    ) -> Result<Option<f32>, E> {
        let Some(limit) = self.max_gradient_norm else { return Ok(None) };
        let norm = squares()?.sqrt();
        Ok((norm > limit).then_some((limit / norm) as f32))
    }
}

pub(crate) trait Networks {
    /// Says that an update is about to train on `inputs`, and will likely ask about `next_inputs`. A device
    /// can then answer all of that in one trip.
    fn prefetch(&mut self, _inputs: &[f32], _next_inputs: &[f32]) -> Result<()> {
        Ok(())
    }

    /// The q-values for each row of `inputs`.
    fn q_values(&mut self, network: Network, inputs: &[f32]) -> Result<Vec<f32>>;

    /// For each row, the gradient of ⟨`weights`, q-values⟩ with respect to the inputs.
    fn input_gradients(
        &mut self,
        network: Network,
        inputs: &[f32],
        weights: &[f32],
    ) -> Result<Vec<f32>>;

    /// Returns how well the online network fits the batch. If its loss is finite, it also takes the step.
    fn gradient_step(&mut self, batch: &Minibatch, step: AdamStep) -> Result<Fit>;

    /// Moves the target network this fraction of the way to the online network.
    fn polyak_update(&mut self, target_share: f32) -> Result<()>;

    fn parameters(&self) -> Result<Parameters>;
}
