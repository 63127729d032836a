//! Strongly connected components, by Pearce's form of Tarjan's algorithm.

const UNVISITED: u32 = 0;
const DONE: u32 = u32::MAX;

/// The search reads both at once, so that a state costs it one miss of the cache less.
#[derive(Clone, Copy)]
struct Node {
    first_edge: u32,
    /// The state's place in the order of entry, and then its low link.
    low: u32,
}

/// A search for the components of one graph.
pub(crate) struct Components(Vec<Node>);

impl Components {
    /// `first_edges` has the index of each state's first edge, and then the number of edges.
    pub(crate) fn new(first_edges: impl Iterator<Item = u32>) -> Self {
        Self(first_edges.map(|first_edge| Node { first_edge, low: UNVISITED }).collect())
    }

    /// Leaves a state and its edges out of the graph.
    pub(crate) fn exclude(&mut self, state: usize) {
        self.0[state].low = DONE;
    }

    /// Calls `visit` on each component that one of the `roots` leads to, after all the components that it
    /// leads to. It stops at the first error. An edge whose `target` is no state is left out.
    ///
    /// Within a component the states come in postorder, so each follows its successors unless it closes
    /// a cycle. There is no recursion, so a long path cannot overflow the stack.
    #[inline(always)]
    pub(crate) fn for_each<E>(
        mut self,
        roots: impl Iterator<Item = usize>,
        target: impl Fn(usize) -> u32,
        mut visit: impl FnMut(&[u32]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (nodes, mut entered) = (&mut self.0[..], 0);
        let (states, mut path, mut waiting) = (nodes.len() - 1, Vec::new(), Vec::<u32>::new());
        let edges =
            |nodes: &[Node], state: usize| nodes[state].first_edge..nodes[state + 1].first_edge;
        for root in roots {
            if nodes[root].low != UNVISITED {
                continue;
            }
            entered += 1;
            nodes[root].low = entered;
            let (mut state, mut least, mut rest) = (root as u32, entered, edges(nodes, root));
            loop {
                if let Some(edge) = rest.next() {
                    let next = target(edge as usize) as usize;
                    match if next < states { nodes[next].low } else { DONE } {
                        UNVISITED => {
                            entered += 1;
                            nodes[next].low = entered;
                            path.push((state, least, rest));
                            (state, least, rest) = (next as u32, entered, edges(nodes, next));
                        }
                        low => least = least.min(low),
                    }
                    continue;
                }
                let place = std::mem::replace(&mut nodes[state as usize].low, least);
                waiting.push(state);
                if least == place {
                    let other = waiting.iter().rposition(|&it| nodes[it as usize].low < place);
                    let first = other.map_or(0, |last| last + 1);
                    waiting[first..].iter().for_each(|&member| nodes[member as usize].low = DONE);
                    visit(&waiting[first..])?;
                    waiting.truncate(first);
                }
                let Some(parent) = path.pop() else { break };
                (state, least, rest) = (parent.0, parent.1.min(least), parent.2);
            }
        }
        Ok(())
    }
}
