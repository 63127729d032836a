//! A quick guess at whether a model's graph is worth taking apart.

use crate::model::Mdp;
use crate::real::Real;

/// A graph with fewer edges for each state, most of them certain, is mostly paths, whatever its
/// components are.
const MIN_MEAN_EDGES: usize = 4;
/// A graph with more edges for each state is taken to be one component. The probe reads no more of a
/// state's edges when it looks for those that lead back.
const MAX_EDGES: usize = 32;
const FINISHED: u32 = u32::MAX;

/// Whether the model seems to be one large component that is rich in cycles, as a grid or a random
/// graph is.
///
/// In such a graph a depth-first search goes deep without finishing states, and its path is tied
/// together by edges that lead back. The probe visits only a small share of the states.
pub(crate) fn has_one_large_component<T: Real>(model: &Mdp<T>) -> bool {
    let (states, (down, up)) = (model.states(), model.extent().reach);
    let is_sparse = model.transitions() < (MIN_MEAN_EDGES * states).min(3 * model.pairs() / 2);
    if is_sparse || down == 0 || up == 0 {
        return false;
    } else if model.transitions() > MAX_EDGES * states {
        return true;
    }
    let visits = (states / 4).min(512 + states / 128);
    // It is each state's place on the path, counted from 1.
    let (mut places, mut path) = (vec![0u32; states], Vec::<(usize, std::slice::Iter<u32>)>::new());
    let (mut roots, mut visited) = ((states / 2..states).chain(0..states / 2), 0);
    while visited < visits {
        let is_new = |state: &usize| places[*state] == 0;
        let next = match path.last_mut() {
            Some((_, rest)) => rest.map(|&next| next as usize).find(is_new),
            None => roots.find(is_new),
        };
        if let Some(next) = next {
            path.push((next, model.next_states(next).iter()));
            (places[next], visited) = (path.len() as u32, visited + 1);
        } else if let Some((state, _)) = path.pop() {
            places[state] = FINISHED;
        }
    }
    // The longest stretch of the path that is strongly connected.
    let (mut lowest, mut stretch, mut longest) = (FINISHED, 0, 0);
    for &(state, _) in path.iter().rev() {
        let back =
            model.next_states(state).iter().take(MAX_EDGES).map(|&next| places[next as usize]);
        lowest = back.filter(|&place| place > 0).fold(lowest, u32::min);
        stretch = if lowest < places[state] { stretch + 1 } else { 0 };
        longest = longest.max(stretch);
    }
    // A path with no end and no edge back may be a ring that is longer than the probe.
    4 * longest >= visits || (longest == 0 && path.len() == visits)
}
