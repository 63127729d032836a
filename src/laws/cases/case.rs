//! A draft as the judges use it, and its numbers as a reader sees them.

use super::Draft;
use crate::error::brief;
use crate::model::Mdp;
use crate::real::Real;

/// The most states of a model, or entries of a list, that are printed in full.
const MOST_SHOWN: usize = 20;

#[derive(Clone)]
pub(in crate::laws) struct Case<'a, T: Real> {
    /// `None` if the model was given, so that it cannot be rearranged.
    pub(in crate::laws) draft: Option<&'a Draft>,
    pub(in crate::laws) model: Mdp<T>,
    pub(in crate::laws) discount: T,
    /// The state whose backups are judged, and two policies in it.
    pub(in crate::laws) state: usize,
    pub(in crate::laws) policies: [Vec<T>; 2],
    pub(in crate::laws) values: [Vec<T>; 2],
    pub(in crate::laws) shift: T,
    choice: usize,
    /// Whether the law is to hold even where it is not promised.
    pub(in crate::laws) required: bool,
}

impl<'a, T: Real> Case<'a, T> {
    pub(in crate::laws) fn new(
        draft: &'a Draft,
        model: Option<&Mdp<T>>,
        discount: Option<T>,
        required: bool,
    ) -> Self {
        let shares = |weights: &Vec<f64>| {
            let total: f64 = weights.iter().sum();
            weights.iter().map(|weight| T::of(weight / total)).collect()
        };
        Self {
            draft: model.is_none().then_some(draft),
            model: model.map_or_else(|| draft.model(), Mdp::clone),
            discount: discount.unwrap_or(T::of(draft.discount)),
            state: draft.state,
            policies: draft.policies.each_ref().map(shares),
            values: draft
                .values
                .each_ref()
                .map(|values| values.iter().map(|&v| T::of(v)).collect()),
            shift: T::of(draft.shift),
            choice: draft.choice,
            required,
        }
    }

    pub(in crate::laws) fn actions(&self) -> usize {
        self.model.actions(self.state)
    }

    /// One of `options` things, fixed by the case.
    pub(in crate::laws) fn choose(&self, options: usize) -> usize {
        self.choice % options
    }

    /// `change(state, value)` for each of `values` but the terminal states'.
    pub(in crate::laws) fn moved(&self, values: &[T], change: impl Fn(usize, T) -> T) -> Vec<T> {
        let moved = |(s, &value): (usize, &T)| match self.model.is_terminal(s) {
            true => value,
            false => change(s, value),
        };
        values.iter().enumerate().map(moved).collect()
    }

    /// The model, or of a large one the judged state.
    pub(in crate::laws) fn describe(&self, discount: T) -> String {
        let model = &self.model;
        let shown = |state: &usize| model.states() <= MOST_SHOWN || *state == self.state;
        let mut lines = vec![format!("with discount {}, in the model", plain(discount))];
        for state in (0..model.states()).filter(shown) {
            lines.extend(model.is_terminal(state).then(|| format!("  state {state} is terminal")));
            for action in 0..model.actions(state) {
                let steps = model.successors(state, action).map(|step| {
                    let [p, reward] = [step.probability, step.reward].map(plain);
                    format!("to {} with probability {p} and reward {reward}", step.next_state)
                });
                lines.push(format!("  state {state}, action {action}: {}", join(steps, "; ")));
            }
        }
        lines.join("\n")
    }

    /// A value function. Of a long one, only the entries that are not 0.
    pub(in crate::laws) fn show(&self, values: &[T]) -> String {
        abridged(values, "state")
    }
}

pub(in crate::laws) fn plain<T: Real>(number: T) -> String {
    // Through text, so that 0.9 in `f32` does not gain digits.
    brief(number.to_string().parse::<f64>().unwrap_or(f64::NAN) + 0.0)
}

pub(in crate::laws) fn list<T: Real>(numbers: &[T]) -> String {
    abridged(numbers, "entry")
}

/// Of a long list, only the numbers that are not 0, each with the `place` that it is in.
fn abridged<T: Real>(numbers: &[T], place: &str) -> String {
    if numbers.len() <= MOST_SHOWN || !numbers.contains(&T::zero()) {
        return format!("[{}]", join(numbers.iter().map(|&number| plain(number)), ", "));
    }
    let entries = numbers.iter().enumerate().filter(|(_, number)| **number != T::zero());
    let entries = entries.map(|(index, &number)| format!("{} in {place} {index}", plain(number)));
    format!("[{}]", join(entries.chain(["otherwise 0".to_owned()]), ", "))
}

fn join(items: impl Iterator<Item = String>, separator: &str) -> String {
    let mut items: Vec<String> = items.take(MOST_SHOWN + 1).collect();
    if let Some(beyond) = items.get_mut(MOST_SHOWN) {
        *beyond = "…".to_owned();
    }
    items.join(separator)
}
