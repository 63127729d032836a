//! A solution on standard output, as a table or as JSON.

use std::io::{self, BufWriter, ErrorKind, StdoutLock, Write};

use r2mdp::prelude::{Promises, Solution};
use serde::Serialize;

use crate::failure::Failure;

/// A longer table shows only its two ends.
const MOST_ROWS: usize = 100;
const MOST_ACTIONS: usize = 6;
/// A probability that would be printed as 0.000.
const UNLIKELY: f64 = 5e-4;

pub struct Report<'a> {
    pub solution: &'a Solution,
    pub promises: Promises,
    pub seconds: f64,
    pub robust_q: Option<Vec<Vec<f64>>>,
    pub occupancy: Option<Vec<f64>>,
}

#[derive(Serialize)]
struct Json<'a> {
    method: String,
    stop: String,
    iterations: usize,
    solve_seconds: f64,
    error_bound: Option<f64>,
    residual: f64,
    modulus: Option<f64>,
    safe_radius: Option<f64>,
    monotone: bool,
    states: Vec<Option<i64>>,
    actions: Vec<Vec<Option<i64>>>,
    values: &'a [f64],
    policy: Vec<&'a [f64]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nominal_q: Option<Vec<Vec<f64>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    robust_q: Option<&'a [Vec<f64>]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    occupancy: Option<&'a [f64]>,
}

/// Writes to standard output.
pub fn print(
    write: impl FnOnce(&mut BufWriter<StdoutLock>) -> io::Result<()>,
) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        // A closed pipe is a reader, such as `head`, that has seen enough.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Run(format!("standard output: {error}")))
        }
        _ => Ok(()),
    }
}

impl Report<'_> {
    pub fn print(&self, json: bool) -> Result<(), Failure> {
        print(|out| if json { self.write_json(out) } else { self.write_table(out) })
    }

    fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        let Self { solution, promises, seconds, .. } = *self;
        let model = solution.model();
        let actions = |state| {
            (0..model.actions(state)).map(|a| model.action_label(state, a).as_number()).collect()
        };
        let json = Json {
            method: solution.method().to_string(),
            stop: solution.stop().to_string(),
            iterations: solution.iterations(),
            solve_seconds: seconds,
            error_bound: solution.error_bound(),
            residual: solution.residual(),
            modulus: promises.modulus(),
            safe_radius: promises.safe_radius(),
            monotone: promises.is_monotone(),
            states: (0..model.states()).map(|state| model.state_label(state).as_number()).collect(),
            actions: (0..model.states()).map(actions).collect(),
            values: solution.values(),
            policy: solution.policy().iter().collect(),
            nominal_q: self.robust_q.is_some().then(|| solution.nominal_q()),
            robust_q: self.robust_q.as_deref(),
            occupancy: self.occupancy.as_deref(),
        };
        serde_json::to_writer(&mut *out, &json)?;
        writeln!(out)
    }

    fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        let states = self.solution.model().states();
        let hidden = if states > MOST_ROWS { 10..states - 10 } else { states..states };
        let mut rows = vec![["state", "value", "action (probability)"].map(String::from)];
        rows.extend((0..hidden.start).chain(hidden.end..states).map(|state| self.row(state)));
        let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
        let (state_width, value_width) = (width(0), width(1));
        for (index, [state, value, policy]) in rows.iter().enumerate() {
            writeln!(out, "{state:>state_width$}  {value:>value_width$}  {policy}")?;
            if index == hidden.start && !hidden.is_empty() {
                writeln!(
                    out,
                    "  … {} more states: --json and --output give them all",
                    hidden.len()
                )?;
            }
        }
        self.write_summary(out)
    }

    fn row(&self, state: usize) -> [String; 3] {
        let value = self.solution.values()[state];
        let noise = self.solution.error_bound().unwrap_or(self.solution.residual());
        let value = if value.abs() <= noise.min(5e-7) { 0.0 } else { value };
        let plain = value == 0.0 || (1e-4..1e10).contains(&value.abs());
        let value = if plain { format!("{value:.6}") } else { format!("{value:.5e}") };
        [self.solution.model().state_label(state).to_string(), value, self.describe_policy(state)]
    }

    fn describe_policy(&self, state: usize) -> String {
        let mut likely: Vec<(usize, f64)> =
            self.solution.policy()[state].iter().copied().enumerate().collect();
        likely.sort_by(|a, b| b.1.total_cmp(&a.1));
        let len =
            likely.iter().filter(|action| action.1 >= UNLIKELY).count().max(likely.len().min(1));
        let label = |action| self.solution.model().action_label(state, action);
        match likely[..len] {
            [] => "terminal".to_owned(),
            [(action, 1.0)] => label(action).to_string(),
            ref likely => {
                let shown = likely
                    .iter()
                    .take(MOST_ACTIONS)
                    .map(|&(a, p)| format!("{} ({p:.3})", label(a)));
                let more = (len > MOST_ACTIONS).then(|| format!("and {} more", len - MOST_ACTIONS));
                shown.chain(more).collect::<Vec<_>>().join("  ")
            }
        }
    }

    fn write_summary(&self, out: &mut impl Write) -> io::Result<()> {
        let Self { solution, promises, seconds, .. } = *self;
        let model = solution.model();
        let (states, pairs, transitions) = (model.states(), model.pairs(), model.transitions());
        let terminal = (0..states).filter(|&state| model.is_terminal(state)).count();
        writeln!(
            out,
            "\n\
             model        states {states} ({terminal} terminal), pairs {pairs}, transitions {transitions}"
        )?;
        let (method, iterations) = (solution.method(), solution.iterations());
        writeln!(out, "method       {method}, iterations {iterations}, {:.1} ms", 1e3 * seconds)?;
        if let Some((modulus, safe)) = promises.modulus().zip(promises.safe_radius()) {
            let monotone = if promises.is_monotone() { "assured" } else { "not assured" };
            writeln!(
                out,
                "operator     modulus {modulus:.6}, safe radius {safe:.4e}, monotonicity {monotone}"
            )?;
        }
        match solution.error_bound() {
            Some(bound) => writeln!(out, "error bound  {}", scientific(bound)),
            None => writeln!(
                out,
                "error bound  none proved; the residual is {}",
                scientific(solution.residual())
            ),
        }
    }
}

/// Two digits, rounded up so that a bound stays one.
pub fn scientific(bound: f64) -> String {
    let nearest = format!("{bound:.1e}");
    match nearest.parse::<f64>() {
        Ok(shown) if shown < bound => {
            format!("{:.1e}", shown + 10f64.powf(bound.log10().floor() - 1.0))
        }
        _ => nearest,
    }
}
