//! Gradient ascent on the logits of a softmax policy.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error as ArgminError, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;

use super::exact::{GradientFactors, weighted};
use super::search_result::{SearchResult, check_values};
use crate::error::Result;
use crate::math::Norm;
use crate::math::simplex::max;
use crate::model::Policy;
use crate::operator::{BellmanOperator, Regularized};
use crate::plan::options::Stop;
use crate::real::{Real, count};
use crate::regularizer::{Context, Regularizer};

/// The most steps of L-BFGS in one iteration, and the most gradients that they may take.
const MAX_LBFGS_STEPS: usize = 12;
const MAX_GRADIENTS: usize = 60;
/// The iterations without progress after which the search gives up.
const PATIENCE: usize = 10;
/// How far a logit may fall below its state's largest, so that no probability underflows.
const MAX_LOGIT_RANGE: f64 = 60.0;

/// Maximizes the return over softmax policies, by its exact gradient and argmin's L-BFGS.
///
/// An iteration is a few steps of L-BFGS on logits that are scaled by their Fisher information, so
/// that its first step is the natural gradient's. A greedy sweep then gives the error bound, and
/// plays no part in the steps.
///
/// If the operator is monotone, one policy is best from every state, and it is the one sought.
/// Otherwise the search seeks a local maximum from the model's initial distribution. That may be
/// higher than the fixed point's return, and then it ends as [`Stop::Stalled`], as it also may at a
/// penalty's kink.
///
/// ```
/// # use r2mdp::prelude::*;
/// let model = env::maze();
/// let operator = Regularized::new(&model, 0.9, Tsallis::new(1.0)?)?;
/// let found = r2mdp::plan::PolicySearch::new().solve(&operator)?;
/// assert!((found.values()[12] - solve(&operator)?.values()[12] as f64).abs() <= 2e-6);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct PolicySearch<T = f64> {
    start: Option<Policy<T>>,
    tolerance: Option<T>,
    max_iterations: usize,
}

impl<T: Real> PolicySearch<T> {
    /// The default settings. They are validated when it runs.
    pub fn new() -> Self {
        Self { start: None, tolerance: None, max_iterations: 1000 }
    }

    /// Starts from this policy, and not the uniform one. What it never plays is never played.
    pub fn warm_start(self, policy: Policy<T>) -> Self {
        Self { start: Some(policy), ..self }
    }

    /// Sets the error bound to reach. The default is the [`Planner`](crate::plan::Planner)'s.
    pub fn tolerance(self, tolerance: T) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Sets the cap on iterations. The default is 1,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Searches for the best policy. Running out of iterations is not an error.
    pub fn solve(&self, operator: &Regularized<impl Regularizer<T>, T>) -> Result<SearchResult<T>> {
        self.search(Objective { operator, regularizer: operator.regularizer() })
    }

    fn search(&self, objective: Objective<T>) -> Result<SearchResult<T>> {
        let start = self.start.clone().map_or_else(|| objective.uniform_allowed_policy(), Ok)?;
        let mut point = objective.at(&start, None)?;
        let (mut returns, mut last_progress, mut idle_iterations) =
            (Vec::new(), (f64::MIN, f64::MAX), 0);
        let mut best = (f64::MIN, None);
        loop {
            let Point { factors: GradientFactors { solution, .. }, expected_return, .. } = &point;
            let checked = check_values(objective.operator, solution.values(), self.tolerance)?;
            let (residual, noise) =
                (checked.residual().as_f64(), solution.error_bound().unwrap_or(T::zero()));
            returns.push(checked.expected_return());
            if *expected_return >= best.0 {
                best = (*expected_return, Some((solution.policy().clone(), checked.clone())));
            }
            if *expected_return > last_progress.0 + noise.as_f64()
                || residual < 0.9 * last_progress.1
            {
                (last_progress, idle_iterations) =
                    ((expected_return.max(last_progress.0), residual.min(last_progress.1)), 0);
            }
            let stop = match checked.stop() {
                Stop::IterationCap if idle_iterations >= PATIENCE => Stop::Stalled,
                Stop::IterationCap if returns.len() <= self.max_iterations => {
                    (point, idle_iterations) = (
                        LbfgsRun::new(objective, point, residual)?.maximize(),
                        idle_iterations + 1,
                    );
                    continue;
                }
                stop => stop,
            };
            let gave_up = matches!(stop, Stop::Stalled | Stop::IterationCap);
            let (policy, checked) =
                best.1.filter(|_| gave_up).unwrap_or((solution.policy().clone(), checked));
            return Ok(SearchResult { policy, checked, returns, stop });
        }
    }
}

impl<T: Real> Default for PolicySearch<T> {
    fn default() -> Self {
        Self::new()
    }
}

#[derive(Clone, Copy)]
struct Objective<'a, T> {
    operator: &'a dyn BellmanOperator<T>,
    regularizer: &'a dyn Regularizer<T>,
}

/// A policy's return, and its gradient in the logits.
struct Point<T> {
    expected_return: f64,
    gradient: Vec<f64>,
    factors: GradientFactors<T>,
}

impl<T: Real> Objective<'_, T> {
    /// The uniform policy, less the actions that the penalty forbids.
    fn uniform_allowed_policy(&self) -> Result<Policy<T>> {
        let (model, uniform) = (self.operator.model(), Policy::uniform(self.operator.model()));
        Policy::softmax(model, |state, action| {
            let at =
                Context::new(model.actions(state), self.operator.discount()).in_model(model, state);
            let forbids = |policy: &[T]| {
                self.regularizer.penalty(policy, &at.with_value_norm(T::zero())) == T::infinity()
            };
            let pure = || {
                Vec::from_iter((0..at.actions()).map(|other| count(usize::from(other == action))))
            };
            if forbids(&uniform[state]) && forbids(&pure()) { T::neg_infinity() } else { T::zero() }
        })
    }

    fn at(&self, policy: &Policy<T>, warm_start: Option<&[T]>) -> Result<Point<T>> {
        let (model, everywhere) = (self.operator.model(), self.operator.promises().is_monotone());
        let initial =
            |s| if everywhere { count::<T>(model.states()).recip() } else { model.initial(s) };
        let factors =
            GradientFactors::new(self.operator, self.regularizer, policy, &initial, warm_start)?;
        let values = factors.solution.values().iter().enumerate();
        let expected_return =
            values.map(|(state, value)| initial(state).as_f64() * value.as_f64()).sum();
        let slope = |(s, a): (usize, usize)| {
            factors.visits[s] * weighted(policy[s][a], factors.advantages[s][a]).as_f64()
        };
        Ok(Point { expected_return, gradient: model.each_pair().map(slope).collect(), factors })
    }
}

/// One run of L-BFGS. At x, the logits are `logits` + `scales`·x.
struct LbfgsRun<'a, T> {
    objective: Objective<'a, T>,
    logits: Vec<f64>,
    scales: Vec<f64>,
    evaluations: RefCell<Evaluations<T>>,
}

struct Evaluations<T> {
    best: Point<T>,
    /// The last x, with its cost and its gradient.
    last: (Vec<f64>, f64, Vec<f64>),
    gradients: usize,
}

impl<'a, T: Real> LbfgsRun<'a, T> {
    fn new(objective: Objective<'a, T>, from: Point<T>, residual: f64) -> Result<Self> {
        let (model, GradientFactors { solution, advantages, visits }) =
            (objective.operator.model(), &from.factors);
        // The gradient cannot see an action that is almost never played. Each gets a share that
        // costs far less than what is still to be gained.
        let lifted = Policy::softmax(model, |state, action| {
            let (p, advantage) =
                (solution.policy()[state][action], advantages[state][action].as_f64());
            let floor = (0.01 * residual / advantage.abs()).min(0.01) / model.actions(state) as f64;
            if p > T::zero() && visits[state] * advantage > 0.0 {
                p.max(T::of(floor)).ln()
            } else {
                p.ln()
            }
        })?;
        let best = objective.at(&lifted, Some(solution.values()))?;
        let information =
            |(s, a): (usize, usize)| best.factors.visits[s].abs() * lifted[s][a].as_f64();
        let scale =
            |information: f64| if information > 0.0 { information.sqrt().recip() } else { 0.0 };
        let mut scales: Vec<f64> = model.each_pair().map(information).map(scale).collect();
        // The first trial moves no logit by more than 1.
        let step: Vec<f64> =
            scales.iter().zip(&best.gradient).map(|(scale, g)| scale * scale * g).collect();
        let unit = Norm::LINF.of(&step).max(f64::MIN_POSITIVE).sqrt();
        scales.iter_mut().for_each(|scale| *scale /= unit);
        let logits = lifted.flat().iter().map(|p| p.as_f64().ln()).collect();
        let evaluations =
            RefCell::new(Evaluations { best, last: Default::default(), gradients: 0 });
        Ok(Self { objective, logits, scales, evaluations })
    }

    fn maximize(self) -> Point<T> {
        let executor =
            Executor::new(&self, LBFGS::new(MoreThuenteLineSearch::new(), MAX_LBFGS_STEPS));
        let origin = vec![0.0; self.logits.len()];
        // A line search that fails, or reaches a policy with no value, only ends this run.
        let _ = executor
            .configure(|state| state.param(origin).max_iters(MAX_LBFGS_STEPS as u64))
            .ctrlc(false)
            .run();
        self.evaluations.into_inner().best
    }

    fn cost_and_gradient(&self, x: &[f64]) -> Result<(f64, Vec<f64>), ArgminError> {
        let (model, evaluations) =
            (self.objective.operator.model(), &mut *self.evaluations.borrow_mut());
        if evaluations.last.0 != x {
            evaluations.gradients += 1;
            if evaluations.gradients > MAX_GRADIENTS {
                return Err(ArgminError::msg("the round is over"));
            }
            let mut logits: Vec<f64> =
                (0..x.len()).map(|i| self.logits[i] + self.scales[i] * x[i]).collect();
            for (_, pairs) in model.layout().within(0..model.states()) {
                let top = max(&logits[pairs.clone()]);
                let played = logits[pairs].iter_mut().filter(|logit| logit.is_finite());
                played.for_each(|logit| *logit = (*logit - top).max(-MAX_LOGIT_RANGE));
            }
            let policy = Policy::softmax(model, |s, a| T::of(logits[model.pair(s, a)]))?;
            let point =
                self.objective.at(&policy, Some(evaluations.best.factors.solution.values()))?;
            let gradient = point.gradient.iter().zip(&self.scales).map(|(g, scale)| -g * scale);
            evaluations.last = (x.to_vec(), -point.expected_return, gradient.collect());
            if point.expected_return >= evaluations.best.expected_return {
                evaluations.best = point;
            }
        }
        Ok((evaluations.last.1, evaluations.last.2.clone()))
    }
}

impl<T: Real> CostFunction for &LbfgsRun<'_, T> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, ArgminError> {
        Ok(self.cost_and_gradient(x)?.0)
    }
}

impl<T: Real> Gradient for &LbfgsRun<'_, T> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, ArgminError> {
        Ok(self.cost_and_gradient(x)?.1)
    }
}
