//! Rows that list the successors, and the states that a set names as near to them.

use super::neighbours::{Neighbours, Outcome};
use super::row_buffer::{Center, RowBuffer};
use super::sweep_context::SweepContext;
use crate::error::Error;
use crate::real::{Real, smaller};

impl<T: Real> RowBuffer<T> {
    /// Adds a row of the `successors`, and then of the other states that `name` gives for them.
    #[inline]
    pub(super) fn push_nearby(
        &mut self,
        sweep: &SweepContext<T>,
        ((state, action), center, shift): ((usize, usize), Center, T),
        successors: impl Iterator<Item = Outcome<T>>,
        name: impl Fn(usize, &mut Vec<usize>),
    ) {
        let SweepContext { model, discount, values, .. } = *sweep;
        let (mut header, first) =
            (self.open_row(sweep, (state, action), shift), self.nominal.len());
        let Neighbours { entries, starts, positions, named } = &mut self.neighbours;
        if positions.len() < values.len() {
            positions.resize(values.len(), 0);
        }
        let mut least_reward = T::infinity();
        for (successor, position) in successors.zip(0..) {
            positions[successor.state as usize] = position;
            least_reward = smaller(least_reward, successor.reward);
            self.next_states.push(successor.state);
            self.nominal.push(successor.probability);
            self.values.push(successor.reward + discount * successor.value);
        }
        let first_start = starts.len() as u32;
        starts.push(entries.len() as u32);
        for successor in first..self.nominal.len() {
            named.clear();
            name(self.next_states[successor] as usize, named);
            for &next in &*named {
                let Some(&value) = values.get(next) else {
                    let reason = format!(
                        "`nearby` names state {next}, which the model lacks; in the laws, make the set with \
                         `set_for`"
                    );
                    sweep.fail(state, model.blame_pair(Error::mismatch(reason), state, action));
                    header.offset = T::nan();
                    entries.push(0);
                    continue;
                };
                let (position, listed) = (&mut positions[next], &self.next_states[first..]);
                if listed.get(*position as usize) != Some(&(next as u32)) {
                    *position = listed.len() as u32;
                    self.next_states.push(next as u32);
                    self.values.push(least_reward + discount * value);
                }
                entries.push(*position);
            }
            starts.push(entries.len() as u32);
        }
        header.neighbours = [first_start, starts.len() as u32];
        self.nominal.resize(self.next_states.len(), T::zero());
        self.close_row(self.spanning_the_rest(header), T::one(), center);
    }
}
