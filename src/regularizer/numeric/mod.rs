//! The greedy step of a regularizer that has no closed form.
//!
//! Each method ends with an upper bound on the maximum that follows from convexity alone. A search
//! that goes badly therefore reports a wide gap, never a wrong one. `docs/mathematics.md` has the
//! proofs.

mod concave_bound;
mod cutting_planes;
pub(super) mod finite_differences;
pub(super) mod general;
mod interior_point;
mod local_refinement;
pub(super) mod newton;
mod objective;
pub(super) mod separable_dual;
