//! The flags that say what is known beside a log.

use r2mdp::problem::LoggedSpec;

#[derive(clap::Args)]
#[command(next_help_heading = "A guarantee from a log")]
pub struct KnownArgs {
    /// The probability with which the guarantee holds, in all states at once [default: 0.95]
    #[arg(long, allow_hyphen_values = true)]
    confidence: Option<f64>,

    /// The number of states, terminal ones included, but not an added `end` [default: those seen, with a warning]
    #[arg(long, value_name = "N")]
    states: Option<usize>,

    /// The number of actions [default: those seen, with a warning]
    #[arg(long, value_name = "N")]
    actions: Option<usize>,

    /// The least and the largest possible reward, or cost [default: those seen, with a warning]
    #[arg(long, value_name = "LOW:HIGH", allow_hyphen_values = true, value_parser = parse_range)]
    reward_range: Option<(f64, f64)>,
}

impl KnownArgs {
    pub fn spec(&self) -> LoggedSpec {
        let Self { confidence, states, actions, reward_range } = *self;
        LoggedSpec { confidence, states, actions, reward_range, ..LoggedSpec::default() }
    }
}

fn parse_range(text: &str) -> Result<(f64, f64), String> {
    let ends = text.split_once(':').and_then(|(low, high)| low.parse().ok().zip(high.parse().ok()));
    ends.ok_or_else(|| "write it as LOW:HIGH, as in -1:5".to_owned())
}
