//! A state's value when nature changes the action, from a learner's q-values.
//!
//! The q-values stay nominal: each is what its action earns if it is really carried out. As
//! everywhere in a learner, the regularizer's cost of the action is already subtracted.

use super::set_caller::SetCaller;
use super::target::{greedy_step, make_deterministic};
use crate::error::Result;
use crate::math::Norm;
use crate::math::scratch::with_scratch;
use crate::math::simplex::{argmax, inner};
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::{Backup, Context, Costs, Regularizer, RobustTerms};
use crate::sealed::Sealed;
use crate::uncertainty::{Nature, Ranks, UncertaintySet, Workspace};

pub(crate) struct ActionNature<S, T: Real> {
    caller: SetCaller<S, T>,
    /// The radius, if the set is contamination. Its worst case then needs no call to the set.
    contamination: Option<T>,
}

impl<S: UncertaintySet<T>, T: Real> ActionNature<S, T> {
    pub(crate) fn new(set: S, model: &Mdp<T>) -> Self {
        let contamination = set.contamination_radius(Sealed);
        Self { caller: SetCaller::new(set, model, Workspace::without_memos()), contamination }
    }

    /// Like [`greedy_step`], against nature. Pass a result that is not finite to
    /// [`check`](Self::check) for the reason.
    #[inline(always)]
    pub(crate) fn greedy_step(
        &self,
        regularizer: &impl Regularizer<T>,
        q: &[T],
        at: &Context<T>,
        policy: &mut [T],
    ) -> (Backup<T>, Option<usize>) {
        match (self.contamination, RobustTerms::classify_costs(regularizer, at)) {
            (Some(radius), Costs::Whole) => {
                let (action, value) = argmax(contaminated(radius, regularizer, q, at));
                (Backup::exact(value), Some(action))
            }
            _ => self.general_greedy_step(regularizer, q, *at, policy),
        }
    }

    /// Writes the greedy policy, and returns the state's value.
    pub(crate) fn greedy_value(
        &self,
        regularizer: &impl Regularizer<T>,
        q: &[T],
        at: &Context<T>,
        policy: &mut [T],
    ) -> Backup<T> {
        let (backup, only_action) = self.greedy_step(regularizer, q, at, policy);
        only_action.into_iter().for_each(|action| make_deterministic(policy, action));
        backup
    }

    /// The value in double q-learning. The q-values `choosing` decide both the agent's policy and
    /// nature's answer, and the q-values `valuing` say what the two earn.
    pub(crate) fn double_value(
        &self,
        regularizer: &impl Regularizer<T>,
        [choosing, valuing]: [&[T]; 2],
        at: &Context<T>,
        policy: &mut [T],
    ) -> Backup<T> {
        let Some(radius) = self.contamination else {
            return self.general_double_value(regularizer, [choosing, valuing], at, policy);
        };
        let chosen = self.greedy_value(regularizer, choosing, at, policy);
        let worst = argmax(nominal(regularizer, choosing, at).map(|q| -q)).0;
        let own = inner(policy, valuing) - inner(policy, choosing);
        chosen.shifted((T::one() - radius) * own + radius * (valuing[worst] - choosing[worst]))
    }

    /// Lowers each q-value to what choosing its action earns against nature's half of the saddle
    /// point.
    pub(crate) fn make_robust(
        &self,
        regularizer: &dyn Regularizer<T>,
        q: &mut [T],
        at: &Context<T>,
    ) -> Result<()> {
        let (mut policy, before) = (vec![T::zero(); q.len()], q.to_vec());
        let backup = self.with_nature(regularizer, &before, at, |nature, nominal| {
            let backup = nature.greedy(nominal, &regularizer, at, &mut policy);
            let gap = nature.choose_transitions(&policy, Some((nominal, regularizer, at)));
            for (row, _, mean) in nature.choices() {
                q[row.action()] -= nominal[row.action()] - row.q(mean);
            }
            backup.widened(gap)
        });
        self.check(backup)
    }

    /// Fails with the set's own reason, if it gave one, or if the backup is not usable.
    pub(crate) fn check(&self, backup: Backup<T>) -> Result<()> {
        match (backup.value() + backup.gap()).is_finite() {
            true => Ok(()),
            false => self.caller.check(backup),
        }
    }

    #[inline(never)]
    fn general_greedy_step(
        &self,
        regularizer: &dyn Regularizer<T>,
        q: &[T],
        at: Context<T>,
        policy: &mut [T],
    ) -> (Backup<T>, Option<usize>) {
        match self.contamination {
            Some(radius) => with_scratch(q.len(), |robust: &mut [T]| {
                robust
                    .iter_mut()
                    .zip(contaminated(radius, regularizer, q, &at))
                    .for_each(|(to, q)| *to = q);
                greedy_step(regularizer, robust, &at, policy)
            }),
            None => self.with_nature(regularizer, q, &at, |nature, nominal| {
                (nature.greedy(nominal, &regularizer, &at, policy), None)
            }),
        }
    }

    fn general_double_value(
        &self,
        regularizer: &dyn Regularizer<T>,
        [choosing, valuing]: [&[T]; 2],
        at: &Context<T>,
        policy: &mut [T],
    ) -> Backup<T> {
        self.with_nature(regularizer, choosing, at, |nature, nominal| {
            let chosen = nature.greedy(nominal, &regularizer, at, policy);
            if !chosen.value().is_finite() {
                return chosen;
            }
            let gap = nature.worst_case(policy).gap();
            with_scratch(policy.len(), |executed| {
                nature.executed_policy(policy, executed);
                chosen.widened(gap).shifted(inner(executed, valuing) - inner(executed, choosing))
            })
        })
    }

    /// Runs `work` on nature and the q-values without their costs.
    fn with_nature<R>(
        &self,
        regularizer: &dyn Regularizer<T>,
        q: &[T],
        at: &Context<T>,
        work: impl FnOnce(&mut Nature<dyn UncertaintySet<T> + '_, T>, &[T]) -> R,
    ) -> R {
        with_scratch(q.len(), |without_costs: &mut [T]| {
            without_costs.iter_mut().zip(nominal(regularizer, q, at)).for_each(|(to, q)| *to = q);
            let ranks = Ranks::default();
            let sweep =
                self.caller.context(at.discount(), &[], &ranks, Norm::LINF.of(without_costs));
            let state = at.state().unwrap_or(0);
            Nature::with(self.caller.set(), &sweep, state, |nature| work(nature, without_costs))
        })
    }
}

/// The q-values without their costs. The agent pays for the action that it chose, whichever is carried
/// out.
#[inline(always)]
fn nominal<T: Real>(
    regularizer: &(impl Regularizer<T> + ?Sized),
    q: &[T],
    at: &Context<T>,
) -> impl Iterator<Item = T> {
    q.iter()
        .enumerate()
        .map(move |(action, &q)| q + RobustTerms::action_cost(regularizer, at, action))
}

/// The robust q-values if nature takes the worst action with the probability `radius`.
#[inline(always)]
fn contaminated<T: Real>(
    radius: T,
    regularizer: &(impl Regularizer<T> + ?Sized),
    q: &[T],
    at: &Context<T>,
) -> impl Iterator<Item = T> {
    let least = nominal(regularizer, q, at)
        .fold(T::infinity(), |least, q| if q < least { q } else { least });
    q.iter()
        .zip(nominal(regularizer, q, at))
        .map(move |(&q, nominal)| q - radius * (nominal - least))
}
