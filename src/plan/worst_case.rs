//! The model that nature plays against a solution.

use super::goal::Goal;
use super::options::MAX_USEFUL_BOUND_SHARE;
use super::planner::Planner;
use super::solution::Solution;
use crate::error::{Error, Result};
use crate::math::Norm;
use crate::model::{Mdp, Record, Records};
use crate::operator::blockwise::InBlocks;
use crate::operator::sweep::Sweeper;
use crate::operator::{BellmanOperator, Lookahead, Nominal, Robust};
use crate::real::Real;
use crate::regularizer::Regularizer;
use crate::uncertainty::{Support, UncertaintySet};

impl<S: UncertaintySet<T>, R: Regularizer<T>, T: Real> Robust<'_, S, R, T> {
    /// The model in the set under which the policy of `solution`, one of this operator's, earns its
    /// robust values. Reward uncertainty is in its rewards; any other penalty is still to be paid.
    ///
    /// If the policy is optimal and the discount is below 1, this is nature's half of the saddle point: no
    /// policy earns more. Fails if nature's rows need not be distributions. At discount 1 it may also fail
    /// where nature has a tie between going on and staying in a loop.
    pub fn worst_case_model(&self, solution: &Solution<T>) -> Result<Mdp<T>> {
        if !self.keeps_distributions() {
            return Err(Error::unsupported(
                "a free or zero-sum worst case is no model: its probabilities may be negative",
            ));
        }
        solution.check_operator(self)?;
        let (backups, mut records) = (InBlocks(self), Records::default());
        let sweeper = Sweeper::new(&backups).on_model(Some(solution.scored_model()));
        let is_total = self.discount() == T::one() && *solution.goal() != Goal::Average;
        sweeper.try_with_input(solution.values(), solution.is_optimized(), |input| {
            for (state, policy) in solution.policy().iter().enumerate() {
                if is_total && solution.scored_model().is_end(state) {
                    self.add_nominal_rows(state, &mut records);
                } else if !policy.is_empty() {
                    self.add_worst_rows(policy, &input.at(state), &mut records);
                }
            }
        })?;
        let worst = self.model().with_records(records)?;
        if is_total && !sweeper.has_penalty() {
            check_earnings(&worst, solution)?;
        }
        Ok(worst)
    }

    fn add_nominal_rows(&self, state: usize, records: &mut Records<T>) {
        for action in 0..self.model().actions(state) {
            for step in self.model().successors(state, action) {
                let [state, action, next_state] =
                    [state, action, step.next_state].map(|it| it as i64);
                records.push(Record {
                    state,
                    action,
                    next_state,
                    probability: step.probability,
                    reward: step.reward,
                });
            }
        }
    }

    /// Adds the transitions of each of a state's actions under nature's choice against `policy`.
    fn add_worst_rows(&self, policy: &[T], at: &Lookahead<T>, records: &mut Records<T>) {
        let (model, state) = (self.model(), at.state());
        let on_actions = self.set().perturbs_actions();
        let by_transition = on_actions || self.set().support() != Support::All;
        let (mut q, mut loss) = (policy.to_vec(), vec![T::zero(); policy.len()]);
        let steps_of = |action: usize, share: T| {
            let steps = model.successors(state, action);
            steps.map(move |step| (step.next_state, share * step.probability, step.reward))
        };
        self.with_nature(at, |nature| {
            let gap = self.choose_transitions(nature, policy, at, true);
            Self::chosen_q(nature, at, &mut q);
            self.add_reward_loss(policy, &q, at, &mut loss);
            let mut choices = nature.choices().peekable();
            for (action, &loss) in loss.iter().enumerate() {
                let mut steps: Vec<(usize, T, T)> = steps_of(action, T::one()).collect();
                let mut reward_shift = -loss;
                if let Some((row, worst, mean)) =
                    choices.next_if(|(row, ..)| row.action() == action)
                {
                    // A solver may return a zero as a tiny negative number.
                    let chosen = worst
                        .iter()
                        .map(|&p| if p < T::zero() { T::zero() } else { p })
                        .enumerate();
                    if on_actions {
                        steps = chosen.flat_map(|(other, share)| steps_of(other, share)).collect();
                    } else {
                        let least = steps.iter().map(|step| step.2).fold(T::infinity(), T::min);
                        steps.resize(worst.len(), (0, T::zero(), least));
                        for (step, (entry, p)) in steps.iter_mut().zip(chosen) {
                            (step.0, step.1) = (row.next_state(entry), p);
                        }
                    }
                    let set_shift = mean - row.expectation(worst).value();
                    if self.set().changes_rewards() && set_shift.abs() > gap {
                        reward_shift += set_shift;
                    }
                }
                for (next, probability, reward) in
                    steps.into_iter().filter(|step| step.1 != T::zero())
                {
                    let reward = reward_shift
                        + if by_transition { reward } else { model.reward(state, action) };
                    let [state, action, next_state] =
                        [state, action, next].map(|index| index as i64);
                    records.push(Record { state, action, next_state, probability, reward });
                }
            }
        });
    }
}

/// At discount 1, a row that ties with nature's best may close a loop that nature would have left.
fn check_earnings<T: Real>(worst: &Mdp<T>, solution: &Solution<T>) -> Result<()> {
    let mut planner = Planner::new().goal(solution.goal().clone()).allow_infinite(true);
    let earned = planner.evaluate(&Nominal::new(worst, T::one())?, solution.policy())?;
    let allowed = T::of(MAX_USEFUL_BOUND_SHARE) * Norm::LINF.of(solution.values())
        + [solution, &earned]
            .map(|it| it.error_bound().unwrap_or(T::of(it.tolerance())))
            .into_iter()
            .fold(T::zero(), T::add);
    let mut errors = earned.values().iter().zip(solution.values()).map(|(&a, &b)| (a - b).abs());
    match errors.position(|error| error > allowed) {
        None => Ok(()),
        Some(state) => Err(worst.blame_state(
            Error::unsupported(
                "no worst-case model was found: nature has a tie between going on and staying in a loop, and \
                 the policy would earn another value in the loop",
            ),
            state,
        )),
    }
}
