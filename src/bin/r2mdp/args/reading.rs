//! The flags that say how to read files.

use std::path::{Path, PathBuf};

use r2mdp::io::{ModelFile, Reader, Role};
use r2mdp::problem::{AxesName, ReadSpec, ZeroRowsName, load_model};

use super::choice::choice;
use crate::output::failure::{Failure, show};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading files")]
pub struct ReadArgs {
    /// Which column, or NumPy array, has a role: state, action, next, probability, lower, upper, reward,
    /// cost, done, truncated, count or episode. NAME+NAME joins columns into one id, and no NAME says
    /// that there is none [default: found by their names]
    #[arg(long, value_name = "ROLE=NAME", value_parser = parse_column)]
    column: Vec<(Role, String)>,

    /// A state that ends the episode, whatever rows it has, or a model checker's label. Repeat it for each
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    terminal: Vec<String>,

    /// A table of rewards by state, by pair or by transition, as its columns say
    #[arg(long, value_name = "FILE")]
    reward_file: Option<PathBuf>,

    /// Which of a model checker's reward structures to use, if it has several
    #[arg(long, value_name = "NAME")]
    rewards: Option<String>,

    /// The rewards are costs, and values are reported as costs. A `cost` column implies it
    #[arg(long)]
    minimize: bool,

    /// Where episodes begin: a state, or a table of states and probabilities
    #[arg(long, value_name = "ID|FILE", allow_hyphen_values = true)]
    pub start: Option<PathBuf>,

    /// What it means if all of a pair's probabilities are 0 [default: missing]
    #[arg(long, value_parser = choice::<ZeroRowsName>())]
    zero_rows: Option<ZeroRowsName>,

    /// Probabilities are counts, or any weights: divide each pair's by their sum
    #[arg(long)]
    normalize: bool,

    /// The order of the axes of P in a .npz file [default: what its shape allows]
    #[arg(long, alias = "layout", value_parser = choice::<AxesName>())]
    axes: Option<AxesName>,

    /// The encoding of names, such as shift_jis [default: UTF-8, UTF-16, or else windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

impl ReadArgs {
    pub fn spec(&self) -> ReadSpec {
        ReadSpec {
            normalize: self.normalize,
            axes: self.axes,
            encoding: self.encoding.clone(),
            column: self.column.clone(),
            terminal: self.terminal.clone(),
            reward_file: self.reward_file.clone(),
            rewards: self.rewards.clone(),
            minimize: self.minimize,
            start: self.start.clone(),
            zero_rows: self.zero_rows,
            ..ReadSpec::default()
        }
    }

    /// Reads with these flags, and shows the warnings and notes.
    pub fn read<X>(
        &self,
        read: impl FnOnce(&mut Reader) -> r2mdp::Result<X>,
    ) -> Result<X, Failure> {
        Ok(self.spec().read(read, &mut show)?)
    }

    /// Makes a built-in model, or reads a file with these flags.
    pub fn load_model(&self, source: &Path) -> Result<ModelFile, Failure> {
        Ok(load_model(source, &self.spec(), &mut show)?)
    }
}

fn parse_column(text: &str) -> Result<(Role, String), String> {
    let (role, name) =
        text.split_once('=').ok_or("write it as ROLE=NAME, as in next=destination")?;
    Ok((role.trim().parse::<Role>().map_err(|error| error.to_string())?, name.to_owned()))
}
