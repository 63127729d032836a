//! The online and the target network, on a device.

mod graph;
mod layers;
mod on_cpu;
#[cfg(any(test, feature = "cuda"))]
mod on_device;
#[cfg(any(test, feature = "cuda"))]
mod on_thread;
#[cfg(test)]
mod tests;

pub(super) use layers::Layers;

use crate::error::Result;

/// Where the networks are kept and trained.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// One thread of the processor.
    #[default]
    Cpu,
    /// The first NVIDIA GPU. It needs the feature `cuda`, and has never been run.
    Cuda,
}

/// All that training changes, each laid out as [`Layers`] says.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Parameters {
    pub(super) online: Vec<f32>,
    pub(super) target: Vec<f32>,
    /// Adam's moving means of the gradient and of its square.
    pub(super) moments: [Vec<f32>; 2],
}

impl Parameters {
    pub(super) fn untrained(weights: Vec<f32>) -> Self {
        let moments = [0; 2].map(|_| vec![0.0; weights.len()]);
        Self { online: weights.clone(), target: weights, moments }
    }
}

/// What one update fits: for each row of `inputs`, one action's q-value to its target.
pub(super) struct Lesson<'a> {
    pub(super) inputs: &'a [f32],
    pub(super) actions: &'a [usize],
    pub(super) targets: &'a [f32],
    pub(super) learning_rate: f64,
    /// The updates so far, this one included.
    pub(super) count: u64,
}

pub(super) trait Networks {
    /// The online network's q-values for each row of `inputs`.
    fn online(&mut self, inputs: &[f32]) -> Result<Vec<f32>>;

    /// Those of the online and of the target network.
    fn both(&mut self, inputs: &[f32]) -> Result<[Vec<f32>; 2]>;

    /// Returns the mean squared error, and takes a step of Adam if that is finite.
    fn fit(&mut self, lesson: &Lesson) -> Result<f32>;

    /// Moves the target network this `share` of the way to the online one.
    fn follow(&mut self, share: f32) -> Result<()>;

    fn parameters(&self) -> Result<Parameters>;
}

impl Device {
    pub(super) fn load(
        self,
        layers: &Layers,
        parameters: Parameters,
    ) -> Result<Box<dyn Networks + Send>> {
        match self {
            Self::Cpu => Ok(Box::new(on_cpu::OnCpu::new(layers, parameters)?)),
            #[cfg(feature = "cuda")]
            Self::Cuda => {
                let layers = layers.clone();
                Ok(Box::new(on_thread::OnThread::new(move || {
                    let device = dfdx::tensor::Cuda::try_seed_from_u64(0).map_err(graph::failed)?;
                    on_device::OnDevice::new(device, &layers, &parameters)
                })?))
            }
            #[cfg(not(feature = "cuda"))]
            Self::Cuda => Err(crate::Error::unsupported(
                "this build cannot use a GPU: build r2mdp with `--features cuda`",
            )),
        }
    }
}
