//! Robust targets from any set, which is asked about rows of counted or drawn successors.

use super::set_caller::SetCaller;
use crate::error::{Error, Result};
use crate::math::Norm;
use crate::math::scratch::with_scratch;
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::{Context, Regularizer, RobustTerms};
use crate::uncertainty::{Nature, Ranks, SampledRow, Samples, UncertaintySet, Workspace};

pub(crate) struct SampledNature<S, T: Real>(SetCaller<S, T>);

/// What the targets of one state are computed from.
#[derive(Clone, Copy)]
pub(crate) struct SampledState<'a, T: Real> {
    pub(crate) regularizer: &'a dyn Regularizer<T>,
    pub(crate) at: &'a Context<'a, T>,
    pub(crate) samples: Samples<'a>,
    /// The values of the states that the samples name, which are also those that nature may lead to.
    pub(crate) values: &'a [T],
    pub(crate) ranks: &'a Ranks<T>,
}

impl<S: UncertaintySet<T>, T: Real> SampledNature<S, T> {
    pub(crate) fn new(
        set: S,
        model: &Mdp<T>,
        uncertain_ends: bool,
        workspace: Workspace<T>,
    ) -> Result<Self> {
        match uncertain_ends {
            true => Ok(Self(SetCaller::new(set, model, workspace))),
            false => Err(Error::unsupported(
                "this set chooses among all of an action's successors, the episode's end included, so \
                 `uncertain_ends` must be true",
            )),
        }
    }

    /// Whether a state's actions share one budget, so that a target needs the rows of them all.
    pub(crate) fn is_joint(&self) -> bool {
        self.0.properties.joint
    }

    pub(crate) fn names_nearby_states(&self) -> bool {
        self.0.properties.nearby
    }

    /// Keeps the order of the states in `ranks`, for the next ranking to start from.
    pub(crate) fn recycle(&self, mut ranks: Ranks<T>) {
        self.0.workspace.recycle(&mut ranks);
    }

    /// One action's target, from its own row alone.
    ///
    /// An s-rectangular set spends the state's whole budget on it. If such a set cannot be asked about
    /// one row, the target is the nominal one.
    pub(crate) fn target(&self, state: SampledState<T>, action: usize) -> Result<T> {
        let SampledState { regularizer, at, samples, values, .. } = state;
        let nominal = samples.rows[action].nominal_q(at.discount(), values);
        let cost = RobustTerms::action_cost(regularizer, at, action);
        if self.is_joint() && !self.0.properties.contains_nominal {
            return Ok(nominal - cost);
        }
        let worst = self.with_nature(state, nominal.abs(), |nature| {
            nature.action_worst_case(action, T::zero())
        });
        self.0.check(worst).map(|()| worst.value() - cost)
    }

    /// An action's target when its reward and every value are 0. The set must not be tied to the model.
    pub(crate) fn constant_target(&self, at: &Context<T>, action: usize) -> Result<T> {
        let mut rows = vec![SampledRow::default(); at.actions()];
        rows[action].add(0, false, 0.0);
        let (samples, ranks) = (Samples { rows: &rows, indices: None }, &Ranks::default());
        self.target(
            SampledState { regularizer: &(), at, samples, values: &[T::zero()], ranks },
            action,
        )
    }

    /// Solves the saddle point of an s-rectangular set. Writes the agent's half of it to `policy`, and
    /// each action's target under nature's half to `targets`.
    pub(crate) fn joint_targets(
        &self,
        state: SampledState<T>,
        targets: &mut [T],
        policy: &mut [T],
    ) -> Result<()> {
        let SampledState { regularizer, at, samples, values, .. } = state;
        let backup = with_scratch(targets.len(), |nominal: &mut [T]| {
            nominal
                .iter_mut()
                .zip(samples.rows)
                .for_each(|(q, row)| *q = row.nominal_q(at.discount(), values));
            targets.copy_from_slice(nominal);
            self.with_nature(state, Norm::LINF.of(nominal), |nature| {
                let backup = nature.greedy(nominal, &regularizer, at, policy);
                nature.choices().for_each(|(row, _, mean)| targets[row.action()] = row.q(mean));
                backup
            })
        });
        for (action, target) in targets.iter_mut().enumerate() {
            *target -= RobustTerms::action_cost(regularizer, at, action);
        }
        self.0.check(backup)
    }

    fn with_nature<R>(
        &self,
        SampledState { at, samples, values, ranks, .. }: SampledState<T>,
        size: T,
        work: impl FnOnce(&mut Nature<dyn UncertaintySet<T> + '_, T>) -> R,
    ) -> R {
        let sweep = self.0.context(at.discount(), values, ranks, size);
        Nature::with_samples(self.0.set(), &sweep, (at.state().unwrap_or(0), samples), work)
    }
}
