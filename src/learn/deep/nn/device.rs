//! Choosing where the networks live.

use super::cpu_networks::CpuNetworks;
use super::layers::Layers;
use super::networks::{Networks, Parameters};
#[cfg(feature = "cuda")]
use super::{
    device_networks::DeviceNetworks, fault::opening_error, threaded_networks::ThreadedNetworks,
};
use crate::error::Result;

/// Where the networks are kept and trained.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// One thread of the processor.
    #[default]
    Cpu,
    /// The first NVIDIA GPU. It needs the feature `cuda`, and has run only on a stand-in for the driver.
    Cuda,
}

impl Device {
    pub(crate) fn load(
        self,
        layers: &Layers,
        parameters: Parameters,
    ) -> Result<Box<dyn Networks + Send>> {
        match self {
            Self::Cpu => Ok(Box::new(CpuNetworks::new(layers, parameters)?)),
            #[cfg(feature = "cuda")]
            Self::Cuda => {
                let layers = layers.clone();
                Ok(Box::new(ThreadedNetworks::new(move || {
                    let device = dfdx::tensor::Cuda::try_seed_from_u64(0).map_err(opening_error)?;
                    DeviceNetworks::new(device, &layers, &parameters)
                })?))
            }
            #[cfg(not(feature = "cuda"))]
            Self::Cuda => Err(crate::Error::unsupported(
                "this build cannot use a GPU: build r2mdp with `--features cuda`",
            )),
        }
    }
}
