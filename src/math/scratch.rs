//! Temporary buffers that each thread allocates once and then reuses.

use std::cell::RefCell;

use crate::real::Real;

thread_local! {
    static SPARE: RefCell<Vec<Vec<u64>>> = const { RefCell::new(Vec::new()) };
}

/// Runs `work` on a zeroed buffer. Calls may nest.
#[inline]
pub(crate) fn with_scratch<T: Real, R>(len: usize, work: impl FnOnce(&mut [T]) -> R) -> R {
    let mut words = SPARE.with_borrow_mut(Vec::pop).unwrap_or_default();
    words.clear();
    words.resize(len, 0);
    let result = work(&mut bytemuck::cast_slice_mut(&mut words)[..len]);
    SPARE.with_borrow_mut(|spare| spare.push(words));
    result
}
