//! Built-in models.

mod garnet;
mod maze;

pub use garnet::Garnet;
pub use maze::{episodic_maze, maze};
