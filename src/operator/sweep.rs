//! An operator applied to every state, block by block on all cores.

use std::ops::Range;

use super::lookahead::Input;
use super::{BellmanOperator, Lookahead};
use crate::math::ValueNorm;
use crate::math::kernel::{simd, vector};
use crate::math::parallel::{Blocks, Split};
use crate::math::scratch::with_scratch;
use crate::model::{Layout, Mdp};
use crate::real::{Real, larger};

/// The work of a block, in transitions. Its q-values then stay in the nearest caches.
const GRAIN: usize = 1 << 15;

/// How a sweep changed the values.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Change {
    /// ‖Tv − v‖∞.
    pub(crate) residual: f64,
    /// Σ (Tv − v). It is not finite if any backup was not.
    pub(crate) sum: f64,
    /// ‖Tv − v‖₂.
    pub(crate) length: f64,
    /// The larger of ‖v‖∞ and ‖Tv‖∞.
    pub(crate) size: f64,
    /// The largest gap of any greedy step.
    pub(crate) gap: f64,
}

impl Change {
    fn between<T: Real>(old: &[T], new: &[T], gap: T) -> Self {
        let (zero, add) = (T::zero(), |a, b| a + b);
        simd(
            #[inline(always)]
            || {
                let residual = vector::reduce(old, new, zero, |old, new| (new - old).abs(), larger);
                let scale = larger(residual, T::min_positive_value()).recip();
                let sum = vector::reduce(old, new, zero, |old, new| (new - old) * scale, add);
                let squares =
                    vector::reduce(old, new, zero, |old, new| ((new - old) * scale).powi(2), add);
                let size =
                    vector::reduce(old, new, zero, |old, new| larger(old.abs(), new.abs()), larger);
                Self {
                    residual: residual.as_f64(),
                    sum: sum.as_f64() / scale.as_f64(),
                    length: squares.as_f64().sqrt() / scale.as_f64(),
                    size: size.as_f64(),
                    gap: gap.as_f64(),
                }
            },
        )
    }

    fn merge(self, other: Self) -> Self {
        Self {
            residual: self.residual.max(other.residual),
            sum: self.sum + other.sum,
            length: self.length.hypot(other.length),
            size: self.size.max(other.size),
            gap: self.gap.max(other.gap),
        }
    }
}

/// Sweeps of one operator. They allocate nothing.
pub(crate) struct Sweeper<'a, T: Real, O: ?Sized> {
    pub(crate) operator: &'a O,
    pub(crate) model: &'a Mdp<T>,
    pub(crate) discount: T,
    pub(crate) value_norm: Option<ValueNorm>,
    pub(crate) blocks: Blocks,
}

impl<'a, T: Real, O: BellmanOperator<T> + ?Sized> Sweeper<'a, T, O> {
    pub(crate) fn new(operator: &'a O) -> Self {
        let model = operator.model();
        let work_before = |state| {
            let pairs = model.layout().start(state);
            model.rows().start(pairs) + 2 * pairs + 4 * state
        };
        let blocks = Blocks::new(model.states(), 1, GRAIN, work_before);
        Self {
            operator,
            model,
            discount: operator.discount(),
            value_norm: operator.value_norm(),
            blocks,
        }
    }

    /// Writes `next` = T `values`, and the greedy policy.
    pub(crate) fn greedy(&self, values: &[T], next: &mut [T], policy: &mut [T]) -> Change {
        let input = self.input(values);
        // The usual start, from which every q-value is its reward.
        let all_zero = values.iter().all(|&value| value == T::zero());
        let work = |_, states: Range<usize>, (next, policy): (&mut [T], ByPair<T>)| {
            let pairs = self.pairs(&states);
            let gap = with_scratch(pairs.len(), |q: &mut [T]| {
                if all_zero {
                    q.copy_from_slice(&self.model.rewards()[pairs]);
                } else {
                    input.fill_q(pairs.start, q);
                }
                self.greedy_block(&input, states.clone(), q, next, policy.table)
            });
            Change::between(&values[states], next, gap)
        };
        self.blocks.fold((next, self.by_pair(policy)), work, Change::merge)
    }

    /// Returns the largest gap.
    #[inline(never)]
    fn greedy_block(
        &self,
        input: &Input<T>,
        states: Range<usize>,
        q: &[T],
        next: &mut [T],
        policy: &mut [T],
    ) -> T {
        let mut gap = T::zero();
        // If every state has the same few actions, the operator's loops over them unroll.
        macro_rules! unrolled {
            ($($actions:literal)*) => {
                match self.model.extent().most_actions {
                    $($actions if q.len() == $actions * states.len() => {
                        let rows = q.as_chunks::<$actions>().0.iter().zip(policy.as_chunks_mut::<$actions>().0);
                        for ((state, next), (q, policy)) in states.zip(next).zip(rows) {
                            *next = self.backup(input, state, q, policy, &mut gap);
                        }
                    })*
                    _ => for ((state, pairs), next) in self.model.layout().within(states).zip(next) {
                        *next = self.backup(input, state, &q[pairs.clone()], &mut policy[pairs], &mut gap);
                    },
                }
            };
        }
        unrolled!(2 3 4 5 6 8);
        gap
    }

    #[inline(always)]
    fn backup(&self, input: &Input<T>, state: usize, q: &[T], policy: &mut [T], gap: &mut T) -> T {
        if q.is_empty() {
            return T::zero();
        }
        let backup = self.operator.greedy(q, &Lookahead { input, state, q }, policy);
        *gap = larger(*gap, backup.gap());
        backup.value()
    }

    /// Writes `next` = T^π `values`.
    pub(crate) fn evaluate(&self, policy: &[T], values: &[T], next: &mut [T]) -> Change {
        let input = self.input(values);
        let work = |_, states: Range<usize>, next: &mut [T]| {
            let pairs = self.pairs(&states);
            let policy = &policy[pairs.clone()];
            // Rows are faster in bulk, so compute them all if most will be asked for.
            let in_bulk = 2 * policy.iter().filter(|&&p| p != T::zero()).count() > policy.len();
            with_scratch(if in_bulk { pairs.len() } else { 0 }, |q: &mut [T]| {
                input.fill_q(pairs.start, q);
                for ((state, pairs), next) in
                    self.model.layout().within(states.clone()).zip(&mut *next)
                {
                    let at =
                        Lookahead { input: &input, state, q: q.get(pairs.clone()).unwrap_or(&[]) };
                    *next = match pairs.is_empty() {
                        true => T::zero(),
                        false => self.operator.evaluate(&policy[pairs], &at),
                    };
                }
            });
            Change::between(&values[states], next, T::zero())
        };
        self.blocks.fold(next, work, Change::merge)
    }

    /// What nature takes from each pair: a part for the state, and the rest for the pair.
    ///
    /// The rest is often all zeros, and its memory is then never touched.
    pub(crate) fn robust_loss(&self, policy: &[T], values: &[T]) -> (Vec<T>, Vec<T>) {
        let input = self.input(values);
        let (mut common, mut rest) = (vec![T::zero(); values.len()], vec![T::zero(); policy.len()]);
        self.blocks.each((&mut common[..], self.by_pair(&mut rest)), |states, (common, rest)| {
            let policy = &policy[self.pairs(&states)];
            with_scratch(policy.len(), |loss: &mut [T]| {
                for ((state, pairs), common) in self.model.layout().within(states).zip(common) {
                    let loss = &mut loss[pairs.clone()];
                    if !loss.is_empty() {
                        let at = Lookahead { input: &input, state, q: &[] };
                        self.operator.robust_loss(&policy[pairs.clone()], &at, loss);
                    }
                    match *loss {
                        [first, ..] if loss.iter().any(|&other| other != first) => {
                            rest.table[pairs].copy_from_slice(loss);
                        }
                        [first, ..] if first != T::zero() => *common = first,
                        _ => {}
                    }
                }
            });
        });
        (common, rest)
    }

    /// How much a state's backup falls for each unit of N(v). `policy` is the whole table.
    #[inline]
    pub(crate) fn value_norm_slope(&self, input: &Input<T>, policy: &[T], state: usize) -> T {
        match &policy[self.model.layout().pairs(state)] {
            [] => T::zero(),
            policy => self.operator.value_norm_slope(policy, &Lookahead { input, state, q: &[] }),
        }
    }

    /// One state's greedy backup, from its new q-values, which it writes to `q`.
    #[inline]
    pub(crate) fn greedy_at(
        &self,
        input: &Input<T>,
        state: usize,
        q: &mut [T],
        policy: &mut [T],
    ) -> T {
        let pairs = self.model.layout().pairs(state);
        let q = &mut q[..pairs.len()];
        q.iter_mut().zip(pairs.clone()).for_each(|(q, pair)| *q = input.q(pair));
        self.backup(input, state, q, &mut policy[pairs], &mut T::zero())
    }

    pub(crate) fn input<'v>(&self, values: &'v [T]) -> Input<'v, T>
    where
        'a: 'v,
    {
        let value_norm = self.value_norm.map_or(T::nan(), |norm| norm.of(values));
        Input { model: self.model, discount: self.discount, values, value_norm }
    }

    fn pairs(&self, states: &Range<usize>) -> Range<usize> {
        self.model.layout().start(states.start)..self.model.layout().start(states.end)
    }

    fn by_pair<'t>(&'t self, table: &'t mut [T]) -> ByPair<'t, T> {
        ByPair { layout: self.model.layout(), first_state: 0, table }
    }
}

/// A table with one entry for each pair, which splits where its states do.
struct ByPair<'a, T> {
    layout: &'a Layout,
    first_state: usize,
    table: &'a mut [T],
}

impl<T: Send> Split for ByPair<'_, T> {
    fn split(self, states: usize) -> (Self, Self) {
        let Self { layout, first_state, table } = self;
        let middle = first_state + states;
        let (left, right) = table.split_at_mut(layout.start(middle) - layout.start(first_state));
        (
            Self { layout, first_state, table: left },
            Self { layout, first_state: middle, table: right },
        )
    }
}
