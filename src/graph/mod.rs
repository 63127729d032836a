//! Algorithms on a model's graph, which ask where a transition may lead and not how likely it is.

mod probe;
mod scc;

pub(crate) use probe::has_one_large_component;
pub(crate) use scc::Components;
