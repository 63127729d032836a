//! The result of tabular q-learning.

use std::fmt;

use super::counts::Counts;
use super::q_table::QTable;
use crate::error::{Result, non_negative};
use crate::math::simplex::renormalize;
use crate::model::Policy;
use crate::real::Real;
use crate::regularizer::{Costs, Regularizer, RobustTerms};

/// Learned values, with their q-function and their greedy policy. They carry no error bound.
///
/// Actions are numbered as in the environment. A state's policy and q-values end at its last allowed
/// action.
#[derive(Clone, PartialEq)]
pub struct Learned<T = f64> {
    values: Vec<T>,
    policy: Policy<T>,
    /// This has the same layout as the policy.
    robust_q: Vec<T>,
    value_norm: Option<T>,
    unvisited_pairs: usize,
    episodes: u64,
}

impl<T: Real> Learned<T> {
    /// Takes a last greedy step in every state, with the final estimate of N(v).
    pub(super) fn from_table(
        mut table: QTable<T, impl Regularizer<T>>,
        mut counts: Option<&mut Counts<T>>,
        value_norm: Option<T>,
        episodes: u64,
    ) -> Result<Self> {
        let (spaces, model) = (table.spaces, &table.spaces.model);
        let [mut policy, mut robust_q] = [0; 2].map(|_| Vec::with_capacity(model.pairs()));
        for state in (0..model.states()).filter(|&state| !model.is_terminal(state)) {
            let (before, pairs) = (table.values()[state], table.pairs(state));
            policy.extend_from_slice(table.update_value_and_policy(state)?);
            // A state in which episodes only ever terminated must keep the value 0.
            if table.visits(state) == 0 {
                table.set_value(state, before);
            }
            let policy = &mut policy[pairs.clone()];
            let blame = |error| model.blame_state(error, state);
            counts
                .iter_mut()
                .try_for_each(|counts| counts.correct_policy(&table, state, policy))?;
            check_policy(policy).map_err(blame)?;
            robust_q.extend(pairs.clone().map(|pair| table.mean_q(pair)));
            if let Some(nature) = &table.action_nature {
                let at = table.context(state, pairs.len());
                nature
                    .make_robust(table.regularizer, &mut robust_q[pairs.clone()], &at)
                    .map_err(blame)?;
            }
            subtract_joint_loss(&table, state, policy, &mut robust_q[pairs]);
        }
        let (layout, policy) = spaces.with_masked_actions(policy, T::zero());
        Ok(Self {
            policy: Policy::laid_out(layout, policy),
            robust_q: spaces.with_masked_actions(robust_q, T::neg_infinity()).1,
            value_norm,
            unvisited_pairs: table.unvisited_pairs(),
            episodes,
            values: table.into_values(),
        })
    }

    /// Each state's value, which estimates [`Solution::values`](crate::plan::Solution::values).
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// The greedy policy, without exploration. A masked action has probability 0.
    pub fn policy(&self) -> &Policy<T> {
        &self.policy
    }

    /// For each state, each action's value under nature's worst case, which estimates
    /// [`Solution::robust_q`](crate::plan::Solution::robust_q). A masked action has −∞.
    ///
    /// For (s,a)-rectangular R² it is the table of the paper's Algorithm 2.
    pub fn robust_q(&self) -> Vec<Vec<T>> {
        let of_state = |state| self.robust_q[self.policy.layout().pairs(state)].to_vec();
        (0..self.values.len()).map(of_state).collect()
    }

    /// The last estimate of N(v), if the regularizer has a value term.
    pub fn value_norm(&self) -> Option<T> {
        self.value_norm
    }

    /// The number of pairs that were never tried, and so still have their initial q-value.
    pub fn unvisited_pairs(&self) -> usize {
        self.unvisited_pairs
    }

    /// The number of whole episodes, or of whole passes through a log.
    pub fn episodes(&self) -> u64 {
        self.episodes
    }
}

impl<T: Real> fmt::Debug for Learned<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Learned")
            .field("episodes", &self.episodes)
            .field("unvisited_pairs", &self.unvisited_pairs)
            .field("values", &self.values)
            .field("policy", &self.policy)
            .finish_non_exhaustive()
    }
}

/// Checks that a regularizer's greedy policy is a distribution, and removes its rounding error.
fn check_policy<T: Real>(policy: &mut [T]) -> Result<()> {
    policy.iter().try_for_each(|&p| non_negative("greedy policy's probability", p).map(drop))?;
    renormalize("greedy policy's", policy)
}

/// An s-rectangular penalty gives nature one budget for all the state's actions. This subtracts from
/// each q-value what the action loses when nature spends that budget against `policy`.
fn subtract_joint_loss<T: Real>(
    table: &QTable<T, impl Regularizer<T>>,
    state: usize,
    policy: &[T],
    q: &mut [T],
) {
    let at = table.context(state, q.len());
    if RobustTerms::classify_costs(table.regularizer, &at) != Costs::Whole {
        RobustTerms::with(q.len(), |terms| {
            table.regularizer.robust_terms(&at, terms);
            for &(weight, norm) in terms.norms() {
                norm.add_gradient(policy, T::zero(), -weight, q);
            }
        });
    }
}

#[cfg(feature = "serde")]
crate::serialization::store_fields! {
    Learned<T> {
        values: Vec<T>,
        policy: Policy<T>,
        robust_q: Vec<T>,
        value_norm: Option<T>,
        unvisited_pairs: usize,
        episodes: u64,
    }
    where |it| it.values.len() == it.policy.states() && it.robust_q.len() == it.policy.flat().len()
}
