//! The Markov chain that is left when both players have chosen.

use std::convert::Infallible;
use std::ops::Range;

use super::elimination::{Elimination, Factors};
use super::game::Link;
use super::remaining::Remaining;
use crate::graph::Components;
use crate::math::double_double::DoubleDouble;
use crate::math::simplex::argmax;

const NO_BLOCK: u32 = u32::MAX;
/// The steps of the chain that are taken to find a state that it visits often.
const ANCHOR_STEPS: usize = 32;

/// States whose values are found together.
struct Block {
    /// Where they are in [`Chain::order`].
    members: Range<usize>,
    pivots: Range<usize>,
    remaining: Option<Remaining>,
}

/// A set of states that is never left.
#[derive(Clone)]
pub(super) struct ClosedClass {
    members: Range<usize>,
    /// Whether any of its steps has a reward.
    pub(super) pays: bool,
    /// If it pays, the block of all its states but the last, which is their exit.
    block: Option<usize>,
}

/// One step of solving the chain.
#[derive(Clone, Copy)]
enum Stage {
    State(u32),
    Block(u32),
}

/// Its memory is reused from one policy to the next.
#[derive(Default)]
pub(super) struct Chain {
    /// Each state's links to other nodes. A state whose value is given has none.
    links: Vec<Link>,
    starts: Vec<u32>,
    /// The states of the blocks and the closed classes.
    order: Vec<u32>,
    stages: Vec<Stage>,
    blocks: Vec<Block>,
    /// Each state's block, and its place in it.
    places: Vec<(u32, u32)>,
    pub(super) closed_classes: Vec<ClosedClass>,
    factors: Factors,
    elimination: Elimination,
    /// Whether the iterative solver has failed, so that elimination must do it all.
    pub(super) eliminates_all: bool,
}

impl Chain {
    /// Finds the chain's components, and factors them. `add_links` adds a state's links and returns
    /// whether its step has a reward, or returns `None` if the state's value is given.
    pub(super) fn analyse(
        &mut self,
        states: usize,
        mut add_links: impl FnMut(usize, &mut Vec<Link>) -> Option<bool>,
    ) {
        let (mut links, mut starts) =
            (std::mem::take(&mut self.links), std::mem::take(&mut self.starts));
        links.clear();
        starts.clear();
        starts.push(0);
        let mut pays = Vec::with_capacity(states);
        for state in 0..states {
            pays.push(add_links(state, &mut links));
            starts.push(links.len() as u32);
        }
        self.order.clear();
        self.stages.clear();
        self.blocks.clear();
        self.closed_classes.clear();
        self.factors.clear();
        self.elimination.work = 0;
        self.places.clear();
        self.places.resize(states, (NO_BLOCK, 0));
        let of = |state: usize| &links[starts[state] as usize..starts[state + 1] as usize];
        let components = Components::new(starts.iter().copied());
        let Ok(()) = components.for_each(
            0..states,
            |link| links[link].next,
            |members| {
                match *members {
                    [state] if pays[state as usize].is_none() => {}
                    [state] if !of(state as usize).is_empty() => {
                        self.stages.push(Stage::State(state))
                    }
                    _ => self.add_component(members, &of, &pays),
                }
                Ok::<(), Infallible>(())
            },
        );
        (self.links, self.starts) = (links, starts);
    }

    fn add_component<'a>(
        &mut self,
        members: &[u32],
        of: &impl Fn(usize) -> &'a [Link],
        pays: &[Option<bool>],
    ) {
        let (id, mut range) =
            (self.blocks.len() as u32, self.order.len()..self.order.len() + members.len());
        self.order.extend_from_slice(members);
        members
            .iter()
            .zip(0..)
            .for_each(|(&state, place)| self.places[state as usize] = (id, place));
        let is_inside = |link: &Link| place_in(&self.places, id, link.next).is_some();
        if members.iter().all(|&state| of(state as usize).iter().all(is_inside)) {
            let pays = members.iter().any(|&state| pays[state as usize] == Some(true));
            let block = (pays && members.len() > 1).then_some(id as usize);
            self.closed_classes.push(ClosedClass { members: range.clone(), pays, block });
            if block.is_none() {
                return members.iter().for_each(|&state| self.places[state as usize].0 = NO_BLOCK);
            }
            let (anchor, last) = (self.most_visited(members, of), members.len() - 1);
            self.order[range.clone()].swap(anchor, last);
            self.places[members[last] as usize].1 = anchor as u32;
            self.places[members[anchor] as usize].0 = NO_BLOCK;
            range.end -= 1;
        } else {
            self.stages.push(Stage::Block(id));
        }
        let first = self.factors.pivots.len();
        let place = |node| place_in(&self.places, id, node);
        self.elimination.load(&self.order[range.clone()], of, place);
        self.elimination.run(&mut self.factors, self.eliminates_all);
        let (pivots, remaining) =
            (first..self.factors.pivots.len(), Remaining::of(&self.elimination));
        self.blocks.push(Block { members: range, pivots, remaining });
    }

    /// The place of a state that a closed class soon returns to. Sums up to a rare one would be huge.
    fn most_visited<'a>(&self, members: &[u32], of: &impl Fn(usize) -> &'a [Link]) -> usize {
        let mut mass = vec![1.0; members.len()];
        for _ in 0..ANCHOR_STEPS {
            for (place, &state) in members.iter().enumerate() {
                let moving = 0.5 * mass[place];
                for link in of(state as usize) {
                    mass[place] -= moving * link.probability;
                    mass[self.places[link.next as usize].1 as usize] += moving * link.probability;
                }
            }
        }
        argmax(mass).0
    }

    /// About how many links an analysis and a solve read.
    pub(super) fn work(&self) -> usize {
        self.links.len() + self.elimination.work
    }

    #[inline]
    fn links_of(&self, state: usize) -> &[Link] {
        &self.links[self.starts[state] as usize..self.starts[state + 1] as usize]
    }

    pub(super) fn members(&self, class: &ClosedClass) -> &[u32] {
        &self.order[class.members.clone()]
    }

    /// Solves v = income + P·v, where the `values` of the exits and the closed classes are given. It
    /// uses up the `incomes`, and returns false if the iterative solver failed.
    pub(super) fn solve(&self, incomes: &mut [f64], values: &mut [DoubleDouble]) -> bool {
        let mut is_solved = true;
        for &stage in &self.stages {
            match stage {
                Stage::Block(block) => {
                    is_solved &= self.solve_block(block as usize, incomes, values)
                }
                Stage::State(state) => {
                    let (state, links) = (state as usize, self.links_of(state as usize));
                    let outflow: f64 = links.iter().map(|link| link.probability).sum();
                    let (near, drift) = from_likeliest(links, values);
                    values[state] = near.plus((incomes[state] + drift) / outflow);
                }
            }
        }
        is_solved
    }

    /// Like [`solve`](Self::solve), with a step of iterative refinement.
    pub(super) fn solve_twice(&self, incomes: &mut [f64], values: &mut [DoubleDouble]) -> bool {
        let is_solved = self.solve(&mut incomes.to_vec(), values);
        for (state, income) in incomes.iter_mut().enumerate() {
            let term =
                |link: &Link| link.probability * values[link.next as usize].minus(values[state]);
            *income += self.links_of(state).iter().map(term).sum::<f64>();
        }
        let mut steps = vec![DoubleDouble::ZERO; values.len()];
        self.solve(incomes, &mut steps);
        values.iter_mut().zip(steps).for_each(|(value, step)| *value = value.plus(step.rounded()));
        is_solved
    }

    fn solve_block(&self, id: usize, incomes: &mut [f64], values: &mut [DoubleDouble]) -> bool {
        let Block { members, pivots, remaining } = &self.blocks[id];
        // Incomes are relative to the value of one exit, so that equal exits give equal values.
        let mut reference = None;
        for &state in &self.order[members.clone()] {
            for link in self.links_of(state as usize) {
                if place_in(&self.places, id as u32, link.next).is_none() {
                    let exit = values[link.next as usize];
                    incomes[state as usize] +=
                        link.probability * exit.minus(*reference.get_or_insert(exit));
                }
            }
        }
        let (reference, pivots) =
            (reference.unwrap_or_default(), &self.factors.pivots[pivots.clone()]);
        for pivot in pivots {
            incomes[pivot.state as usize] /= pivot.total;
            let income = incomes[pivot.state as usize];
            for source in self.factors.links(&pivot.sources) {
                incomes[source.next as usize] += source.probability * income;
            }
        }
        let is_solved =
            remaining.as_ref().is_none_or(|remaining| remaining.solve(incomes, reference, values));
        for pivot in pivots.iter().rev() {
            let (state, links) = (pivot.state as usize, self.factors.links(&pivot.links));
            let (near, drift) =
                if links.is_empty() { (reference, 0.0) } else { from_likeliest(links, values) };
            values[state] = near.plus(incomes[state] + drift + pivot.exit * reference.minus(near));
        }
        is_solved
    }

    /// Writes each state's expected sum of `income` until the class's last state is reached, and returns
    /// that sum over one round trip from the last state.
    pub(super) fn sum_round_trip(
        &self,
        class: &ClosedClass,
        income: impl Fn(usize) -> f64,
        incomes: &mut [f64],
        sums: &mut [DoubleDouble],
    ) -> f64 {
        let members = self.members(class);
        members.iter().for_each(|&state| incomes[state as usize] = income(state as usize));
        let anchor = members[members.len() - 1] as usize;
        sums[anchor] = DoubleDouble::ZERO;
        if let Some(block) = class.block {
            self.solve_block(block, incomes, sums);
        }
        let onward = self.links_of(anchor).iter();
        incomes[anchor]
            + onward.map(|it| it.probability * sums[it.next as usize].rounded()).sum::<f64>()
    }

    /// The most expected steps from any state, and a state on the cycle where they are spent.
    pub(super) fn longest_stay(&self, nodes: usize) -> (usize, f64) {
        let states = self.places.len();
        let mut steps = vec![DoubleDouble::ZERO; nodes];
        self.solve(&mut vec![1.0; states], &mut steps);
        let steps = steps[..states].iter().map(|steps| steps.rounded());
        let (mut state, longest) =
            argmax(steps.map(|n| if n.is_nan() { f64::INFINITY } else { n }));
        let mut seen = vec![false; states];
        while !std::mem::replace(&mut seen[state], true) {
            let likeliest =
                self.links_of(state).iter().max_by(|a, b| a.probability.total_cmp(&b.probability));
            let onward = likeliest.map(|link| link.next as usize).filter(|&next| next < states);
            state = onward.unwrap_or(state);
        }
        (state, longest)
    }
}

#[inline]
fn place_in(places: &[(u32, u32)], block: u32, node: u32) -> Option<u32> {
    places.get(node as usize).filter(|place| place.0 == block).map(|place| place.1)
}

/// The value of the likeliest successor, and the expected difference from it.
#[inline(always)]
fn from_likeliest(links: &[Link], values: &[DoubleDouble]) -> (DoubleDouble, f64) {
    if let [link] = links {
        return (values[link.next as usize], 0.0);
    }
    let likelier = |a: Link, b: &Link| if b.probability > a.probability { *b } else { a };
    let near = values[links.iter().fold(Link::default(), likelier).next as usize];
    (near, links.iter().map(|it| it.probability * values[it.next as usize].minus(near)).sum())
}
