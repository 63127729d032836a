//! [`Method::LinearProgram`](crate::plan::Method::LinearProgram): the paper's programs in the values.
//!
//! A robust program has a constraint for every model in the set, and a regularized one for every
//! policy. They are solved by constraint generation: each round adds the constraints that the last
//! answer violates. So only the operator's backups are needed, and not the form of its set.

use crate::error::{Error, ErrorKind, Result};
use crate::math::program::{Affine, Failure, Program};
use crate::operator::linearization::Linearization;
use crate::operator::sweep_stats::SweepStats;
use crate::plan::options::Mode;
use crate::plan::state::SolverState;
use crate::real::Real;

const MAX_ROUNDS: usize = 100;
/// The residual that a program's answer may have, as a share of the values' size.
const MAX_RESIDUAL_SHARE: f64 = 1e-6;

/// Leaves the program's answer in `solver`, or fails if its Bellman residual is not small.
pub(super) fn solve<T: Real>(solver: &mut SolverState<T>, mode: Mode) -> Result<()> {
    let stats = solver.sweep(mode)?;
    if stats.residual == 0.0 {
        return Ok(());
    }
    // Unless T^π is affine it is concave, and then the optimum over policies is not a convex program.
    let affine = solver.sweeper.value_norm.is_none()
        && !Linearization::is_needed(&solver.sweeper, &solver.values, &solver.policy);
    let unit = stats.max_value;
    if affine || mode == Mode::Evaluate {
        return ValueProgram::new(solver, affine, unit).generate(solver, mode);
    }
    for _ in 0..MAX_ROUNDS {
        ValueProgram::new(solver, affine, unit).generate(solver, Mode::Evaluate)?;
        let stats = solver.sweep(mode)?;
        if stats.residual <= allowed_residual::<T>(&stats, unit) {
            return Ok(());
        }
    }
    Err(refusal(format!("the policy still changes after {MAX_ROUNDS} programs")))
}

/// The program for the least v with v ≥ Tv if T^π is affine, and otherwise for the greatest v with
/// v ≤ Tv.
struct ValueProgram<T: Real> {
    program: Program,
    /// In units of `unit`.
    values: Vec<Affine>,
    /// A bound on N(v).
    value_norm: Affine,
    /// It is 1 for the least v, and −1 for the greatest.
    sign: f64,
    unit: f64,
    rows: Linearization<T>,
}

impl<T: Real> ValueProgram<T> {
    fn new(solver: &SolverState<T>, affine: bool, unit: f64) -> Self {
        let (model, mut program) = (solver.sweeper.model, Program::default());
        let value =
            |state| if model.is_terminal(state) { Affine::default() } else { program.variable() };
        let values: Vec<Affine> = (0..model.states()).map(value).collect();
        let mut value_norm = Affine::default();
        if let Some(norm) = solver.sweeper.value_norm {
            let center = if norm.is_centered() { program.variable() } else { Affine::default() };
            let entries = values.iter().map(|value| value.clone() - center.clone()).collect();
            value_norm = program.variable();
            program.norm_at_most(norm.norm(), entries, value_norm.clone());
        }
        let (sign, rows) =
            (if affine { 1.0 } else { -1.0 }, Linearization::new(&solver.sweeper, true));
        Self { program, values, value_norm, sign, unit, rows }
    }

    fn generate(mut self, solver: &mut SolverState<T>, mode: Mode) -> Result<()> {
        if mode == Mode::Optimize {
            self.add_every_action(solver);
        }
        let objective =
            self.values.iter().cloned().sum::<Affine>() * (self.sign / self.values.len() as f64);
        for round in 0..MAX_ROUNDS {
            let stats = solver.sweep(mode)?;
            let allowed = allowed_residual::<T>(&stats, self.unit);
            if round > 0 && stats.residual <= allowed {
                return Ok(());
            }
            let sign = self.sign;
            let violated = |state: usize| {
                round == 0
                    || sign * (solver.next[state] - solver.values[state]).as_f64() > 0.25 * allowed
            };
            if !(0..solver.values.len()).any(violated) {
                return Err(refusal(format!(
                    "it has a Bellman residual of {:.3e}, as can happen if the operator is not monotone",
                    stats.residual
                )));
            }
            self.add(solver, violated);
            let optimum = self
                .program
                .minimize(&objective)
                .map_err(|failure| refusal(explain(failure, solver)))?;
            for (value, unknown) in solver.values.iter_mut().zip(&self.values) {
                *value = T::of(self.unit * optimum.value_of(unknown));
            }
        }
        Err(refusal(format!("it still breaks constraints after {MAX_ROUNDS} rounds")))
    }

    /// Adds the constraint of each pair. With no regularizer, that is the whole primal program.
    fn add_every_action(&mut self, solver: &mut SolverState<T>) {
        let model = solver.sweeper.model;
        for action in 0..model.extent().most_actions {
            solver.policy.fill(T::zero());
            for state in (0..model.states()).filter(|&state| !model.is_terminal(state)) {
                solver.policy[model.pair(state, action.min(model.actions(state) - 1))] = T::one();
            }
            // A penalty may forbid this action in some states. Those get no constraint.
            let _ = solver.sweep(Mode::Evaluate);
            self.add(solver, |state| {
                action < model.actions(state) && solver.next[state].is_finite()
            });
        }
    }

    /// Adds, for the `wanted` states, the backup that the last sweep made, as a function of v.
    fn add(&mut self, solver: &SolverState<T>, wanted: impl Fn(usize) -> bool) {
        let (sweeper, input) = (&solver.sweeper, solver.sweeper.input(&solver.values));
        // The sweep at these values has already shown any failure of the set.
        let _ = self.rows.fill(sweeper, &solver.values, &solver.policy, false);
        let mut slopes = vec![T::zero(); solver.values.len()];
        if sweeper.value_norm.is_some() {
            sweeper.value_norm_slopes(&input, &solver.policy, 0, &mut slopes);
        }
        let step =
            |state: usize| self.values[state].clone() + -solver.values[state].as_f64() / self.unit;
        for state in (0..slopes.len()).filter(|&s| !sweeper.model.is_terminal(s) && wanted(s)) {
            let mut backup = Affine::from(solver.next[state].as_f64() / self.unit);
            for row in self.rows.layout.pairs(state) {
                let weight = (sweeper.discount * self.rows.whole.shares[row]).as_f64();
                let (next_states, probabilities) = self.rows.whole.rows.row(row);
                for (&next, p) in next_states.iter().zip(probabilities) {
                    backup += step(next as usize) * (weight * p.as_f64());
                }
            }
            if slopes[state] != T::zero() {
                let rise = self.value_norm.clone() + -input.value_norm.as_f64() / self.unit;
                backup += rise * -slopes[state].as_f64();
            }
            self.program.non_negative((self.values[state].clone() - backup) * self.sign);
        }
    }
}

fn allowed_residual<T: Real>(stats: &SweepStats, unit: f64) -> f64 {
    MAX_RESIDUAL_SHARE.max(64.0 * T::epsilon().as_f64()) * stats.max_value.max(unit)
        + 8.0 * stats.gap
}

/// The program of a monotone contraction has a solution, whatever the solver says.
fn explain<T: Real>(failure: Failure, solver: &SolverState<T>) -> String {
    let promises = solver.sweeper.promises;
    match failure {
        Failure::Infeasible | Failure::Unbounded if promises.contracts() && promises.is_monotone() => {
            "it is too badly conditioned for the solver's eight digits, as happens with a discount near 1 or \
             with numbers of very different sizes"
                .to_owned()
        }
        _ => failure.of("the program"),
    }
}

fn refusal(reason: String) -> Error {
    ErrorKind::Solver(format!("the program's answer is refused: {reason}; use another method"))
        .into()
}
