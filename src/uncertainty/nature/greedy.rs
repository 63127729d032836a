//! The robust greedy step of one state: the policy with the best worst case minus its penalty.

use super::worst_case::{Buffers, Nature};
use crate::math::scratch::with_scratch;
use crate::math::simplex::{argmax, max, normalize};
use crate::real::{Real, larger};
use crate::regularizer::{Accuracy, Backup, Context, Effort, Regularizer, RobustTerms};
use crate::sealed::Sealed;
use crate::uncertainty::interface::UncertaintySet;
use crate::uncertainty::rows::Rows;
use crate::uncertainty::saddle_point::{
    Agent, Choice, NatureOracle, with_norm_penalty, with_penalty,
};

/// Where estimates will do, a search for a saddle point may be off by this share of their error. Unlike
/// Newton's method, it uses up what it is allowed.
const ESTIMATE_SHARE: f64 = 0.03;

/// The inputs of a greedy step: the nominal q-values, the regularizer and its context.
type GreedyProblem<'a, T> = (&'a [T], &'a dyn Regularizer<T>, &'a Context<'a, T>);

impl<S: UncertaintySet<T> + ?Sized, T: Real> Nature<'_, S, T> {
    /// Writes the policy that maximizes its worst case minus its penalty, and returns that maximum.
    ///
    /// `q` has each action's nominal q-value, or an upper bound on it. If nature changes the
    /// actions, each must be exact.
    #[inline(always)]
    pub(crate) fn greedy(
        &mut self,
        q: &[T],
        regularizer: &impl Regularizer<T>,
        at: &Context<T>,
        policy: &mut [T],
    ) -> Backup<T> {
        self.set_action_values(q);
        if self.properties.joint {
            self.joint_greedy(q, regularizer, at, policy)
        } else {
            self.separate_greedy(q, regularizer, at, policy)
        }
    }

    /// Finds nature's choice for every action that it changes, for [`choices`](Self::choices) to
    /// give. Returns the choice's gap, or NaN if the set failed.
    ///
    /// The choice is the worst case against `policy`. If that policy is the solution of an
    /// `optimal` greedy step under an s-rectangular set, several choices may be equally bad for it.
    /// The one from the saddle point is then taken, against which the policy is also a best
    /// response.
    pub(crate) fn choose_transitions(
        &mut self,
        policy: &[T],
        optimal: Option<GreedyProblem<T>>,
    ) -> T {
        let answer = match optimal {
            _ if !self.properties.joint => {
                self.load(|_| true, |_| T::zero());
                self.loaded_worst_case(|action| policy[action])
            }
            Some((q, regularizer, at)) => with_scratch(q.len(), |start: &mut [T]| {
                start.copy_from_slice(policy);
                self.joint_greedy(q, regularizer, at, start)
            }),
            None => self.worst_case(policy),
        };
        if answer.value().is_finite() { answer.gap() } else { T::nan() }
    }

    /// The greedy step under an (s,a)-rectangular set, with worst cases computed lazily.
    ///
    /// If the set contains the nominal model, an action's worst case is at most its nominal
    /// q-value. An action that the greedy policy does not take even at that q-value therefore needs
    /// no worst case.
    #[inline(always)]
    fn separate_greedy(
        &mut self,
        q: &[T],
        regularizer: &impl Regularizer<T>,
        at: &Context<T>,
        policy: &mut [T],
    ) -> Backup<T> {
        let Buffers { q: bounds, is_robust, .. } = self.buffers;
        bounds.clear();
        bounds.extend_from_slice(q);
        is_robust.clear();
        is_robust.resize(q.len(), false);
        // A last policy that mixes says which actions matter, and is the better start for a search.
        let mixes = at.effort().is_warm && policy.iter().any(|&p| p > T::zero() && p < T::one());
        let (mut best, mut gap) = (
            if mixes { Backup::exact(T::nan()) } else { regularizer.greedy(q, at, policy) },
            T::zero(),
        );
        for _ in 0..=q.len() {
            let mut changed = false;
            for (action, &probability) in policy.iter().enumerate() {
                let matters = probability != T::zero() || !self.properties.contains_nominal;
                if matters && !std::mem::replace(&mut self.buffers.is_robust[action], true) {
                    let worst = self.action_worst_case(action, T::zero());
                    if worst.value().is_nan() {
                        return worst;
                    }
                    self.buffers.q[action] = worst.value();
                    (gap, changed) = (larger(gap, worst.gap()), true);
                }
            }
            if !changed {
                break;
            }
            best = regularizer.greedy(&self.buffers.q, at, policy);
        }
        best.widened(gap)
    }

    /// The greedy step under an s-rectangular set, which is a saddle point.
    fn joint_greedy(
        &mut self,
        q: &[T],
        regularizer: &(impl Regularizer<T> + ?Sized),
        at: &Context<T>,
        policy: &mut [T],
    ) -> Backup<T> {
        let by_terms = RobustTerms::with(q.len(), |terms| {
            regularizer
                .robust_terms(at, terms)
                .then(|| self.greedy_with_robust_terms(q, terms, at, policy))
        });
        by_terms.unwrap_or_else(|| {
            let base = max(q);
            self.load(|_| true, |_| -base);
            // The searches compare greedy steps with each other, so those must not be estimates.
            let exact = Effort::new(Accuracy::ProofWithin(self.tolerance(at).as_f64()));
            let exact = at.with_effort(&exact);
            let agent = Agent {
                greedy: &|q, policy| regularizer.greedy(q, &exact, policy),
                penalty: &|policy| regularizer.penalty(policy, at),
                max_norm_weight: None,
                tolerance: self.tolerance(at),
            };
            make_start(at, policy);
            with_penalty(&agent, self, policy).shifted(base)
        })
    }

    /// The saddle point under a penalty that consists only of costs by action and norms of the
    /// policy.
    fn greedy_with_robust_terms(
        &mut self,
        q: &[T],
        terms: &RobustTerms<T>,
        at: &Context<T>,
        policy: &mut [T],
    ) -> Backup<T> {
        let (costs, weight) = (terms.costs(), terms.norms().iter().map(|term| term.0).sum::<T>());
        let (best_action, base) = argmax(q.iter().zip(costs).map(|(&q, &cost)| q - cost));
        let mut lower_bound = T::neg_infinity();
        if self.properties.contains_nominal {
            let deterministic =
                self.action_worst_case(best_action, -costs[best_action]).shifted(-weight);
            lower_bound = deterministic.value();
            // An action is never taken if even its nominal q-value is below what the best action is
            // sure to earn.
            if (0..q.len())
                .all(|action| action == best_action || q[action] - costs[action] <= lower_bound)
                || lower_bound.is_nan()
            {
                policy.fill(T::zero());
                policy[best_action] = T::one();
                return deterministic;
            }
        }
        let is_candidate =
            |action: usize| action == best_action || q[action] - costs[action] > lower_bound;
        self.load(is_candidate, |action| -costs[action] - base);
        let Buffers { row_buffer, worst, means, row_policy, .. } = self.buffers;
        let (rows, entries) = (Rows::new(row_buffer, self.sweep), row_buffer.entries());
        let fast = (weight == T::zero())
            .then(|| self.set.saddle_point(&rows, row_policy, &mut worst[..entries], means));
        let backup = match fast.flatten() {
            Some(backup) => backup.widened(self.rounding()).shifted(base),
            None => with_scratch(self.buffers.row_buffer.len(), |row_policy: &mut [T]| {
                row_policy
                    .iter_mut()
                    .zip(self.rows().iter())
                    .for_each(|(p, row)| *p = policy[row.action()]);
                make_start(at, row_policy);
                let backup = with_norm_penalty(terms.norms(), self.tolerance(at), self, row_policy);
                self.buffers.row_policy.copy_from_slice(row_policy);
                backup.shifted(base)
            }),
        };
        let rows = self.rows();
        policy.fill(T::zero());
        rows.iter().zip(&self.buffers.row_policy).for_each(|(row, &p)| policy[row.action()] = p);
        backup
    }

    /// A copy of the set's last choice, for which it returned `answer`.
    fn last_choice(&self, answer: Backup<T>) -> Choice<T> {
        let q = self.choices().map(|(row, _, mean)| row.offset() + mean).collect();
        let worst = self.buffers.worst[..self.buffers.row_buffer.entries()].to_vec();
        Choice { q, worst, gap: if answer.value().is_finite() { answer.gap() } else { T::nan() } }
    }

    /// The gap that a search for a saddle point may leave.
    fn tolerance(&self, at: &Context<T>) -> T {
        let Accuracy::Estimate(error) = at.effort().accuracy else {
            return self.sweep.gap_tolerance;
        };
        at.effort().record_estimate();
        larger(self.sweep.gap_tolerance, T::of(ESTIMATE_SHARE * error))
    }

    fn rounding(&self) -> T {
        self.rows().iter().map(|row| row.rounding()).fold(T::zero(), larger)
    }
}

/// The policies and costs have one element for each loaded row.
impl<S: UncertaintySet<T> + ?Sized, T: Real> NatureOracle<T> for Nature<'_, S, T> {
    fn worst_case(&mut self, policy: &[T]) -> Choice<T> {
        self.buffers.row_policy.copy_from_slice(policy);
        let answer = self.worst_case_of_row_policy();
        self.last_choice(answer)
    }

    fn saddle_point(&mut self, costs: &[T], policy: &mut [T]) -> Option<Choice<T>> {
        let Buffers { row_buffer, worst, means, row_policy, .. } = self.buffers;
        // The set sees the costs as lower offsets. `row_policy` is free to hold the old shifts.
        row_buffer.shifts().zip(&mut *row_policy).zip(costs).for_each(|((shift, saved), &cost)| {
            (*saved, *shift) = (*shift, *shift - cost);
        });
        let worst = &mut worst[..row_buffer.entries()];
        let answer =
            self.set.saddle_point(&Rows::new(row_buffer, self.sweep), policy, worst, means);
        let answer = answer.map(|answer| answer.widened(self.rounding()));
        let Buffers { row_buffer, row_policy, .. } = self.buffers;
        row_buffer.shifts().zip(&*row_policy).for_each(|(shift, &saved)| *shift = saved);
        answer.map(|answer| self.last_choice(answer))
    }

    fn penalized_saddle_point(&mut self, agent: &Agent<T>, policy: &mut [T]) -> Option<Backup<T>> {
        let Buffers { row_buffer, worst, means, .. } = self.buffers;
        let (rows, worst) = (Rows::new(row_buffer, self.sweep), &mut worst[..row_buffer.entries()]);
        with_scratch(policy.len(), |found: &mut [T]| {
            // A search that fails may leave anything in its policy.
            found.copy_from_slice(policy);
            let backup =
                self.set.penalized_saddle_point(&rows, agent, found, worst, means, Sealed)?;
            policy.copy_from_slice(found);
            Some(backup)
        })
    }

    fn keep(&mut self, choice: &Choice<T>) {
        let Buffers { row_buffer, worst, means, .. } = self.buffers;
        worst[..choice.worst.len()].copy_from_slice(&choice.worst);
        for ((row, mean), &q) in Rows::new(row_buffer, self.sweep).iter().zip(means).zip(&choice.q)
        {
            *mean = q - row.offset();
        }
    }
}

/// Leaves in `policy` the distribution from which a search starts: the last policy, if there is one.
fn make_start<T: Real>(at: &Context<T>, policy: &mut [T]) {
    if !(at.effort().is_warm && policy.iter().copied().sum::<T>() > T::of(0.1)) {
        policy.fill(T::one());
    }
    normalize(policy);
}
