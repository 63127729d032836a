//! An operator applied to every state, block by block on all cores.

use std::ops::Range;

use super::action_elimination::{Baseline, Elimination, RowSelection};
use super::blockwise::{Blockwise, InBlocks};
use super::form::Form;
use super::interface::BellmanOperator;
use super::lookahead::SweepInput;
use super::promises::Promises;
use super::sweep_stats::{SweepError, SweepResult, SweepStats};
use crate::error::{Error, ErrorKind, Result, non_negative};
use crate::math::ValueNorm;
use crate::math::kernel::vector;
use crate::math::parallel::{Blocks, Split};
use crate::math::scratch::with_scratch;
use crate::model::{Layout, Mdp};
use crate::real::{Real, larger};
use crate::regularizer::{Accuracy, Backup, Effort};
use crate::sealed::Sealed;
use crate::uncertainty::{FirstFailure, Ranks, Workspace};

/// The work of a block, in transitions. Its q-values then stay in the nearest caches.
const BLOCK_WORK: usize = 1 << 15;

/// Sweeps of one operator. They reuse their memory, so only the first few allocate, and those that
/// record a new baseline for action elimination.
pub(crate) struct Sweeper<'a, T: Real> {
    pub(super) backups: &'a dyn Blockwise<T>,
    pub(crate) model: &'a Mdp<T>,
    pub(crate) discount: T,
    pub(crate) value_norm: Option<ValueNorm>,
    pub(crate) promises: Promises<T>,
    pub(crate) is_local: bool,
    pub(crate) form: Form,
    pub(crate) blocks: Blocks,
    /// A gap that is not worth narrowing.
    gap_tolerance: T,
    pub(crate) effort: Effort,
    regularizer_types: Vec<&'static str>,
    pub(super) workspace: Workspace<T>,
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
            is_local: operator.is_local(),
            form: operator.form(Sealed),
            blocks: Blocks::new(model.states(), 1, BLOCK_WORK, work_before),
            gap_tolerance: T::zero(),
            effort: Effort::new(Accuracy::Proof),
            regularizer_types: operator.regularizer_types(Sealed),
            workspace: Workspace::default(),
        }
    }

    /// Whether the operator is one of ours, with a regularizer.
    pub(crate) fn has_penalty(&self) -> bool {
        self.regularizer_types.iter().any(|&name| name != std::any::type_name::<()>())
    }

    /// Says what gap is not worth narrowing, and that every gap must be proved.
    pub(crate) fn set_gap_tolerance(&mut self, tolerance: T) {
        self.gap_tolerance = tolerance;
        self.effort.limit_estimates(self.regularizer_types.clone(), 4.0 * tolerance.as_f64());
        self.require_proofs();
    }

    /// A numeric greedy step is allowed a wider gap than a set, since narrowing it costs far more.
    pub(crate) fn require_proofs(&mut self) {
        self.effort.accuracy = Accuracy::ProofWithin(4.0 * self.gap_tolerance.as_f64());
    }

    /// Lets numeric greedy steps be off by about `error`, with no proof.
    pub(crate) fn allow_estimates(&mut self, error: f64) {
        self.effort.accuracy = Accuracy::Estimate(error.max(self.gap_tolerance.as_f64()));
    }

    /// The same sweeps, on a `model` that differs from the operator's only in its rewards, if one is given.
    pub(crate) fn on_model<'b>(self, model: Option<&'b Mdp<T>>) -> Sweeper<'b, T>
    where
        'a: 'b,
    {
        Sweeper { model: model.unwrap_or(self.model), ..self }
    }

    /// Writes `next` = T `values`, and the greedy policy. With a `baseline` it may skip the rows of
    /// poor actions, and it keeps the baseline up to date.
    pub(crate) fn greedy(
        &self,
        values: &[T],
        next: &mut [T],
        policy: &mut [T],
        baseline: Option<&mut Baseline<T>>,
    ) -> SweepResult {
        let input = self.input(values);
        // A solve usually starts from 0, where every q-value is its reward.
        let all_zero = values.iter().all(|&value| value == T::zero());
        let baseline = baseline.filter(|_| !all_zero && self.promises.ignores_unplayed());
        let (elimination, record) =
            match baseline.map(|baseline| baseline.select_rows(&input, policy)) {
                Some(RowSelection::Skip(rule)) => (Some(rule), &mut [][..]),
                Some(RowSelection::Full(record)) => (None, record),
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
                let gap = match elimination {
                    Some(rule) => {
                        self.greedy_with_elimination(&input, rule, states.clone(), next, policy)
                    }
                    None if all_zero => backups(&self.model.rewards()[pairs]),
                    None => input.with_q(pairs, backups),
                };
                SweepStats::between(&values[states], next, gap)
            };
        let tables = (&mut *next, (self.by_pair(policy), self.by_pair(record)));
        let stats = self.blocks.fold(tables, work, SweepStats::merge);
        self.check(input, next, stats)
    }

    /// A block's backups from the rows that `rule` keeps. If a state's greedy policy plays an action
    /// that was skipped, that state is backed up again from all its rows.
    fn greedy_with_elimination(
        &self,
        input: &SweepInput<T>,
        rule: Elimination<T>,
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
                if !rule.plays_only_kept(
                    self.model.layout().pairs(state),
                    *cutoff,
                    &policy[pairs.clone()],
                ) {
                    let backup = self.greedy_at(input, state, &mut policy[pairs]);
                    (*next, gap) = (backup.value(), larger(gap, backup.gap()));
                }
            }
            gap
        })
    }

    /// One state's greedy backup, and its policy.
    pub(crate) fn greedy_at(
        &self,
        input: &SweepInput<T>,
        state: usize,
        policy: &mut [T],
    ) -> Backup<T> {
        let (pairs, mut next) = (self.model.layout().pairs(state), [T::zero()]);
        let gap = with_scratch(pairs.len(), |q| {
            q.iter_mut().zip(pairs.clone()).for_each(|(q, pair)| *q = input.q(pair));
            self.backups.greedy(input, state..state + 1, q, &mut next, policy)
        });
        Backup::within(next[0], gap)
    }

    /// Writes `next` = T^π `values`.
    pub(crate) fn evaluate(&self, policy: &[T], values: &[T], next: &mut [T]) -> SweepResult {
        let input = self.input(values);
        let work = |_, states: Range<usize>, next: &mut [T]| {
            let pairs = self.pairs(&states);
            let policy = &policy[pairs.clone()];
            let mut backups =
                |q: &[T]| self.backups.evaluate(&input, states.clone(), q, policy, next);
            // Rows are faster in bulk, so compute them all if most will be asked for.
            let most = 2 * policy.iter().filter(|&&p| p != T::zero()).count() > policy.len();
            let gap = if most { input.with_q(pairs, backups) } else { backups(&[]) };
            SweepStats::between(&values[states], next, gap)
        };
        let stats = self.blocks.fold(&mut *next, work, SweepStats::merge);
        self.check(input, next, stats)
    }

    /// Fails at the first state whose backup is not finite, or else at the first whose gap is not.
    fn check(&self, mut input: SweepInput<T>, next: &[T], stats: SweepStats) -> SweepResult {
        let not_finite = match stats.residual_sum.is_finite() {
            true => None,
            false => next.iter().position(|value| !value.is_finite()),
        };
        let error = if let Some(state) = not_finite {
            input.failure.take().unwrap_or_else(|| {
                let kind = ErrorKind::NotFinite { value: next[state].as_f64() };
                self.model.blame_state(kind.into(), state)
            })
        } else if stats.gap.is_finite() {
            return Ok(stats);
        } else {
            let has_no_bound = |&state: &usize| {
                let backup = |policy: &mut [T]| self.greedy_at(&input, state, policy);
                with_scratch(self.model.actions(state), backup).gap().is_infinite()
            };
            let state = (0..next.len()).find(has_no_bound).unwrap_or(0);
            self.model.blame_state(ErrorKind::NotConvex.into(), state)
        };
        Err(SweepError { error, stats })
    }

    /// What nature takes from each pair, against a policy that may be `greedy` for the values.
    pub(crate) fn robust_loss(&self, policy: &[T], values: &[T], greedy: bool) -> Result<Vec<T>> {
        let mut loss = vec![T::zero(); policy.len()];
        self.try_with_input(values, greedy, |input| {
            self.blocks.each(self.by_pair(&mut loss), |states, loss| {
                let policy = &policy[self.pairs(&states)];
                self.backups.robust_loss(input, states, policy, loss.table);
            })
        })?;
        Ok(loss)
    }

    /// Writes how much each backup from `first` on falls for each unit of N(v). `policy` is the
    /// whole table.
    pub(crate) fn value_norm_slopes(
        &self,
        input: &SweepInput<T>,
        policy: &[T],
        first: usize,
        slopes: &mut [T],
    ) {
        let states = first..first + slopes.len();
        self.backups.value_norm_slopes(input, states.clone(), &policy[self.pairs(&states)], slopes);
    }

    /// The first state in which `policy` is not a distribution, and its sum there.
    pub(crate) fn find_non_distribution(&self, policy: &[T]) -> Option<(usize, T)> {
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

    /// Fails unless the greedy `policy` of one state is a distribution.
    pub(crate) fn check_distribution(&self, state: usize, policy: &[T]) -> Result<()> {
        let sum = vector::sum_by(policy, |p| p);
        let negative =
            policy.iter().find_map(|&p| non_negative("greedy policy's probability", p).err());
        let is_proper = (sum - T::one()).abs() <= T::epsilon().cbrt();
        let improper =
            || ErrorKind::NotADistribution { name: "greedy policy's", sum: sum.as_f64() };
        let error = negative.or_else(|| (!is_proper).then(|| improper().into()));
        error.map_or(Ok(()), |error| Err(self.model.blame_state(error, state)))
    }

    /// The error for an operator that has broken its promise to be local.
    pub(crate) fn not_local(&self, state: usize) -> Error {
        let reason =
            "the operator says that it is local, but leads to a state that is no successor";
        self.model.blame_state(Error::mismatch(reason), state)
    }

    /// Whether states can be backed up one at a time, in place, at the usual cost of a backup.
    pub(crate) fn can_back_up_in_place(&self) -> bool {
        !self.workspace.ranks_states()
    }

    /// Runs `work` on backups at `values`, and fails if a set did. `greedy` says whether the policy
    /// that they are given is greedy for those values.
    pub(crate) fn try_with_input<R>(
        &self,
        values: &[T],
        greedy: bool,
        work: impl FnOnce(&SweepInput<T>) -> R,
    ) -> Result<R> {
        let mut input = self.input(values);
        input.greedy = greedy;
        let result = work(&input);
        input.failure.take().map_or(Ok(result), Err)
    }

    /// The input of backups at `values`. A set that fails gives NaN, and leaves its error in the input.
    /// The sweeps and [`try_with_input`](Self::try_with_input) return that error. A caller that only
    /// proposes a step may ignore it.
    pub(crate) fn input<'v>(&'v self, values: &'v [T]) -> SweepInput<'v, T> {
        self.input_with(values, self.value_norm.map_or(T::nan(), |norm| norm.of(values)))
    }

    /// Like [`input`](Self::input), with an N(v) that is already known.
    #[inline]
    pub(crate) fn input_with<'v>(&'v self, values: &'v [T], value_norm: T) -> SweepInput<'v, T> {
        let Self { model, discount, gap_tolerance, ref effort, ref workspace, .. } = *self;
        let (ranks, failure) = (Ranks::default(), FirstFailure::default());
        SweepInput {
            model,
            discount,
            values,
            value_norm,
            greedy: false,
            gap_tolerance,
            effort,
            ranks,
            failure,
            workspace,
        }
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
