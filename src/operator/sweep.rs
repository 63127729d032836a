//! An operator applied to every state, block by block on all cores.

use std::ops::Range;

use super::blockwise::{Blockwise, InBlocks};
use super::lookahead::Input;
use super::pruning::{Baseline, Plan, Pruning};
use super::{BellmanOperator, Promises};
use crate::math::ValueNorm;
use crate::math::kernel::{simd, vector};
use crate::math::parallel::{Blocks, Split};
use crate::math::scratch::with_scratch;
use crate::model::{Layout, Mdp};
use crate::real::{Real, larger};
use crate::regularizer::Backup;
use crate::uncertainty::{Ranks, Workspace};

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
    /// The largest gap of any backup.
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
pub(crate) struct Sweeper<'a, T: Real> {
    pub(super) backups: &'a dyn Blockwise<T>,
    pub(crate) model: &'a Mdp<T>,
    pub(crate) discount: T,
    pub(crate) value_norm: Option<ValueNorm>,
    pub(crate) promises: Promises<T>,
    pub(crate) blocks: Blocks,
    pub(crate) workspace: Workspace<T>,
}

impl<'a, T: Real> Sweeper<'a, T> {
    pub(crate) fn new(backups: &'a InBlocks<impl BellmanOperator<T> + ?Sized>) -> Self {
        let (operator, model) = (backups.0, backups.0.model());
        let work_before = |state| {
            let pairs = model.layout().start(state);
            model.rows().start(pairs) + 2 * pairs + 4 * state
        };
        Self {
            backups,
            model,
            discount: operator.discount(),
            value_norm: operator.value_norm(),
            promises: operator.promises(),
            blocks: Blocks::new(model.states(), 1, GRAIN, work_before),
            workspace: Workspace::default(),
        }
    }

    /// Writes `next` = T `values`, and the greedy policy. With a `baseline`, which it keeps up to
    /// date, it may skip rows.
    pub(crate) fn greedy(
        &self,
        values: &[T],
        next: &mut [T],
        policy: &mut [T],
        baseline: Option<&mut Baseline<T>>,
    ) -> Change {
        let input = self.input(values);
        // The usual start, from which every q-value is its reward.
        let all_zero = values.iter().all(|&value| value == T::zero());
        let baseline = baseline.filter(|_| !all_zero && self.promises.ignores_unplayed());
        let (pruning, record) = match baseline.map(|baseline| baseline.plan(&input, policy)) {
            Some(Plan::Skip(rule)) => (Some(rule), &mut [][..]),
            Some(Plan::Full(record)) => (None, record),
            None => (None, &mut [][..]),
        };
        let work =
            |_,
             states: Range<usize>,
             (next, (policy, record)): (&mut [T], (ByPair<T>, ByPair<T>))| {
                let (pairs, policy) = (self.pairs(&states), policy.table);
                let mut backups = |q: &[T]| {
                    record.table.copy_from_slice(&q[..record.table.len()]);
                    self.backups.greedy(&input, states.clone(), q, next, policy)
                };
                let gap = match pruning {
                    Some(rule) => self.pruned_greedy(&input, rule, states.clone(), next, policy),
                    None if all_zero => backups(&self.model.rewards()[pairs]),
                    None => input.with_q(pairs, backups),
                };
                Change::between(&values[states], next, gap)
            };
        self.blocks.fold((next, (self.by_pair(policy), self.by_pair(record))), work, Change::merge)
    }

    /// A block's backups from the rows that `rule` keeps. A state that plays another is done again.
    fn pruned_greedy(
        &self,
        input: &Input<T>,
        rule: Pruning<T>,
        states: Range<usize>,
        next: &mut [T],
        policy: &mut [T],
    ) -> T {
        with_scratch(policy.len() + states.len(), |buffer: &mut [T]| {
            let (q, cutoffs) = buffer.split_at_mut(policy.len());
            rule.fill_q(input, states.clone(), q, cutoffs);
            let mut gap = self.backups.greedy(input, states.clone(), q, next, policy);
            for ((state, pairs), (next, cutoff)) in
                self.model.layout().within(states).zip(next.iter_mut().zip(cutoffs))
            {
                if !rule.respects(self.model.layout().pairs(state), *cutoff, &policy[pairs.clone()])
                {
                    let backup = self.greedy_at(input, state, &mut policy[pairs]);
                    (*next, gap) = (backup.value(), larger(gap, backup.gap()));
                }
            }
            gap
        })
    }

    /// One state's greedy backup, and its policy.
    pub(crate) fn greedy_at(&self, input: &Input<T>, state: usize, policy: &mut [T]) -> Backup<T> {
        let (pairs, mut next) = (self.model.layout().pairs(state), [T::zero()]);
        let gap = with_scratch(pairs.len(), |q| {
            q.iter_mut().zip(pairs.clone()).for_each(|(q, pair)| *q = input.q(pair));
            self.backups.greedy(input, state..state + 1, q, &mut next, policy)
        });
        Backup::within(next[0], gap)
    }

    /// One state's backup under its `policy`.
    pub(crate) fn evaluate_at(&self, input: &Input<T>, state: usize, policy: &[T]) -> T {
        let mut next = [T::zero()];
        self.backups.evaluate(input, state..state + 1, &[], policy, &mut next);
        next[0]
    }

    /// Writes `next` = T^π `values`.
    pub(crate) fn evaluate(&self, policy: &[T], values: &[T], next: &mut [T]) -> Change {
        let input = self.input(values);
        let work = |_, states: Range<usize>, next: &mut [T]| {
            let pairs = self.pairs(&states);
            let policy = &policy[pairs.clone()];
            let mut backups =
                |q: &[T]| self.backups.evaluate(&input, states.clone(), q, policy, next);
            // Rows are faster in bulk, so compute them all if most will be asked for.
            let most = 2 * policy.iter().filter(|&&p| p != T::zero()).count() > policy.len();
            let gap = if most { input.with_q(pairs, backups) } else { backups(&[]) };
            Change::between(&values[states], next, gap)
        };
        self.blocks.fold(next, work, Change::merge)
    }

    /// What nature takes from each pair, against a policy that may be `greedy` for the values.
    pub(crate) fn robust_loss(&self, policy: &[T], values: &[T], greedy: bool) -> Vec<T> {
        let (input, mut loss) =
            (self.input(values).for_greedy(greedy), vec![T::zero(); policy.len()]);
        self.blocks.each(self.by_pair(&mut loss), |states, loss| {
            self.backups.robust_loss(
                &input,
                states.clone(),
                &policy[self.pairs(&states)],
                loss.table,
            );
        });
        loss
    }

    /// Writes how much each backup from `first` on falls for each unit of N(v). `policy` is the
    /// whole table.
    pub(crate) fn value_norm_slopes(
        &self,
        input: &Input<T>,
        policy: &[T],
        first: usize,
        slopes: &mut [T],
    ) {
        let states = first..first + slopes.len();
        self.backups.value_norm_slopes(input, states.clone(), &policy[self.pairs(&states)], slopes);
    }

    /// The first state in which `policy` is not a distribution, and its sum there.
    pub(crate) fn find_improper(&self, policy: &[T]) -> Option<(usize, T)> {
        let slack = T::epsilon().cbrt();
        let work = |_, states: Range<usize>, _: &mut [()]| {
            let policy = &policy[self.pairs(&states)];
            let negative = vector::max_by(policy, |p| -p) > T::zero();
            self.model.layout().within(states).find_map(|(state, pairs)| {
                let row = &policy[pairs];
                let sum = vector::sum_by(row, |p| p);
                let proper = (sum - T::one()).abs() <= slack
                    && !(negative && row.iter().any(|&p| p < T::zero()));
                (!proper && !row.is_empty()).then_some((state, sum))
            })
        };
        self.blocks.fold(&mut [][..], work, Option::or)
    }

    pub(crate) fn input<'v>(&'v self, values: &'v [T]) -> Input<'v, T> {
        self.input_with(values, self.value_norm.map_or(T::nan(), |norm| norm.of(values)))
    }

    #[inline]
    pub(crate) fn input_with<'v>(&'v self, values: &'v [T], value_norm: T) -> Input<'v, T> {
        let (Self { model, discount, workspace, .. }, ranks) = (self, Ranks::default());
        Input { model, discount: *discount, values, value_norm, greedy: false, ranks, workspace }
    }

    pub(super) fn pairs(&self, states: &Range<usize>) -> Range<usize> {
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
        let (left, right) = table.split(layout.start(middle) - layout.start(first_state));
        (
            Self { layout, first_state, table: left },
            Self { layout, first_state: middle, table: right },
        )
    }
}
