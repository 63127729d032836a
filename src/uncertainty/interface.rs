//! The [`UncertaintySet`] trait.

use super::experience::Experience;
use super::row::Row;
use super::rows::Rows;
use super::saddle_point::Agent;
use super::support::Support;
use crate::error::{Error, Result};
use crate::math::Norm;
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::{Backup, Rectangularity};
use crate::sealed::Sealed;

/// The transition probabilities that an adversary, called nature, may choose from.
///
/// The model's own probabilities are called nominal. A robust planner assumes that nature replaces
/// them with those in the set that are worst for the agent. It asks the set about one action at a
/// time, and shows it a [`Row`]: that action's successors, each with its nominal probability and
/// its value. A row's mean under the probabilities p is ⟨p, values⟩ = Σᵢ p(i)·values(i).
///
/// Only [`worst_case`](Self::worst_case) is required. This is a whole plug-in:
///
/// ```
/// use r2mdp::prelude::*;
///
/// /// With this probability, nature draws twice and keeps the worse successor.
/// struct SecondDraw(f64);
///
/// impl UncertaintySet for SecondDraw {
///     fn worst_case(&self, row: &Row, worst: &mut [f64]) -> Backup {
///         let (nominal, values) = (row.nominal(), row.values());
///         for (i, worst) in worst.iter_mut().enumerate() {
///             let better = (0..values.len()).filter(|&j| (values[j], j) > (values[i], i));
///             let twice = nominal[i] * (nominal[i] + 2.0 * better.map(|j| nominal[j]).sum::<f64>());
///             *worst = (1.0 - self.0) * nominal[i] + self.0 * twice;
///         }
///         row.expectation(worst)
///     }
/// }
///
/// let model = env::Garnet::new(20, 3).sample(0)?;
/// let robust = solve(&Robust::new(&model, 0.9, SecondDraw(0.5))?)?;
/// assert!(robust.values()[0] < solve(&Nominal::new(&model, 0.9)?)?.values()[0]);
/// # Ok::<(), r2mdp::Error>(())
/// ```
///
/// # Which optional methods to override
///
/// | if | override |
/// |---|---|
/// | the nominal probabilities are in the set | [`contains_nominal`](Self::contains_nominal) |
/// | you want the laws to test against the set's definition | [`excess`](Self::excess) |
/// | nature may lead to states near the successors | [`support`](Self::support) and [`nearby`](Self::nearby) |
/// | nature may lead to any state | [`support`](Self::support), and for speed [`lowest_listed`](Self::lowest_listed) |
/// | a state's actions share one budget | [`rectangularity`](Self::rectangularity) and [`joint_worst_case`](Self::joint_worst_case); also [`joint_excess`](Self::joint_excess) for the laws, and [`saddle_point`](Self::saddle_point) for speed |
/// | nature also changes rewards | [`changes_rewards`](Self::changes_rewards) |
/// | nature's choices need not be distributions | [`signed_bound`](Self::signed_bound) |
/// | learners could use the set on single steps, with no counts or draws | [`sampled_loss`](Self::sampled_loss), and for speed [`sampled_losses`](Self::sampled_losses) |
/// | the set has a table with an entry for each transition | [`is_tied_to_model`](Self::is_tied_to_model) |
/// | the set wraps another set | [`perturbs_actions`](Self::perturbs_actions) |
/// | the set has settings, or fits only some models | [`check`](Self::check) |
///
/// Error bounds hold only if the set is the same whatever the values are, and each method does what
/// its documentation says. `laws::set(yours).assert()` tests both on random cases.
#[allow(unused_variables)]
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an uncertainty set",
    label = "if this is a `Result` from a constructor that validates, add `?`"
)]
pub trait UncertaintySet<T: Real = f64>: Sync {
    /// Nature's choice for one action: writes to `worst` the probabilities in the set that give the
    /// [`values`](Row::values) of `row` their smallest mean, and returns that mean.
    ///
    /// `worst` has one element for each entry of the row. It starts with arbitrary numbers, so
    /// write all of them. Usually the last line is [`row.expectation(worst)`](Row::expectation). Do
    /// not add the row's [`offset`](Row::offset). If a search may have missed the minimum, return
    /// [`Backup::within`], and if there is no answer, return [`row.fail(reason)`](Row::fail).
    ///
    /// If a state's actions share one budget (see [`rectangularity`](Self::rectangularity)), answer
    /// as if the agent were certain to take this action, so that nature spends the whole budget on
    /// this row. Solvers call this method on such a set only if
    /// [`contains_nominal`](Self::contains_nominal) is true.
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T>;

    /// The set's definition, as a number: how far the `probabilities` of the row's entries are
    /// outside the set. For a ball, this is their distance from the nominal probabilities minus the
    /// radius.
    ///
    /// Solvers never call it. The `laws` module uses it to test that your worst case is in the set,
    /// and to search the set for a worse one. The default, `None`, makes the laws skip those two
    /// tests.
    ///
    /// Override it to have them run. The result must be at most 0 for a distribution in the set,
    /// and positive for one outside. You need not check that `probabilities` is a distribution. The
    /// row lists every state that nature may lead to, with none [`unlisted`](Row::unlisted).
    fn excess(&self, row: &Row<T>, probabilities: &[T]) -> Option<T> {
        None
    }

    /// Like [`excess`](Self::excess), for a set in which a state's actions share one budget: how
    /// far the choices for all of the `rows` together are outside the set.
    ///
    /// `probabilities` has the entries of all rows, one row after another, and [`Rows::split`]
    /// separates them. The default, `None`, makes the laws skip the tests of
    /// [`joint_worst_case`](Self::joint_worst_case) that need the definition. Override it to have
    /// them run.
    fn joint_excess(&self, rows: &Rows<T>, probabilities: &[T]) -> Option<T> {
        None
    }

    /// Whether nature changes an action's reward as well as its probabilities. The default is
    /// `false`.
    ///
    /// To change a reward, add the change to each mean that you return or write, and override this
    /// method to return `true`. The laws then accept a mean that differs from [`Row::expectation`],
    /// and [`Robust::worst_case_model`](crate::operator::Robust::worst_case_model) puts the
    /// difference into its rewards.
    fn changes_rewards(&self) -> bool {
        false
    }

    /// Whether nature's choice for one action limits its choices for the state's other actions.
    ///
    /// The default is [`Rectangularity::StateAction`]: nature chooses for each action separately.
    ///
    /// Return [`Rectangularity::State`] if the actions share one budget. Such a set is called
    /// s-rectangular. You must then override [`joint_worst_case`](Self::joint_worst_case) too, and
    /// the set must be convex: a weighted average of two of nature's choices is also a choice.
    fn rectangularity(&self) -> Rectangularity {
        Rectangularity::StateAction
    }

    /// Nature's choice for several actions of one state, against an agent that takes the action of
    /// row i with probability `policy[i]`. It minimizes Σᵢ `policy[i]`·`means[i]`.
    ///
    /// Write the probabilities of row i to `worst[rows.span(i)]` and their mean to `means[i]`, for
    /// every row, even one whose action has probability 0. Return the minimized sum. As in
    /// [`worst_case`](Self::worst_case), the means do not include the offsets.
    ///
    /// The default calls `worst_case` on each row separately, which is right for an
    /// (s,a)-rectangular set. Override it if the set is s-rectangular, to divide the budget among
    /// the rows. Such a set is shown all of the state's actions, except that some may be left out
    /// if [`contains_nominal`](Self::contains_nominal) is true. Those keep their nominal
    /// probabilities.
    fn joint_worst_case(
        &self,
        rows: &Rows<T>,
        policy: &[T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Backup<T> {
        rows.separate_worst_cases(policy, worst, means, |row, worst| self.worst_case(row, worst))
    }

    /// The agent's best policy and nature's best choice in one state, found together. Solvers call
    /// it only on an s-rectangular set.
    ///
    /// Row i's action is worth its [`offset`](Row::offset) plus `means[i]`. Nature makes the
    /// largest of these action values as small as it can, and that smallest maximum is the state's
    /// value. The agent has a policy that earns at least this value whatever nature chooses. That
    /// policy and that choice form the saddle point.
    ///
    /// The default, `None`, makes the solver search for the saddle point by calling
    /// [`joint_worst_case`](Self::joint_worst_case) with many policies. That works for any convex
    /// set, but is slower.
    ///
    /// Override it if you know a direct method. Write each row's probability under the agent's
    /// policy to `policy`, write nature's choice to `worst` and `means` as in `joint_worst_case`,
    /// and return the state's value, which does include the offsets. If you return `None` in some
    /// cases, leave `policy` unchanged in those.
    fn saddle_point(
        &self,
        rows: &Rows<T>,
        policy: &mut [T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Option<Backup<T>> {
        None
    }

    /// The states that nature may lead to.
    ///
    /// The default is [`Support::Nominal`]: a row lists only the successors that have a positive
    /// nominal probability, so nature can move probability only among those.
    ///
    /// Return [`Support::All`] if nature may lead to any state. A row then also lists the other
    /// states, with a nominal probability of 0. That is slow in a large model, unless you override
    /// [`lowest_listed`](Self::lowest_listed) too.
    ///
    /// Return [`Support::Nearby`] if nature may lead only to a few other states, and name those in
    /// [`nearby`](Self::nearby).
    fn support(&self) -> Support {
        Support::Nominal
    }

    /// Adds to `states` those to which nature may move the probability of one `successor` of an action.
    /// It is used only with [`Support::Nearby`], and the default adds none.
    ///
    /// The action's row then lists its successors, followed by the other states that were named, each
    /// once and with a nominal probability of 0. [`Row::nearby`] says where they are.
    fn nearby(&self, state: usize, action: usize, successor: usize, states: &mut Vec<usize>) {}

    /// How many of the model's lowest-valued states a row must list, in addition to the action's
    /// nominal successors, of which there are `successors`. It is used only with [`Support::All`].
    ///
    /// The default, `usize::MAX`, lists every state. That is always right, but each row then takes
    /// time in proportion to the number of states.
    ///
    /// Override it for speed. Nature gains most by moving probability to the states with the lowest
    /// values, so it often needs only a few of them. Return 1 if it moves probability only to the
    /// very lowest state, as in an ℓ1 ball, or 0 if it never leaves the successors. Unless you
    /// return 0, [`worst_case`](Self::worst_case) must also work on a row that lists every state,
    /// which the laws and the worst-case model may ask for.
    ///
    /// A set may even move probability to states that are not listed, with the help of
    /// [`Row::unlisted`]. The probabilities that it writes then sum to less than 1, and the solver
    /// takes the remainder to have gone to those states. The mean that it returns must include
    /// their part.
    fn lowest_listed(&self, successors: usize) -> usize {
        usize::MAX
    }

    /// Whether nature may always leave an action's nominal probabilities and reward as they are,
    /// whatever it chooses for the state's other actions.
    ///
    /// The default, `false`, is always safe. It makes solvers compute the worst case of every
    /// action.
    ///
    /// Return `true` for speed if it holds, as it does for any ball around the nominal model. An
    /// action's nominal value is then an upper bound on its worst case, so solvers skip the actions
    /// that would not be taken even at their nominal value. If you return `true` and it does not
    /// hold, the best action may be skipped and the values may be wrong.
    fn contains_nominal(&self) -> bool {
        false
    }

    /// For a set whose choices need not be distributions, because they have negative entries or do
    /// not sum to 1: a radius and a norm that limit how far nature can change a row.
    ///
    /// The default, `None`, says that every choice is a distribution. Iteration then converges at
    /// any discount below 1, however large the set is.
    ///
    /// Override it only if that is not so. Every choice p, for every action of `model`, must then
    /// have ‖p − nominal‖ ≤ radius in that norm. Planners use the radius as they use that of
    /// [`R2`](crate::regularizer::R2), to decide whether iteration is sure to converge and an error
    /// bound can be given. They no longer assume that higher values lead to a higher backup
    /// (monotonicity). The least of a row's [`values`](Row::values) is also no longer 0.
    fn signed_bound(&self, model: &Mdp<T>) -> Option<(T, Norm)> {
        None
    }

    /// The amount that a learner subtracts from its target r + γ·v(s′), after it has observed one
    /// `step` to the state s′.
    ///
    /// The loss must be right on average: its mean
    /// over the nominal probabilities of s′ must equal the action's nominal value minus its
    /// worst-case value. For example, [`Contamination`](super::Contamination) with radius α over
    /// all states has the loss γ·α·(v(s′) − min v). Note the discount γ in it.
    ///
    /// The default returns an [`Unsupported`](crate::ErrorKind::Unsupported) error. Learners then
    /// call [`worst_case`](Self::worst_case) on rows of their own: q-learning counts each action's
    /// successors, and Double DQN needs several draws of the next state. Planners never call this
    /// method.
    ///
    /// Override it if such a loss exists, which is so only if the worst-case value is linear in the
    /// nominal probabilities. Learners then need neither counts nor draws.
    fn sampled_loss(&self, step: &Experience<T>) -> Result<T> {
        Err(unlearnable(
            "its worst case is not linear in the transition probabilities, so a target from one \
             successor would be biased",
        ))
    }

    /// The [`sampled_loss`](Self::sampled_loss) of each of the `steps` in a deep learner's batch.
    ///
    /// The default calls `sampled_loss` on each step. Override it if the steps can share work. It
    /// must return the same losses, one for each step and in the same order.
    fn sampled_losses(&self, steps: &[Experience<T>]) -> Result<Vec<T>> {
        steps.iter().map(|step| self.sampled_loss(step)).collect()
    }

    /// Whether the set holds numbers for the model's own states or transitions, as
    /// [`Intervals`](super::Intervals) and a weighted ball do. A radius that varies does not count.
    ///
    /// The default is `false`. Override it if your set makes sense only on rows that list exactly
    /// the model's successors. Q-learning then lists them all, even those that it has not yet seen.
    /// [`OnActions`](super::OnActions) and Double DQN's draws refuse the set.
    fn is_tied_to_model(&self) -> bool {
        false
    }

    /// Whether a row's entries are the state's actions, and not an action's successors.
    ///
    /// The default is `false`, and [`OnActions`](super::OnActions) returns `true`. Override it only
    /// in a set that wraps another set, to pass that one's answer on.
    fn perturbs_actions(&self) -> bool {
        false
    }

    /// The one radius of a contamination set, for which learners have a closed form on the actions.
    #[doc(hidden)]
    fn contamination_radius(&self, sealed: Sealed) -> Option<T> {
        None
    }

    /// The saddle point against an agent that pays a penalty, starting from `policy`.
    #[doc(hidden)]
    fn penalized_saddle_point(
        &self,
        rows: &Rows<T>,
        agent: &Agent<T>,
        policy: &mut [T],
        worst: &mut [T],
        means: &mut [T],
        sealed: Sealed,
    ) -> Option<Backup<T>> {
        None
    }

    /// Whether the probability that the set gives an entry is meant, however small it is.
    #[doc(hidden)]
    fn is_probability_intended(&self, row: &Row<T>, entry: usize, sealed: Sealed) -> bool {
        false
    }

    /// Whether nature helps the agent, as under [`Optimistic`](super::Optimistic).
    #[doc(hidden)]
    fn is_optimistic(&self, sealed: Sealed) -> bool {
        false
    }

    /// Checks that the set is valid for `model`. It is called once, when an operator is built or a
    /// learner starts. A deep learner whose environment has no model passes a placeholder with one
    /// state.
    ///
    /// The default accepts every model.
    ///
    /// Override it to refuse bad settings, such as a negative radius, a table that does not have
    /// the model's size, or constraints that leave nature no choice at all. Return, for example,
    /// [`ErrorKind::Mismatch`](crate::ErrorKind::Mismatch) with the reason.
    fn check(&self, model: &Mdp<T>) -> Result<()> {
        Ok(())
    }
}

/// The error of a set that has no [`UncertaintySet::sampled_loss`].
pub(super) fn unlearnable(reason: &str) -> Error {
    Error::unsupported(format!("this set cannot be learned from single samples: {reason}"))
}
