//! Playing a network or a table, with the usual physics or with changed ones.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use r2mdp::env::Noisy;
use r2mdp::experiment::{Stress, Trial};
use r2mdp::prelude::*;

use crate::call::{Call, results};
use crate::erased::AnyEnvironment;
use crate::failure::Result;
use crate::gymnasium::needs_chosen_state;
use crate::network::Network;
use crate::task::Task;

type Played = Noisy<AnyEnvironment>;

#[derive(FromPyObject)]
pub enum Player {
    Network(Network),
    /// The actions' probabilities in each state. The state's number is then the only feature.
    Table(Vec<Vec<f64>>),
}

impl Player {
    fn act(
        &self,
        task: &Played,
        state: &<Played as Environment>::State,
        random: &mut Random,
    ) -> r2mdp::Result<usize> {
        match self {
            Self::Network(network) => network.0.act(task, state),
            Self::Table(table) => {
                let mut number = [0.0];
                task.observe(state, &mut number);
                Ok(random.pick(&table[number[0] as usize]))
            }
        }
    }
}

#[pyfunction]
pub fn play<'py>(
    player: Player,
    keywords: &Bound<'py, PyDict>,
) -> Result<Bound<'py, PyArray1<f64>>> {
    let call = Call::new(keywords)?;
    let task = Noisy::new(Task::new(&call)?.environment);
    let (episodes, seed) = (call.required("episodes")?, call.required("seed")?);
    let totals = call.run("playing", false, move |job| {
        Ok(env::play(&task, episodes, seed, |state, random| {
            job.stop_if_cancelled();
            player.act(&task, state, random)
        })?)
    })?;
    Ok(totals.into_pyarray(keywords.py()))
}

/// Also draws the result at `picture`, if that is given.
#[pyfunction]
pub fn stress<'py>(player: Player, keywords: &Bound<'py, PyDict>) -> Result<Bound<'py, PyDict>> {
    let (call, py) = (Call::new(keywords)?, keywords.py());
    let Task { environment, is_gymnasium, .. } = Task::new(&call)?;
    let (axes, shock_at) =
        (call.required::<Vec<(String, Vec<f64>)>>("vary")?, call.or_default("shock_at")?);
    if is_gymnasium && shock_at > 0 {
        return Err(needs_chosen_state("shock_at goes on from a state under other physics"));
    }
    let stress = Stress::new()
        .shock_at(shock_at)
        .episodes(call.required("episodes")?)
        .seed(call.required("seed")?);
    let stress = axes.into_iter().fold(stress, |stress, (name, values)| stress.vary(&name, values));
    let picture: Option<PathBuf> = call.get("picture")?;
    let stressed = call.run("a stress test", true, move |job| {
        let steps = AtomicU64::new(0);
        let stressed = stress.run(&Noisy::new(environment), |task, state, random| {
            let step = steps.fetch_add(1, Ordering::Relaxed);
            job.tick(|| format!("step {step}"));
            player.act(task, state, random)
        })?;
        picture.map(|path| stressed.plot(path)).transpose()?;
        Ok(stressed)
    })?;
    let column = |of: fn(&Trial) -> f64| PyArray1::from_iter(py, stressed.trials().iter().map(of));
    Ok(results!(
        py,
        mean_return = column(|trial| trial.mean_return),
        standard_error = column(|trial| trial.standard_error.unwrap_or(f64::NAN)),
        least_return = column(|trial| trial.least_return),
    ))
}

/// Saves a picture that was drawn earlier.
#[pyfunction]
pub fn write_whole(path: PathBuf, bytes: &[u8]) -> Result<()> {
    Ok(io::write_whole(&path, |out| out.write_all(bytes))?)
}
