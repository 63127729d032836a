//! What a policy is asked to achieve.

use crate::error::{Error, Result, require};
use crate::model::Mdp;
use crate::operator::sweep::Sweeper;
use crate::real::Real;

/// What the values of a [`Planner`](super::Planner) mean. Every goal but the first needs an operator
/// whose discount is 1.
///
/// The agent makes the value as large as it can. If the model [has costs](Mdp::has_costs), it makes the
/// cost or the probability as small as it can, and the values are their negatives.
///
/// ```
/// # use r2mdp::prelude::*;
/// // Each try takes one unit of time. It succeeds with probability 0.3, and fails for good with 0.1.
/// let steps = [(0, 0.6), (1, 0.3), (2, 0.1)].map(|(next, p)| (next, p, 1.0));
/// let model = Mdp::from_fn(3, 1, |state, _| steps.into_iter().filter(move |_| state == 0))?;
/// let operator = Nominal::new(&model, 1.0)?;
///
/// let success = Planner::new().goal(Goal::Reach { targets: vec![1], avoid: vec![] }).solve(&operator)?;
/// assert!((success.values()[0] - 0.75f64).abs() < 1e-15);
/// let time = Planner::new().goal(Goal::Until { targets: vec![1, 2] }).solve(&operator)?;
/// assert_eq!(time.values()[0], 2.5);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Goal {
    /// The expected sum of the discounted rewards.
    #[default]
    Return,
    /// The probability of reaching a target. The model's rewards play no part, and there can be no
    /// regularizer.
    Reach {
        /// The indices of the states to reach.
        targets: Vec<usize>,
        /// A run that enters one of these states first has failed. A state in both lists is a target.
        avoid: Vec<usize>,
    },
    /// The expected sum of the rewards, or of the costs, until a target is reached.
    ///
    /// As in PRISM and Storm, a run that never reaches one has an infinite sum, and so no reward or cost
    /// may be negative.
    Until {
        /// The indices of the states to reach.
        targets: Vec<usize>,
    },
    /// The mean reward for each step in the long run, which is [`Solution::gain`](super::Solution::gain).
    ///
    /// The values are then relative ones: how much more a start in each state earns in all. It is an
    /// error if the gain is not the same from every state.
    Average,
}

impl Goal {
    /// The states in which a run stops, each with its value.
    pub(super) fn stops<T: Real>(&self, model: &Mdp<T>) -> Vec<(usize, T)> {
        let worth = |states: &[usize], value: T| {
            states.iter().map(|&state| (state, value)).collect::<Vec<_>>()
        };
        match self {
            Self::Reach { targets, avoid } => {
                [worth(avoid, T::zero()), worth(targets, model.as_stated(T::one()))].concat()
            }
            Self::Until { targets } => worth(targets, T::zero()),
            Self::Return | Self::Average => Vec::new(),
        }
    }

    /// The model whose rewards count, if it is not the operator's own.
    pub(super) fn scored_model<T: Real>(&self, sweeper: &Sweeper<T>) -> Result<Option<Mdp<T>>> {
        let has_rewards = || sweeper.model.all_rewards().iter().any(|&reward| reward != T::zero());
        if !matches!(self, Self::Reach { .. }) || !has_rewards() {
            return Ok(None);
        } else if sweeper.form.has_own_rewards {
            return Err(Error::unsupported(
                "rewards play no part in a probability, but this operator or its set has rewards of \
                 its own; give it a model whose rewards are all 0",
            ));
        }
        Ok(Some(sweeper.model.without_rewards()))
    }

    /// Whether the goal names only states of the model.
    #[cfg(feature = "serde")]
    pub(super) fn fits<T: Real>(&self, model: &Mdp<T>) -> bool {
        self.stops(model).iter().all(|stop| stop.0 < model.states())
    }

    /// Fails unless the goal has a meaning for this operator.
    pub(super) fn check<T: Real>(&self, sweeper: &Sweeper<T>) -> Result<()> {
        let (model, discount) = (sweeper.model, sweeper.discount);
        if *self == Self::Return {
            return Ok(());
        }
        require(discount == T::one(), "discount", discount, "1 for this goal")?;
        if let Some(&(state, _)) = self.stops(model).iter().find(|stop| stop.0 >= model.states()) {
            let states = model.states();
            return Err(Error::mismatch(format!(
                "the goal names state {state}, but the model has {states} states"
            )));
        } else if !sweeper.promises.is_monotone() || !sweeper.promises.is_shift_invariant() {
            return Err(Error::unsupported(
                "this goal needs an operator that promises to be monotone and shift-invariant, as one \
                 does whose rows stay distributions",
            ));
        } else if matches!(self, Self::Reach { .. }) && sweeper.has_penalty() {
            return Err(Error::unsupported(
                "a probability takes no regularizer, because it has no rewards to set a penalty against",
            ));
        }
        let Self::Until { targets } = self else { return Ok(()) };
        let is_negative = |reward: T| model.as_stated(reward) < T::zero();
        if !model.all_rewards().iter().any(|&reward| is_negative(reward)) {
            return Ok(());
        }
        let mut is_target = vec![false; model.states()];
        targets.iter().for_each(|&state| is_target[state] = true);
        for (state, action) in model.each_pair().filter(|pair| !is_target[pair.0]) {
            if let Some(step) =
                model.successors(state, action).find(|step| is_negative(step.reward))
            {
                let name = if model.has_costs() { "cost" } else { "reward" };
                let error = Error::number(
                    name,
                    model.as_stated(step.reward),
                    "at least 0 until a target is reached",
                );
                return Err(model.blame_pair(error, state, action));
            }
        }
        Ok(())
    }
}
