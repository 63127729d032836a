//! The inner loops, compiled for each instruction set and chosen at run time.
//!
//! The kernels fix their own number of lanes and never fuse a multiply with an add, so every
//! instruction set gives the same bits.

pub(crate) mod band;
pub(crate) mod entrywise;
pub(crate) mod exp;
pub(crate) mod sparse;
pub(crate) mod stencil;
pub(crate) mod vector;

/// The number of independent accumulators: one AVX-512 register of `f32`.
pub(crate) const LANES: usize = 16;

/// Runs `work` with the widest instructions that this processor has.
///
/// Only code that is inlined into `work` is widened, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub(crate) fn simd<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}
