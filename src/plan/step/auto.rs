//! How [`Method::Auto`](crate::plan::Method::Auto) picks its step.
//!
//! 1. It starts with [extrapolation](super::extrapolation), which costs little more than a sweep, and
//!    keeps to it while few enough sweeps seem to remain.
//! 2. Otherwise it takes [Newton steps](super::newton), and never goes back to extrapolation.
//! 3. When Newton steps are slow and only a few states are still changing, it puts in one
//!    [Gauss-Seidel pass](super::gauss_seidel).
//! 4. Once Newton steps have been slow on a robust operator, each is followed by a partial evaluation
//!    of its policy against nature.
//!
//! None of these is sure to converge, so `objective::discounted` wraps them in a
//! [safeguard](super::safeguard), which can overrule the choice made here with a step of policy
//! iteration or of value iteration. If the operator does not promise to contract, that module may also
//! discard the whole run, and start again with value iteration.
//!
//! Every choice follows from residuals and counts, never from a clock, so that a solve gives the same
//! bits on any number of threads.

use super::extrapolation::extrapolate;
use super::gauss_seidel::gauss_seidel;
use super::interface::Step;
use super::newton::Newton;
use crate::error::Result;
use crate::math::spread_indices;
use crate::operator::sweep_stats::{SweepStats, stats_of};
use crate::plan::options::Mode;
use crate::plan::state::SolverState;
use crate::real::Real;

/// Finishing by Newton steps costs about this many sweeps if the policy plays few of the pairs.
const NEWTON_BASE_COST: f64 = 4.0;
/// It costs this many more if the policy plays them all, since the Jacobian holds their rows.
const NEWTON_FULL_JACOBIAN_COST: f64 = 26.0;
/// A numeric greedy step costs about as much for each action as a row with this many transitions.
const SEARCH_COST: f64 = 100.0;
/// With more than this share of the pairs played, a sweep is spent on measuring the rate first.
const LARGE_JACOBIAN_SHARE: f64 = 0.2;
/// A Newton step is slow if it leaves more than this share of the residual's ℓ2 norm.
const SLOW_RATE: f64 = 0.7;
/// The slow Newton steps in a row after which something else is tried.
const MAX_SLOW_STEPS: usize = 2;
/// The residual is concentrated if it lies on at most this share of the states.
const CONCENTRATED_SHARE: f64 = 1.0 / 64.0;
/// Transitions are local if, in one direction, none jumps over more than one in so many states.
const LOCAL_DIVISOR: usize = 16;
/// Gauss-Seidel follows changes down to this share of the residual.
const GAUSS_SEIDEL_SHARE: f64 = 1e-3;
/// A partial evaluation ends once the policy's residual is this share of the greedy one.
const PARTIAL_EVALUATION_SHARE: f64 = 0.2;
const MAX_PARTIAL_EVALUATION_STEPS: usize = 8;

enum StepKind {
    Extrapolation,
    Newton,
    GaussSeidel,
}

pub(in crate::plan) struct Auto<T: Real> {
    mode: Mode,
    /// It is `None` until the first Newton step.
    newton: Option<Newton<T>>,
    /// The residual's ℓ2 norm before the last step.
    last_residual_l2: Option<f64>,
    /// The number of slow Newton steps in a row.
    slow_steps: usize,
    /// Whether each Newton step is followed by a partial evaluation of its policy.
    evaluates_partially: bool,
}

impl<T: Real> Step<T> for Auto<T> {
    fn advance(
        &mut self,
        solver: &mut SolverState<T>,
        stats: &SweepStats,
        target_residual: f64,
    ) -> Result<()> {
        let rate = self.record_progress(stats);
        match self.choose(solver, stats, rate, target_residual) {
            StepKind::Extrapolation => extrapolate(solver, stats),
            StepKind::GaussSeidel => {
                gauss_seidel(solver, T::of(GAUSS_SEIDEL_SHARE * stats.residual));
                self.reset();
            }
            StepKind::Newton => {
                let newton = self.newton.get_or_insert_with(|| Newton::new(solver, self.mode));
                newton.step(solver, self.mode, stats, target_residual);
                if self.evaluates_partially {
                    evaluate_partially(newton, solver, stats, target_residual);
                }
            }
        }
        Ok(())
    }

    /// The last residual is kept: the next rate is then the progress since the last step taken here.
    fn reset(&mut self) {
        self.slow_steps = 0;
        self.newton.iter_mut().for_each(Newton::reset);
    }
}

impl<T: Real> Auto<T> {
    pub(in crate::plan) fn new(mode: Mode) -> Self {
        Self {
            mode,
            newton: None,
            last_residual_l2: None,
            slow_steps: 0,
            evaluates_partially: false,
        }
    }

    fn choose(
        &self,
        solver: &SolverState<T>,
        stats: &SweepStats,
        rate: Option<f64>,
        target_residual: f64,
    ) -> StepKind {
        let reduction = target_residual / stats.residual;
        if self.newton.is_none() && sweeps_are_cheaper(solver, rate, reduction) {
            StepKind::Extrapolation
        } else if self.newton_is_slow()
            && residual_is_concentrated(stats, solver.values.len())
            && transitions_are_local(solver)
        {
            StepKind::GaussSeidel
        } else {
            StepKind::Newton
        }
    }

    /// Returns the share of the residual's ℓ2 norm that the last step left, if there was one.
    fn record_progress(&mut self, stats: &SweepStats) -> Option<f64> {
        let last = self.last_residual_l2.replace(stats.residual_l2);
        let rate = last.map(|last| stats.residual_l2 / last);
        let slow = self.newton.is_some() && rate.is_some_and(|rate| rate > SLOW_RATE);
        self.slow_steps = if slow { self.slow_steps + 1 } else { 0 };
        // A Newton step on a robust operator moves the agent and nature at once, which can cycle.
        let robust = self.newton.as_ref().is_some_and(Newton::follows_own_transitions);
        self.evaluates_partially |= robust && self.newton_is_slow();
        rate
    }

    /// Gauss-Seidel and partial evaluation help only while the policy changes, so evaluating a fixed
    /// policy never counts as slow.
    fn newton_is_slow(&self) -> bool {
        self.mode == Mode::Optimize && self.slow_steps >= MAX_SLOW_STEPS
    }
}

/// Whether sweeps at this `rate` will shrink the residual by the factor `reduction` for less work than
/// Newton steps would. Before a rate has been measured, it is taken to be the discount.
fn sweeps_are_cheaper<T: Real>(solver: &SolverState<T>, rate: Option<f64>, reduction: f64) -> bool {
    let played = share_of_pairs_played(solver);
    let sweeps_at = |rate: f64| if rate < 1.0 { reduction.ln() / rate.ln() } else { f64::INFINITY };
    let sweeps_left = sweeps_at(rate.unwrap_or(solver.sweeper.discount.as_f64()));
    let model = solver.sweeper.model;
    let searches = if solver.has_numeric_steps { SEARCH_COST * model.pairs() as f64 } else { 0.0 };
    let share_of_rows = 1.0 / (1.0 + searches / model.transitions() as f64);
    sweeps_left <= NEWTON_BASE_COST + NEWTON_FULL_JACOBIAN_COST * played * share_of_rows
        || (rate.is_none() && played > LARGE_JACOBIAN_SHARE)
}

/// It is estimated from a sample of the states.
fn share_of_pairs_played<T: Real>(solver: &SolverState<T>) -> f64 {
    let layout = solver.sweeper.model.layout();
    let pairs = || {
        spread_indices(layout.states())
            .take(32)
            .flat_map(|state| &solver.policy[layout.pairs(state)])
    };
    pairs().filter(|p| p.as_f64() > 1e-4).count() as f64 / pairs().count().max(1) as f64
}

fn residual_is_concentrated(stats: &SweepStats, states: usize) -> bool {
    // If k states have equal residuals and the others none, this ratio is k.
    let changing_states = (stats.residual_l2 / stats.residual).powi(2);
    changing_states <= (CONCENTRATED_SHARE * states as f64).max(4.0)
}

/// Gauss-Seidel runs on one thread, so it pays only if it can skip the states that are far from any
/// change, and if one backup costs no more than in a sweep.
fn transitions_are_local<T: Real>(solver: &SolverState<T>) -> bool {
    let (down, up) = solver.sweeper.model.extent().reach;
    down.min(up) <= solver.values.len() / LOCAL_DIVISOR && solver.sweeper.can_back_up_in_place()
}

/// Holds the policy fixed, and lets nature alone take a few Newton steps against it. This is Ho, Petrik
/// and Wiesemann's partial policy iteration. `greedy` is the sweep that chose the policy.
fn evaluate_partially<T: Real>(
    newton: &mut Newton<T>,
    solver: &mut SolverState<T>,
    greedy: &SweepStats,
    target_residual: f64,
) {
    for _ in 0..MAX_PARTIAL_EVALUATION_STEPS {
        // A failure is left to the next greedy sweep, where the safeguard can undo the step.
        let stats = stats_of(&solver.sweep(Mode::Evaluate));
        if stats.residual_l2 <= PARTIAL_EVALUATION_SHARE * greedy.residual_l2
            || stats.residual <= target_residual
            || !stats.residual_sum.is_finite()
        {
            break;
        }
        newton.step(solver, Mode::Evaluate, &stats, target_residual);
    }
}
