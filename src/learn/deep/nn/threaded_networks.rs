//! Networks that stay on a thread of their own, because dfdx's CUDA device is not `Send`.

use std::sync::mpsc::{Sender, channel};

use super::fault::device_error;
use super::loss::{Fit, Minibatch};
use super::networks::{AdamStep, Network, Networks, Parameters};
use crate::error::Result;
use crate::panics;

type Request = Box<dyn FnOnce(&mut dyn Networks) + Send>;

/// Forwards each call to the networks' thread, and waits for the reply. The thread ends when this is
/// dropped.
pub(super) struct ThreadedNetworks(Sender<Request>);

impl ThreadedNetworks {
    pub(super) fn new<N: Networks>(
        make: impl FnOnce() -> Result<N> + Send + 'static,
    ) -> Result<Self> {
        let ((sender, requests), (startup_sender, startup)) = (channel::<Request>(), channel());
        std::thread::Builder::new().spawn(move || match without_panic(make) {
            Ok(mut networks) => {
                startup_sender.send(Ok(())).ok();
                requests.into_iter().for_each(|request| request(&mut networks));
            }
            Err(error) => drop(startup_sender.send(Err(error))),
        })?;
        startup.recv().map_err(device_error)?.map(|()| Self(sender))
    }

    fn call<X: Send + 'static>(
        &self,
        work: impl FnOnce(&mut dyn Networks) -> Result<X> + Send + 'static,
    ) -> Result<X> {
        let (reply_sender, reply) = channel();
        self.0
            .send(Box::new(move |networks| {
                drop(reply_sender.send(without_panic(|| work(networks))))
            }))
            .map_err(device_error)?;
        reply.recv().map_err(device_error)?
    }
}

impl Networks for ThreadedNetworks {
    fn prefetch(&mut self, inputs: &[f32], next_inputs: &[f32]) -> Result<()> {
        let (inputs, next_inputs) = (inputs.to_vec(), next_inputs.to_vec());
        self.call(move |networks| networks.prefetch(&inputs, &next_inputs))
    }

    fn q_values(&mut self, network: Network, inputs: &[f32]) -> Result<Vec<f32>> {
        let inputs = inputs.to_vec();
        self.call(move |networks| networks.q_values(network, &inputs))
    }

    fn input_gradients(
        &mut self,
        network: Network,
        inputs: &[f32],
        weights: &[f32],
    ) -> Result<Vec<f32>> {
        let (inputs, weights) = (inputs.to_vec(), weights.to_vec());
        self.call(move |networks| networks.input_gradients(network, &inputs, &weights))
    }

    fn gradient_step(&mut self, batch: &Minibatch, step: AdamStep) -> Result<Fit> {
        let batch = batch.clone();
        self.call(move |networks| networks.gradient_step(&batch, step))
    }

    fn polyak_update(&mut self, target_share: f32) -> Result<()> {
        self.call(move |networks| networks.polyak_update(target_share))
    }

    fn parameters(&self) -> Result<Parameters> {
        self.call(|networks| networks.parameters())
    }
}

/// dfdx panics on some of the driver's errors, as when there is no GPU.
fn without_panic<X>(work: impl FnOnce() -> Result<X>) -> Result<X> {
    panics::catch(work).map_err(device_error)?
}
