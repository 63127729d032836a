//! A trained network.

use std::path::PathBuf;

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use r2mdp::prelude::*;

use crate::call::numbers;
use crate::failure::Result;

#[pyclass(frozen, from_py_object, module = "r2mdp._native")]
#[derive(Clone)]
pub struct Network(pub Agent);

#[pymethods]
impl Network {
    #[staticmethod]
    fn load(path: PathBuf) -> Result<Self> {
        Ok(Self(Agent::load(path)?))
    }

    fn save(&self, path: PathBuf) -> Result<()> {
        Ok(self.0.save(path)?)
    }

    fn q_values<'py>(&self, features: &Bound<'py, PyAny>) -> Result<Bound<'py, PyArray1<f64>>> {
        Ok(self.0.q_values(&numbers(features)?)?.into_pyarray(features.py()))
    }

    fn __eq__(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}
