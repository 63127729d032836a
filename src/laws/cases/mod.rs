//! Random cases: how they are drawn, how they shrink, and how they print.

mod case;
mod draft;
mod drawing;
mod shrinking;
mod strategies;

pub(super) use case::{Case, list, plain};
pub(super) use draft::Draft;
pub use drawing::Shape;
pub(super) use shrinking::Shrinker;
pub use strategies::{models, policies, values};
