//! The settings of a stress test, which plays a policy under physics that it was not trained on.

/// Plays a policy at every combination of some parameters' values.
///
/// The episodes at one combination are called a trial. Every trial starts from the same seed, so that
/// differences between trials come from the parameters. Trials run in parallel, and the result does not
/// depend on the number of threads.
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
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[must_use]
pub struct Stress {
    /// The name of each varied parameter, and its values.
    pub(super) axes: Vec<(String, Vec<f64>)>,
    pub(super) shock_at: u64,
    pub(super) episodes: usize,
    pub(super) seed: u64,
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

    /// Varies one of the environment's [`parameters`](crate::env::Environment::parameters) over these
    /// values.
    pub fn vary(mut self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.axes.push((name.to_owned(), values.into_iter().collect()));
        self
    }

    /// Keeps the nominal physics for this many steps of each episode. The default is 0.
    pub fn shock_at(self, step: u64) -> Self {
        Self { shock_at: step, ..self }
    }

    /// Sets the number of episodes in each trial. The default is 20.
    pub fn episodes(self, episodes: usize) -> Self {
        Self { episodes, ..self }
    }

    /// Sets the seed. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }
}
