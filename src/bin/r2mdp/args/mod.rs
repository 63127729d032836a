//! The flags that several commands share, and their conversion to the library's descriptions.
//!
//! The doc comments of their fields are the text of `--help`.

pub mod choice;
pub mod goal;
pub mod help;
pub mod known;
pub mod problem;
pub mod reading;
pub mod schedule;
pub mod solver;
pub mod training;
