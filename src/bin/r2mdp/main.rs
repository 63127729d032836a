//! The `r2mdp` command. It only parses, calls the library, and prints.

mod args;
mod commands;
mod numbers;
mod output;
mod reproduce;
mod run_dir;
mod statistics;
mod stress;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use commands::{convert, estimate, evaluate, learn, solve, train};
use output::failure::Failure;

const EXAMPLES: &str = "\
Examples:
  Solve the built-in maze:
    r2mdp solve maze --discount 0.9

  Plan for the worst model near your own, and keep the policy:
    r2mdp solve model.csv --discount 0.9 --set l1 --transition-radius 0.2 --output policy.csv

  See what that policy earns if the model is right after all:
    r2mdp evaluate model.csv --discount 0.9 --policy policy.csv

  Get a policy from a log of observed steps, with a guarantee:
    r2mdp solve log.csv --from-samples --discount 0.9

  Learn from sampled steps alone:
    r2mdp learn maze --discount 0.9 --steps 1000000

  Train a network, and see how it fares when the physics change:
    r2mdp train cartpole --out run
    r2mdp stress run

  Draw every table and figure of the paper, from short runs:
    r2mdp reproduce all --out paper --quick

Exit status: 0 solved, 1 bad input or no convergence, 2 bad usage.";

/// Plan and learn in robust and regularized Markov decision processes
#[derive(Parser)]
#[command(name = "r2mdp", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Solve(solve::Solve),
    Evaluate(evaluate::Evaluate),
    Estimate(estimate::Estimate),
    Convert(convert::Convert),
    Learn(learn::Learn),
    Train(train::Train),
    Stress(commands::stress::Stress),
    Reproduce(commands::reproduce::Reproduce),
}

fn main() -> ExitCode {
    let matches = args::help::with_first_flags(Cli::command()).get_matches();
    let outcome = match Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).command
    {
        Command::Solve(command) => command.run(),
        Command::Evaluate(command) => command.run(),
        Command::Estimate(command) => command.run(),
        Command::Convert(command) => command.run(),
        Command::Learn(command) => command.run(),
        Command::Train(command) => command.run(),
        Command::Stress(command) => command.run(),
        Command::Reproduce(command) => command.run(),
    };
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
