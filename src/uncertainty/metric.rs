//! The distances between states that are near each other.

use crate::error::{Error, Result, require};
use crate::model::Mdp;
use crate::real::Real;

/// For each state, the other states at a finite distance, from the nearest to the farthest.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Metric<T> {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    distances: Vec<T>,
}

impl<T: Real> Metric<T> {
    pub(super) fn new<I: IntoIterator<Item = (usize, T)>>(
        model: &Mdp<T>,
        mut near: impl FnMut(usize) -> I,
    ) -> Result<Self> {
        let mut metric = Self { starts: vec![0], neighbours: Vec::new(), distances: Vec::new() };
        for state in 0..model.states() {
            let blame = |error| model.blame_state(error, state);
            let mut row = Vec::new();
            for (other, distance) in near(state).into_iter().filter(|it| it.0 != state) {
                if other >= model.states() {
                    let reason =
                        format!("a distance is given to state {other}, which the model lacks");
                    return Err(blame(Error::mismatch(reason)));
                }
                // A gain is divided by a distance, and must not overflow.
                let (least, expected) = match size_of::<T>() {
                    4 => (1e-18, "positive, and at least 1e-18"),
                    _ => (1e-150, "positive, and at least 1e-150"),
                };
                require(distance >= T::of(least), "distance", distance, expected)
                    .map_err(|error| blame(error).at_next_state(model.state_label(other)))?;
                row.extend(distance.is_finite().then_some((other as u32, distance)));
            }
            row.sort_by(|a, b| a.1.as_f64().total_cmp(&b.1.as_f64()));
            metric.neighbours.extend(row.iter().map(|it| it.0));
            metric.distances.extend(row.iter().map(|it| it.1));
            metric.starts.push(metric.neighbours.len());
        }
        Ok(metric)
    }

    pub(super) fn states(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(super) fn neighbours(&self, state: usize) -> &[u32] {
        &self.neighbours[self.starts[state]..self.starts[state + 1]]
    }

    #[inline]
    pub(super) fn distances(&self, state: usize) -> &[T] {
        &self.distances[self.starts[state]..self.starts[state + 1]]
    }
}
