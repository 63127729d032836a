//! An inexact Newton step on v = Tv.
//!
//! The Jacobian of T is γP^π − b·uᵀ, where u = ∇N(v) and b is each backup's slope in N(v). Without
//! a value term, an exact step is one of policy iteration. A step is only a proposal, which the
//! next sweep judges, so it is computed in the working precision `W`, to a few digits.

use super::iterate::{Goal, Run};
use super::linear::{Solver, System};
use crate::math::scratch::with_scratch;
use crate::operator::BellmanOperator;
use crate::operator::sweep::Change;
use crate::real::Real;

/// The least that a step asks the linear residual to fall by.
const LOOSEST: f64 = 0.1;

pub(super) struct Newton<W> {
    goal: Goal,
    system: Option<System<W>>,
    solver: Solver<W>,
    /// The residual's length before the last step, and what the linear model said it would become.
    last: Option<(f64, f64)>,
}

impl<W: Real> Newton<W> {
    pub(super) fn new(goal: Goal) -> Self {
        Self { goal, system: None, solver: Solver::default(), last: None }
    }

    pub(super) fn forget(&mut self) {
        self.last = None;
    }

    pub(super) fn step<T: Real, O: BellmanOperator<T> + ?Sized>(
        &mut self,
        run: &mut Run<T, O>,
        change: &Change,
        aim: f64,
    ) {
        let sweeper = &run.sweeper;
        let stale = self.goal == Goal::Optimize || self.system.is_none();
        let reduction = self.reduction(change, aim, sweeper.discount.as_f64());
        let system = self.system.get_or_insert_with(|| System::new(sweeper.model, &run.policy));
        if stale {
            system.set_policy(sweeper.model, sweeper.discount, &run.policy);
        }
        if let Some(norm) = sweeper.value_norm {
            let input = sweeper.input(&run.values);
            with_scratch(run.values.len(), |gradient: &mut [T]| {
                // N has no gradient at the usual start, 0.
                norm.gradient(if input.value_norm > T::zero() { &run.values } else { &run.next }, gradient);
                system.set_coupling(|state| (sweeper.value_norm_slope(&input, &run.policy, state), gradient[state]));
            });
        }
        let (values, next, scale) = (&run.values, &run.next, change.residual);
        let residual = |state: usize| (next[state] - values[state]).as_f64() * scale.recip();
        let reached = self.solver.solve(system, residual, reduction, 2000);
        self.last = Some((change.length, reached * change.length));
        self.solver.add_solution(system, scale, &mut run.values);
    }

    /// How far to solve: as far as the last linear model proved true (Eisenstat and Walker).
    fn reduction(&self, change: &Change, aim: f64, discount: f64) -> f64 {
        let trust = match (self.goal, self.last) {
            (Goal::Evaluate, _) => 0.0,
            (_, Some((before, predicted))) => (change.length - predicted).abs() / before * super::linear::knob("EW", 0.3),
            (_, None) => LOOSEST,
        };
        let attainable = 2.0 * W::epsilon().as_f64() / (1.0 - discount);
        trust.max(0.3 * aim / change.residual).max(attainable).min(super::linear::knob("LOOSE", LOOSEST))
    }
}
