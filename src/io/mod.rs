//! Models, policies and radii as CSV files. `docs/formats.md` describes them.

mod atomic;
mod ids;
mod model_csv;
mod plain_rows;
mod policy_csv;
mod radii_csv;
mod table;

pub use model_csv::read_model;
pub use policy_csv::{read_policy, write_policy};
pub use radii_csv::{Radii, read_radii};
