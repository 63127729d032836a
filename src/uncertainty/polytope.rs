//! A set of your own, given by linear inequalities.

use super::conic::form as conic;
use super::interface::UncertaintySet;
use super::nature::Nature;
use super::properties::SetProperties;
use super::row::Row;
use super::rows::Rows;
use super::support::Support;
use super::sweep_context::{SweepContext, Workspace};
use crate::error::{Error, Result, finite};
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::{Backup, Rectangularity};

/// The distributions that satisfy linear inequalities of your choice. Each backup solves a linear
/// program, as [`Conic`](super::Conic) does.
///
/// Only the inequalities limit nature, and the model's own probabilities do not. For an action that
/// is in no inequality, nature may choose any distribution on the support. The set is s-rectangular
/// if any inequality has terms for two different actions.
///
/// ```
/// # use r2mdp::prelude::*;
/// let coin = Mdp::builder(3).transition(0, 0, 1, 0.5, 1.0).transition(0, 0, 2, 0.5, 0.0).build()?;
/// // Tails is at most three times as likely as heads: p(2) − 3·p(1) ≤ 0.
/// let set = Polytope::new(&coin, Support::Nominal).at_most(0, [(0, 2, 1.0), (0, 1, -3.0)], 0.0)?;
/// assert!((solve(&Robust::new(&coin, 0.9, set)?)?.values()[0] - 0.25f64).abs() < 1e-6);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Polytope<T: Real = f64> {
    model: Mdp<T>,
    support: Support,
    rectangularity: Rectangularity,
    /// Each state's inequalities.
    pub(super) inequalities: Vec<Vec<Inequality<T>>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Inequality<T> {
    /// An action, a next state and a coefficient.
    pub(super) terms: Vec<(usize, usize, T)>,
    pub(super) bound: T,
}

impl<T: Real> Polytope<T> {
    /// The set with no inequalities yet, which allows every distribution on `support` for each
    /// state and action.
    pub fn new(model: &Mdp<T>, support: Support) -> Self {
        let inequalities = vec![Vec::new(); model.states()];
        Self {
            model: model.clone(),
            support,
            rectangularity: Rectangularity::default(),
            inequalities,
        }
    }

    /// Adds Σ coefficient·p(next_state | `state`, action) ≤ `bound`, over the
    /// `(action, next_state, coefficient)` in `terms`.
    ///
    /// Fails if there are no terms, a number is not finite, or a term is outside the support.
    /// [`Robust::new`](crate::operator::Robust::new) fails if the inequalities leave no distribution.
    pub fn at_most(
        mut self,
        state: usize,
        terms: impl IntoIterator<Item = (usize, usize, T)>,
        bound: T,
    ) -> Result<Self> {
        let (model, terms): (_, Vec<_>) = (&self.model, terms.into_iter().collect());
        if state >= model.states() {
            return Err(Error::mismatch("the model has no such state").at_state(state));
        }
        let blame = |error| model.blame_state(error, state);
        finite("bound", bound).map_err(blame)?;
        let first =
            terms.first().ok_or_else(|| blame(Error::mismatch("an inequality needs a term")))?;
        for &(action, next, coefficient) in &terms {
            let known = action < model.actions(state)
                && next < model.states()
                && (self.support == Support::All
                    || model.successors(state, action).any(|step| step.next_state == next));
            if !known {
                let reason =
                    format!("action {action} has no transition to state {next} in the support");
                return Err(blame(Error::mismatch(reason)));
            }
            finite("coefficient", coefficient).map_err(blame)?;
            if action != first.0 {
                self.rectangularity = Rectangularity::State;
            }
        }
        self.inequalities[state].push(Inequality { terms, bound });
        Ok(self)
    }

    /// The most by which the probabilities violate an inequality. Inequalities with a term outside
    /// these rows are skipped.
    fn max_violation(&self, rows: &[(Row<T>, &[T])]) -> T {
        let term = |&(action, next, coefficient): &(usize, usize, T)| {
            let (row, p) = rows.iter().find(|(row, _)| row.action() == action)?;
            Some(coefficient * p[(0..p.len()).find(|&entry| row.next_state(entry) == next)?])
        };
        let violation = |inequality: &Inequality<T>| {
            Some(inequality.terms.iter().map(term).sum::<Option<T>>()? - inequality.bound)
        };
        self.inequalities[rows[0].0.state()].iter().filter_map(violation).fold(T::zero(), T::max)
    }
}

impl<T: Real> UncertaintySet<T> for Polytope<T> {
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        match self.rectangularity {
            Rectangularity::StateAction => conic::worst_case(self, row, worst),
            Rectangularity::State => row.fail("the inequalities need all of the state's rows"),
        }
    }

    fn rectangularity(&self) -> Rectangularity {
        self.rectangularity
    }

    fn joint_worst_case(
        &self,
        rows: &Rows<T>,
        policy: &[T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Backup<T> {
        conic::joint_worst_case(self, rows, policy, worst, means)
    }

    fn saddle_point(
        &self,
        rows: &Rows<T>,
        policy: &mut [T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Option<Backup<T>> {
        Some(conic::saddle_point(self, rows, policy, worst, means))
    }

    fn excess(&self, row: &Row<T>, probabilities: &[T]) -> Option<T> {
        (self.rectangularity == Rectangularity::StateAction)
            .then(|| self.max_violation(&[(*row, probabilities)]))
    }

    fn joint_excess(&self, rows: &Rows<T>, probabilities: &[T]) -> Option<T> {
        Some(self.max_violation(&rows.split(probabilities).collect::<Vec<_>>()))
    }

    fn support(&self) -> Support {
        self.support
    }

    fn is_tied_to_model(&self) -> bool {
        true
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        self.support.check_not_nearby()?;
        model.check_same(&self.model, "inequalities")?;
        // Any objective shows whether there is a distribution at all.
        let (values, workspace) = (&vec![T::zero(); model.states()], &Workspace::default());
        for state in (0..model.states()).filter(|&state| !self.inequalities[state].is_empty()) {
            let every_action = vec![T::one(); model.actions(state)];
            let (_, failure) =
                SweepContext::standalone(model, T::zero(), values, workspace, |sweep| {
                    Nature::with((self, SetProperties::of(self, model)), sweep, state, |nature| {
                        nature.worst_case(&every_action)
                    })
                });
            failure.map_or(Ok(()), Err)?;
        }
        Ok(())
    }
}
