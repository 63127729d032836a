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
                let squares = vector::reduce(old, new, zero, |old, new| ((new - old) * scale).powi(2), add);
                let size = vector::reduce(old, new, zero, |old, new| larger(old.abs(), new.abs()), larger);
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
        Self { operator, model, discount: operator.discount(), value_norm: operator.value_norm(), blocks }
    }

    /// Writes `next` = T `values`, with the nominal q-values and the greedy policy.
    pub(crate) fn greedy(&self, values: &[T], next: &mut [T], q: &mut [T], policy: &mut [T]) -> Change {
        let input = self.input(values);
        // The usual start, from which every q-value is its reward.
        let all_zero = values.iter().all(|&value| value == T::zero());
        let work = |_, states: Range<usize>, (next, tables): (&mut [T], ByPair<T, 2>)| {
            let [q, policy] = tables.slices;
            if all_zero {
                q.copy_from_slice(&self.model.rewards()[self.pairs(&states)]);
            } else {
                fill_q(&input, self.pairs(&states), q);
            }
            let mut gap = T::zero();
            for ((state, pairs), next) in self.model.layout().within(states.clone()).zip(&mut *next) {
                *next = if pairs.is_empty() {
                    T::zero()
                } else {
                    let at = Lookahead { input: &input, state, q: &q[pairs.clone()] };
                    let backup = self.operator.greedy(at.q, &at, &mut policy[pairs]);
                    gap = larger(gap, backup.gap());
                    backup.value()
                };
            }
            Change::between(&values[states], next, gap)
        };
        self.blocks.fold((next, self.by_pair([q, policy])), work, Change::merge)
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
                fill_q(&input, pairs.start..pairs.start + q.len(), q);
                for ((state, pairs), next) in self.model.layout().within(states.clone()).zip(&mut *next) {
                    let at = Lookahead { input: &input, state, q: q.get(pairs.clone()).unwrap_or(&[]) };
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

    /// Writes the nominal q-values.
    pub(crate) fn q(&self, values: &[T], q: &mut [T]) {
        let input = self.input(values);
        self.blocks.each(self.by_pair([q]), |states, ByPair { slices: [q], .. }| {
            fill_q(&input, self.pairs(&states), q);
        });
    }

    /// Adds to `loss` what nature takes from each pair.
    pub(crate) fn robust_loss(&self, policy: &[T], values: &[T], loss: &mut [T]) {
        let input = self.input(values);
        self.blocks.each(self.by_pair([loss]), |states, ByPair { slices: [loss], .. }| {
            let policy = &policy[self.pairs(&states)];
            for (state, pairs) in self.model.layout().within(states).filter(|(_, pairs)| !pairs.is_empty()) {
                let at = Lookahead { input: &input, state, q: &[] };
                self.operator.robust_loss(&policy[pairs.clone()], &at, &mut loss[pairs]);
            }
        });
    }

    /// How much a state's backup falls for each unit of N(v). `policy` is the whole table.
    #[inline]
    pub(crate) fn value_norm_slope(&self, input: &Input<T>, policy: &[T], state: usize) -> T {
        match &policy[self.model.layout().pairs(state)] {
            [] => T::zero(),
            policy => self.operator.value_norm_slope(policy, &Lookahead { input, state, q: &[] }),
        }
    }

    /// One state's greedy backup. `q` and `policy` are the whole tables.
    #[inline]
    pub(crate) fn greedy_at(&self, input: &Input<T>, state: usize, q: &mut [T], policy: &mut [T]) -> T {
        let pairs = self.model.layout().pairs(state);
        if pairs.is_empty() {
            return T::zero();
        }
        let q = &mut q[pairs.clone()];
        q.iter_mut().zip(pairs.clone()).for_each(|(q, pair)| *q = input.q(pair));
        self.operator.greedy(q, &Lookahead { input, state, q }, &mut policy[pairs]).value()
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

    fn by_pair<'t, const N: usize>(&'t self, slices: [&'t mut [T]; N]) -> ByPair<'t, T, N> {
        ByPair { layout: self.model.layout(), first_state: 0, slices }
    }
}

#[inline(never)]
fn fill_q<T: Real>(input: &Input<T>, pairs: Range<usize>, q: &mut [T]) {
    let outputs = q.iter_mut().zip(&input.model.rewards()[pairs.clone()]);
    let discount = input.discount;
    input.model.rows().multiply(pairs, input.values, outputs, |(q, &reward), expected| {
        *q = reward + discount * expected;
    });
}

/// Tables with one entry for each pair, which split where their states do.
struct ByPair<'a, T, const N: usize> {
    layout: &'a Layout,
    first_state: usize,
    slices: [&'a mut [T]; N],
}

impl<T: Send, const N: usize> Split for ByPair<'_, T, N> {
    fn split(self, states: usize) -> (Self, Self) {
        let Self { layout, first_state, slices } = self;
        let middle = first_state + states;
        let (left, right) = slices.split(layout.start(middle) - layout.start(first_state));
        (Self { layout, first_state, slices: left }, Self { layout, first_state: middle, slices: right })
    }
}
