//! The compiled part of the Python package. It only converts and calls: `r2mdp::problem` has the defaults and
//! the checks, and the package's Python files have the interface that users see.
//!
//! Each function takes a dictionary of keywords, of which `call` hands out the values. `specs` turns them into
//! a description, and `job` runs the work on another thread. A number for each pair is one flat array.

mod call;
mod erased;
mod failure;
mod gymnasium;
mod job;
mod laws;
mod learning;
mod model;
mod network;
mod planning;
mod plug_ins;
mod rows;
mod specs;
mod stress;
mod task;
mod training;

/// It asks for huge pages, as NumPy does. With small ones, page faults take half the time of copying a model.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        job::stop_jobs,
        laws::check_laws,
        learning::{learn, learn_in_environment},
        model::Model,
        network::Network,
        planning::{plan, plan_from_log},
        rows::worst_case,
        stress::{play, stress, write_whole},
        training::{draw_history, train},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
