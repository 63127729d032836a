//! Reading and writing models, policies, radii, weights, samples and curves. `docs/formats.md`
//! describes the formats.
//!
//! Every reader accepts the common dialects of CSV, files compressed by gzip or xz, and the path `-` for
//! standard input. Use a [`Reader`] to set options or to see warnings and notes. Every writer replaces a file
//! only once the new one is complete, and compresses the file if its name ends in `.gz`.

mod arrays;
mod checker;
mod curve_csv;
mod ids;
mod model_csv;
mod model_file;
mod model_rows;
mod model_writer;
mod npz;
mod options;
mod policy_csv;
mod radii_csv;
mod read_state;
mod reader;
mod role;
mod samples_csv;
mod start_csv;
mod table;
mod text;
mod uncertain_rows;
mod warning;
mod weights_csv;

#[doc(hidden)]
pub use crate::atomic::{check_writable, write_whole};
pub use curve_csv::write_curve;
#[cfg(feature = "deep")]
pub use curve_csv::write_history;
pub use model_file::{ModelFile, read_model, read_model_file};
pub use model_writer::{write_model, write_model_file};
pub use options::{Axes, ZeroRows};
pub use policy_csv::{read_policy, write_finite_policy, write_policy};
pub use radii_csv::{Radii, read_radii, write_radii};
pub use reader::Reader;
pub use role::Role;
pub use samples_csv::{read_log, read_samples};
#[doc(hidden)]
pub use text::parse_label;
#[doc(hidden)]
pub use warning::{ReadOption, ReadWarning};
pub use weights_csv::read_weights;
