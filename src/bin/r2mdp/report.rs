//! A solution on standard output, as a table or as JSON.

use std::io::{self, BufWriter, ErrorKind, StdoutLock, Write};

use r2mdp::prelude::{Promises, Solution};
use serde::Serialize;

use crate::failure::Failure;
use crate::listing::{Listing, ListingJson};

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
    #[serde(flatten)]
    listing: ListingJson<'a>,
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
            listing: self.listing().json(),
            nominal_q: self.robust_q.is_some().then(|| solution.nominal_q()),
            robust_q: self.robust_q.as_deref(),
            occupancy: self.occupancy.as_deref(),
        };
        serde_json::to_writer(&mut *out, &json)?;
        writeln!(out)
    }

    fn listing(&self) -> Listing<'_> {
        let solution = self.solution;
        let noise = solution.error_bound().unwrap_or(solution.residual());
        Listing {
            model: solution.model(),
            values: solution.values(),
            policy: solution.policy(),
            noise,
        }
    }

    fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        let Self { solution, promises, seconds, .. } = *self;
        self.listing().write(out)?;
        let (method, iterations) = (solution.method(), solution.iterations());
        writeln!(out, "method       {method}, iterations {iterations}, {:.1} ms", 1e3 * seconds)?;
        if let Some((modulus, safe)) = promises.modulus().zip(promises.safe_radius()) {
            let monotone = if promises.is_monotone() { "assured" } else { "not assured" };
            writeln!(
                out,
                "operator     modulus {modulus:.6}, safe radius {safe:.4e}, monotonicity {monotone}"
            )?;
        }
        writeln!(out, "error bound  {}", describe_bound(solution))
    }
}

pub fn describe_bound(solution: &Solution) -> String {
    match solution.error_bound() {
        Some(bound) => scientific(bound),
        None => format!("none proved; the residual is {}", scientific(solution.residual())),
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
