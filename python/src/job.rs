//! Work on another thread, while Python's own thread shows progress and waits for Ctrl-C.
//!
//! The library's callbacks cannot fail. A job that must stop therefore unwinds, as a panic does but silently.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;
use std::{process, thread};

use pyo3::exceptions::PySystemExit;
use pyo3::prelude::*;
use r2mdp::problem::Warning;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::failure::{Failure, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// A job that has not stopped by then is left to stop by itself. It starts no more callbacks.
const STOP_TIMEOUT: Duration = Duration::from_secs(1);
/// As on a main thread, so that a callback's recursion hits Python's limit first.
const STACK_BYTES: usize = 16 << 20;

/// How many times the interpreter's exit waits for [`POLL_INTERVAL`].
const MAX_POLLS_AT_EXIT: usize = 600;

static IS_EXITING: AtomicBool = AtomicBool::new(false);
/// The process of each running job that calls Python. A forked process has copies, but not their threads.
static CALLING_PYTHON: Mutex<Vec<u32>> = Mutex::new(Vec::new());

/// Stops every job, and waits for its callback. The interpreter's exit would kill that thread, which aborts.
#[pyfunction]
pub fn stop_jobs(py: Python) -> PyResult<()> {
    IS_EXITING.store(true, Relaxed);
    for _ in (0..MAX_POLLS_AT_EXIT).take_while(|_| lock(&CALLING_PYTHON).contains(&process::id())) {
        py.detach(|| thread::sleep(POLL_INTERVAL));
        py.check_signals()?;
    }
    // A later exit handler may start a job of its own.
    IS_EXITING.store(false, Relaxed);
    Ok(())
}

/// Python keeps this thread's state meanwhile, which it would otherwise make anew for each callback.
fn with_thread_state<X: Send>(work: impl FnOnce() -> X + Send) -> X {
    lock(&CALLING_PYTHON).push(process::id());
    let outcome = Python::attach(|py| py.detach(work));
    // A process's own entries come after any that it inherited.
    lock(&CALLING_PYTHON).pop();
    outcome
}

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
        if IS_EXITING.load(Relaxed) {
            self.fail(Failure::Python(PySystemExit::new_err(())));
        } else if self.is_cancelled.load(Relaxed) {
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
            let outcome = if calls_python { with_thread_state(guarded) } else { guarded() };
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
