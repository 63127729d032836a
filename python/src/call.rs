//! The keywords of one call. Each must be taken before the work starts, so that none is ignored.

use std::cell::Cell;
use std::str::FromStr;
use std::sync::Arc;

use numpy::{AllowTypeChange, PyArrayLike1, PyArrayMethods, PyReadonlyArray1};
use pyo3::conversion::FromPyObjectOwned;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict};
use r2mdp::learn::Schedule;

use crate::failure::{Failure, Result};
use crate::job::Job;

pub struct Call<'py> {
    pub job: Arc<Job>,
    keywords: Bound<'py, PyDict>,
    progress: Option<Bound<'py, PyAny>>,
    calls_python: Cell<bool>,
}

impl<'py> Call<'py> {
    pub fn new(keywords: &Bound<'py, PyDict>) -> Result<Self> {
        let (job, keywords) = (Arc::default(), keywords.copy()?);
        let call = Self { job, keywords, progress: None, calls_python: Cell::new(false) };
        Ok(Self { progress: call.take("progress")?, ..call })
    }

    fn take(&self, name: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        let value = self.keywords.get_item(name)?;
        value.iter().try_for_each(|_| self.keywords.del_item(name))?;
        Ok(value.filter(|value| !value.is_none()))
    }

    pub fn get<X: FromPyObjectOwned<'py>>(&self, name: &str) -> Result<Option<X>> {
        let extract = |value: Bound<'py, PyAny>| {
            let refuse = |cause: PyErr| {
                Failure::usage(format!("{name} cannot be {value:?}: {}", cause.value(value.py())))
            };
            value.extract::<X>().map_err(|cause| refuse(cause.into()))
        };
        self.take(name)?.map(extract).transpose()
    }

    pub fn required<X: FromPyObjectOwned<'py>>(&self, name: &str) -> Result<X> {
        self.get(name)?.ok_or_else(|| Failure::usage(format!("give {name}")))
    }

    /// For a flag or a list, which is false or empty unless it is given.
    pub fn or_default<X: FromPyObjectOwned<'py> + Default>(&self, name: &str) -> Result<X> {
        self.get(name).map(Option::unwrap_or_default)
    }

    pub fn choice<X: FromStr<Err = String>>(&self, name: &str) -> Result<Option<X>> {
        let parse =
            |text: String| text.parse().map_err(|why| Failure::usage(format!("{name}: {why}")));
        self.get(name)?.map(parse).transpose()
    }

    pub fn numbers(&self, name: &str) -> Result<Option<Vec<f64>>> {
        Ok(self.take(name)?.as_ref().map(numbers).transpose()?)
    }

    pub fn schedule(&self, name: &str) -> Result<Option<Schedule>> {
        let parse = |value: Bound<PyAny>| {
            let line =
                |_| value.extract().map(|(from, to, steps)| Schedule::linear(from, to, steps));
            let refuse = |_| {
                Failure::usage(format!("{name} must be a number, or a tuple (from, to, steps)"))
            };
            value.extract().map(Schedule::constant).or_else(line).map_err(refuse)
        };
        self.take(name)?.map(parse).transpose()
    }

    /// A Python object that the work will call.
    pub fn callback(&self, name: &str) -> Result<Option<Py<PyAny>>> {
        let callback = self.take(name)?.map(Bound::unbind);
        self.calls_python.update(|before| before || callback.is_some());
        Ok(callback)
    }

    /// Fails if a keyword is left. `what` names the kind of call, for the error.
    pub fn finish(&self, what: &str) -> Result<()> {
        let no = PyBool::new(self.keywords.py(), false);
        match self.keywords.iter().find(|(_, value)| !value.is_none() && !value.is(&*no)) {
            Some((name, _)) => Err(Failure::usage(format!("{what} takes no {name}"))),
            None => Ok(()),
        }
    }

    /// Runs the work, on every core if it `is_parallel`. Callbacks would only wait for each other there.
    pub fn run<X: Send + 'static>(
        &self,
        what: &str,
        is_parallel: bool,
        work: impl FnOnce(&Job) -> Result<X> + Send + 'static,
    ) -> Result<X> {
        self.finish(what)?;
        let calls_python = self.calls_python.get();
        let threads = usize::from(calls_python || !is_parallel);
        self.job.run(self.keywords.py(), (threads, calls_python), self.progress.as_ref(), work)
    }
}

pub fn numbers(list: &Bound<PyAny>) -> PyResult<Vec<f64>> {
    let array = list.extract::<PyArrayLike1<f64, AllowTypeChange>>()?;
    // A view would misread a stride that is no multiple of 8 bytes, so NumPy copies the array.
    let copied =
        |_| Ok(array.call_method0("copy")?.extract::<PyReadonlyArray1<f64>>()?.to_vec()?);
    array.to_vec().or_else(copied)
}

/// A dictionary of results.
macro_rules! results {
    ($py:expr, $($name:ident = $value:expr),* $(,)?) => {{
        let results = pyo3::types::PyDict::new($py);
        $(results.set_item(stringify!($name), $value)?;)*
        results
    }};
}

pub(crate) use results;
