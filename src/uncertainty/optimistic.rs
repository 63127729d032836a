//! A set in which nature helps the agent.

use super::interface::UncertaintySet;
use super::row::Row;
use super::row_buffer::RowHeader;
use super::support::Support;
use crate::error::{Error, Result};
use crate::math::scratch::with_scratch;
use crate::math::simplex::max;
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::{Backup, Rectangularity};
use crate::sealed::Sealed;

/// Another set, from which nature picks the best probabilities for the agent, and not the worst.
///
/// Together, the optimistic and the robust values enclose those of every model in the set.
///
/// ```
/// # use r2mdp::prelude::*;
/// let coin = Mdp::builder(3).transition(0, 0, 1, 0.5, 1.0).transition(0, 0, 2, 0.5, 0.0).build()?;
/// let set = Optimistic(Ball::new(Norm::L1, 0.2));
/// assert!((solve(&Robust::new(&coin, 1.0, set)?)?.values()[0] - 0.6f64).abs() < 1e-12);
/// # Ok::<(), r2mdp::Error>(())
/// ```
///
/// The set must be (s,a)-rectangular, and its choices must be distributions that leave the rewards as
/// they are. With [`Support::All`], each row takes time in proportion to the number of states.
#[derive(Clone, Debug, PartialEq)]
pub struct Optimistic<S>(pub S);

impl<T: Real, S: UncertaintySet<T>> UncertaintySet<T> for Optimistic<S> {
    #[inline]
    fn worst_case(&self, row: &Row<T>, best: &mut [T]) -> Backup<T> {
        // The best case is the worst case of how far each value falls short of the largest.
        let largest = max(row.values);
        with_scratch(row.values.len(), |shortfalls: &mut [T]| {
            shortfalls.iter_mut().zip(row.values).for_each(|(gap, &value)| *gap = largest - value);
            let header = RowHeader { offset: -(row.header.offset + largest), ..row.header.clone() };
            let worst =
                self.0.worst_case(&Row { values: shortfalls, header: &header, ..*row }, best);
            Backup::within(largest - worst.value(), worst.gap())
        })
    }

    fn excess(&self, row: &Row<T>, probabilities: &[T]) -> Option<T> {
        self.0.excess(row, probabilities)
    }

    fn support(&self) -> Support {
        self.0.support()
    }

    fn nearby(&self, state: usize, action: usize, successor: usize, states: &mut Vec<usize>) {
        self.0.nearby(state, action, successor, states);
    }

    fn lowest_listed(&self, successors: usize) -> usize {
        // Nature wants the highest states, which only a row of all states is sure to list.
        if self.0.lowest_listed(successors) == 0 { 0 } else { usize::MAX }
    }

    fn is_tied_to_model(&self) -> bool {
        self.0.is_tied_to_model()
    }

    fn perturbs_actions(&self) -> bool {
        self.0.perturbs_actions()
    }

    fn is_probability_intended(&self, row: &Row<T>, entry: usize, sealed: Sealed) -> bool {
        self.0.is_probability_intended(row, entry, sealed)
    }

    fn is_optimistic(&self, sealed: Sealed) -> bool {
        !self.0.is_optimistic(sealed)
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        self.0.check(model)?;
        let reason = if self.0.signed_bound(model).is_some() {
            "whose rows need not be distributions"
        } else if self.0.changes_rewards() {
            "that changes the rewards"
        } else if self.0.rectangularity() == Rectangularity::State {
            "whose actions share one budget; it would spend all of it on the action that is taken, \
             so give each action its own"
        } else {
            return Ok(());
        };
        Err(Error::unsupported(format!("nature cannot help the agent within a set {reason}")))
    }
}
