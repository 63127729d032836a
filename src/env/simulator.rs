//! Any model as an environment.

use std::fmt;

use super::{Environment, Step, Tabular};
use crate::math::Random;
use crate::model::Mdp;
use crate::real::Real;

/// Samples a model, in constant time for each step, by Walker's alias method.
///
/// Episodes start by the model's initial distribution. The tables take 32 bytes a transition.
///
/// ```
/// # use r2mdp::prelude::*;
/// let model: Mdp = env::maze();
/// let step = Simulator::new(&model).step(&4, 1, &mut Random::new(0));
/// assert_eq!(step.reward, 10.0);
/// ```
#[derive(Clone)]
pub struct Simulator<T = f64> {
    model: Mdp<T>,
    /// One for each transition, in the model's order.
    slots: Vec<Slot<T>>,
    /// One for each state that an episode may start in.
    starts: Vec<Slot<T>>,
    time_limit: Option<u64>,
}

/// An equal share of a distribution, split between at most two outcomes.
#[derive(Clone, Copy)]
struct Slot<T> {
    /// The first outcome's part of the share, in units of 2⁻⁶⁴.
    threshold: u64,
    states: [u32; 2],
    rewards: [T; 2],
}

impl<T: Real> Simulator<T> {
    /// The environment of `model`, with no time limit.
    pub fn new(model: &Mdp<T>) -> Self {
        let (mut slots, mut starts) = (Vec::with_capacity(model.transitions()), Vec::new());
        let mut pairing = Pairing::default();
        for (state, action) in model.each_pair() {
            let steps = model.successors(state, action);
            pairing.add(
                steps.map(|step| (step.next_state, step.probability, step.reward)),
                &mut slots,
            );
        }
        let initial = (0..model.states()).map(|state| (state, model.initial(state), T::zero()));
        pairing.add(initial.filter(|start| start.1 > T::zero()), &mut starts);
        Self { model: model.clone(), slots, starts, time_limit: None }
    }

    /// Sets the number of steps after which an episode is truncated.
    #[must_use]
    pub fn with_time_limit(self, steps: u64) -> Self {
        Self { time_limit: Some(steps), ..self }
    }
}

impl<T: Real> Environment<T> for Simulator<T> {
    type State = usize;

    fn actions(&self) -> usize {
        self.model.extent().most_actions
    }

    #[inline]
    fn start(&self, random: &mut Random) -> usize {
        draw(&self.starts, random).0
    }

    #[inline(always)]
    fn step(&self, &state: &usize, action: usize, random: &mut Random) -> Step<usize, T> {
        let row = self.model.rows().span(self.model.pair(state, action));
        let (next_state, reward) = draw(&self.slots[row], random);
        Step { terminated: self.model.is_terminal(next_state), ..Step::new(next_state, reward) }
    }

    fn allows(&self, &state: &usize, action: usize) -> bool {
        action < self.model.actions(state)
    }

    fn time_limit(&self) -> Option<u64> {
        self.time_limit
    }
}

impl<T: Real> Tabular<T> for Simulator<T> {
    fn states(&self) -> usize {
        self.model.states()
    }

    fn known_model(&self) -> Option<Mdp<T>> {
        Some(self.model.clone())
    }
}

impl<T: Real> fmt::Debug for Simulator<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Simulator");
        fields.field("model", &self.model).field("time_limit", &self.time_limit).finish()
    }
}

#[inline(always)]
fn draw<T: Real>(slots: &[Slot<T>], random: &mut Random) -> (usize, T) {
    let (index, rest) = random.below_with_rest(slots.len());
    let slot = &slots[index];
    let which = usize::from(rest >= slot.threshold);
    (slot.states[which] as usize, slot.rewards[which])
}

/// The buffers of Vose's construction, kept from one distribution to the next.
#[derive(Default)]
struct Pairing {
    /// What is left of each outcome's probability, in shares.
    left: Vec<f64>,
    /// The outcomes with less than one share left, and the others.
    short: Vec<usize>,
    ample: Vec<usize>,
}

impl Pairing {
    /// Appends the slots of the distribution over these `(state, probability, reward)`.
    fn add<T: Real>(
        &mut self,
        outcomes: impl Iterator<Item = (usize, T, T)>,
        all: &mut Vec<Slot<T>>,
    ) {
        let (Self { left, short, ample }, first) = (self, all.len());
        left.clear();
        for (state, probability, reward) in outcomes {
            left.push(probability.as_f64());
            all.push(Slot { threshold: u64::MAX, states: [state as u32; 2], rewards: [reward; 2] });
        }
        let (slots, scale) = (&mut all[first..], left.len() as f64 / left.iter().sum::<f64>());
        for (outcome, left) in left.iter_mut().enumerate() {
            *left *= scale;
            if *left < 1.0 { &mut *short } else { &mut *ample }.push(outcome);
        }
        // Whatever remains at the end is one share up to rounding, and keeps its whole slot.
        while let (Some(owner), Some(&filler)) = (short.pop(), ample.last()) {
            slots[owner].threshold = (left[owner] * u64::MAX as f64) as u64;
            slots[owner].states[1] = slots[filler].states[0];
            slots[owner].rewards[1] = slots[filler].rewards[0];
            left[filler] = (left[filler] + left[owner]) - 1.0;
            if left[filler] < 1.0 {
                short.extend(ample.pop());
            }
        }
        short.clear();
        ample.clear();
    }
}
