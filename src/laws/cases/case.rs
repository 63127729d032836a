//! A test case in the form that the checks use, with a validated model and normalized policies.

use super::raw_case::RawCase;
use crate::laws::show::{MAX_SHOWN, abridged, join, show_number};
use crate::model::Mdp;
use crate::real::Real;

#[derive(Clone)]
pub(in crate::laws) struct Case<'a, T: Real> {
    /// The raw case, or `None` if the user gave the model, which then cannot be renumbered.
    pub(in crate::laws) raw: Option<&'a RawCase>,
    pub(in crate::laws) model: Mdp<T>,
    pub(in crate::laws) discount: T,
    /// The state whose backups are checked. `policies` are two policies in this state.
    pub(in crate::laws) state: usize,
    pub(in crate::laws) policies: [Vec<T>; 2],
    pub(in crate::laws) values: [Vec<T>; 2],
    pub(in crate::laws) shift: T,
    /// What a regularizer is shown as the state's features.
    pub(in crate::laws) observation: &'a [T],
    choice: usize,
    /// Whether the law must hold even where it is not promised.
    pub(in crate::laws) required: bool,
}

impl<'a, T: Real> Case<'a, T> {
    pub(in crate::laws) fn new(
        raw: &'a RawCase,
        model: Option<&Mdp<T>>,
        discount: Option<T>,
        required: bool,
    ) -> Self {
        let normalized = |weights: &Vec<f64>| {
            let total: f64 = weights.iter().sum();
            weights.iter().map(|weight| T::of(weight / total)).collect()
        };
        Self {
            raw: model.is_none().then_some(raw),
            model: model.map_or_else(|| raw.model(), Mdp::clone),
            discount: discount.unwrap_or(T::of(raw.discount)),
            state: raw.state,
            policies: raw.policies.each_ref().map(normalized),
            values: raw.values.each_ref().map(|values| values.iter().map(|&v| T::of(v)).collect()),
            shift: T::of(raw.shift),
            observation: &[],
            choice: raw.choice,
            required,
        }
    }

    pub(in crate::laws) fn with_observation(self, observation: &'a [T]) -> Self {
        Self { observation, ..self }
    }

    pub(in crate::laws) fn actions(&self) -> usize {
        self.model.actions(self.state)
    }

    /// An index below `options`, which is random but fixed for this case.
    pub(in crate::laws) fn choose(&self, options: usize) -> usize {
        self.choice % options
    }

    /// Applies `change(state, value)` to the value of each state that is not terminal.
    pub(in crate::laws) fn map_values(
        &self,
        values: &[T],
        change: impl Fn(usize, T) -> T,
    ) -> Vec<T> {
        let moved = |(s, &value): (usize, &T)| match self.model.is_terminal(s) {
            true => value,
            false => change(s, value),
        };
        values.iter().enumerate().map(moved).collect()
    }

    /// Prints the model. Of a large model, it prints only the state that is checked.
    pub(in crate::laws) fn describe(&self, discount: T) -> String {
        let model = &self.model;
        let is_shown = |state: &usize| model.states() <= MAX_SHOWN || *state == self.state;
        let mut lines = vec![format!("with discount {}, in the model", show_number(discount))];
        for state in (0..model.states()).filter(is_shown) {
            lines.extend(model.is_terminal(state).then(|| format!("  state {state} is terminal")));
            for action in 0..model.actions(state) {
                let steps = model.successors(state, action).map(|step| {
                    let [p, reward] = [step.probability, step.reward].map(show_number);
                    format!("to {} with probability {p} and reward {reward}", step.next_state)
                });
                lines.push(format!("  state {state}, action {action}: {}", join(steps, "; ")));
            }
        }
        lines.join("\n")
    }

    /// Prints a value function. Of a long one, it prints only the entries that are not 0.
    pub(in crate::laws) fn show_values(&self, values: &[T]) -> String {
        abridged(values, "state")
    }
}
