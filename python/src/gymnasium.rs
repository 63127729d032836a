//! A Gymnasium environment as one of the library's.
//!
//! The library passes states to `step`, but Gymnasium keeps the state inside the environment. So each episode
//! borrows an instance of its own, and only its latest state can be stepped.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use r2mdp::prelude::*;

use crate::call::{Call, numbers};
use crate::erased::map_state;
use crate::failure::{Failure, Result};
use crate::job::{Job, lock};

const NO_CHOSEN_STATE: &str = "a Gymnasium environment cannot be stepped from a chosen state";

pub fn needs_chosen_state(what: &str) -> Failure {
    Failure::usage(format!("{what}, but {NO_CHOSEN_STATE}"))
}

type IdleInstances = Arc<Mutex<Vec<Py<PyAny>>>>;

/// What all instances have in common.
struct Description {
    job: Arc<Job>,
    /// Makes an instance with some parameters.
    make: Py<PyAny>,
    actions: usize,
    ranges: Vec<Option<(f64, f64)>>,
    time_limit: Option<u64>,
}

#[derive(Clone)]
pub struct Gymnasium {
    description: Arc<Description>,
    parameters: BTreeMap<String, f64>,
    idle: IdleInstances,
}

struct Episode {
    instance: Option<Py<PyAny>>,
    steps: AtomicU64,
    idle: IdleInstances,
}

impl Drop for Episode {
    fn drop(&mut self) {
        lock(&self.idle).extend(self.instance.take());
    }
}

pub struct State {
    episode: Arc<Episode>,
    steps: u64,
    features: Vec<f64>,
}

impl Gymnasium {
    /// The call's environment, unless it names a built-in task.
    pub fn new(call: &Call) -> Result<Option<Self>> {
        let Some(make) = call.callback("make")? else { return Ok(None) };
        let (actions, ranges, time_limit) = call.required("description")?;
        let description =
            Arc::new(Description { job: call.job.clone(), make, actions, ranges, time_limit });
        Ok(Some(Self { description, parameters: BTreeMap::new(), idle: Arc::default() }))
    }

    fn features_of(&self, observation: &Bound<PyAny>) -> Result<Vec<f64>> {
        let (features, expected) = (numbers(observation)?, self.features());
        match features.len() {
            found if found == expected => Ok(features),
            found => Err(Failure::input(format!(
                "an observation has {found} features, but its space has {expected}"
            ))),
        }
    }
}

impl Environment for Gymnasium {
    type State = State;

    fn actions(&self) -> usize {
        self.description.actions
    }

    fn start(&self, random: &mut Random) -> State {
        // Some environments take only seeds that fit in 31 bits.
        let (seed, idle) = (random.bits() >> 33, lock(&self.idle).pop());
        self.description.job.call_python(|py| {
            let instance =
                idle.map_or_else(|| self.description.make.call1(py, (&self.parameters,)), Ok)?;
            let features = self.features_of(&instance.bind(py).call_method1("reset", (seed,))?)?;
            let episode = Episode {
                instance: Some(instance),
                steps: AtomicU64::new(0),
                idle: self.idle.clone(),
            };
            Ok(State { episode: Arc::new(episode), steps: 0, features })
        })
    }

    fn step(
        &self,
        State { episode, steps, .. }: &State,
        action: usize,
        _: &mut Random,
    ) -> Step<State> {
        self.description.job.call_python(|py| {
            let is_latest = episode.steps.fetch_add(1, Relaxed) == *steps;
            let instance = episode.instance.as_ref().filter(|_| is_latest);
            let instance = instance.ok_or_else(|| Failure::usage(NO_CHOSEN_STATE))?.bind(py);
            let (observation, reward, terminated, truncated): (Bound<PyAny>, _, _, _) =
                instance.call_method1(pyo3::intern!(py, "step"), (action,))?.extract()?;
            let features = self.features_of(&observation)?;
            let mut step =
                Step::new(State { episode: episode.clone(), steps: steps + 1, features }, reward);
            (step.terminated, step.truncated) = (terminated, truncated);
            Ok(step)
        })
    }

    fn time_limit(&self) -> Option<u64> {
        self.description.time_limit
    }

    fn parameters(&self) -> Vec<(&str, f64)> {
        self.parameters.iter().map(|(name, &value)| (name.as_str(), value)).collect()
    }

    /// A parameter is a keyword for making an instance, so it holds from the next episode on.
    fn set_parameter(&mut self, name: &str, value: f64) -> r2mdp::Result<()> {
        self.parameters.insert(name.to_owned(), value);
        self.idle = Arc::default();
        Ok(())
    }
}

impl Observable for Gymnasium {
    fn features(&self) -> usize {
        self.description.ranges.len()
    }

    fn observe(&self, state: &State, features: &mut [f64]) {
        features.copy_from_slice(&state.features);
    }

    fn feature_range(&self, feature: usize) -> Option<(f64, f64)> {
        self.description.ranges[feature]
    }
}

/// An environment whose one feature is the number of its state, for q-learning.
pub struct Numbered {
    inner: Gymnasium,
    states: usize,
    latest: Mutex<Option<State>>,
    /// The actions that were tried in each state in which any was.
    tried: Mutex<BTreeMap<usize, Vec<bool>>>,
}

impl Numbered {
    pub fn new(inner: Gymnasium, states: usize) -> Self {
        Self { inner, states, latest: Mutex::default(), tried: Mutex::default() }
    }

    /// The other states are left out, because an observation space lists ends and impossible states too.
    pub fn untried_pairs(&self) -> usize {
        lock(&self.tried).values().flatten().filter(|&&is_tried| !is_tried).count()
    }

    fn enter(&self, state: State) -> usize {
        lock(&self.latest).insert(state).features[0] as usize
    }
}

impl Environment for Numbered {
    type State = usize;

    fn actions(&self) -> usize {
        self.inner.actions()
    }

    fn start(&self, random: &mut Random) -> usize {
        lock(&self.latest).take();
        self.enter(self.inner.start(random))
    }

    fn step(&self, &state: &usize, action: usize, random: &mut Random) -> Step<usize> {
        let latest =
            lock(&self.latest).take().filter(|latest| latest.features[0] as usize == state);
        let latest = latest
            .unwrap_or_else(|| self.inner.description.job.fail(Failure::usage(NO_CHOSEN_STATE)));
        lock(&self.tried).entry(state).or_insert_with(|| vec![false; self.actions()])[action] =
            true;
        map_state(self.inner.step(&latest, action, random), |next| self.enter(next))
    }

    fn time_limit(&self) -> Option<u64> {
        self.inner.time_limit()
    }
}

impl Tabular for Numbered {
    fn states(&self) -> usize {
        self.states
    }
}
