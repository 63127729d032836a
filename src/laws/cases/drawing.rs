//! Drawing drafts. Numbers lie on coarse grids, so that they tie often and read easily.

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

use super::draft::{Draft, Step, Table};
use crate::math::simplex::max;
use crate::model::Mdp;
use crate::real::Real;

const MAX_DRAWS: usize = 1000;

/// A kind of random model. A model keeps its shape as it shrinks.
///
/// Most have up to 5 states and 4 actions, and a few have twice as many.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// A mixture of the others.
    #[default]
    Any,
    /// Some action cannot lead to some state.
    Sparse,
    /// Every action may lead to every state, and none is terminal.
    Dense,
    /// Two states that are not terminal differ in their number of actions.
    Ragged,
    /// Every action has one successor.
    Deterministic,
    /// Some state is terminal.
    Episodic,
    /// Some state has two actions that are the same.
    Tied,
}

impl Shape {
    pub(super) fn admits(self, table: &Table) -> bool {
        let (mut rows, mut counts) = (table.iter().flatten(), table.iter().map(Vec::len));
        match self {
            Self::Any => true,
            Self::Sparse => rows.any(|row| row.len() < table.len()),
            Self::Dense => rows.all(|row| row.len() == table.len()) && counts.all(|n| n > 0),
            Self::Ragged => counts.clone().filter(|&n| n > 0).min() != counts.max(),
            Self::Deterministic => rows.all(|row| row.len() == 1),
            Self::Episodic => counts.any(|n| n == 0),
            Self::Tied => {
                table.iter().any(|rows| (0..rows.len()).any(|a| rows[..a].contains(&rows[a])))
            }
        }
    }
}

impl Draft {
    /// Half of all draws have up to `actions` actions, if that is given.
    pub(in crate::laws) fn draw(
        runner: &mut TestRunner,
        shape: Shape,
        actions: Option<usize>,
    ) -> Self {
        use Shape::*;
        let mut dice = Dice(runner);
        let shape = match shape {
            Any => dice.pick(&[Any, Sparse, Dense, Dense, Ragged, Deterministic, Episodic, Tied]),
            shape => shape,
        };
        let mut tables = (0..MAX_DRAWS).map(|_| dice.table(shape, actions));
        let table = tables.find(|table| shape.admits(table)).expect("most draws have their shape");
        let actions: Vec<usize> = table.iter().map(Vec::len).collect();
        Self { table, ..dice.without_model(&actions) }
    }

    pub(in crate::laws) fn draw_on<T: Real>(runner: &mut TestRunner, model: &Mdp<T>) -> Self {
        let actions: Vec<usize> = (0..model.states()).map(|state| model.actions(state)).collect();
        Dice(runner).without_model(&actions)
    }
}

struct Dice<'a>(&'a mut TestRunner);

impl Dice<'_> {
    fn below(&mut self, end: usize) -> usize {
        (0..end).new_tree(self.0).map_or(0, |tree| tree.current())
    }

    fn pick<X: Copy>(&mut self, options: &[X]) -> X {
        options[self.below(options.len())]
    }

    /// Whole numbers up to 2, or sixteenths up to 4, times `scale`.
    fn number(&mut self, (scale, coarse): (f64, bool)) -> f64 {
        scale
            * if coarse { self.below(5) as f64 - 2.0 } else { self.below(129) as f64 / 16.0 - 4.0 }
    }

    fn grid(&mut self) -> (f64, bool) {
        (self.pick(&[1.0, 1.0, 1.0, 1.0 / 16.0, 1.0 / 16.0, 16.0]), self.below(3) == 0)
    }

    fn table(&mut self, shape: Shape, actions: Option<usize>) -> Table {
        let large = 1 + usize::from(self.below(32) == 0);
        let (states, most) = (1 + self.below(5 * large), large * self.pick(&[1, 2, 2, 3, 3, 4, 4]));
        let (states, most) = match actions {
            Some(actions) if self.below(2) == 0 => {
                (states.min(2), actions - self.below(actions.div_ceil(2)))
            }
            _ => (states, most),
        };
        let (grid, by_pair) = (self.grid(), self.below(2) == 0);
        let mut table = vec![Vec::new(); states];
        let acting = self.below(states);
        for (state, rows) in table.iter_mut().enumerate() {
            if shape == Shape::Episodic && state != acting && self.below(2) == 0 {
                continue;
            }
            for action in 0..if shape == Shape::Ragged { 1 + self.below(most) } else { most } {
                let twin = shape == Shape::Tied && action > 0 && self.below(2) == 0;
                let row = match twin {
                    true => Vec::clone(&rows[self.below(action)]),
                    false => self.row(shape, states, grid, by_pair),
                };
                rows.push(row);
            }
        }
        table
    }

    fn row(&mut self, shape: Shape, states: usize, grid: (f64, bool), by_pair: bool) -> Vec<Step> {
        let (sure, shared, mut row) = (self.below(states), self.number(grid), Vec::new());
        let (chance, weights): (usize, &[f64]) = match shape {
            Shape::Dense => (3, &[2.0, 3.0, 4.0]),
            Shape::Deterministic => (0, &[1.0]),
            Shape::Sparse => (1, &[1.0, 2.0, 3.0, 5.0, 50.0]),
            _ => (2, &[1.0, 1.0, 2.0, 3.0, 4.0, 7.0, 30.0, 200.0]),
        };
        // A small radius empties only the successors that are rarer still.
        let lead = if shape == Shape::Dense { 1.0 } else { self.pick(&[1.0, 1.0, 1.0, 1e3, 1e3]) };
        for next in 0..states {
            if next == sure || self.below(3) < chance {
                let reward = if by_pair { shared } else { self.number(grid) };
                let weight = self.pick(weights) * if next == sure { lead } else { 1.0 };
                row.push(Step { next, weight, reward });
            }
        }
        row
    }

    /// All but the table, for states with these numbers of `actions`.
    fn without_model(&mut self, actions: &[usize]) -> Draft {
        let acting: Vec<usize> = (0..actions.len()).filter(|&state| actions[state] > 0).collect();
        let (state, grid) = (self.pick(&acting), self.grid());
        let mut value = |actions: &usize| if *actions == 0 { 0.0 } else { self.number(grid) };
        let values = [0; 2].map(|_| actions.iter().map(&mut value).collect());
        let policies = [0; 2].map(|_| {
            let options =
                self.pick(&[&[0.0, 1.0][..], &[0.0, 1.0, 2.0, 5.0], &[1.0, 2.0, 3.0, 9.0]]);
            let mut weights: Vec<f64> = (0..actions[state]).map(|_| self.pick(options)).collect();
            if max(&weights) == 0.0 {
                weights[self.below(actions[state])] = 1.0;
            }
            weights
        });
        let discount = self.pick(&[0.0, 0.5, 0.5, 0.9, 0.9, 0.9, 0.9, 0.99]);
        let (shift, choice) = (self.pick(&[0.125, 1.0, 1.0, 4.0, 32.0]), self.below(840));
        Draft { table: Vec::new(), state, values, policies, discount, shift, choice }
    }
}
