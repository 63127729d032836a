//! All that defines a run: the flags that state it, and the file that keeps it.

use std::collections::BTreeMap;

use r2mdp::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::task::{Control, Preset, Task, WithEnvironment};
use crate::failure::Failure;
use crate::problem::Objective;
use crate::schedule::parse_schedule;

pub const VERSION: u64 = 1;

/// The content of `settings.json`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Recipe {
    version: u64,
    pub task: Task,
    pub preset: Preset,
    physics: BTreeMap<String, f64>,
    pub problem: Objective,
    pub learner: DqnSettings,
}

#[derive(clap::Args)]
pub struct Flags {
    /// What to learn
    #[arg(ignore_case = true)]
    task: Task,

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

    #[command(flatten)]
    objective: Objective,

    /// The settings that the other flags change [default: default]
    #[arg(long, help_heading = "The learner")]
    preset: Option<Preset>,

    /// The steps to take in the environment, in all [default: the preset's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..), help_heading = "The learner")]
    steps: Option<u64>,

    /// The seed of everything random [default: 0]
    #[arg(long, value_name = "S", help_heading = "The learner")]
    pub seed: Option<u64>,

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

    /// The steps from one update to the next
    #[arg(long, value_name = "N", help_heading = "The learner")]
    update_every: Option<u64>,

    /// The episodes that choose the best network. With 0, the last one is kept
    #[arg(long, value_name = "N", help_heading = "The learner")]
    validation_episodes: Option<usize>,
}

impl Flags {
    pub fn check_usage(&self) -> Result<(), Failure> {
        match self.objective.uncertainty.files().next() {
            Some(_) => {
                Err(Failure::usage("--radii and --weights need a model whose states have ids"))
            }
            None => Ok(()),
        }
    }

    /// The recipe of a new run, or of the `saved` one, which the flags must not contradict.
    pub fn recipe(&self, seed: Option<u64>, saved: Option<&Recipe>) -> Result<Recipe, Failure> {
        let preset = self.preset.or(saved.map(|saved| saved.preset)).unwrap_or(Preset::Default);
        let (task, problem) = (self.task, self.objective.clone());
        let mut learner =
            saved.map_or_else(|| task.settings(preset), |saved| saved.learner.clone());
        set(&mut learner.seed, &seed);
        set(&mut learner.steps, &self.steps);
        set(&mut learner.discount, &self.discount);
        set(&mut learner.hidden, &self.hidden);
        set(&mut learner.learning_rate, &self.learning_rate);
        set(&mut learner.exploration, &self.exploration);
        set(&mut learner.batch_size, &self.batch_size);
        set(&mut learner.update_every, &self.update_every);
        set(&mut learner.validation_episodes, &self.validation_episodes);
        let physics = self.physics.iter().cloned().collect();
        let mut recipe = Recipe { version: VERSION, task, preset, physics, problem, learner };
        let Some(saved) = saved else {
            recipe.physics = task.run(preset, AllPhysics(&recipe))?;
            return Ok(recipe);
        };
        let mut longer = saved.clone();
        longer.learner.steps = recipe.learner.steps;
        match contradiction("", &json!(recipe), &json!(longer)) {
            Some(contradiction) => {
                Err(Failure::Run(format!("it holds a run with {contradiction}")))
            }
            None => Ok(longer),
        }
    }
}

impl Recipe {
    /// What keeps this from being another seed of the `other` run, however long each is.
    pub fn difference_from(&self, other: &Self) -> Option<String> {
        let mut other = other.clone();
        (other.learner.seed, other.learner.steps) = (self.learner.seed, self.learner.steps);
        let [own, other] = [self, &other].map(|recipe| json!(recipe));
        contradiction("", &other, &own)
            .or_else(|| contradiction("", &own, &other).map(|_| "other flags".to_owned()))
    }

    /// The task's `environment`, with this run's physics.
    pub fn adjust<E: Control>(&self, mut environment: E) -> r2mdp::Result<E> {
        self.physics
            .iter()
            .try_for_each(|(name, &value)| environment.set_parameter(name, value))?;
        Ok(environment)
    }
}

/// Every parameter is kept, and not only those that were changed.
struct AllPhysics<'a>(&'a Recipe);

impl WithEnvironment for AllPhysics<'_> {
    type Output = r2mdp::Result<BTreeMap<String, f64>>;

    fn with(self, environment: impl Control) -> Self::Output {
        let adjusted = self.0.adjust(environment)?;
        let parameters = adjusted.parameters().into_iter();
        Ok(parameters.map(|(name, value)| (name.to_owned(), value)).collect())
    }
}

fn set<X: Clone>(setting: &mut X, flag: &Option<X>) {
    flag.iter().for_each(|value| setting.clone_from(value));
}

/// The first thing that is `given` and was `saved` otherwise. A flag that is left out is null or false.
fn contradiction(name: &str, given: &Value, saved: &Value) -> Option<String> {
    match given {
        Value::Null | Value::Bool(false) => None,
        Value::Object(fields) if matches!(name, "" | "physics" | "problem" | "learner") => {
            let (first, rest): (Vec<_>, Vec<_>) =
                fields.iter().partition(|field| field.0 == "task");
            first
                .into_iter()
                .chain(rest)
                .find_map(|(name, given)| contradiction(name, given, &saved[name]))
        }
        _ if given == saved => None,
        _ if saved.is_null() && *given == default_of(name) => None,
        _ if saved.is_null() => Some(format!("no {name}, not {given}")),
        Value::Object(_) => Some(format!("another {name}")),
        _ => Some(format!("{name} {saved}, not {given}")),
    }
}

/// What a flag of the problem is if it is left out.
fn default_of(name: &str) -> Value {
    match name {
        "temperature" => json!(1.0),
        "transition_radius" | "reward_radius" => json!(0.0),
        "rect" => json!("sa"),
        "constraint" => json!("simplex"),
        "support" => json!("nominal"),
        _ => Value::Null,
    }
}

fn parse_physics(text: &str) -> Result<(String, f64), String> {
    let parsed =
        text.split_once('=').and_then(|(name, value)| Some((name, value.parse::<f64>().ok()?)));
    let parsed = parsed.filter(|(_, value)| value.is_finite());
    let (name, value) = parsed.ok_or("give a name and a number, as in length=1")?;
    Ok((name.to_lowercase(), value))
}
