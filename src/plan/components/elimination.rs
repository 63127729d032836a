//! Gaussian elimination of the states of one block of a Markov chain.
//!
//! It solves paths, rings and grids exactly, however slowly they mix. A pivot is the sum of a state's
//! ways out, never 1 less its way back, so nothing cancels (Grassmann, Taksar and Heyman). The states
//! that add the fewest links go first (Markowitz), and elimination stops where it would fill the
//! matrix, as in a random graph.

use std::ops::Range;

use super::game::Link;

/// So few states are always eliminated.
const FEW_STATES: usize = 128;
/// With more links for each state than this, too few states could be eliminated.
const MAX_MEAN_LINKS: usize = 12;
/// Elimination stops once the links that it would add are this many times the block's states. In a
/// plane grid they stay below that.
const MAX_FILL: usize = 384;
/// The cap on the links that are read for one block.
const MAX_WORK: usize = 1 << 30;

/// The equation of an eliminated state: total·x = income + total·Σ p·x′, over states that go later.
pub(super) struct Pivot {
    pub(super) state: u32,
    pub(super) total: f64,
    /// The share of `total` that leaves the block.
    pub(super) exit: f64,
    pub(super) links: Range<u32>,
    /// The later states that led here, with their probabilities of doing so.
    pub(super) sources: Range<u32>,
}

/// The pivots of all blocks, in the order of elimination.
#[derive(Default)]
pub(super) struct Factors {
    pub(super) pivots: Vec<Pivot>,
    links: Vec<Link>,
}

impl Factors {
    pub(super) fn clear(&mut self) {
        self.pivots.clear();
        self.links.clear();
    }

    #[inline]
    pub(super) fn links(&self, range: &Range<u32>) -> &[Link] {
        &self.links[range.start as usize..range.end as usize]
    }
}

/// A state of the block. Its links name other states by their places in the block.
#[derive(Default)]
pub(super) struct Equation {
    pub(super) state: u32,
    pub(super) links: Vec<Link>,
    pub(super) exit: f64,
    /// Every state that has led here. Some may have been eliminated since.
    sources: Vec<u32>,
    arrivals: u32,
    is_eliminated: bool,
}

/// The equations of one block. Its memory is reused for the next.
#[derive(Default)]
pub(super) struct Elimination {
    pub(super) equations: Vec<Equation>,
    /// The places of the states that are not eliminated.
    pub(super) remaining: Vec<u32>,
    /// For each state, 1 + its index in the row that is being added, or 0.
    marks: Vec<u32>,
    /// For each link of that row, the last source that already had it.
    merged_into: Vec<u32>,
    /// The links that have been read so far.
    pub(super) work: usize,
}

impl Elimination {
    /// Starts on the block of `members`. `place` gives a node's place among them, if it has one.
    pub(super) fn load<'a>(
        &mut self,
        members: &[u32],
        links: impl Fn(usize) -> &'a [Link],
        place: impl Fn(u32) -> Option<u32>,
    ) {
        if self.equations.len() < members.len() {
            self.equations.resize_with(members.len(), Equation::default);
            self.marks.resize(members.len(), 0);
        }
        for (equation, &state) in self.equations.iter_mut().zip(members) {
            equation.links.clear();
            equation.sources.clear();
            (equation.state, equation.exit, equation.is_eliminated) = (state, 0.0, false);
        }
        for (own, &state) in members.iter().enumerate() {
            for link in links(state as usize).iter().filter(|link| link.next != state) {
                let Some(next) = place(link.next) else {
                    self.equations[own].exit += link.probability;
                    continue;
                };
                let is_repeat = self.equations[next as usize].sources.last() == Some(&(own as u32));
                let own_links = &mut self.equations[own].links;
                if is_repeat {
                    own_links[self.marks[next as usize] as usize].probability += link.probability;
                } else {
                    self.marks[next as usize] = own_links.len() as u32;
                    own_links.push(Link { next, ..*link });
                    self.equations[next as usize].sources.push(own as u32);
                }
            }
        }
        self.marks[..members.len()].fill(0);
        for equation in &mut self.equations[..members.len()] {
            equation.arrivals = equation.sources.len() as u32;
        }
        self.remaining.clear();
        self.remaining.extend(0..members.len() as u32);
    }

    /// Eliminates states for as long as that is cheap, or with `at_any_cost` up to the cap on the work.
    pub(super) fn run(&mut self, factors: &mut Factors, at_any_cost: bool) {
        let (states, last_work) = (self.remaining.len(), self.work + MAX_WORK);
        let links: usize = self.equations[..states].iter().map(|it| it.links.len()).sum();
        if !at_any_cost && states > FEW_STATES && links > MAX_MEAN_LINKS * states {
            return;
        }
        let (mut remaining, mut limit) = (std::mem::take(&mut self.remaining), 1usize);
        while !remaining.is_empty() && self.work < last_work {
            let before = remaining.len();
            if !at_any_cost && before > FEW_STATES && before * limit > MAX_FILL * states {
                break;
            }
            let mut cheapest = usize::MAX;
            remaining.retain(|&place| {
                let equation = &self.equations[place as usize];
                let cost = equation.arrivals as usize * equation.links.len();
                let stays = cost > limit || self.work >= last_work;
                match stays {
                    true => cheapest = cheapest.min(cost),
                    false => self.eliminate(place as usize, factors),
                }
                stays
            });
            if 8 * (before - remaining.len()) < before {
                limit = cheapest.max(limit + limit / 2 + 1);
            }
        }
        self.remaining = remaining;
    }

    fn eliminate(&mut self, place: usize, factors: &mut Factors) {
        let Self { equations, marks, merged_into, work, .. } = self;
        let mut own = std::mem::take(&mut equations[place]);
        let total = own.exit + own.links.iter().map(|link| link.probability).sum::<f64>();
        let (exit, first) = (own.exit / total, factors.links.len() as u32);
        for (link, mark) in own.links.iter_mut().zip(1..) {
            link.probability /= total;
            let next = &mut equations[link.next as usize];
            next.arrivals -= 1;
            marks[link.next as usize] = mark;
            factors.links.push(Link { next: next.state, ..*link });
        }
        let middle = factors.links.len() as u32;
        merged_into.clear();
        merged_into.resize(own.links.len(), u32::MAX);
        for &source in &own.sources {
            if equations[source as usize].is_eliminated {
                continue;
            }
            let mut links = std::mem::take(&mut equations[source as usize].links);
            let index = links.iter().position(|link| link.next as usize == place);
            let share = index.map_or(0.0, |index| links.swap_remove(index).probability);
            *work += links.len() + own.links.len();
            for link in &mut links {
                if let Some(index) = (marks[link.next as usize] as usize).checked_sub(1) {
                    link.probability += share * own.links[index].probability;
                    merged_into[index] = source;
                }
            }
            for (link, &merged_into) in own.links.iter().zip(&*merged_into) {
                if merged_into != source && link.next != source {
                    links.push(Link { next: link.next, probability: share * link.probability });
                    let next = &mut equations[link.next as usize];
                    next.sources.push(source);
                    next.arrivals += 1;
                }
            }
            let source = &mut equations[source as usize];
            (source.links, source.exit) = (links, source.exit + share * exit);
            factors.links.push(Link { next: source.state, probability: share });
        }
        own.links.iter().for_each(|link| marks[link.next as usize] = 0);
        let (links, sources) = (first..middle, middle..factors.links.len() as u32);
        factors.pivots.push(Pivot { state: own.state, total, exit, links, sources });
        equations[place] = Equation { is_eliminated: true, ..own };
    }
}
