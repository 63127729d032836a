//! Each state's value and policy, by the model's own ids.

use std::io::{self, Write};

use r2mdp::model::Label;
use r2mdp::prelude::{Goal, Mdp, Policy};
use r2mdp::problem::GridNames;
use serde::{Serialize, Serializer};

/// A longer table shows only its two ends.
const MAX_ROWS: usize = 100;
const MAX_ACTIONS: usize = 6;
/// A smaller probability would be printed as 0.000.
const MIN_PROBABILITY: f64 = 5e-4;

pub struct ValueTable<'a> {
    pub model: &'a Mdp,
    pub goal: &'a Goal,
    pub values: &'a [f64],
    pub policy: &'a Policy,
    /// The error of the values. A value that is smaller, and is 0 to six decimals, is printed as 0.
    pub error: f64,
    /// Shown beside the ids in the table, and never in the JSON.
    pub names: Option<GridNames>,
    pub guarantee: Option<Guarantee<'a>>,
}

/// Two more columns, for a policy from a log.
#[derive(Clone, Copy)]
pub struct Guarantee<'a> {
    pub values: &'a [f64],
    /// For each state, the samples of the actions that the policy takes.
    pub samples: &'a [u64],
}

/// Values as the model states them, which is as costs if it has costs.
pub fn as_stated(model: &Mdp, values: &[f64]) -> Vec<Value> {
    values.iter().map(|&value| Value(model.as_stated(value))).collect()
}

/// A value, which JSON gives as a number, or as the string `inf` or `-inf`.
pub struct Value(f64);

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.is_infinite() {
            true => serializer.collect_str(&self.0),
            false => serializer.serialize_f64(self.0),
        }
    }
}

/// The keys that every command's JSON has.
#[derive(Serialize)]
pub struct ValueTableJson<'a> {
    states: Vec<Id>,
    actions: Vec<Vec<Id>>,
    values: Vec<Value>,
    policy: Vec<&'a [f64]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    start_value: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    guaranteed: Option<Vec<Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    start_guaranteed: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    samples: Option<&'a [u64]>,
}

/// An id, which JSON gives as a number or as a string.
struct Id(Label);

impl Serialize for Id {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.as_number() {
            Some(number) => serializer.serialize_i64(number),
            None => serializer.collect_str(&self.0),
        }
    }
}

impl<'a> ValueTable<'a> {
    pub fn json(&self) -> ValueTableJson<'a> {
        let model = self.model;
        let actions =
            |state| (0..model.actions(state)).map(|a| Id(model.action_label(state, a))).collect();
        ValueTableJson {
            states: (0..model.states()).map(|state| Id(model.state_label(state))).collect(),
            actions: (0..model.states()).map(actions).collect(),
            values: as_stated(model, self.values),
            policy: self.policy.iter().collect(),
            start_value: self.at_start(self.values).map(Value),
            guaranteed: self.guarantee.map(|it| as_stated(model, it.values)),
            start_guaranteed: self.guarantee.and_then(|it| self.at_start(it.values)),
            samples: self.guarantee.map(|it| it.samples),
        }
    }

    /// Writes the table, and lines with the model's size and the value of its start.
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let states = self.model.states();
        let hidden = if states > MAX_ROWS { 10..states - 10 } else { states..states };
        let value = if self.guarantee.is_some() { "estimate" } else { "value" };
        let header =
            ["state", "(row, column)", value, "guaranteed", "samples", "action (probability)"];
        let mut rows = vec![header.map(String::from)];
        rows.extend((0..hidden.start).chain(hidden.end..states).map(|state| self.row(state)));
        let [state_width, name_width, value_width, guaranteed_width, samples_width] =
            [0, 1, 2, 3, 4].map(|column| {
                rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
            });
        for (index, [state, name, value, guaranteed, samples, policy]) in rows.iter().enumerate() {
            write!(out, "{state:>state_width$}  ")?;
            if self.names.is_some() {
                write!(out, "{name:<name_width$}  ")?;
            }
            write!(out, "{value:>value_width$}  ")?;
            if self.guarantee.is_some() {
                write!(out, "{guaranteed:>guaranteed_width$}  {samples:>samples_width$}  ")?;
            }
            writeln!(out, "{policy}")?;
            if index == hidden.start && !hidden.is_empty() {
                writeln!(
                    out,
                    "  … {} more states: --json and --output give them all",
                    hidden.len()
                )?;
            }
        }
        let model = self.model;
        let (pairs, transitions) = (model.pairs(), model.transitions());
        let terminal = (0..states).filter(|&state| model.is_terminal(state)).count();
        writeln!(
            out,
            "\n\
             model        states {states} ({terminal} terminal), pairs {pairs}, transitions {transitions}"
        )?;
        if let Some(objective) = self.describe_goal() {
            writeln!(out, "objective    {objective}")?;
        }
        let Some(start) = self.at_start(self.values) else { return Ok(()) };
        write!(out, "start        {value} {}", self.format(start))?;
        match self.guarantee.and_then(|it| self.at_start(it.values)) {
            Some(guaranteed) => writeln!(out, ", guaranteed {}", self.format(guaranteed)),
            None => writeln!(out),
        }
    }

    fn describe_goal(&self) -> Option<String> {
        let (what, best) =
            if self.model.has_costs() { ("cost", "lower") } else { ("reward", "higher") };
        let meaning = match self.goal {
            Goal::Reach { .. } => "probabilities of reaching a target".to_owned(),
            Goal::Until { .. } => format!("the total {what} until a target is reached"),
            Goal::Average => format!("relative ones, beside the {what} for each step"),
            _ if self.model.has_costs() => {
                return Some("the values are costs, so lower is better".to_owned());
            }
            _ => return None,
        };
        Some(format!("the values are {meaning}, and {best} is better"))
    }

    /// The mean of `values` over the start states, if the model has any of its own.
    fn at_start(&self, values: &[f64]) -> Option<f64> {
        let starts = (0..values.len()).filter(|&state| self.model.initial(state) > 0.0);
        let weighted = starts.map(|state| self.model.initial(state) * values[state]);
        self.model.has_initial().then(|| self.model.as_stated(weighted.sum()))
    }

    fn row(&self, state: usize) -> [String; 6] {
        let value = |values: &[f64]| self.format(self.model.as_stated(values[state]));
        [
            self.model.state_label(state).to_string(),
            self.names.map_or(String::new(), |names| names.state(state)),
            value(self.values),
            self.guarantee.map_or(String::new(), |it| value(it.values)),
            self.guarantee.map_or(String::new(), |it| it.samples[state].to_string()),
            self.describe_policy(state),
        ]
    }

    fn format(&self, value: f64) -> String {
        let value = if value.abs() <= self.error.min(5e-7) { 0.0 } else { value };
        let is_fixed_point = value == 0.0 || (1e-4..1e10).contains(&value.abs());
        if is_fixed_point { format!("{value:.6}") } else { format!("{value:.5e}") }
    }

    fn describe_policy(&self, state: usize) -> String {
        let mut likely: Vec<(usize, f64)> =
            self.policy[state].iter().copied().enumerate().collect();
        likely.sort_by(|a, b| b.1.total_cmp(&a.1));
        let len = likely
            .iter()
            .filter(|action| action.1 >= MIN_PROBABILITY)
            .count()
            .max(likely.len().min(1));
        let label = |action| {
            let id = self.model.action_label(state, action);
            self.names.map_or(id.to_string(), |names| format!("{}[{id}]", names.action(action)))
        };
        match likely[..len] {
            [] => "terminal".to_owned(),
            [(action, 1.0)] => label(action),
            ref likely => {
                let shown =
                    likely.iter().take(MAX_ACTIONS).map(|&(a, p)| format!("{} ({p:.3})", label(a)));
                let more = (len > MAX_ACTIONS).then(|| format!("and {} more", len - MAX_ACTIONS));
                shown.chain(more).collect::<Vec<_>>().join("  ")
            }
        }
    }
}
