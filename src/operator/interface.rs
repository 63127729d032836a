//! The trait that every planner runs on.

use super::form::Form;
use super::lookahead::Lookahead;
use super::promises::Promises;
use super::transitions::Transitions;
use crate::math::ValueNorm;
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::Backup;
use crate::sealed::Sealed;

/// A rule that updates one state's value from the current values, for a given policy and for the best
/// policy. Such an update is called a backup.
///
/// Every planner runs on this trait, on all cores. A terminal state has value 0, and the operator is
/// never asked about one. Implement it when your problem is neither a penalty nor an uncertainty set.
/// This is a whole plug-in:
///
/// ```
/// use r2mdp::prelude::*;
///
/// /// With probability 0.1, an adversary picks the action.
/// struct Hijacked(Mdp);
///
/// impl BellmanOperator for Hijacked {
///     fn model(&self) -> &Mdp { &self.0 }
///     fn discount(&self) -> f64 { 0.9 }
///     fn promises(&self) -> Promises { Promises::new().with_modulus(0.9) }
///
///     fn evaluate(&self, policy: &[f64], at: &Lookahead) -> Backup {
///         let worst = (0..policy.len()).map(|action| at.q(action)).fold(f64::INFINITY, f64::min);
///         Backup::exact(0.9 * at.expected_q(policy) + 0.1 * worst)
///     }
///
///     fn greedy(&self, q: &[f64], at: &Lookahead, policy: &mut [f64]) -> Backup {
///         choose_best(q, policy);
///         self.evaluate(policy, at)
///     }
/// }
///
/// assert!(solve(&Hijacked(env::maze()))?.error_bound().unwrap() <= 1e-6);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[allow(unused_variables)]
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a Bellman operator",
    label = "if this is a `Result` from a constructor that validates, add `?`"
)]
pub trait BellmanOperator<T: Real = f64>: Sync {
    /// The nominal model.
    fn model(&self) -> &Mdp<T>;

    /// The discount γ, in [0, 1].
    fn discount(&self) -> T;

    /// The new value of the state `at.state()` if it follows `policy`: (T^π v)(s).
    ///
    /// `policy` has one probability for each of the state's actions, and `at` gives the current values.
    fn evaluate(&self, policy: &[T], at: &Lookahead<T>) -> Backup<T>;

    /// Finds the state's best policy, writes all its entries to `policy`, and returns the state's new
    /// value: (T v)(s).
    ///
    /// `q` has each action's nominal q-value, r + γ⟨P, v⟩. The result must equal what
    /// [`evaluate`](Self::evaluate) gives for the policy that was written.
    fn greedy(&self, q: &[T], at: &Lookahead<T>, policy: &mut [T]) -> Backup<T>;

    /// The properties that planners may rely on, such as the modulus of contraction.
    ///
    /// By default the operator promises nothing, and its solutions have no error bound. Planners do not
    /// check a promise, so a false one makes the bound wrong. The laws test them.
    fn promises(&self) -> Promises<T> {
        Promises::new()
    }

    /// Whether a state's backups read only the values of its own successors in the model.
    ///
    /// The default, `false`, is always safe. Return `true` if it holds, and planners solve the model one
    /// strongly connected component at a time, which is far faster where there are many. If you return
    /// `true` and it does not hold, the values may be wrong. The laws test it.
    fn is_local(&self) -> bool {
        false
    }

    /// Which norm of the whole value vector the backups depend on, if any. The default is none.
    ///
    /// The planner computes that number, N(v), once for each sweep. Backups read it from
    /// [`Lookahead::value_norm`].
    fn value_norm(&self) -> Option<ValueNorm> {
        None
    }

    /// How much [`evaluate`](Self::evaluate) falls when N(v) rises by 1. The default is 0.
    ///
    /// Override it along with [`value_norm`](Self::value_norm). The fast methods use it to predict the
    /// effect of a step, so a wrong answer slows them down but leaves the error bound valid.
    /// [`Method::LinearProgram`](crate::plan::Method::LinearProgram) needs the right answer.
    fn value_norm_slope(&self, policy: &[T], at: &Lookahead<T>) -> T {
        T::zero()
    }

    /// Tells the planner which transitions the backup of `policy` follows, if they are not the model's.
    ///
    /// By default it adds nothing and returns false, which means the model's own transitions. An
    /// operator that changes them, as a robust one does, adds its rows to `out` and returns true. It
    /// must then do so in every state.
    ///
    /// Below discount 1, the fast methods use the rows only to propose a step, so wrong ones slow them
    /// down but leave the error bound valid. At discount 1, and for
    /// [`Method::LinearProgram`](crate::plan::Method::LinearProgram), the rows must be right.
    fn transitions(&self, policy: &[T], at: &Lookahead<T>, out: &mut Transitions<T>) -> bool {
        false
    }

    /// Adds to each entry of `loss` the amount by which nature's worst case against `policy` lowers that
    /// action's nominal q-value. By default it adds nothing.
    ///
    /// Only [`Solution::robust_q`](crate::plan::Solution::robust_q) uses it.
    fn robust_loss(&self, policy: &[T], at: &Lookahead<T>, loss: &mut [T]) {}

    /// How the backups are built.
    #[doc(hidden)]
    fn form(&self, sealed: Sealed) -> Form {
        Form::UNKNOWN
    }

    /// The types of the regularizers whose greedy steps reach the planner through our own code alone.
    #[doc(hidden)]
    fn regularizer_types(&self, sealed: Sealed) -> Vec<&'static str> {
        Vec::new()
    }

    /// One action's backup, with nature's `row` of next states and probabilities. It is asked only of a
    /// robust operator whose form is a maximum of actions.
    #[doc(hidden)]
    fn action_backup(
        &self,
        action: usize,
        at: &Lookahead<T>,
        row: &mut Vec<(u32, T)>,
        sealed: Sealed,
    ) -> Backup<T> {
        Backup::exact(T::nan())
    }
}

/// Writes the policy that always takes the action with the largest q-value, and returns that q-value.
/// Of actions that tie, it takes the first.
#[inline(always)]
pub fn choose_best<T: Real>(q: &[T], policy: &mut [T]) -> T {
    crate::math::simplex::choose_best(q.iter().copied(), policy)
}
