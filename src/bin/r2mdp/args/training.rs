//! The flags that describe a Double DQN run.

use r2mdp::learn::Schedule;
use r2mdp::problem::{ControlTask, Preset, TrainSpec};

use super::choice::choice;
use super::problem::ProblemArgs;
use super::schedule::parse_schedule;

#[derive(clap::Args)]
pub struct TrainArgs {
    /// What to learn
    #[arg(ignore_case = true, value_parser = choice::<ControlTask>())]
    task: ControlTask,

    /// The weight of the next step's value, at least 0 and below 1 [default: the preset's]
    #[arg(
        long,
        alias = "gamma",
        value_name = "G",
        allow_hyphen_values = true,
        help_heading = "The problem"
    )]
    discount: Option<f64>,

    /// Change a physical parameter, as in length=1. It may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_physics, help_heading = "The problem")]
    physics: Vec<(String, f64)>,

    /// Draw a physical parameter anew for each episode, as in length=0.25:1. It may be repeated
    #[arg(long, value_name = "NAME=LOW:HIGH", value_parser = parse_range, help_heading = "The problem")]
    randomize: Vec<(String, [f64; 2])>,

    /// The next states of each step, for the set to choose among. Each has its own --randomize
    /// physics [default: 1]
    #[arg(long, value_name = "K", help_heading = "The problem")]
    draws: Option<usize>,

    #[command(flatten)]
    problem: ProblemArgs,

    /// The settings that the other flags change [default: default]
    #[arg(long, value_parser = choice::<Preset>(), help_heading = "The learner")]
    preset: Option<Preset>,

    /// The steps to take in the environment, in all [default: the preset's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..), help_heading = "The learner")]
    steps: Option<u64>,

    /// The seed of everything random [default: 0]
    #[arg(long, value_name = "S", help_heading = "The learner")]
    seed: Option<u64>,

    /// The widths of the hidden layers [default: 256,256]
    #[arg(long, value_name = "W,W,...", value_delimiter = ',', help_heading = "The learner")]
    hidden: Option<Vec<usize>>,

    /// A constant, or a line over the first STEPS updates
    #[arg(long, value_name = "X|FROM:TO:STEPS", value_parser = parse_schedule, help_heading = "The learner")]
    learning_rate: Option<Schedule>,

    /// The chance of a uniform action
    #[arg(long, value_name = "X|FROM:TO:STEPS", value_parser = parse_schedule, help_heading = "The learner")]
    exploration: Option<Schedule>,

    /// The steps that each update draws from the replay buffer
    #[arg(long, value_name = "N", help_heading = "The learner")]
    batch_size: Option<usize>,

    /// The steps whose rewards a target adds up [default: 1]
    #[arg(long, value_name = "N", help_heading = "The learner")]
    n_steps: Option<usize>,

    /// Use the Huber loss with this threshold, and not the squared error
    #[arg(long, value_name = "X", help_heading = "The learner")]
    huber: Option<f64>,

    /// Scale each gradient down to at most this norm
    #[arg(long, value_name = "X", help_heading = "The learner")]
    max_gradient_norm: Option<f64>,

    /// The steps from one update to the next
    #[arg(long, value_name = "N", help_heading = "The learner")]
    update_every: Option<u64>,

    /// The episodes that choose the best network. With 0, the last one is kept
    #[arg(long, value_name = "N", help_heading = "The learner")]
    validation_episodes: Option<usize>,
}

impl TrainArgs {
    pub fn spec(&self) -> TrainSpec {
        TrainSpec {
            task: self.task,
            preset: self.preset,
            physics: self.physics.iter().cloned().collect(),
            randomize: self.randomize.clone(),
            draws: self.draws,
            problem: self.problem.spec(),
            discount: self.discount,
            steps: self.steps,
            seed: self.seed,
            hidden: self.hidden.clone(),
            learning_rate: self.learning_rate,
            exploration: self.exploration,
            batch_size: self.batch_size,
            update_every: self.update_every,
            validation_episodes: self.validation_episodes,
            n_steps: self.n_steps,
            huber: self.huber,
            max_gradient_norm: self.max_gradient_norm,
        }
    }
}

fn parse_physics(text: &str) -> Result<(String, f64), String> {
    let parsed =
        text.split_once('=').and_then(|(name, value)| Some((name, value.parse::<f64>().ok()?)));
    let parsed = parsed.filter(|(_, value)| value.is_finite());
    let (name, value) = parsed.ok_or("give a name and a number, as in length=1")?;
    Ok((name.to_lowercase(), value))
}

fn parse_range(text: &str) -> Result<(String, [f64; 2]), &'static str> {
    let parsed = || {
        let (name, range) = text.split_once('=')?;
        let (low, high) = range.split_once(':')?;
        Some((name.to_lowercase(), [low.parse::<f64>().ok()?, high.parse().ok()?]))
    };
    let is_valid = |&(_, [low, high]): &(_, [f64; 2])| (high - low).is_finite() && low <= high;
    parsed().filter(is_valid).ok_or("give a name and a rising range, as in length=0.25:1")
}
