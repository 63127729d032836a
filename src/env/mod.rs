//! The [`Environment`] trait, and the built-in environments and models.

mod control;
mod environment;
mod garnet;
mod mars_rover;
mod maze;
mod observable;
mod play;
mod simulator;

pub use control::{Acrobot, CartPole, MountainCar};
pub use environment::{Environment, Step, Tabular};
pub use garnet::Garnet;
pub use mars_rover::MarsRover;
pub use maze::{episodic_maze, maze};
pub use observable::{Observable, OneHot};
pub use play::play;
pub(crate) use play::play_within;
pub use simulator::Simulator;

/// Up, right, down and left, as steps in row and column.
const MOVES: [(isize, isize); 4] = [(-1, 0), (0, 1), (1, 0), (0, -1)];

/// Where a move leads on a square grid whose state is `side·row + column`. The edge holds you in place.
#[inline]
fn neighbour(side: usize, state: usize, direction: usize) -> usize {
    let step = |position: usize, by: isize| position.saturating_add_signed(by).min(side - 1);
    let (down, right) = MOVES[direction];
    side * step(state / side, down) + step(state % side, right)
}
