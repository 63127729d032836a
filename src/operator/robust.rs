//! The Bellman operator of any uncertainty set.

use super::form::{Form, Role, is_removed};
use super::interface::BellmanOperator;
use super::lookahead::Lookahead;
use super::promises::Promises;
use super::regularized::Regularized;
use super::transitions::Transitions;
use crate::error::{Error, Result, check_discount};
use crate::math::scratch::with_scratch;
use crate::math::{Norm, ValueNorm};
use crate::model::{Estimate, Mdp};
use crate::real::Real;
use crate::regularizer::{Backup, R2, Regularizer, RobustTerms};
use crate::sealed::Sealed;
use crate::uncertainty::{Ball, Nature, SetProperties, Support, UncertaintySet};

/// The robust operator: (T v)(s) = max over π of min over P in the set of ⟨π, r + γPv⟩ − Ω(π).
///
/// Uncertain rewards equal a regularizer, so they are one here: an [`R2`] with a reward radius.
///
/// ```
/// # use r2mdp::prelude::*;
/// let model = env::Garnet::new(50, 4).sample(0)?;
/// let rewards = R2::builder(Norm::L1).reward_radius(0.05).build()?;
/// let operator = Robust::new(&model, 0.95, Ball::new(Norm::L1, 0.2))?.with_regularizer(rewards)?;
/// let robust = solve(&operator)?;
///
/// // The policy really earns that much in the worst model.
/// let worst = operator.worst_case_model(&robust)?;
/// let earned = evaluate(&Nominal::new(&worst, 0.95)?, robust.policy())?;
/// assert!((earned.values()[0] - robust.values()[0] as f64).abs() < 2e-6);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Robust<'a, S, R = (), T: Real = f64> {
    /// The same problem with no set.
    without_set: Regularized<'a, R, T>,
    set: S,
    properties: SetProperties,
    promises: Promises<T>,
    is_max_of_actions: bool,
}

impl<'a, S: UncertaintySet<T>, T: Real> Robust<'a, S, (), T> {
    /// Fails unless the discount is in [0, 1] and the set is valid for the model.
    pub fn new(model: &'a Mdp<T>, discount: T, set: S) -> Result<Self> {
        let without_set = Regularized::new(model, discount, ())?;
        set.check(model)?;
        check_nearby_is_used(&set, model)?;
        let robust = Robust::assemble(without_set, set);
        let SetProperties { joint, signed, on_actions, .. } = robust.properties;
        Ok(Self { is_max_of_actions: !(joint || signed || on_actions), ..robust })
    }

    /// Makes the agent pay a penalty too. Fails unless the regularizer fits the model.
    pub fn with_regularizer<R: Regularizer<T>>(
        self,
        regularizer: R,
    ) -> Result<Robust<'a, S, R, T>> {
        Ok(Robust::assemble(self.without_set.with_regularizer(regularizer)?, self.set))
    }
}

impl<'a, T: Real> Robust<'a, Ball<T>, R2<T>, T> {
    /// The operator that carries an estimate's guarantee: ℓ1 balls over all states, and an
    /// interval for each reward. Fails unless the discount is in [0, 1).
    pub fn from_estimate(estimate: &'a Estimate<T>, discount: T) -> Result<Self> {
        let ball = Ball::new(Norm::L1, estimate.transition_radius().clone());
        let rewards = R2::builder(Norm::L1).reward_radius(estimate.reward_radius().clone());
        Robust::new(estimate.model(), check_discount(discount)?, ball.with_support(Support::All))?
            .with_regularizer(rewards.build()?)
    }
}

impl<'a, S: UncertaintySet<T>, R: Regularizer<T>, T: Real> Robust<'a, S, R, T> {
    /// The set.
    pub fn set(&self) -> &S {
        &self.set
    }

    /// The regularizer.
    pub fn regularizer(&self) -> &R {
        self.without_set.regularizer()
    }

    fn assemble(without_set: Regularized<'a, R, T>, set: S) -> Self {
        let (model, discount, own) =
            (without_set.model(), without_set.discount(), without_set.promises());
        let properties = SetProperties::of(&set, model);
        // The regularizer's monotonicity rests on the nominal probabilities, which nature may empty.
        let monotone = own.modulus() == Some(discount);
        // Nature on the actions may play those that the agent does not.
        let ignores_unplayed = properties.contains_nominal && !properties.on_actions;
        let promises = own.with_ignores_unplayed(ignores_unplayed).with_monotone(monotone);
        let promises = match set.signed_bound(model) {
            Some((radius, norm)) => promises
                .with_signed_ball(discount, radius, norm.dual().of_ones(model.states()))
                .with_monotone(monotone && radius == T::zero())
                .with_shift_invariant(false),
            None => promises,
        };
        Self { without_set, set, properties, promises, is_max_of_actions: false }
    }

    #[inline(always)]
    pub(crate) fn with_nature<U>(
        &self,
        at: &Lookahead<T>,
        work: impl FnOnce(&mut Nature<S, T>) -> U,
    ) -> U {
        Nature::with((&self.set, self.properties), &at.input.context(), at.state(), work)
    }

    /// Leaves in `nature` its choice against `policy`, or its half of the saddle point. Returns the
    /// choice's gap. It lists every state that it leads to if `exact`.
    pub(crate) fn choose_transitions(
        &self,
        nature: &mut Nature<S, T>,
        policy: &[T],
        at: &Lookahead<T>,
        exact: bool,
    ) -> T {
        let (context, saddle) =
            (self.without_set.context(policy.len(), at), at.is_greedy() && self.properties.joint);
        with_scratch(if saddle { policy.len() } else { 0 }, |q: &mut [T]| {
            q.iter_mut().enumerate().for_each(|(action, q)| *q = at.q(action));
            let optimal =
                saddle.then_some((&*q, self.regularizer() as &dyn Regularizer<T>, &context));
            let gap = nature.choose_transitions(policy, optimal);
            if exact && nature.expand_rows() {
                nature.choose_transitions(policy, optimal)
            } else {
                gap
            }
        })
    }

    /// Adds to `loss` what the regularizer's robust terms take, given the actions' values `q`.
    pub(crate) fn add_reward_loss(&self, policy: &[T], q: &[T], at: &Lookahead<T>, loss: &mut [T]) {
        let context = self.without_set.context(policy.len(), at);
        match at.is_greedy() {
            true => {
                RobustTerms::add_saddle_point_loss(self.regularizer(), policy, q, &context, loss)
            }
            false => self.without_set.robust_loss(policy, at, loss),
        }
    }

    /// Each action's value under the choice that is left in `nature`.
    pub(crate) fn chosen_q(nature: &Nature<S, T>, at: &Lookahead<T>, q: &mut [T]) {
        q.iter_mut().enumerate().for_each(|(action, q)| *q = at.q(action));
        nature.choices().for_each(|(row, _, mean)| q[row.action()] = row.q(mean));
    }

    pub(crate) fn keeps_distributions(&self) -> bool {
        !self.properties.signed && self.value_norm().is_none()
    }
}

impl<S: UncertaintySet<T>, R: Regularizer<T>, T: Real> BellmanOperator<T> for Robust<'_, S, R, T> {
    fn model(&self) -> &Mdp<T> {
        self.without_set.model()
    }

    fn discount(&self) -> T {
        self.without_set.discount()
    }

    fn evaluate(&self, policy: &[T], at: &Lookahead<T>) -> Backup<T> {
        let penalty =
            self.regularizer().penalty(policy, &self.without_set.context(policy.len(), at));
        self.with_nature(at, |nature| nature.worst_case(policy)).shifted(-penalty)
    }

    // Unrolling the sweep around so large a backup would only slow the build.
    #[inline(never)]
    fn greedy(&self, q: &[T], at: &Lookahead<T>, policy: &mut [T]) -> Backup<T> {
        let context = self.without_set.context(q.len(), at);
        self.with_nature(at, |nature| nature.greedy(q, self.regularizer(), &context, policy))
    }

    fn promises(&self) -> Promises<T> {
        self.promises
    }

    fn is_local(&self) -> bool {
        self.without_set.is_local() && !self.properties.leaves_support()
    }

    fn regularizer_types(&self, sealed: Sealed) -> Vec<&'static str> {
        self.without_set.regularizer_types(sealed)
    }

    fn form(&self, _: Sealed) -> Form {
        Form {
            is_max_of_actions: self.is_max_of_actions,
            nature: if self.set.is_optimistic(Sealed) { Role::Helps } else { Role::Opposes },
            contains_nominal: self.properties.contains_nominal,
            has_own_rewards: self.set.changes_rewards(),
            has_mean_rewards: self.properties.all_states,
        }
    }

    fn action_backup(
        &self,
        action: usize,
        at: &Lookahead<T>,
        out: &mut Vec<(u32, T)>,
        _: Sealed,
    ) -> Backup<T> {
        self.with_nature(at, |nature| {
            let mut backup = nature.action_worst_case(action, T::zero());
            if self.properties.all_states && backup.value().is_finite() && nature.expand_rows() {
                backup = nature.action_worst_case(action, T::zero());
            }
            for (row, worst, _) in nature.choices() {
                for (entry, &p) in worst.iter().enumerate() {
                    let is_gone = is_removed(p, worst.len(), || row.nominal()[entry])
                        && !self.set.is_probability_intended(&row, entry, Sealed);
                    out.push((row.next_state(entry) as u32, if is_gone { T::zero() } else { p }));
                }
            }
            backup
        })
    }

    fn value_norm(&self) -> Option<ValueNorm> {
        self.without_set.value_norm()
    }

    fn value_norm_slope(&self, policy: &[T], at: &Lookahead<T>) -> T {
        self.without_set.value_norm_slope(policy, at)
    }

    fn transitions(&self, policy: &[T], at: &Lookahead<T>, out: &mut Transitions<T>) -> bool {
        self.with_nature(at, |nature| {
            let mixed = || policy.iter().filter(|&&share| share != T::zero()).count() > 1;
            if self.properties.joint && at.is_greedy() && mixed() {
                self.choose_transitions(nature, policy, at, out.is_exact());
            } else if nature.worst_case(policy).value().is_finite()
                && out.is_exact()
                && nature.expand_rows()
            {
                nature.worst_case(policy);
            }
            if self.properties.on_actions {
                return with_scratch(policy.len(), |executed| {
                    nature.executed_policy(policy, executed);
                    out.add_policy(at.state(), executed, 0..policy.len());
                });
            }
            let mut unchanged = 0..policy.len();
            for (row, worst, mean) in nature.choices() {
                let (state, action) = (at.state(), row.action());
                out.add_policy(state, policy, unchanged.start..action);
                unchanged.start = action + 1;
                if policy[action] == T::zero() {
                    continue;
                }
                let lists_all = self.properties.all_states && worst.len() == at.values().len();
                let others = match lists_all {
                    true => 0..worst.len(),
                    false => out.start_on_support(state, action, worst),
                };
                match self.properties.leaves_support() {
                    true => {
                        let listed = others.filter(|&entry| worst[entry] != T::zero());
                        let listed = listed.map(|entry| (row.next_state(entry), worst[entry]));
                        out.add(
                            policy[action],
                            listed.chain(nature.unlisted_sample(&row, worst, mean)),
                        );
                    }
                    false => out.add(policy[action], []),
                }
            }
            out.add_policy(at.state(), policy, unchanged);
        });
        true
    }

    fn robust_loss(&self, policy: &[T], at: &Lookahead<T>, loss: &mut [T]) {
        with_scratch(policy.len(), |q: &mut [T]| {
            self.with_nature(at, |nature| {
                self.choose_transitions(nature, policy, at, false);
                Self::chosen_q(nature, at, q);
            });
            loss.iter_mut()
                .enumerate()
                .for_each(|(action, loss)| *loss += at.q(action) - q[action]);
            self.add_reward_loss(policy, q, at, loss);
        });
    }
}

/// Fails if the set names nearby states, but its support would have them ignored.
fn check_nearby_is_used<T: Real>(set: &impl UncertaintySet<T>, model: &Mdp<T>) -> Result<()> {
    let mut named = Vec::new();
    if set.support() == Support::Nominal {
        let sample = model.each_transition().take(256);
        sample.for_each(|(state, action, next)| set.nearby(state, action, next, &mut named));
    }
    match named.is_empty() {
        true => Ok(()),
        false => {
            Err(Error::mismatch("the set has `nearby` states, so its `support` must be `Nearby`"))
        }
    }
}
