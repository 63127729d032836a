//! The shape of a network, and its forward pass on plain slices.

use std::ops::Range;

use crate::error::{Result, require};
use crate::math::Random;
use crate::math::kernel::network::affine;

/// The most numbers in a network, or in one layer's outputs for a batch.
const MOST_NUMBERS: f64 = 1e8;

/// The widths of a ReLU network, from its inputs to its outputs.
///
/// Its weights are one slice: for each layer a matrix with a row for each input, and then the bias.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::learn::ddqn) struct Layers(Vec<usize>);

impl Layers {
    /// `rows` is the largest batch that it will be given.
    pub fn new(features: usize, hidden: &[usize], actions: usize, rows: usize) -> Result<Self> {
        require(features > 0, "number of features", 0.0, "at least 1")?;
        require(actions > 0, "number of actions", 0.0, "at least 1")?;
        require(!hidden.contains(&0), "width of a hidden layer", 0.0, "at least 1")?;
        let widths = [&[features], hidden, &[actions]].concat();
        let weights: f64 = widths.windows(2).map(|w| (w[0] as f64 + 1.0) * w[1] as f64).sum();
        require(weights <= MOST_NUMBERS, "number of weights", weights, "at most 1e8")?;
        let units = rows as f64 * widths.iter().sum::<usize>() as f64;
        require(units <= MOST_NUMBERS, "batch size times the units", units, "at most 1e8")?;
        Ok(Self(widths))
    }

    pub fn features(&self) -> usize {
        self.0[0]
    }

    pub fn hidden(&self) -> &[usize] {
        &self.0[1..self.0.len() - 1]
    }

    pub fn actions(&self) -> usize {
        self.0[self.0.len() - 1]
    }

    /// The rows and columns of each layer's matrix and then of its bias, and where each is.
    pub fn blocks(&self) -> impl Iterator<Item = ((usize, usize), Range<usize>)> {
        let shapes = self.0.windows(2).flat_map(|widths| [(widths[0], widths[1]), (1, widths[1])]);
        shapes.scan(0, |end, (rows, columns)| {
            *end += rows * columns;
            Some(((rows, columns), *end - rows * columns..*end))
        })
    }

    /// Weights and biases that are uniform within ±1/√inputs.
    pub fn draw(&self, random: &mut Random) -> Vec<f32> {
        let reaches = self.0.windows(2).flat_map(|widths| {
            std::iter::repeat_n((widths[0] as f64).sqrt().recip(), (widths[0] + 1) * widths[1])
        });
        reaches.map(|reach| (reach * (2.0 * random.uniform() - 1.0)) as f32).collect()
    }

    /// The outputs for each row of `inputs`.
    pub fn forward(&self, mut weights: &[f32], inputs: &[f32]) -> Vec<f32> {
        let (rows, mut last) = (inputs.len() / self.features(), None);
        for widths in self.0.windows(2) {
            let (layer, rest) = weights.split_at((widths[0] + 1) * widths[1]);
            let mut outputs = vec![0.0; rows * widths[1]];
            affine(
                layer,
                widths[1],
                last.as_deref().unwrap_or(inputs),
                last.is_some(),
                &mut outputs,
            );
            (weights, last) = (rest, Some(outputs));
        }
        last.unwrap_or_default()
    }
}
