//! A case in plain numbers, which can be edited freely.

use crate::model::Mdp;
use crate::real::Real;

/// One transition. Its probability is its share of its row's weight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Step {
    pub(super) next: usize,
    pub(super) weight: f64,
    pub(super) reward: f64,
}

/// For each state, for each action, its steps. They lead to distinct states.
pub(super) type Table = Vec<Vec<Vec<Step>>>;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::laws) struct Draft {
    /// Empty if the model is given.
    pub(super) table: Table,
    /// The state whose backups are judged. It has actions.
    pub(super) state: usize,
    /// Two value functions, and the weights of two policies in that state.
    pub(super) values: [Vec<f64>; 2],
    pub(super) policies: [Vec<f64>; 2],
    pub(super) discount: f64,
    /// A positive amount to move values by.
    pub(super) shift: f64,
    /// Picks among the few choices that one law has.
    pub(super) choice: usize,
}

impl Draft {
    pub(in crate::laws) fn model<T: Real>(&self) -> Mdp<T> {
        let mut builder = Mdp::builder(self.table.len());
        for (state, rows) in self.table.iter().enumerate() {
            for (action, row) in rows.iter().enumerate() {
                let total: f64 = row.iter().map(|step| step.weight).sum();
                for &Step { next, weight, reward } in row {
                    builder.transition(state, action, next, T::of(weight / total), T::of(reward));
                }
            }
        }
        builder.build().expect("every row has a positive weight")
    }

    /// How much there is to read.
    pub(in crate::laws) fn size(&self) -> usize {
        let steps = || self.table.iter().flatten().flatten();
        let rewards = steps().map(|step| &step.reward);
        let numbers = self.values.iter().flatten().chain(rewards).filter(|&&x| x != 0.0);
        8 * self.table.len() + 4 * steps().count() + numbers.count()
    }

    /// The same case among `states` states, with each moved to `place(state)`. The rest are terminal.
    pub(in crate::laws) fn with_states_at(
        &self,
        states: usize,
        place: impl Fn(usize) -> usize,
    ) -> Self {
        let (mut table, mut values) = (vec![Vec::new(); states], [0; 2].map(|_| vec![0.0; states]));
        for (state, rows) in self.table.iter().enumerate() {
            let moved = |step: &Step| Step { next: place(step.next), ..*step };
            table[place(state)] = rows.iter().map(|row| row.iter().map(moved).collect()).collect();
            (0..2).for_each(|which| values[which][place(state)] = self.values[which][state]);
        }
        Self { table, values, state: place(self.state), ..self.clone() }
    }

    /// The same case, with each of the judged state's actions moved to `place(action)`.
    pub(in crate::laws) fn with_actions_at(&self, place: impl Fn(usize) -> usize) -> Self {
        let mut moved = self.clone();
        for (action, row) in self.table[self.state].iter().enumerate() {
            moved.table[self.state][place(action)].clone_from(row);
            for (moved, own) in moved.policies.iter_mut().zip(&self.policies) {
                moved[place(action)] = own[action];
            }
        }
        moved
    }
}
