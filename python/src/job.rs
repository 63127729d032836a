//! Work on another thread, while Python's own thread shows progress and waits for Ctrl-C.
//!
//! The library's callbacks cannot fail. A job that must stop therefore unwinds, as a panic does but silently.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use pyo3::prelude::*;
use r2mdp::problem::Warning;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::failure::{Failure, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// A job that has not stopped by then is left to stop by itself. It no longer calls Python.
const STOP_TIMEOUT: Duration = Duration::from_secs(1);
/// As on a main thread, so that a callback's recursion hits Python's limit first.
const STACK_BYTES: usize = 16 << 20;

#[derive(Default)]
pub struct Job {
    is_cancelled: AtomicBool,
    wants_status: AtomicBool,
    status: Mutex<Option<String>>,
    warnings: Mutex<Vec<Warning>>,
    /// Why a callback stopped the job.
    failure: Mutex<Option<Failure>>,
}

pub fn lock<X>(mutex: &Mutex<X>) -> MutexGuard<'_, X> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A new pool, of one thread for each core if `threads` is 0. Rayon's global one would hang after a fork.
pub fn thread_pool(threads: usize) -> Result<ThreadPool> {
    let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
    builder.build().map_err(|cause| r2mdp::Error::from(std::io::Error::other(cause)).into())
}

impl Job {
    pub fn warn(&self) -> impl FnMut(Warning) {
        |warning| lock(&self.warnings).push(warning)
    }

    /// Stops here if the job is cancelled. The `status` is written only when it is due to be shown.
    pub fn tick(&self, status: impl FnOnce() -> String) {
        self.stop_if_cancelled();
        if self.wants_status.load(Relaxed) {
            self.wants_status.store(false, Relaxed);
            *lock(&self.status) = Some(status());
        }
    }

    pub fn stop_if_cancelled(&self) {
        if self.is_cancelled.load(Relaxed) {
            panic::resume_unwind(Box::new(()));
        }
    }

    pub fn fail(&self, failure: Failure) -> ! {
        lock(&self.failure).get_or_insert(failure);
        self.is_cancelled.store(true, Relaxed);
        panic::resume_unwind(Box::new(()))
    }

    /// Calls a user's code. An exception stops the job, and is raised again in the thread that waits.
    pub fn call_python<X>(&self, call: impl FnOnce(Python) -> Result<X>) -> X {
        self.stop_if_cancelled();
        Python::attach(call).unwrap_or_else(|failure| self.fail(failure))
    }

    pub fn run<X: Send + 'static>(
        self: &Arc<Self>,
        py: Python,
        (threads, calls_python): (usize, bool),
        progress: Option<&Bound<PyAny>>,
        work: impl FnOnce(&Job) -> Result<X> + Send + 'static,
    ) -> Result<X> {
        let (job, (sender, receiver)) = (self.clone(), mpsc::channel());
        thread_pool(threads)?.spawn(move || {
            let guarded = || panic::catch_unwind(AssertUnwindSafe(|| work(&job)));
            // Python then keeps this thread's state, which it would otherwise make anew for each callback.
            let outcome =
                if calls_python { Python::attach(|py| py.detach(guarded)) } else { guarded() };
            sender.send(outcome).ok();
        });
        let receiver = Mutex::new(receiver);
        let receive = |timeout| py.detach(|| lock(&receiver).recv_timeout(timeout).ok());
        let outcome = loop {
            if let Some(outcome) = receive(POLL_INTERVAL) {
                break outcome;
            }
            if let Err(interruption) = py.check_signals().and_then(|()| self.report(py, progress)) {
                self.is_cancelled.store(true, Relaxed);
                receive(STOP_TIMEOUT);
                return Err(interruption.into());
            }
        };
        self.report(py, None)?;
        if let Some(failure) = lock(&self.failure).take() {
            return Err(failure);
        }
        outcome.unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
            Err(Failure::Named("InternalError", format!("this is a bug in r2mdp: {text}")))
        })
    }

    /// Shows the warnings so far, and the latest status.
    pub fn report(&self, py: Python, progress: Option<&Bound<PyAny>>) -> PyResult<()> {
        let (warnings, status) =
            (std::mem::take(&mut *lock(&self.warnings)), lock(&self.status).take());
        for warning in warnings {
            let errors = py.import("r2mdp._errors")?;
            errors.call_method1("warn", (warning.to_string(), warning.is_note()))?;
        }
        self.wants_status.store(true, Relaxed);
        progress
            .zip(status)
            .map_or(Ok(()), |(progress, status)| progress.call1((status,)).map(drop))
    }
}
