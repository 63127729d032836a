//! A quick guess at whether a model's graph is worth taking apart.

use crate::model::Mdp;
use crate::real::Real;

/// The most successors of one state that the probe looks at.
const MAX_EDGES: usize = 32;
/// A graph with fewer edges for each state, most of them certain, is mostly paths, whatever its
/// components are.
const MIN_MEAN_EDGES: usize = 4;
const FINISHED: u32 = u32::MAX;

/// Whether the model seems to be one large component that is rich in cycles, as a grid or a random
/// graph is.
///
/// In such a graph a depth-first search goes deep without finishing states, and its path is tied
/// together by edges that lead back. The probe visits only a small share of the states.
pub(crate) fn has_one_large_component<T: Real>(model: &Mdp<T>) -> bool {
    let states = model.states();
    if model.transitions() < (MIN_MEAN_EDGES * states).min(3 * model.pairs() / 2) {
        return false;
    }
    let visits = (states / 4).min(512 + states / 128);
    let successors = |state: usize| model.next_states(state).iter().take(MAX_EDGES);
    // It is each state's place on the path, counted from 1.
    let (mut places, mut path) = (vec![0u32; states], Vec::new());
    let mut roots = (states / 2..states).chain(0..states / 2);
    let mut visited = 0;
    while visited < visits {
        let is_new = |state: &usize| places[*state] == 0;
        let next = match path.last() {
            Some(&state) => successors(state).map(|&next| next as usize).find(is_new),
            None => roots.find(is_new),
        };
        if let Some(next) = next {
            path.push(next);
            (places[next], visited) = (path.len() as u32, visited + 1);
        } else if let Some(state) = path.pop() {
            places[state] = FINISHED;
        }
    }
    // The longest stretch of the path that is strongly connected.
    let (mut lowest, mut stretch, mut longest) = (FINISHED, 0, 0);
    for &state in path.iter().rev() {
        let back = successors(state).map(|&next| places[next as usize]).filter(|&place| place > 0);
        lowest = back.fold(lowest, u32::min);
        stretch = if lowest < places[state] { stretch + 1 } else { 0 };
        longest = longest.max(stretch);
    }
    4 * longest >= visits
}
