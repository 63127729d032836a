//! Typed errors, and the range checks that return them.

mod kind;
mod located;
mod memory;
mod number_format;
mod validate;

pub use kind::{DeviceFault, ErrorKind};
pub use located::{Error, Place, Result};
pub(crate) use memory::{check_memory, reserve};
pub(crate) use number_format::brief;
pub(crate) use validate::{
    check_discount, check_discount_up_to_one, finite, non_negative, positive, require,
};
