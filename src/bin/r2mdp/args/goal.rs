//! The flags that say what the values mean.

use r2mdp::problem::GoalSpec;

#[derive(clap::Args)]
#[command(next_help_heading = "The goal")]
pub struct GoalArgs {
    /// The weight of the next step's value, from 0 to 1. --reach, --until and --average need none
    #[arg(
        long,
        alias = "gamma",
        value_name = "G",
        allow_hyphen_values = true,
        required_unless_present_any = ["reach", "until", "average"]
    )]
    pub discount: Option<f64>,

    /// The value is the probability of reaching these states: a label of the file, or ids with commas
    #[arg(long, value_name = "STATES", allow_hyphen_values = true)]
    reach: Option<String>,

    /// With --reach: a run that enters one of these states first has failed
    #[arg(long, value_name = "STATES", allow_hyphen_values = true)]
    avoid: Option<String>,

    /// The value is the total reward until one of these states is reached, and infinite if none is
    #[arg(long, value_name = "STATES", allow_hyphen_values = true)]
    until: Option<String>,

    /// Find the reward for each step in the long run
    #[arg(long)]
    average: bool,

    /// At discount 1, report the values that are infinite, in place of an error
    #[arg(long)]
    allow_infinite: bool,

    /// Nature helps the agent within the set
    #[arg(long)]
    optimistic: bool,
}

impl GoalArgs {
    pub fn spec(&self) -> GoalSpec {
        GoalSpec {
            reach: self.reach.clone(),
            avoid: self.avoid.clone(),
            until: self.until.clone(),
            average: self.average,
            allow_infinite: self.allow_infinite,
            optimistic: self.optimistic,
        }
    }
}
