//! What a set is shown about one action.

use std::fmt::Display;
use std::hint::select_unpredictable;
use std::ops::Range;

use smallvec::SmallVec;

use super::neighbours::Neighbours;
use super::ranking::Unlisted;
use super::relative_value::tie_threshold;
use super::row_buffer::RowHeader;
use super::sampled_row::NO_INDEX;
use super::sweep_context::SweepContext;
use crate::error::{Error, ErrorKind};
use crate::math::kernel::entrywise;
use crate::math::select::{Cut, End, select};
use crate::real::{Real, count};
use crate::regularizer::Backup;

/// One action's possible next states, which are called the row's entries. Each has a nominal
/// probability, which is the model's own, and a value.
///
/// If nature chooses the probabilities p, the action's q-value is [`offset`](Self::offset) + Σᵢ
/// p(i)·[`values`](Self::values)(i). For example, let an action lead to two states, and let its
/// reward plus the discounted value of the next state be 7 for the first and 4 for the second. Then
/// the offset is 4, and the values are 3 and 0.
///
/// An entry's position is not its state's index: [`next_state`](Self::next_state) gives that. The
/// entries are in order of that index. The exceptions are rows with
/// [`nearby`](super::UncertaintySet::nearby) states, and rows that are shortened by
/// [`lowest_listed`](super::UncertaintySet::lowest_listed). There the nominal successors come
/// first, and the added states follow.
///
/// A learner builds its rows from the steps that it has seen, and the nominal probabilities are then
/// their frequencies. [`Row::with`] makes a row by hand.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a, T: Real = f64> {
    pub(super) sweep: &'a SweepContext<'a, T>,
    pub(super) header: &'a RowHeader<T>,
    pub(super) next_states: &'a [u32],
    pub(super) nominal: &'a [T],
    pub(super) values: &'a [T],
    pub(super) neighbours: &'a Neighbours,
}

impl<'a, T: Real> Row<'a, T> {
    /// Each entry's probability in the model. It is 0 for a state that only the set's
    /// [`support`](super::UncertaintySet::support) allows.
    #[inline]
    pub fn nominal(&self) -> &'a [T] {
        self.nominal
    }

    /// What each entry is worth to the agent: the reward plus the discounted value of the next
    /// state, minus the [`offset`](Self::offset).
    ///
    /// The least of them is 0, unless the set has a
    /// [`signed_bound`](super::UncertaintySet::signed_bound).
    #[inline]
    pub fn values(&self) -> &'a [T] {
        self.values
    }

    /// The constant that was subtracted from all the [`values`](Self::values), to keep them small
    /// and their rounding low. The action's q-value is this offset plus the mean of the values.
    ///
    /// The offset does not affect which probabilities are worst, so most sets ignore it. Only
    /// [`saddle_point`](super::UncertaintySet::saddle_point) needs it, to compare one action with
    /// another.
    ///
    /// While a solver searches for the best policy under an s-rectangular set, it subtracts two
    /// more things from the offset: what the regularizer charges for this action, and a constant
    /// that is the same for all of the state's rows. Use the offsets as they are given, and the
    /// solver corrects the result.
    #[inline]
    pub fn offset(&self) -> T {
        self.header.offset + self.header.shift
    }

    /// The index of the state in which the action is taken.
    #[inline]
    pub fn state(&self) -> usize {
        self.header.state
    }

    /// The action's index among the actions of its state.
    #[inline]
    pub fn action(&self) -> usize {
        self.header.action
    }

    /// The index of the state that an entry leads to. Panics if there is no such entry.
    ///
    /// Under [`OnActions`](super::OnActions) it is the index of the entry's action. In an environment
    /// whose states are not numbered there is no index, and asking for one ends the training with an
    /// error.
    #[inline]
    pub fn next_state(&self, entry: usize) -> usize {
        match self.next_states[entry] {
            NO_INDEX => self.fail_for_lack_of_index(),
            index => index as usize,
        }
    }

    /// The positions of the states that the set named as [`nearby`](super::UncertaintySet::nearby) for
    /// this entry, in the order in which it named them. There are none unless the entry is a successor.
    #[inline]
    pub fn nearby(&self, entry: usize) -> impl ExactSizeIterator<Item = usize> + use<'a, T> {
        self.neighbours.of(self.header.neighbours, entry).iter().map(|&position| position as usize)
    }

    /// The positions of the entries, from the lowest value to the highest. Entries of equal value
    /// keep their order. Each call sorts them.
    pub fn lowest_first(
        &self,
    ) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator + use<T> {
        let mut entries: SmallVec<[usize; 32]> = (0..self.values.len()).collect();
        let value = |entry: usize| self.values[entry].as_f64();
        entries.sort_unstable_by(|&a, &b| value(a).total_cmp(&value(b)).then(a.cmp(&b)));
        entries.into_iter()
    }

    /// The mean Σᵢ `probabilities[i]`·`values[i]`, without the offset and with a gap of 0. This is
    /// what [`worst_case`](super::UncertaintySet::worst_case) usually returns.
    #[inline]
    pub fn expectation(&self, probabilities: &[T]) -> Backup<T> {
        Backup::exact(entrywise::sums([self.values, probabilities], |[value, p]| [value * p])[0])
    }

    /// Sums over the states that nature may lead to but that this row leaves out.
    ///
    /// It is `None` unless the set has [`Support::All`](super::Support::All), and its
    /// [`lowest_listed`](super::UncertaintySet::lowest_listed) is above 0 and leaves some states
    /// out.
    pub fn unlisted(&self) -> Option<Unlisted<'a, T>> {
        self.header.partial.then(|| Unlisted { ranking: self.sweep.ranking(), listed: self.values })
    }

    /// The number that was last given to [`remember`](Self::remember) for this state and action
    /// during this solve, or 0 if there was none.
    #[inline]
    pub fn memo(&self) -> T {
        self.sweep.memo(self.header.pair)
    }

    /// Stores one number for this state and action, which [`memo`](Self::memo) gives back in later
    /// calls.
    ///
    /// Values change little from one iteration to the next, so the result of the last search is a
    /// good start for the next. Use it only as such a hint: the answer must be right whatever the
    /// memo is.
    #[inline]
    pub fn remember(&self, memo: T) {
        self.sweep.remember(self.header.pair, memo);
    }

    /// An error in the mean that is small enough for the planner's tolerance. A search may stop
    /// once it is this close, and must still report its error with [`Backup::within`].
    ///
    /// It may be 0, so a search needs another reason to stop as well.
    #[inline]
    pub fn tolerance(&self) -> T {
        T::of(0.125) * self.sweep.gap_tolerance
    }

    /// Records that the set could not find a worst case, and gives the NaN backup to return in its
    /// place. The planner then stops with an error that has the `reason` and the state.
    pub fn fail(&self, reason: impl Display) -> Backup<T> {
        let error = ErrorKind::Solver(reason.to_string()).into();
        self.sweep.fail(self.state(), self.sweep.model.blame_state(error, self.state()));
        Backup::exact(T::nan())
    }

    #[cold]
    fn fail_for_lack_of_index(&self) -> usize {
        let reason = "the set reads `next_state`, but this environment's states are not numbered";
        self.sweep.fail(self.state(), Error::unsupported(reason));
        0
    }

    /// The action's q-value if nature's choice has this `mean`.
    pub(crate) fn q(&self, mean: T) -> T {
        self.header.offset + mean
    }

    #[inline]
    pub(super) fn max_abs_value(&self) -> T {
        self.header.max_abs_value
    }

    /// The first entry with the least value, given that this value is 0.
    #[inline]
    pub(super) fn lowest_entry(&self) -> usize {
        let entries = self.values.iter().enumerate().rev();
        entries.fold(0, |first, (entry, &value)| {
            select_unpredictable(value == T::zero(), entry, first)
        })
    }

    /// Weighted selection: finds the value at which the entries' `amounts`, summed in order of
    /// value from one `end`, reach `total`. The memo holds the entry at which the last selection
    /// ended.
    #[inline(always)]
    pub(super) fn select(&self, amounts: &[T], total: T, end: End) -> Cut<T> {
        let (hint, found) = (|| self.memo().as_f64() as usize, |entry| self.remember(count(entry)));
        select(self.values, amounts, total, end, hint, found)
    }

    /// In a row with nearby states, the number of entries that come before those.
    #[inline]
    pub(super) fn successors(&self) -> usize {
        (self.header.neighbours[1] - self.header.neighbours[0]).saturating_sub(1) as usize
    }

    #[inline]
    pub(super) fn pair(&self) -> usize {
        self.header.pair
    }

    /// Where the nominal successors are among all the model's transitions.
    #[inline]
    pub(super) fn transitions(&self) -> Range<usize> {
        self.sweep.model.rows().span(self.header.pair)
    }

    /// A bound on the rounding in the values, and in a few sums over them.
    #[inline]
    pub(super) fn rounding(&self) -> T {
        let depth = count::<T>(2 * entrywise::sums_depth(self.values.len()) + 16);
        let offsets = T::of(2.0) * self.header.offset.abs() + self.offset().abs();
        T::epsilon() * (depth * self.max_abs_value() + offsets) + tie_threshold()
    }
}
