//! The vectors of one solve, and the sweeps that update them.

use super::linear::PolicyMatrix;
use super::options::Mode;
use crate::error::Result;
use crate::model::Policy;
use crate::operator::action_elimination::Baseline;
use crate::operator::sweep::Sweeper;
use crate::operator::sweep_stats::SweepResult;
use crate::real::Real;

pub(super) struct SolverState<'a, T: Real> {
    pub(super) sweeper: Sweeper<'a, T>,
    /// The current values v.
    pub(super) values: Vec<T>,
    /// After a sweep, the backup of `values`: T v or T^π v.
    pub(super) next: Vec<T>,
    /// One probability for each pair: the policy to evaluate, or the last greedy one.
    pub(super) policy: Vec<T>,
    /// Whether some greedy step has been a numeric search, which makes a sweep costly.
    pub(super) has_numeric_steps: bool,
    /// The earlier q-values that let a sweep skip poor actions, if it may.
    baseline: Option<Baseline<T>>,
}

impl<'a, T: Real> SolverState<'a, T> {
    /// The values start from `start`, or from 0.
    pub(super) fn new(
        sweeper: Sweeper<'a, T>,
        start: Option<&[T]>,
        policy: Option<&Policy<T>>,
    ) -> Self {
        let (model, zeros) = (sweeper.model, |len| vec![T::zero(); len]);
        let mut solver = Self {
            sweeper,
            values: start.map_or_else(|| zeros(model.states()), <[T]>::to_vec),
            next: zeros(model.states()),
            policy: policy.map_or_else(|| zeros(model.pairs()), |policy| policy.flat().to_vec()),
            has_numeric_steps: false,
            baseline: None,
        };
        solver.zero_terminal_values();
        solver
    }

    pub(super) fn enable_action_elimination(&mut self) {
        self.baseline = Some(Baseline::default());
    }

    /// Makes searches within a backup go on for longer than the `tolerance` alone asks, since an error
    /// there is multiplied by the length of a run, which is not known yet.
    pub(super) fn ask_for_exact_backups(&mut self, tolerance: f64) {
        // Such a set is shown differences of any size, so no absolute gap is small enough.
        let share = if self.sweeper.form.is_max_of_actions { 0.0 } else { 1e-7 };
        self.sweeper.set_gap_tolerance(T::of(share * tolerance));
        self.sweeper.effort.is_thorough = true;
    }

    pub(super) fn zero_terminal_values(&mut self) {
        let model = self.sweeper.model;
        if model.extent().terminal_states > 0 {
            let terminal = (0..model.states()).filter(|&state| model.is_terminal(state));
            terminal.for_each(|state| self.values[state] = T::zero());
        }
    }

    /// Writes the backup of `values` to `next`. To optimize, it also writes the greedy policy.
    pub(super) fn sweep(&mut self, mode: Mode) -> SweepResult {
        let Self { sweeper, values, next, policy, baseline, .. } = self;
        match mode {
            Mode::Optimize => sweeper.greedy(values, next, policy, baseline.as_mut()),
            Mode::Evaluate => sweeper.evaluate(policy, values, next),
        }
    }

    /// Makes the last sweep's backup the current values: v ← T v.
    pub(super) fn accept_backup(&mut self) {
        std::mem::swap(&mut self.values, &mut self.next);
    }

    /// γP^π for the current policy, under the nominal model.
    pub(super) fn policy_matrix(&self) -> PolicyMatrix<'_, T> {
        let Sweeper { model, discount, .. } = self.sweeper;
        PolicyMatrix {
            layout: model.layout(),
            rows: model.rows(),
            policy: &self.policy,
            discount,
            stochastic: model.extent().terminal_states == 0,
            version: 0,
        }
    }

    /// Fails if a plug-in's greedy step wrote something that is not a distribution.
    pub(super) fn check_policy(&self) -> Result<()> {
        let Some((state, _)) = self.sweeper.find_non_distribution(&self.policy) else {
            return Ok(());
        };
        self.sweeper
            .check_distribution(state, &self.policy[self.sweeper.model.layout().pairs(state)])
    }
}
