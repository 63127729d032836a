//! A value, and how exact it is.

use crate::real::{Real, count};

/// The result of a greedy step, an evaluation or a worst case in one state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Backup<T = f64> {
    value: T,
    gap: T,
}

impl<T: Real> Backup<T> {
    /// The answer itself, up to rounding of the size of the value and the best q-value.
    #[inline]
    pub fn exact(value: T) -> Self {
        Self { value, gap: T::zero() }
    }

    /// A value no further than `gap` from the answer. The gap enters the error bound. Planners
    /// report an infinite one as [`NotConvex`](crate::ErrorKind::NotConvex).
    #[inline]
    pub fn within(value: T, gap: T) -> Self {
        Self { value, gap: if gap.is_nan() { T::infinity() } else { gap.abs() } }
    }

    /// A closed form that sums a term of about `size` for each action, which may dwarf the value.
    #[inline]
    pub(super) fn rounded(value: T, size: T, actions: usize) -> Self {
        Self { value, gap: count::<T>(actions + 8) * (T::of(0.5) * T::epsilon()) * size }
    }

    #[inline]
    pub(crate) fn shifted(self, by: T) -> Self {
        Self { value: self.value + by, ..self }
    }

    #[inline]
    pub(crate) fn widened(self, by: T) -> Self {
        Self::within(self.value, self.gap + by)
    }

    /// The value found.
    #[inline]
    pub fn value(self) -> T {
        self.value
    }

    /// How far it may be from the answer.
    #[inline]
    pub fn gap(self) -> T {
        self.gap
    }
}
