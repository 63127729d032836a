//! `r2mdp convert`.

use std::path::PathBuf;

use r2mdp::io;
use r2mdp::problem::{check_model_name, warn_of_losses};

use crate::args::problem::MODEL_HELP;
use crate::args::reading::ReadArgs;
use crate::output::destinations::check_outputs;
use crate::output::failure::{Failure, unless_pipe_closed, warn};

const EXAMPLES: &str = "\
Examples:
  For NumPy, with the arrays P (states × actions × states) and R:
    r2mdp convert model.csv model.npz

  From pymdptoolbox's arrays:
    r2mdp convert forest.npz forest.csv --axes actions-first

  For Storm or PRISM:
    r2mdp convert model.csv model.umb

  A clean copy of a spreadsheet's counts:
    r2mdp convert counts.csv model.csv.gz --normalize";

/// Write a model in another format
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Convert {
    #[arg(value_name = "IN", help = MODEL_HELP)]
    input: PathBuf,

    /// A name that ends in .csv, .csv.gz, .npz, .umb or .drn, or - for CSV on standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,

    #[command(flatten)]
    reading: ReadArgs,
}

impl Convert {
    pub fn run(self) -> Result<(), Failure> {
        check_model_name(&self.output)?;
        check_outputs(
            self.reading.spec().files().chain([&self.input]),
            [("OUT", Some(&self.output).filter(|path| path.as_os_str() != "-"))],
        )?;
        let file = self.reading.load_model(&self.input)?;
        warn_of_losses(&file, &self.output, &mut warn);
        unless_pipe_closed(io::write_model_file(&self.output, &file))
    }
}
