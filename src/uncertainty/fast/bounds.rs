//! Sets that bound each probability: every entry gets its least, and the worst get the rest.

use crate::math::kernel::entrywise;
use crate::math::select::End;
use crate::real::Real;
use crate::regularizer::Backup;
use crate::uncertainty::Row;

/// The worst case where an entry may be from `lower` to `lower` + `room`, given its `columns`.
#[inline(always)]
pub(in crate::uncertainty) fn worst_case<T: Real>(
    row: &Row<T>,
    columns: [&[T]; 2],
    lower: impl Fn([T; 2]) -> T + Copy,
    room: impl Fn([T; 2]) -> T + Copy,
    worst: &mut [T],
) -> Backup<T> {
    let [assured] = entrywise::sums(columns, |entry| [lower(entry)]);
    entrywise::fill(worst, columns, room);
    let cut = row.select(worst, T::one() - assured, End::Low);
    entrywise::revise(
        worst,
        [columns[0], columns[1], row.values()],
        #[inline(always)]
        |room, [a, b, value]| lower([a, b]) + room * cut.share(value),
    );
    row.expectation(worst)
}
