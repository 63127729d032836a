//! The flags of the planner.

use r2mdp::problem::{MethodName, SolverSpec};

use super::choice::choice;

#[derive(clap::Args)]
#[command(next_help_heading = "The solver")]
pub struct SolverArgs {
    /// The algorithm. A horizon, and discount 1, each have their own
    #[arg(long, default_value_t = SolverSpec::default().method, value_parser = choice::<MethodName>())]
    method: MethodName,

    /// The m of --method mpi: how often each policy's backup is applied [default: 20]
    #[arg(long, value_name = "M")]
    evaluation_steps: Option<usize>,

    /// The error bound to reach [default: 1e-6, times the largest reward if that is below 1]
    #[arg(long, allow_hyphen_values = true)]
    tolerance: Option<f64>,

    /// The tolerance is a share of each state's value, as suits rare events
    #[arg(long)]
    relative: bool,

    /// Give up after this many iterations
    #[arg(long, value_name = "N", default_value_t = SolverSpec::default().max_iterations)]
    max_iterations: usize,

    /// The threads to solve with, which never change the result [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

impl SolverArgs {
    pub fn spec(&self) -> SolverSpec {
        let Self { method, evaluation_steps, tolerance, relative, max_iterations, threads } = *self;
        SolverSpec { method, evaluation_steps, tolerance, relative, max_iterations, threads }
    }
}
