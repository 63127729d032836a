//! The trait for the crate's floating-point types.

use std::fmt::{Debug, Display, LowerExp};
use std::iter::Sum;

use num_traits::{Float, NumAssign};

/// `f32` or `f64`. Everything in the crate is generic over this bound, and defaults to `f64`.
pub trait Real:
    Float + NumAssign + Sum + Default + Debug + Display + LowerExp + Send + Sync + sealed::Sealed
{
    /// The nearest value to `x`, for constants in generic code: `T::of(0.5)`.
    fn of(x: f64) -> Self;

    /// The same number as an `f64`.
    fn as_f64(self) -> f64;
}

impl Real for f32 {
    #[inline(always)]
    fn of(x: f64) -> Self {
        x as f32
    }

    #[inline(always)]
    fn as_f64(self) -> f64 {
        f64::from(self)
    }
}

impl Real for f64 {
    #[inline(always)]
    fn of(x: f64) -> Self {
        x
    }

    #[inline(always)]
    fn as_f64(self) -> f64 {
        self
    }
}

/// The larger of two numbers. It compiles to one instruction, because unlike `Float::max` it has no
/// special case for NaN: it returns `a` if either number is NaN.
#[inline(always)]
pub(crate) fn larger<T: Real>(a: T, b: T) -> T {
    if b > a { b } else { a }
}

/// Like [`larger`], for the smaller number.
#[inline(always)]
pub(crate) fn smaller<T: Real>(a: T, b: T) -> T {
    if b < a { b } else { a }
}

/// Converts a count to a floating-point number.
#[inline(always)]
pub(crate) fn count<T: Real>(n: usize) -> T {
    T::of(n as f64)
}

mod sealed {
    pub trait Sealed: bytemuck::Pod {}
    impl Sealed for f32 {}
    impl Sealed for f64 {}
}
