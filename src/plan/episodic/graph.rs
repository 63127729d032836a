//! Where states lead, whatever the probabilities.

use crate::model::Mdp;
use crate::real::Real;

const UNSEEN: u32 = u32::MAX;

/// Shows `visit` each strongly connected component, after all those that it leads to (Tarjan).
pub(super) fn for_each_component<Next: Iterator<Item = u32>>(
    states: usize,
    successors: impl Fn(usize) -> Next,
    mut visit: impl FnMut(&mut [u32]),
) {
    // A state's number is its place on the stack, and `states` once its component is done.
    let (mut low, mut stack, mut path) = (vec![UNSEEN; states], Vec::new(), Vec::new());
    for root in 0..states {
        let mut entering = (low[root] == UNSEEN).then_some(root);
        while entering.is_some() || !path.is_empty() {
            if let Some(state) = entering.take() {
                low[state] = stack.len() as u32;
                path.push((state, low[state], successors(state)));
                stack.push(state as u32);
            }
            let Some((state, place, rest)) = path.last_mut() else { break };
            let (state, place) = (*state, *place);
            match rest.next() {
                Some(next) if low[next as usize] == UNSEEN => entering = Some(next as usize),
                Some(next) => low[state] = low[state].min(low[next as usize]),
                None => {
                    path.pop();
                    if low[state] == place {
                        let members = &mut stack[place as usize..];
                        members.iter().for_each(|&member| low[member as usize] = states as u32);
                        visit(members);
                        stack.truncate(place as usize);
                    } else if let Some(&(parent, ..)) = path.last() {
                        low[parent] = low[parent].min(low[state]);
                    }
                }
            }
        }
    }
}

/// For each state, the pairs that may lead to it.
pub(super) struct Arrivals {
    starts: Vec<u32>,
    pairs: Vec<u32>,
    /// Each pair's state.
    owners: Vec<u32>,
}

impl Arrivals {
    pub(super) fn of<T: Real>(model: &Mdp<T>) -> Self {
        let (rows, mut starts) = (model.rows(), vec![0u32; model.states() + 1]);
        let moves = || {
            (0..model.pairs()).flat_map(|pair| rows.row(pair).0.iter().map(move |&to| (pair, to)))
        };
        moves().for_each(|(_, to)| starts[to as usize + 1] += 1);
        (0..model.states()).for_each(|state| starts[state + 1] += starts[state]);
        let (mut free, mut pairs) = (starts.clone(), vec![0; model.transitions()]);
        moves().for_each(|(pair, to)| {
            pairs[free[to as usize] as usize] = pair as u32;
            free[to as usize] += 1;
        });
        Self { starts, pairs, owners: model.each_pair().map(|(state, _)| state as u32).collect() }
    }

    /// Each `(state, pair)` that may lead to `to`.
    pub(super) fn at(&self, to: usize) -> impl ExactSizeIterator<Item = (usize, usize)> {
        let pairs = &self.pairs[self.starts[to] as usize..self.starts[to + 1] as usize];
        pairs.iter().map(|&pair| (self.owners[pair as usize] as usize, pair as usize))
    }

    /// The fewest steps in which each state may reach one of the `ends`. Those that cannot are one
    /// further than any other.
    pub(super) fn distances(&self, ends: &[bool]) -> Vec<u32> {
        let mut distances: Vec<u32> =
            ends.iter().map(|&end| if end { 0 } else { UNSEEN }).collect();
        let mut queue: std::collections::VecDeque<usize> =
            (0..ends.len()).filter(|&s| ends[s]).collect();
        let mut furthest = 0;
        while let Some(to) = queue.pop_front() {
            furthest = distances[to];
            for (from, _) in self.at(to) {
                if distances[from] == UNSEEN {
                    distances[from] = furthest + 1;
                    queue.push_back(from);
                }
            }
        }
        distances.into_iter().map(|distance| distance.min(furthest + 1)).collect()
    }
}

/// Whether each state is terminal, or can only stay where it is for no reward.
pub(super) fn ends<T: Real>(model: &Mdp<T>) -> Vec<bool> {
    let rests = |state: usize, pair: usize| {
        model.rows().row(pair).0 == [state as u32] && model.rewards()[pair] == T::zero()
    };
    (0..model.states())
        .map(|state| model.layout().pairs(state).all(|pair| rests(state, pair)))
        .collect()
}
