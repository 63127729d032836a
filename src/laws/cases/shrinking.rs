//! Shrinking a draft until no single edit makes it simpler.
//!
//! proptest's combinators shrink each part once and in turn, so they cannot drop a state that a
//! later edit frees.

use proptest::strategy::ValueTree;

use super::Shape;
use super::draft::{Draft, Step};
use crate::math::simplex::max;

/// A way to make a draft simpler. Each lowers a count or a number's [`intricacy`], so shrinking ends.
#[derive(Clone, Copy, Debug)]
enum Edit {
    /// Transitions into the first state go to the second instead.
    MergeState(usize, usize),
    DropAction(usize, usize),
    DropStep(usize, usize, usize),
    /// The state becomes terminal.
    DropActions(usize),
    ClearRewards,
    /// Zeroes one of the value functions from a state up to another.
    ClearValues(usize, usize, usize),
    Set(Slot, f64),
}

#[derive(Clone, Copy, Debug)]
enum Slot {
    Value(usize, usize),
    Policy(usize, usize),
    Weight(usize, usize, usize),
    Reward(usize, usize, usize),
    Discount,
    Shift,
}

pub(in crate::laws) struct Shrinker {
    shape: Shape,
    /// The simplest draft that is known to fail, and an edit of it that is being tried.
    best: Draft,
    trial: Option<Draft>,
    edits: Vec<Edit>,
    /// The next edit, and how many remain before all have been tried on `best`.
    next: usize,
    untried: usize,
}

impl Shrinker {
    pub(in crate::laws) fn new(draft: Draft, shape: Shape) -> Self {
        Self { shape, best: draft, trial: None, edits: Vec::new(), next: 0, untried: 0 }
    }
}

impl ValueTree for Shrinker {
    type Value = Draft;

    fn current(&self) -> Draft {
        self.trial.as_ref().unwrap_or(&self.best).clone()
    }

    fn simplify(&mut self) -> bool {
        if let Some(trial) = self.trial.take() {
            self.best = trial;
        } else if !self.edits.is_empty() {
            return false;
        }
        self.edits = edits(&self.best);
        // The edit that took the last one's place is the likeliest to work.
        (self.next, self.untried) = (self.next.saturating_sub(1), self.edits.len());
        self.complicate()
    }

    fn complicate(&mut self) -> bool {
        self.trial = None;
        while self.untried > 0 && self.trial.is_none() {
            let index = self.next % self.edits.len();
            let keeps_shape =
                |draft: &Draft| draft.table.is_empty() || self.shape.admits(&draft.table);
            self.trial = apply(&self.best, self.edits[index]).filter(keeps_shape);
            (self.next, self.untried) = (index + 1, self.untried - 1);
        }
        self.trial.is_some()
    }
}

/// The boldest first.
fn edits(draft: &Draft) -> Vec<Edit> {
    let (table, states) = (&draft.table, draft.table.len());
    let pairs = || (0..states).flat_map(|s| (0..table[s].len()).map(move |a| (s, a)));
    let steps = || pairs().flat_map(|(s, a)| (0..table[s][a].len()).map(move |i| (s, a, i)));
    let mut edits: Vec<Edit> = (0..states * states)
        .map(|index| Edit::MergeState(index / states, index % states))
        .chain((0..states).map(Edit::DropActions))
        .chain(pairs().map(|(s, a)| Edit::DropAction(s, a)))
        .chain([Edit::ClearRewards])
        .chain(steps().map(|(s, a, i)| Edit::DropStep(s, a, i)))
        .collect();
    let mut numbers = vec![(Slot::Discount, draft.discount), (Slot::Shift, draft.shift)];
    for (which, (values, policy)) in draft.values.iter().zip(&draft.policies).enumerate() {
        // By halves, for a given model with many states.
        for width in (1..usize::BITS).map(|halvings| values.len() >> (halvings - 1)) {
            let runs = values.chunks(width.max(1)).enumerate().filter(|_| width > 1);
            let nonzero = runs.filter(|(_, run)| run.iter().any(|&value| value != 0.0)).take(64);
            edits.extend(nonzero.map(|(i, run)| Edit::ClearValues(which, i * width, run.len())));
        }
        numbers.extend(values.iter().enumerate().map(|(s, &x)| (Slot::Value(which, s), x)));
        numbers.extend(policy.iter().enumerate().map(|(a, &x)| (Slot::Policy(which, a), x)));
    }
    for (s, a, i) in steps() {
        let Step { weight, reward, .. } = table[s][a][i];
        numbers.extend([(Slot::Weight(s, a, i), weight), (Slot::Reward(s, a, i), reward)]);
    }
    for (slot, number) in numbers {
        edits.extend(simpler(slot, number).into_iter().map(|number| Edit::Set(slot, number)));
    }
    edits
}

fn simpler(slot: Slot, x: f64) -> Vec<f64> {
    if let Slot::Discount = slot {
        return if x == 0.5 { Vec::new() } else { vec![0.5] };
    }
    let halves = [(2.0 * x).round() / 2.0, (4.0 * x).round() / 4.0];
    let mut options = vec![0.0, 1.0, x.signum(), (x / 2.0).trunc(), x.round(), x.abs()];
    let least = if matches!(slot, Slot::Weight(..) | Slot::Shift) { 0.0 } else { f64::MIN };
    options.extend(halves);
    options.retain(|&option| option > least && intricacy(option) < intricacy(x));
    options.dedup();
    options
}

/// Binary places, then size, then sign.
fn intricacy(x: f64) -> (usize, f64, bool) {
    let places = (0..16).take_while(|&place| (x * f64::from(1 << place)).fract() != 0.0).count();
    (places, x.abs(), x < 0.0)
}

/// `None` if the edit changes nothing, or leaves no valid case.
fn apply(original: &Draft, edit: Edit) -> Option<Draft> {
    let mut draft = original.clone();
    match edit {
        Edit::MergeState(gone, heir) => {
            if gone == heir {
                return None;
            }
            merge_state(&mut draft, gone, heir);
        }
        Edit::DropActions(state) => draft.table[state].clear(),
        Edit::DropAction(state, action) => {
            draft.table[state].remove(action);
            if state == draft.state {
                for weights in &mut draft.policies {
                    weights.remove(action);
                    if max(weights) == 0.0 {
                        weights[0] = 1.0;
                    }
                }
            }
        }
        Edit::DropStep(state, action, index) => drop(draft.table[state][action].remove(index)),
        Edit::ClearRewards => {
            draft.table.iter_mut().flatten().flatten().for_each(|s| s.reward = 0.0)
        }
        Edit::ClearValues(which, start, len) => draft.values[which][start..start + len].fill(0.0),
        Edit::Set(slot, number) => {
            *match slot {
                Slot::Value(which, state) => &mut draft.values[which][state],
                Slot::Policy(which, action) => &mut draft.policies[which][action],
                Slot::Weight(s, a, i) => &mut draft.table[s][a][i].weight,
                Slot::Reward(s, a, i) => &mut draft.table[s][a][i].reward,
                Slot::Discount => &mut draft.discount,
                Slot::Shift => &mut draft.shift,
            } = number + 0.0;
        }
    }
    for (state, _) in draft.table.iter().enumerate().filter(|(_, rows)| rows.is_empty()) {
        draft.values.iter_mut().for_each(|values| values[state] = 0.0);
    }
    let valid = draft.table.get(draft.state).is_none_or(|rows| !rows.is_empty())
        && draft.table.iter().flatten().all(|row| !row.is_empty())
        && draft.policies.iter().all(|weights| max(weights) > 0.0);
    (valid && draft != *original).then_some(draft)
}

fn merge_state(draft: &mut Draft, gone: usize, heir: usize) {
    let place = |state: usize| {
        let state = if state == gone { heir } else { state };
        state - usize::from(state > gone)
    };
    draft.table.remove(gone);
    draft.values.iter_mut().for_each(|values| _ = values.remove(gone));
    draft.state = place(draft.state);
    let actions = draft.table[draft.state].len();
    draft.policies.iter_mut().for_each(|weights| weights.resize(actions, 1.0));
    for row in draft.table.iter_mut().flatten() {
        row.iter_mut().for_each(|step| step.next = place(step.next));
        row.sort_by_key(|step| step.next);
        row.dedup_by(|later, first| {
            first.weight += if later.next == first.next { later.weight } else { 0.0 };
            later.next == first.next
        });
    }
}
