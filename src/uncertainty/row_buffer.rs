//! The memory behind a state's rows, and how it is filled.

use std::ops::Range;

use smallvec::SmallVec;

use super::neighbours::Neighbours;
use super::relative_value::relative_value;
use super::sampled_row::{Samples, Successor};
use super::sweep_context::SweepContext;
use crate::math::kernel::entrywise;
use crate::real::{Real, count, larger};

/// Everything about a row except its entries.
#[derive(Clone, Debug)]
pub(super) struct RowHeader<T> {
    pub(super) state: usize,
    pub(super) action: usize,
    pub(super) pair: usize,
    /// Where the row is in [`RowBuffer::values`].
    pub(super) entries: Range<usize>,
    /// Where the row is in [`RowBuffer::next_states`] and [`RowBuffer::nominal`], unless it lists
    /// exactly the model's successors. In that case those two are read from the model.
    pub(super) extended: Option<Range<usize>>,
    /// Whether some states that nature may lead to are left out.
    pub(super) partial: bool,
    /// Where the row is in [`RowBuffer::neighbours`], which is nowhere unless the support is nearby.
    pub(super) neighbours: [u32; 2],
    pub(super) offset: T,
    /// What the search for a saddle point adds to the offset. It subtracts the action's cost, and a
    /// constant that keeps the numbers small.
    pub(super) shift: T,
    pub(super) max_abs_value: T,
}

/// Which states a row lists, and how it shows their values.
#[derive(Clone, Copy, Debug)]
pub(super) struct RowFormat {
    /// How many of the lowest-valued states to add. It is `None` on the nominal support.
    pub(super) lowest_listed: Option<usize>,
    pub(super) center: Center,
}

/// Which of a row's values is moved into its offset. That is valid only if probabilities sum to 1.
#[derive(Clone, Copy, Debug)]
pub(super) enum Center {
    None,
    Least,
    /// For an optimistic set, which must see the small differences among the best values.
    Largest,
}

/// The rows of one state. The memory is reused from state to state, so a sweep does not allocate.
#[derive(Debug, Default)]
pub(super) struct RowBuffer<T> {
    pub(super) headers: Vec<RowHeader<T>>,
    pub(super) values: Vec<T>,
    pub(super) next_states: Vec<u32>,
    pub(super) nominal: Vec<T>,
    pub(super) neighbours: Neighbours,
}

impl<T: Real> RowBuffer<T> {
    #[inline]
    pub(super) fn clear(&mut self) {
        self.headers.clear();
        self.next_states.clear();
        self.nominal.clear();
        self.neighbours.clear();
    }

    /// The number of rows.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.headers.len()
    }

    /// The number of entries in all rows together.
    #[inline]
    pub(super) fn entries(&self) -> usize {
        self.headers.last().map_or(0, |header| header.entries.end)
    }

    pub(super) fn shifts(&mut self) -> impl Iterator<Item = &mut T> {
        self.headers.iter_mut().map(|header| &mut header.shift)
    }

    /// Adds an action's row of the model, with `shift` added to its offset.
    #[inline]
    pub(super) fn push(
        &mut self,
        sweep: &SweepContext<T>,
        (state, action): (usize, usize),
        format: RowFormat,
        shift: T,
    ) {
        let SweepContext { model, discount, values, .. } = *sweep;
        let (pair, start) = (model.pair(state, action), self.entries());
        let extended = (format.lowest_listed.filter(|&n| n > 0))
            .map(|n| self.extend(sweep, model.rows().row(pair), n));
        let next_states = match &extended {
            Some(range) => &self.next_states[range.clone()],
            None => model.rows().row(pair).0,
        };
        let entries = start..start + next_states.len();
        if self.values.len() < entries.end {
            self.values.resize(entries.end, T::zero());
        }
        let row_values = &mut self.values[entries.clone()];
        let (mut offset, mut scale) = (model.rewards()[pair], discount);
        match (model.transition_rewards(pair), next_states) {
            (Some(rewards), _) if format.lowest_listed.is_none() => {
                for ((value, &next), &reward) in row_values.iter_mut().zip(next_states).zip(rewards)
                {
                    *value = reward + discount * values[next as usize];
                }
                (offset, scale) = (T::zero(), T::one());
            }
            (_, &[first, .., last])
                if extended.is_none()
                    && (last - first) as usize + 1 == row_values.len()
                    && row_values.len() > 16 =>
            {
                row_values.copy_from_slice(&values[first as usize..=last as usize]);
            }
            _ => row_values
                .iter_mut()
                .zip(next_states)
                .for_each(|(value, &n)| *value = values[n as usize]),
        }
        let partial = extended.is_some() && row_values.len() < values.len();
        let max_abs_value = T::zero();
        let header = RowHeader {
            state,
            action,
            pair,
            entries,
            extended,
            partial,
            neighbours: [0; 2],
            offset,
            shift,
            max_abs_value,
        };
        self.close_row(header, scale, format.center);
    }

    /// Adds the row of an action that nature may replace with another. `q` has each action's nominal
    /// q-value.
    pub(super) fn push_actions(
        &mut self,
        sweep: &SweepContext<T>,
        (state, action): (usize, usize),
        q: &[T],
        shift: T,
    ) {
        let header = self.open_row(sweep, (state, action), shift);
        self.next_states.extend(0..q.len() as u32);
        self.nominal.extend((0..q.len()).map(|other| count::<T>(usize::from(other == action))));
        self.values.extend_from_slice(q);
        self.close_row(self.spanning_the_rest(header), T::one(), Center::Least);
    }

    /// Adds a row with an entry for each state, as that of action 0 in state 0.
    pub(super) fn push_given(&mut self, sweep: &SweepContext<T>, nominal: &[T]) {
        let header = self.open_row(sweep, (0, 0), T::zero());
        self.next_states.extend(0..nominal.len() as u32);
        self.nominal.extend_from_slice(nominal);
        self.values.extend_from_slice(sweep.values);
        self.close_row(self.spanning_the_rest(header), T::one(), Center::Least);
    }

    /// Adds an action's row from the steps that a learner has seen, of which there is at least one.
    pub(super) fn push_sampled(
        &mut self,
        sweep: &SweepContext<T>,
        (state, action): (usize, usize),
        samples: Samples,
        format: RowFormat,
        shift: T,
    ) {
        let (SweepContext { discount, values, .. }, row) = (*sweep, &samples.rows[action]);
        let (total, mean_reward) = (row.count() as f64, row.mean(|it| it.mean_reward));
        let probability = |it: &Successor| T::of(it.count as f64 / total);
        let (mut header, first) =
            (self.open_row(sweep, (state, action), shift), self.nominal.len());
        let lowest_listed = format.lowest_listed.filter(|&n| n > 0);

        // An end that differs from its state is no state of the ranking. A row with such an end
        // lists every state, and the end after them.
        let is_apart = |it: &&Successor| {
            let index = it.state as usize;
            lowest_listed.is_none()
                || (it.terminated && (values[index] != T::zero() || row.lists(index, false)))
        };
        if let Some(lowest_listed) = lowest_listed {
            let (successors, nominal): (SmallVec<[u32; 32]>, SmallVec<[T; 32]>) = row
                .successors
                .iter()
                .filter(|it| !is_apart(it))
                .map(|it| (it.state, probability(it)))
                .unzip();
            let lists_all = successors.len() < row.successors.len();
            let listed = self.extend(
                sweep,
                (&successors, &nominal),
                if lists_all { usize::MAX } else { lowest_listed },
            );
            header.partial = listed.len() < values.len();
            self.values.extend(self.next_states[listed].iter().map(|&next| values[next as usize]));
        }
        let by_transition = format.lowest_listed.is_none();
        for successor in row.successors.iter().filter(is_apart) {
            let reward = if successor.count > 0 { successor.mean_reward } else { mean_reward };
            let value = successor.value(values);
            self.next_states.push(successor.state);
            self.nominal.push(probability(successor));
            self.values.push(if by_transition { T::of(reward) + discount * value } else { value });
        }
        if let Some(indices) = samples.indices {
            self.next_states[first..].iter_mut().for_each(|next| *next = indices[*next as usize]);
        }
        let (offset, scale) =
            if by_transition { (T::zero(), T::one()) } else { (T::of(mean_reward), discount) };
        self.close_row(
            RowHeader { offset, ..self.spanning_the_rest(header) },
            scale,
            format.center,
        );
    }

    /// The header of a row that is not the model's, before its entries are appended.
    pub(super) fn open_row(
        &mut self,
        sweep: &SweepContext<T>,
        (state, action): (usize, usize),
        shift: T,
    ) -> RowHeader<T> {
        let (start, pair) = (self.entries(), sweep.model.pair(state, action));
        self.values.truncate(start);
        let (entries, extended) = (start..start, Some(self.nominal.len()..self.nominal.len()));
        let (offset, max_abs_value) = (T::zero(), T::zero());
        RowHeader {
            state,
            action,
            pair,
            entries,
            extended,
            partial: false,
            neighbours: [0; 2],
            offset,
            shift,
            max_abs_value,
        }
    }

    pub(super) fn spanning_the_rest(&self, header: RowHeader<T>) -> RowHeader<T> {
        let extended = header.extended.map(|range| range.start..self.nominal.len());
        RowHeader { entries: header.entries.start..self.values.len(), extended, ..header }
    }

    /// Multiplies the row's values by `scale`, moves the one at the `center` into the offset,
    /// and stores the header.
    #[inline(always)]
    pub(super) fn close_row(&mut self, header: RowHeader<T>, scale: T, center: Center) {
        let row_values = &mut self.values[header.entries.clone()];
        let (least, largest) = entrywise::extremes(row_values);
        let center = match center {
            Center::None => T::zero(),
            Center::Least => least,
            Center::Largest => largest,
        };
        entrywise::update(
            row_values,
            #[inline(always)]
            |value| relative_value(value, center, scale),
        );
        let max_abs_value =
            larger(relative_value(largest, center, scale), -relative_value(least, center, scale));
        self.headers.push(RowHeader {
            offset: header.offset + scale * center,
            max_abs_value,
            ..header
        });
    }

    /// Lists the successors, and then the other states among the `lowest_listed` lowest-valued
    /// ones. If that is every state, they are listed in order of index.
    fn extend(
        &mut self,
        sweep: &SweepContext<T>,
        (successors, nominal): (&[u32], &[T]),
        lowest_listed: usize,
    ) -> Range<usize> {
        let start = self.nominal.len();
        let states = sweep.values.len();
        if lowest_listed >= states {
            self.next_states.extend(0..states as u32);
            self.nominal.resize(start + states, T::zero());
            for (&next, &probability) in successors.iter().zip(nominal) {
                self.nominal[start + next as usize] = probability;
            }
            return start..start + states;
        }
        self.next_states.extend_from_slice(successors);
        self.nominal.extend_from_slice(nominal);
        let is_new = |state: &u32| successors.binary_search(state).is_err();
        match lowest_listed {
            _ if successors.len() == states => {}
            1 => self.next_states.extend(Some(*sweep.lowest_state()).filter(is_new)),
            n => {
                self.next_states.extend(sweep.ranking().states[..n].iter().copied().filter(is_new))
            }
        }
        self.nominal.resize(self.next_states.len(), T::zero());
        start..self.nominal.len()
    }
}
