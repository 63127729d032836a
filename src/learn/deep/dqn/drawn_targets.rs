//! The targets of a set that chooses among each step's drawn next states.

use super::operator_parts::SharedSet;
use super::sampled_operator::{SampledOperator, from_f32};
use crate::error::Result;
use crate::learn::common::sampled_nature::{SampledNature, SampledState};
use crate::learn::deep::data::transition::Transition;
use crate::real::Real;
use crate::uncertainty::{NO_INDEX, Ranks, SampledRow, Samples};

/// Returns a target for each group of transitions, which is that of the group's first action.
///
/// Draws that reached the same observation are one successor. A set with support on all states may also
/// lead to any other next state of the batch.
pub(crate) fn drawn_targets<T: Real>(
    operator: &SampledOperator<T>,
    nature: &SampledNature<SharedSet<T>, T>,
    (drawn, group_size): (&[Transition], usize),
    next_values: &[T],
) -> Result<Vec<T>> {
    let (states, first_draws) = distinct_next_states(drawn);
    let values = Vec::from_iter(first_draws.iter().map(|&draw| next_values[draw]));
    let index = |&draw: &usize| {
        if operator.has_indices() { drawn[draw].next_observation.index } else { NO_INDEX }
    };
    let (indices, ranks) = (Vec::from_iter(first_draws.iter().map(index)), Ranks::default());
    let mut rows: Vec<SampledRow> = Vec::new();
    let target = |(group, states): (&[Transition], &[usize])| {
        let features = from_f32(group[0].observation.features);
        let (at, action) =
            (&operator.context(group[0].observation, &features), group[0].action_index());
        rows.iter_mut().for_each(SampledRow::clear);
        rows.resize_with(at.actions(), SampledRow::default);
        for (draw, &state) in group.iter().zip(states) {
            rows[draw.action_index()].add(state, draw.terminated, draw.reward);
        }
        let samples = Samples { rows: &rows, indices: Some(&indices) };
        let state = SampledState {
            regularizer: operator.regularizer(),
            at,
            samples,
            values: &values,
            ranks: &ranks,
        };
        if !nature.is_joint() {
            return nature.target(state, action);
        }
        let [mut targets, mut policy] = [0; 2].map(|_| vec![T::zero(); at.actions()]);
        nature.joint_targets(state, &mut targets, &mut policy).map(|()| targets[action])
    };
    drawn.chunks(group_size).zip(states.chunks(group_size)).map(target).collect()
}

/// Numbers the distinct next states, in order of their index if they have one. Returns each draw's
/// number, and for each number a draw that has it.
fn distinct_next_states(drawn: &[Transition]) -> (Vec<usize>, Vec<usize>) {
    let compare = |&a: &usize, &b: &usize| {
        let [a, b] = [a, b].map(|draw| {
            let Transition { next_observation: next, terminated, .. } = drawn[draw];
            ((next.index, terminated, next.allowed), next.features.iter().map(|x| x.to_bits()))
        });
        a.0.cmp(&b.0).then_with(|| a.1.cmp(b.1))
    };
    let mut order = Vec::from_iter(0..drawn.len());
    order.sort_by(compare);
    let (mut states, mut first_draws) = (vec![0; drawn.len()], Vec::new());
    for same in order.chunk_by(|a, b| compare(a, b).is_eq()) {
        same.iter().for_each(|&draw| states[draw] = first_draws.len());
        first_draws.push(same[0]);
    }
    (states, first_draws)
}
