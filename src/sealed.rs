//! A way to keep some of a public trait's methods to this crate.

/// Other crates cannot name this type, so they can neither call nor override a method that takes it.
#[derive(Clone, Copy, Debug)]
pub struct Sealed;
