//! Playing a policy under physics that it was not trained on.

use rayon::prelude::*;

use super::shock::Shock;
use super::{Stressed, Trial};
use crate::env::{Environment, play_within};
use crate::error::{Error, Result, brief, require};
use crate::math::Random;
use crate::real::Real;

const MOST_EPISODES: f64 = 1e8;

/// Plays a policy at every combination of some parameters' values.
///
/// Each trial starts from the same seed, so that differences come from the physics. Trials run on all
/// threads, and the result does not depend on their number.
///
/// ```
/// # use r2mdp::prelude::*;
/// use r2mdp::experiment::Stress;
///
/// // Push the way that the pole is falling.
/// let act = |_: &_, state: &[f64; 4], _: &mut Random| Ok(usize::from(state[2] + state[3] > 0.0));
/// let stress = Stress::new().vary("force_mag", [0.0, 10.0]).shock_at(20);
/// let stressed = stress.run(&env::CartPole::new(), act)?;
///
/// assert_eq!(stressed.worst().values, [0.0]);
/// assert!(stressed.worst().mean_return > 20.0 && stressed.mean() > 200.0);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Stress {
    pub(super) axes: Vec<(String, Vec<f64>)>,
    pub(super) shock_at: u64,
    episodes: usize,
    seed: u64,
}

impl Default for Stress {
    fn default() -> Self {
        Self { axes: Vec::new(), shock_at: 0, episodes: 20, seed: 0 }
    }
}

impl Stress {
    /// One trial of 20 episodes, with nothing changed.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds one of the environment's [`parameters`](Environment::parameters), and its values.
    pub fn vary(mut self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.axes.push((name.to_owned(), values.into_iter().collect()));
        self
    }

    /// Keeps the nominal physics for this many steps of each episode. The default is 0.
    pub fn shock_at(self, step: u64) -> Self {
        Self { shock_at: step, ..self }
    }

    /// Sets the episodes of each trial.
    pub fn episodes(self, episodes: usize) -> Self {
        Self { episodes, ..self }
    }

    /// Sets the seed. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Plays the action that `act` gives for the environment, as it is at that step, and the state.
    pub fn run<T: Real, E: Environment<T> + Clone + Sync>(
        &self,
        environment: &E,
        act: impl Fn(&E, &E::State, &mut Random) -> Result<usize> + Sync,
    ) -> Result<Stressed> {
        let trials = self.check(environment)?;
        let trial = |index: usize| {
            let (values, mut changed) = (self.values(index), environment.clone());
            for ((name, _), &value) in self.axes.iter().zip(&values) {
                changed.set_parameter(name, T::of(value))?;
            }
            let shock = Shock { before: environment, after: &changed, at: self.shock_at };
            let totals =
                play_within(&shock, self.episodes, self.seed, None, |(steps, state), random| {
                    act(shock.after_steps(*steps), state, random)
                });
            let totals = totals.map_err(|error| self.blame(error, &values))?;
            Ok(Trial::of(values, &totals.into_iter().map(T::as_f64).collect::<Vec<_>>()))
        };
        // In two passes, so that the error is the first trial's on any number of threads.
        let trials: Vec<Result<Trial>> = (0..trials).into_par_iter().map(trial).collect();
        let parameters = environment.parameters();
        let nominal = |(name, _): &(String, _)| {
            parameters.iter().find(|it| it.0.eq_ignore_ascii_case(name)).map(|it| it.1.as_f64())
        };
        let nominal = self.axes.iter().map(nominal).collect();
        Ok(Stressed {
            stress: self.clone(),
            nominal,
            trials: trials.into_iter().collect::<Result<_>>()?,
        })
    }

    /// Returns the number of trials.
    fn check<T: Real>(&self, environment: &(impl Environment<T> + Clone)) -> Result<usize> {
        let trials: f64 = self.axes.iter().map(|axis| axis.1.len() as f64).product();
        let episodes = trials * self.episodes as f64;
        let in_range = (1.0..=MOST_EPISODES).contains(&episodes);
        require(in_range, "number of episodes in all trials", episodes, "from 1 to 1e8")?;
        for (index, (name, values)) in self.axes.iter().enumerate() {
            if self.axes[..index].iter().any(|earlier| earlier.0.eq_ignore_ascii_case(name)) {
                return Err(Error::mismatch(format!("`{name}` is varied twice")));
            }
            let mut changed = environment.clone();
            values.iter().try_for_each(|&value| changed.set_parameter(name, T::of(value)))?;
        }
        match environment.time_limit().filter(|&limit| self.shock_at >= limit) {
            Some(limit) => Err(Error::mismatch(format!(
                "a shock at step {} never comes: episodes end after {limit} steps",
                self.shock_at
            ))),
            None => Ok(trials as usize),
        }
    }

    /// The last parameter changes fastest.
    fn values(&self, mut index: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.axes.len()];
        for (value, (_, axis)) in values.iter_mut().zip(&self.axes).rev() {
            (*value, index) = (axis[index % axis.len()], index / axis.len());
        }
        values
    }

    fn blame(&self, error: Error, values: &[f64]) -> Error {
        let settings =
            self.axes.iter().zip(values).map(|(axis, &x)| format!("{} = {}", axis.0, brief(x)));
        match settings.collect::<Vec<_>>().join(" and ") {
            settings if settings.is_empty() => error,
            settings => Error::mismatch(format!("with {settings}: {error}")),
        }
    }
}
