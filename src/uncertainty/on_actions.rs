//! Nature on the actions.

use super::interface::UncertaintySet;
use super::nature::Nature;
use super::properties::SetProperties;
use super::row::Row;
use super::rows::Rows;
use super::support::Support;
use super::sweep_context::{SweepContext, Workspace};
use crate::error::{Error, Result};
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::{Backup, Rectangularity};
use crate::sealed::Sealed;

/// Lets nature change the agent's action, and not the action's transitions.
///
/// The agent chooses an action, and nature replaces that certain choice with any distribution over
/// the state's actions that the inner set allows. The action that is drawn from it gives the reward
/// and the next state. With [`Contamination`](super::Contamination) of radius α, nature takes the
/// worst action with probability α. That is the probabilistic action robust MDP of Tessler, Efroni
/// and Mannor (2019).
///
/// A state is then worth less if one wrong action there is costly, so the agent keeps its distance
/// from danger. The rule needs only the state's q-values. Planners, q-learning and Double DQN all
/// accept it, with any regularizer, and iteration converges at any radius.
///
/// ```
/// # use r2mdp::prelude::*;
/// // One action pays 1 and the other 0. Nature takes the second one time in ten.
/// let model = Mdp::builder(2).transition(0, 0, 1, 1.0, 1.0).transition(0, 1, 1, 1.0, 0.0).build()?;
/// let set = OnActions(Contamination::new(0.1));
///
/// let planned = solve(&Robust::new(&model, 0.9, &set)?)?;
/// let learned = QLearning::new(0.9).uncertainty_set(&set).learn(&Simulator::new(&model), 100)?;
/// assert!((planned.values()[0] - 0.9f64).abs() < 1e-9 && (learned.values()[0] - 0.9f64).abs() < 1e-9);
/// # Ok::<(), r2mdp::Error>(())
/// ```
///
/// The inner set is shown a [`Row`] with one entry for each of the state's actions. The entry's
/// value is that action's nominal q-value, and its nominal probability is 1 for the chosen action
/// and 0 for the others. The set's [`support`](UncertaintySet::support) does not matter.
///
/// An operator or a learner refuses a set that cannot move probability to an entry that has none,
/// such as KL, χ² or CVaR. It also refuses a set that is
/// [tied to the model](UncertaintySet::is_tied_to_model), or whose choices are not distributions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OnActions<S>(pub S);

impl<T: Real, S: UncertaintySet<T>> UncertaintySet<T> for OnActions<S> {
    fn perturbs_actions(&self) -> bool {
        true
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        let refuse = |reason: &str| {
            Err(Error::unsupported(format!("this set cannot change the actions: {reason}")))
        };
        if self.0.is_tied_to_model() || self.0.support() == Support::Nearby {
            return refuse("it holds numbers for the model's own states or transitions");
        }
        self.0.check(model)?;
        if self.0.signed_bound(model).is_some() {
            return refuse("its choices are not distributions");
        }
        let has_power = match self.0.lowest_listed(1) {
            0 => false,
            usize::MAX => moves_probability(self, model)?,
            _ => true,
        };
        match has_power {
            true => Ok(()),
            false => refuse(
                "it gives no probability to what has none, so it has no power around a certain \
                 choice. Contamination and the norm balls have, at a radius above 0",
            ),
        }
    }

    #[inline]
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        self.0.worst_case(row, worst)
    }

    fn excess(&self, row: &Row<T>, probabilities: &[T]) -> Option<T> {
        self.0.excess(row, probabilities)
    }

    fn joint_excess(&self, rows: &Rows<T>, probabilities: &[T]) -> Option<T> {
        self.0.joint_excess(rows, probabilities)
    }

    fn changes_rewards(&self) -> bool {
        self.0.changes_rewards()
    }

    fn rectangularity(&self) -> Rectangularity {
        self.0.rectangularity()
    }

    #[inline]
    fn joint_worst_case(
        &self,
        rows: &Rows<T>,
        policy: &[T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Backup<T> {
        self.0.joint_worst_case(rows, policy, worst, means)
    }

    #[inline]
    fn saddle_point(
        &self,
        rows: &Rows<T>,
        policy: &mut [T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Option<Backup<T>> {
        self.0.saddle_point(rows, policy, worst, means)
    }

    fn contains_nominal(&self) -> bool {
        self.0.contains_nominal()
    }

    fn contamination_radius(&self, sealed: Sealed) -> Option<T> {
        self.0.contamination_radius(sealed)
    }
}

/// Whether the set lowers the value of some action that is better than its state's other actions.
/// It is also true if no state has a second action, because no set has power then.
fn moves_probability<T: Real>(set: &dyn UncertaintySet<T>, model: &Mdp<T>) -> Result<bool> {
    let (properties, workspace) = (SetProperties::of(set, model), Workspace::without_memos());
    for (state, action) in model.each_pair().filter(|&(state, _)| model.actions(state) > 1) {
        let mut q = vec![T::zero(); model.actions(state)];
        q[action] = T::one();
        let (worst, failure) =
            SweepContext::standalone(model, T::zero(), &[], &workspace, |sweep| {
                Nature::with((set, properties), sweep, state, |nature| {
                    nature.set_action_values(&q);
                    nature.worst_case(&q)
                })
            });
        failure.map_or(Ok(()), Err)?;
        // A result that is not a number is left for the solver to report.
        if worst.value().is_nan() || worst.value() + worst.gap() < T::one() {
            return Ok(true);
        }
    }
    Ok(model.extent().most_actions < 2)
}
