//! What a solve is asked to do, and how it reports its progress and its end.

use std::fmt;

/// How a [`Planner`](super::Planner) moves from one value function to the next. Every method stops
/// by the same rule.
///
/// At discount 1, and for a relative tolerance, policy iteration is run whatever is asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Method {
    /// Chooses among several kinds of step by how fast the residual falls. The choice is a heuristic
    /// that is usually the fastest. It converges whenever the operator promises to contract.
    #[default]
    Auto,
    /// v ← T v.
    ValueIteration,
    /// The paper's Algorithm 1 with this m: π ← greedy(v), then v ← (T^π)ᵐ v. The number m may be
    /// from 1 to 1,000,000.
    ModifiedPolicyIteration(usize),
    /// π ← greedy(v), then v ← the value of π.
    PolicyIteration,
    /// The paper's linear and convex programs in the values, solved by Clarabel. It is for small
    /// models, and for checking the other methods.
    ///
    /// With a set or a value term, only the evaluation of a policy is a convex program. The method
    /// then runs policy iteration, with one program for each policy.
    ///
    /// It is an error if the program's answer has a Bellman residual above 10⁻⁶ of the largest value,
    /// which can happen if the operator is not monotone. If the tolerance asks for more accuracy,
    /// steps of [`Auto`](Self::Auto) follow, and only those count as iterations.
    LinearProgram,
}

impl fmt::Display for Method {
    /// The short name: `auto`, `vi`, `mpi`, `pi` or `lp`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::ValueIteration => "vi",
            Self::ModifiedPolicyIteration(_) => "mpi",
            Self::PolicyIteration => "pi",
            Self::LinearProgram => "lp",
        })
    }
}

/// Which fixed point is sought.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    /// The optimal values, v = T v.
    Optimize,
    /// The values of a given policy, v = T^π v.
    Evaluate,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct SolveOptions {
    pub(super) mode: Mode,
    pub(super) method: Method,
    pub(super) tolerance: f64,
    /// Whether the tolerance is a share of each state's value.
    pub(super) is_relative: bool,
    pub(super) allow_infinite: bool,
    /// Whether the user gave the starting values.
    pub(super) is_warm: bool,
}

/// What an observer is shown: once for the starting values, and once after each iteration.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a, T = f64> {
    /// The number of iterations done.
    pub iteration: usize,
    /// The current values v.
    pub values: &'a [T],
    /// The Bellman residual ‖Tv − v‖∞.
    pub residual: T,
    /// The error bound that the solution would have now.
    pub error_bound: Option<T>,
}

pub(super) type Callback<'a, T, R> = dyn FnMut(&Progress<T>) -> R + Send + 'a;

/// Why a planner stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Stop {
    /// The error bound meets the tolerance.
    Converged,
    /// The residual is as small as the tolerance asks, but there is no error bound. Either the
    /// operator does not promise to contract, or the discount is 1 and no bound could be proved.
    Settled,
    /// The values have stopped changing, but rounding or an inexact greedy step keeps the error bound
    /// above the tolerance.
    PrecisionLimit,
    /// The iteration cap was reached.
    IterationCap,
    /// The residual stopped falling. Modified policy iteration can cycle on an operator that is
    /// not monotone. Value iteration cannot, and `Auto` falls back on it.
    Stalled,
    /// The condition given to [`Planner::stop_when`](super::Planner::stop_when) held.
    Interrupted,
}

impl fmt::Display for Stop {
    /// The name in snake case, such as `iteration_cap`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::Settled => "settled",
            Self::PrecisionLimit => "precision_limit",
            Self::IterationCap => "iteration_cap",
            Self::Stalled => "stalled",
            Self::Interrupted => "interrupted",
        })
    }
}

/// Values whose error may exceed this share of the largest of them are not a usable answer.
pub(crate) const MAX_USEFUL_BOUND_SHARE: f64 = 1e-3;

/// How a solve ended.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outcome {
    pub(super) stop: Stop,
    pub(super) iterations: usize,
    pub(super) residual: f64,
    pub(super) error_bound: Option<f64>,
    pub(super) gain: Option<f64>,
}
