//! Networks that stay on a thread of their own, because dfdx's GPU cannot move between threads.

use std::sync::mpsc::{Sender, channel};

use super::graph::failed;
use super::{Lesson, Networks, Parameters};
use crate::error::Result;

type Errand = Box<dyn FnOnce(&mut dyn Networks) + Send>;

/// The thread ends when this is dropped.
pub(super) struct OnThread(Sender<Errand>);

impl OnThread {
    pub(super) fn new<N: Networks>(
        make: impl FnOnce() -> Result<N> + Send + 'static,
    ) -> Result<Self> {
        let ((sender, errands), (report, made)) = (channel::<Errand>(), channel());
        std::thread::Builder::new().spawn(move || match make() {
            Ok(mut networks) => {
                report.send(Ok(())).ok();
                errands.into_iter().for_each(|errand| errand(&mut networks));
            }
            Err(error) => drop(report.send(Err(error))),
        })?;
        made.recv().map_err(failed)?.map(|()| Self(sender))
    }

    fn ask<X: Send + 'static>(
        &self,
        work: impl FnOnce(&mut dyn Networks) -> Result<X> + Send + 'static,
    ) -> Result<X> {
        let (reply, answer) = channel();
        self.0.send(Box::new(move |networks| drop(reply.send(work(networks))))).map_err(failed)?;
        answer.recv().map_err(failed)?
    }
}

impl Networks for OnThread {
    fn online(&mut self, inputs: &[f32]) -> Result<Vec<f32>> {
        let inputs = inputs.to_vec();
        self.ask(move |networks| networks.online(&inputs))
    }

    fn both(&mut self, inputs: &[f32]) -> Result<[Vec<f32>; 2]> {
        let inputs = inputs.to_vec();
        self.ask(move |networks| networks.both(&inputs))
    }

    fn fit(&mut self, lesson: &Lesson) -> Result<f32> {
        let Lesson { inputs, actions, targets, learning_rate, count } = *lesson;
        let owned = (inputs.to_vec(), actions.to_vec(), targets.to_vec());
        self.ask(move |networks| {
            let (inputs, actions, targets) = &owned;
            networks.fit(&Lesson { inputs, actions, targets, learning_rate, count })
        })
    }

    fn follow(&mut self, share: f32) -> Result<()> {
        self.ask(move |networks| networks.follow(share))
    }

    fn parameters(&self) -> Result<Parameters> {
        self.ask(|networks| networks.parameters())
    }
}
