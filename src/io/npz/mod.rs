//! Models as dense NumPy arrays.

mod npy;
mod read;
mod write;

pub(super) use read::read;
pub(super) use write::write;

/// The archive's comment in the files that we write, which settles the order of their axes.
const SIGNATURE: &str = "r2mdp: P is states x actions x states";
/// The most entries of an array, zeros included: 32 GiB in `f64`.
const MOST_ENTRIES: u64 = 1 << 32;

/// The order of the axes of a NumPy file's `P`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Axes {
    /// States × actions × states, as in QuantEcon, and as r2mdp writes it.
    StatesFirst,
    /// Actions × states × states, as in pymdptoolbox.
    ActionsFirst,
}
