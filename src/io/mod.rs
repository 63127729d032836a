//! Models, policies, radii, weights, samples and curves as CSV files. `docs/formats.md` describes them.

mod curve_csv;
mod ids;
mod model_csv;
mod plain_rows;
mod policy_csv;
mod radii_csv;
mod samples_csv;
mod table;
mod uncertain_csv;
mod weights_csv;

pub use curve_csv::write_curve;
pub(crate) use curve_csv::write_numbers;
pub use model_csv::{ModelFile, read_model, read_model_file, write_model};
pub use policy_csv::{read_policy, write_policy};
pub use radii_csv::{Radii, read_radii, write_radii};
pub use samples_csv::{read_log, read_samples};
pub use weights_csv::read_weights;
