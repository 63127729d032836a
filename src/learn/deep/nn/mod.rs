//! The online and the target network. This is the only module that uses dfdx.

mod autodiff;
mod cpu_networks;
pub(super) mod device;
#[cfg(any(test, feature = "cuda"))]
mod device_networks;
mod fault;
pub(super) mod layers;
pub(super) mod loss;
pub(super) mod networks;
#[cfg(test)]
mod tests;
#[cfg(any(test, feature = "cuda"))]
mod threaded_networks;
