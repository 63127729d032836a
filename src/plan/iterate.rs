//! The loop that every method shares: sweep, judge, step.

use super::accelerate::Accelerator;
use super::planner::Callback;
use super::safeguard::{Advice, Safeguard};
use super::stopping::Judge;
use super::{Method, Progress, Stop};
use crate::error::{Error, ErrorKind, Result};
use crate::model::Policy;
use crate::operator::sweep::{Change, Sweeper};
use crate::operator::{BellmanOperator, Promises};
use crate::real::Real;

/// The cap on the iterations of one of policy iteration's evaluations.
const EVALUATION_CAP: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Goal {
    Optimize,
    /// The values of the policy in the run's table.
    Evaluate,
}

/// How a run ended.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outcome {
    pub(super) stop: Stop,
    pub(super) iterations: usize,
    pub(super) residual: f64,
    pub(super) error_bound: Option<f64>,
}

/// The tables of one solve. After a sweep, `next` is the backup of `values`.
pub(super) struct Run<'a, T: Real, O: ?Sized> {
    pub(super) sweeper: Sweeper<'a, T, O>,
    pub(super) promises: Promises<T>,
    pub(super) values: Vec<T>,
    pub(super) next: Vec<T>,
    pub(super) policy: Vec<T>,
}

impl<'a, T: Real, O: BellmanOperator<T> + ?Sized> Run<'a, T, O> {
    pub(super) fn new(
        sweeper: Sweeper<'a, T, O>,
        start: Option<&[T]>,
        policy: Option<&Policy<T>>,
    ) -> Self {
        let (model, zeros) = (sweeper.model, |len| vec![T::zero(); len]);
        let mut values = zeros(model.states());
        for (state, &value) in start.into_iter().flatten().enumerate() {
            values[state] = if model.is_terminal(state) { T::zero() } else { value };
        }
        Self {
            promises: sweeper.operator.promises(),
            sweeper,
            values,
            next: zeros(model.states()),
            policy: policy.map_or_else(|| zeros(model.pairs()), |policy| policy.flat().to_vec()),
        }
    }

    /// Iterates until the judge, the cap or `interrupt` says to stop.
    pub(super) fn converge(
        &mut self,
        goal: Goal,
        mut method: Method,
        tolerance: f64,
        cap: usize,
        interrupt: &mut Callback<T, bool>,
    ) -> Result<Outcome> {
        if goal == Goal::Evaluate && method == Method::PolicyIteration {
            method = Method::Auto;
        }
        // Policy iteration needs no guard where each policy is sure to improve on the last.
        let guarded = method == Method::Auto
            || (method == Method::PolicyIteration
                && !(self.promises.is_monotone() && self.promises.contracts()));
        let mut safeguard = guarded
            .then(|| Safeguard::new(self.promises.contracts(), self.sweeper.discount.as_f64()));
        let mut unproved_start =
            (guarded && !self.promises.contracts()).then(|| self.values.clone());
        let mut judge = self.judge(tolerance);
        let mut accelerator = Accelerator::new(goal);
        let mut iterations = 0;
        loop {
            let mut change = self.sweep(goal);
            let advice = safeguard
                .as_mut()
                .map_or(Advice::Accelerate, |guard| guard.review(&mut self.values, &change));
            if advice == Advice::Restart {
                change = self.sweep(goal);
                accelerator.forget();
            }
            self.check_finite(&change, &judge, iterations)?;
            let mut stop = judge.verdict(&change, iterations)?;
            if stop.is_some()
                && let Some(start) = unproved_start.take()
                && !self.attracts(goal, &judge, &change)
            {
                // Newton's method also finds fixed points that repel, which are no policy's return.
                (self.values, method, safeguard, judge) =
                    (start, Method::ValueIteration, None, self.judge(tolerance));
                continue;
            }
            let error_bound = judge.error_bound(&change);
            let progress = Progress {
                iteration: iterations,
                values: &self.values,
                residual: T::of(change.residual),
                error_bound: error_bound.map(T::of),
            };
            if interrupt(&progress) {
                stop = stop.or(Some(Stop::Interrupted));
            }
            if let Some(stop) = stop.or((iterations >= cap).then_some(Stop::IterationCap)) {
                return Ok(Outcome { stop, iterations, residual: change.residual, error_bound });
            }
            match method {
                _ if advice != Advice::Accelerate => self.advance(),
                Method::ValueIteration => self.advance(),
                Method::ModifiedPolicyIteration(m) => self.apply_policy(m),
                Method::PolicyIteration => self.evaluate_policy(0.5 * tolerance)?,
                Method::Auto => accelerator.step(self, &change, judge.aim(&change)),
            }
            iterations += 1;
        }
    }

    pub(super) fn sweep(&mut self, goal: Goal) -> Change {
        match goal {
            Goal::Optimize => self.sweeper.greedy(&self.values, &mut self.next, &mut self.policy),
            Goal::Evaluate => self.sweeper.evaluate(&self.policy, &self.values, &mut self.next),
        }
    }

    /// v ← T v.
    pub(super) fn advance(&mut self) {
        std::mem::swap(&mut self.values, &mut self.next);
    }

    /// v ← (T^π)ᵐ v. The sweep that chose π has already applied it once.
    fn apply_policy(&mut self, m: usize) {
        self.advance();
        for _ in 1..m {
            let change = self.sweep(Goal::Evaluate);
            self.advance();
            // The remaining steps would change nothing, or the next sweep has a fault to report.
            if change.residual == 0.0 || !change.sum.is_finite() {
                break;
            }
        }
    }

    /// v ← the value of π.
    fn evaluate_policy(&mut self, tolerance: f64) -> Result<()> {
        self.advance();
        let one_step = self.values.clone();
        match self.converge(Goal::Evaluate, Method::Auto, tolerance, EVALUATION_CAP, &mut |_| false)
        {
            // Past the safe radius this policy may have no value although a better one has.
            Err(error) if matches!(error.kind(), ErrorKind::Diverged { .. }) => {
                self.values = one_step
            }
            result => drop(result?),
        }
        Ok(())
    }

    /// Whether plain iteration, started a little off the current values, does not move away.
    fn attracts(&mut self, goal: Goal, judge: &Judge, change: &Change) -> bool {
        const SWEEPS: usize = 16;
        let fixed_point = self.values.clone();
        let nudge = (1e3 * (change.residual + judge.rounding(change))).max(1e-6 * change.size);
        for (state, value) in self.values.iter_mut().enumerate() {
            *value += T::of(nudge * (1.0 + 0.1 * (state as f64 * 0.618_034).fract()));
        }
        let residuals = [(); 2].map(|()| {
            let sweeps = (0..SWEEPS).map(|_| (self.sweep(goal), self.advance()).0);
            sweeps.last().map_or(0.0, |change| change.length)
        });
        self.values = fixed_point;
        let settled = self.sweep(goal);
        residuals[1] <= residuals[0].max(2.0 * settled.length + judge.rounding(change))
    }

    fn check_finite(&self, change: &Change, judge: &Judge, iterations: usize) -> Result<()> {
        if change.sum.is_finite() {
            return Ok(());
        }
        let faulty = self.next.iter().position(|value| !value.is_finite());
        let exploded = iterations > 0 && change.size > T::max_value().as_f64().sqrt();
        match faulty {
            Some(_) if exploded && !self.promises.contracts() => Err(judge.divergence(iterations)),
            Some(state) => {
                let error = Error::from(ErrorKind::NotFinite { value: self.next[state].as_f64() });
                Err(self.sweeper.model.blame_state(error, state))
            }
            None => Ok(()),
        }
    }

    fn judge(&self, tolerance: f64) -> Judge {
        Judge::new(self.sweeper.model, self.sweeper.discount, &self.promises, tolerance)
    }
}
