//! The planner: it validates its settings, enters the thread pool, and picks the objective's solver.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use super::goal::Goal;
use super::monitor::Monitor;
use super::objective::{average_reward, discounted, finite_horizon, total_reward};
use super::options::{Callback, Method, Mode, Progress, SolveOptions, Stop};
use super::solution::{FiniteSolution, Solution};
use super::state::SolverState;
use crate::error::{Error, Result, check_discount_up_to_one, finite, positive, require};
use crate::math::Norm;
use crate::model::{Mdp, Policy};
use crate::operator::BellmanOperator;
use crate::operator::blockwise::InBlocks;
use crate::operator::sweep::Sweeper;
use crate::real::Real;

/// The optimal values and policy, with the default [`Planner`].
pub fn solve<T: Real>(operator: &(impl BellmanOperator<T> + ?Sized)) -> Result<Solution<T>> {
    Planner::new().solve(operator)
}

/// The values of `policy`, with the default [`Planner`].
pub fn evaluate<T: Real>(
    operator: &(impl BellmanOperator<T> + ?Sized),
    policy: &Policy<T>,
) -> Result<Solution<T>> {
    Planner::new().evaluate(operator, policy)
}

/// The settings of a solve or an evaluation. They are validated when it runs.
///
/// ```
/// # use r2mdp::prelude::*;
/// let model = env::maze();
/// let operator = Nominal::new(&model, 0.9)?;
/// let mut residuals = Vec::new();
/// let rough = Planner::new()
///     .method(Method::ModifiedPolicyIteration(4))
///     .tolerance(1e-3)
///     .observer(|progress| residuals.push(progress.residual))
///     .solve(&operator)?;
/// assert_eq!(residuals.len(), rough.iterations() + 1);
///
/// let fine = Planner::new().tolerance(1e-10).warm_start(rough.values()).solve(&operator)?;
/// assert!(fine.converged());
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Planner<'a, T = f64> {
    goal: Goal,
    allow_infinite: bool,
    method: Method,
    tolerance: Option<T>,
    is_relative: bool,
    max_iterations: usize,
    threads: Option<usize>,
    start: Option<Vec<T>>,
    observer: Option<SharedCallback<'a, T, ()>>,
    interrupt: Option<SharedCallback<'a, T, bool>>,
    /// An observer that is not shown the bound, which therefore need not be proved in every iteration.
    ticker: Option<SharedCallback<'a, T, ()>>,
}

type SharedCallback<'a, T, R> = Arc<dyn Fn(&Progress<T>) -> R + Send + Sync + 'a>;

fn shared<'a, T, R>(
    callback: impl FnMut(&Progress<T>) -> R + Send + 'a,
) -> SharedCallback<'a, T, R> {
    let callback = Mutex::new(callback);
    Arc::new(move |progress| callback.lock().unwrap_or_else(PoisonError::into_inner)(progress))
}

impl<'a, T: Real> Planner<'a, T> {
    /// The most threads that may be asked for.
    const MAX_THREADS: usize = 1024;

    /// The default settings.
    pub fn new() -> Self {
        Self {
            goal: Goal::Return,
            allow_infinite: false,
            method: Method::Auto,
            tolerance: None,
            is_relative: false,
            max_iterations: 1_000_000,
            threads: None,
            start: None,
            observer: None,
            interrupt: None,
            ticker: None,
        }
    }

    /// Sets what the values mean. The default is [`Goal::Return`].
    pub fn goal(self, goal: Goal) -> Self {
        Self { goal, ..self }
    }

    /// Sets whether a total reward at discount 1 may be infinite. By default that is an error.
    ///
    /// The error bound is then that of the finite values. If a run may both gain and lose without limit,
    /// the sign is that of its expected reward for each step in the long run.
    pub fn allow_infinite(self, allow_infinite: bool) -> Self {
        Self { allow_infinite, ..self }
    }

    /// Sets the method. The default is [`Method::Auto`].
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the error bound to reach. The default is 10⁻⁶ for `f64`, and 10⁻² for `f32`. If every
    /// reward is smaller than 1, the planner aims at that share of the largest reward.
    ///
    /// Where no bound can be proved, the planner stops at a residual of `tolerance`·(1 − γ), with
    /// [`Stop::Settled`](super::Stop::Settled).
    pub fn tolerance(self, tolerance: T) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Sets whether the tolerance is a share of each state's value, which suits rare events. By default
    /// it is not. [`Solution::error_bound`] stays the largest error of any state.
    pub fn relative(self, is_relative: bool) -> Self {
        Self { is_relative, ..self }
    }

    /// Sets the cap on iterations. The default is 1,000,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Sets the number of threads, which never changes the result. The default is rayon's current
    /// pool, which has one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Starts from these values, one for each state, and not from 0.
    pub fn warm_start(self, values: &[T]) -> Self {
        Self { start: Some(values.to_vec()), ..self }
    }

    /// Calls `observer` with the progress of every iteration. The planner's clones share it.
    pub fn observer(self, observer: impl FnMut(&Progress<T>) + Send + 'a) -> Self {
        Self { observer: Some(shared(observer)), ..self }
    }

    /// Calls `ticker` with the number and the residual of every iteration. Unlike an observer, it does not
    /// slow a numeric greedy step. This is outside the compatibility promise.
    #[doc(hidden)]
    pub fn ticker(self, mut ticker: impl FnMut(usize, T) + Send + 'a) -> Self {
        let ticker = shared(move |it: &Progress<T>| ticker(it.iteration, it.residual));
        Self { ticker: Some(ticker), ..self }
    }

    /// Stops early, with [`Stop::Interrupted`](super::Stop::Interrupted), as soon as `condition` holds.
    pub fn stop_when(self, condition: impl FnMut(&Progress<T>) -> bool + Send + 'a) -> Self {
        Self { interrupt: Some(shared(condition)), ..self }
    }

    /// Finds the operator's fixed point, and its greedy policy.
    ///
    /// Divergence is an error. Running out of iterations is not: see [`Solution::stop`].
    ///
    /// At discount 1 it finds the best expected total, and a policy that earns it. A loop that pays
    /// nothing is worth 0, and a state that can only loop for no reward counts as terminal. A value
    /// that is not finite is the error [`Unbounded`](crate::ErrorKind::Unbounded), unless it is
    /// [allowed](Self::allow_infinite).
    pub fn solve(&mut self, operator: &(impl BellmanOperator<T> + ?Sized)) -> Result<Solution<T>> {
        self.run(Sweeper::new(&InBlocks(operator)), None)
    }

    /// Finds the values of `policy` under the operator.
    pub fn evaluate(
        &mut self,
        operator: &(impl BellmanOperator<T> + ?Sized),
        policy: &Policy<T>,
    ) -> Result<Solution<T>> {
        policy.layout().check_fits(operator.model().layout(), "policy")?;
        self.run(Sweeper::new(&InBlocks(operator)), Some(policy))
    }

    /// Finds the best values and policy for each of `horizon` steps, by backward induction.
    ///
    /// After the last step the values are 0, or those of [`warm_start`](Self::warm_start). Each step is
    /// an iteration to the observer, and the method, the cap and `stop_when` play no part.
    ///
    /// ```
    /// # use r2mdp::prelude::*;
    /// // Earn 1 and stay, or earn 3 and stop.
    /// let model = Mdp::builder(2).transition(0, 0, 0, 1.0, 1.0).transition(0, 1, 1, 1.0, 3.0).build()?;
    /// let plan = Planner::new().solve_finite(&Nominal::new(&model, 1.0)?, 3)?;
    /// assert_eq!(plan.values(0)[0], 5.0);
    /// assert!(plan.policies().iter().map(|policy| policy.most_likely(0)).eq([0, 0, 1].map(Some)));
    /// # Ok::<(), r2mdp::Error>(())
    /// ```
    pub fn solve_finite(
        &mut self,
        operator: &(impl BellmanOperator<T> + ?Sized),
        horizon: usize,
    ) -> Result<FiniteSolution<T>> {
        self.run_finite(Sweeper::new(&InBlocks(operator)), horizon, None)
    }

    /// Like [`solve_finite`](Self::solve_finite), for given `policies`: one for each step, or one for
    /// all of them.
    pub fn evaluate_finite(
        &mut self,
        operator: &(impl BellmanOperator<T> + ?Sized),
        horizon: usize,
        policies: &[Policy<T>],
    ) -> Result<FiniteSolution<T>> {
        self.run_finite(Sweeper::new(&InBlocks(operator)), horizon, Some(policies))
    }

    fn run_finite(
        &mut self,
        mut sweeper: Sweeper<T>,
        horizon: usize,
        policies: Option<&[Policy<T>]>,
    ) -> Result<FiniteSolution<T>> {
        self.check(&sweeper)?;
        if matches!(self.goal, Goal::Until { .. } | Goal::Average) {
            return Err(Error::unsupported(
                "this goal is about runs of any length, so it takes no horizon",
            ));
        }
        let (goal, scored) = (self.goal.clone(), self.goal.scored_model(&sweeper)?);
        sweeper.set_gap_tolerance(self.tolerance_for(sweeper.model) / T::of(16.0 * horizon as f64));
        sweeper.effort.is_warm = true;
        let sweeper = sweeper.on_model(scored.as_ref());
        self.within_pool(sweeper.blocks.len() > 1, |start, observe| {
            let solver = SolverState::new(sweeper, start, None);
            finite_horizon::solve(solver, horizon, policies, goal, observe)
        })
    }

    fn run(&mut self, mut sweeper: Sweeper<T>, policy: Option<&Policy<T>>) -> Result<Solution<T>> {
        self.check(&sweeper)?;
        let (model, tolerance) = (sweeper.model, self.tolerance_for(sweeper.model));
        let modulus = sweeper.promises.modulus().filter(|_| sweeper.promises.contracts());
        // A gap adds to the residual, so it must be a small part of the residual that is required.
        let required_residual = tolerance * (T::one() - modulus.unwrap_or(sweeper.discount));
        sweeper.set_gap_tolerance(required_residual / T::of(16.0));
        let bounds_each_state = sweeper.discount == T::one() || self.is_relative;
        let options = SolveOptions {
            mode: if policy.is_some() { Mode::Evaluate } else { Mode::Optimize },
            method: if bounds_each_state { Method::PolicyIteration } else { self.method },
            tolerance: tolerance.as_f64(),
            is_relative: self.is_relative,
            allow_infinite: self.allow_infinite,
            is_warm: self.start.is_some(),
        };
        let (goal, scored) = (self.goal.clone(), self.goal.scored_model(&sweeper)?);
        let is_default = self.tolerance.is_none();
        let shows_bound = self.observer.is_some() || self.interrupt.is_some();
        let (sweeper, max_iterations) = (sweeper.on_model(scored.as_ref()), self.max_iterations);
        self.within_pool(sweeper.blocks.len() > 1, |start, observer| {
            let mut solver = SolverState::new(sweeper, start, policy);
            let monitor = &mut Monitor::new(max_iterations, observer, shows_bound);
            let mut outcome = match goal {
                Goal::Average => average_reward::solve(&mut solver, options, monitor)?,
                _ if bounds_each_state => {
                    total_reward::solve(&mut solver, options, &goal, monitor)?
                }
                _ => {
                    let outcome = discounted::solve(&mut solver, options, monitor)?;
                    total_reward::tighten_bound(&mut solver, options, outcome)
                }
            };
            solver.check_policy()?;
            // The default aims lower for small rewards, but missing that aim is no failure.
            let usual = Self::usual_tolerance().as_f64();
            if is_default && outcome.stop == Stop::PrecisionLimit && options.tolerance < usual {
                let discount = solver.sweeper.discount.as_f64();
                outcome.stop = match outcome.error_bound {
                    Some(bound) if bound <= usual => Stop::Converged,
                    None if discount < 1.0 && outcome.residual <= usual * (1.0 - discount) => {
                        Stop::Settled
                    }
                    _ => Stop::PrecisionLimit,
                };
            }
            Ok(Solution::new(model, goal, solver, options, outcome))
        })
    }

    /// The default tolerance, unless the rewards are small.
    pub(crate) fn usual_tolerance() -> T {
        T::of(if size_of::<T>() == 4 { 1e-2 } else { 1e-6 })
    }

    /// The tolerance that was set, or else the default for this model.
    fn tolerance_for(&self, model: &Mdp<T>) -> T {
        self.tolerance.unwrap_or_else(|| {
            let is_absolute = !self.is_relative && !matches!(self.goal, Goal::Reach { .. });
            let is_small = is_absolute && model.extent().best_reward < 1.0;
            let size = if is_small { Norm::LINF.of(model.all_rewards()) } else { T::one() };
            let size = if size.is_normal() { size.min(T::one()) } else { T::one() };
            size * Self::usual_tolerance()
        })
    }

    fn check(&self, sweeper: &Sweeper<T>) -> Result<()> {
        check_discount_up_to_one(sweeper.discount)?;
        self.tolerance.map(|tolerance| positive("tolerance", tolerance)).transpose()?;
        self.goal.check(sweeper)?;
        if let Method::ModifiedPolicyIteration(m) = self.method {
            let in_range = (1..=1_000_000).contains(&m);
            require(in_range, "number of evaluation steps", m as f64, "from 1 to 1,000,000")?;
        }
        let mut starts = self.start.iter();
        starts.try_for_each(|start| sweeper.model.check_one_each("starting value", start, finite))
    }

    /// Runs `work` in the thread pool. It is given the starting values, and an observer that returns
    /// whether to stop.
    fn within_pool<R: Send>(
        &mut self,
        parallel: bool,
        work: impl FnOnce(Option<&[T]>, &mut Callback<T, bool>) -> Result<R> + Send,
    ) -> Result<R> {
        let threads = self.threads;
        let job = || {
            work(self.start.as_deref(), &mut |progress: &Progress<T>| {
                self.observer.iter().chain(&self.ticker).for_each(|observer| observer(progress));
                self.interrupt.as_ref().is_some_and(|condition| condition(progress))
            })
        };
        match threads {
            Some(threads) if !(1..=Self::MAX_THREADS).contains(&threads) => {
                Err(Error::number("number of threads", threads as f64, "from 1 to 1024"))
            }
            Some(threads) if threads > 1 || rayon::current_thread_index().is_some() => {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
                pool.map_err(std::io::Error::other)?.install(job)
            }
            // Entering the pool once is far cheaper than entering it for each sweep.
            None if parallel => rayon::scope(|_| job()),
            _ => job(),
        }
    }
}

/// Compiles the `f64` planner here, so that debug builds of tests and examples share one copy.
#[cfg(all(debug_assertions, not(test)))]
#[used]
static SHARED: fn(Sweeper<f64>) -> Result<Solution> = |sweeper| Planner::new().run(sweeper, None);

impl<T: Real> Default for Planner<'_, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Real> fmt::Debug for Planner<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Planner")
            .field("goal", &self.goal)
            .field("method", &self.method)
            .field("tolerance", &self.tolerance)
            .field("max_iterations", &self.max_iterations)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
