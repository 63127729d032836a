//! Planning and learning in robust and regularized Markov decision processes.
//!
//! A [`model`] with a [`regularizer`] or an [`uncertainty`] set makes an [`operator`], and a
//! [planner](plan) turns the operator into a solution. Without a model, a [learner](learn) uses the
//! same regularizer on an [environment](mod@env) or a log of steps. The [`offline`]
//! module goes from a log to a policy with a guarantee. An [`experiment`] measures how
//! robust a policy is.
//!
//! ```
//! use r2mdp::prelude::*;
//!
//! let model = env::maze();
//! // Each row of transition probabilities may be wrong by 0.1 in the ℓ1 norm.
//! let solution = solve(&Robust::new(&model, 0.9, Ball::new(Norm::L1, 0.1))?)?;
//!
//! assert!(solution.error_bound().unwrap() <= 1e-6);
//! println!("v(12) = {:.3}, policy {:?}", solution.values()[12], &solution.policy()[12]);
//! # Ok::<(), r2mdp::Error>(())
//! ```
//!
//! Most solutions have a proved error bound. `docs/concepts.md` in the repository says when it is
//! only estimated, or absent, and `docs/tutorial.md` is the place to start.
//!
//! To write a penalty of your own, implement [`Regularizer`](regularizer::Regularizer). For a set,
//! implement [`UncertaintySet`](uncertainty::UncertaintySet), and for any other backup,
//! [`BellmanOperator`](operator::BellmanOperator). The `laws` module tests them on random cases.

mod atomic;
pub mod env;
mod error;
pub mod experiment;
mod graph;
pub mod io;
#[cfg(feature = "laws")]
pub mod laws;
pub mod learn;
pub mod math;
pub mod model;
pub mod offline;
pub mod operator;
#[cfg(any(test, feature = "laws", feature = "cuda"))]
mod panics;
pub mod plan;
#[doc(hidden)]
pub mod problem;
mod real;
pub mod regularizer;
mod sealed;
#[cfg(feature = "serde")]
mod serialization;
pub mod uncertainty;

pub use error::{DeviceFault, Error, ErrorKind, Place, Result};
/// The version of nalgebra whose matrices [`Mdp::from_matrices`](model::Mdp::from_matrices) takes.
pub use nalgebra;
pub use real::Real;

// The tutorial is not here, because `examples/tutorial.rs` tests its code and its output.
#[cfg(all(doctest, feature = "laws", feature = "cli"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/plug-ins.md")]
#[doc = include_str!("../docs/recipes.md")]
#[doc = include_str!("../docs/planning.md")]
#[doc = include_str!("../docs/goals.md")]
#[doc = include_str!("../docs/learning.md")]
#[doc = include_str!("../docs/deep-learning.md")]
#[doc = include_str!("../docs/robustness.md")]
#[doc = include_str!("../docs/logged-data.md")]
#[doc = include_str!("../docs/laws.md")]
#[doc = include_str!("../docs/policy-gradient.md")]
struct Manual;

/// Everything that a program or a plug-in usually needs.
pub mod prelude {
    pub use crate::env::{Environment, Observable, Simulator, Step, Tabular};
    #[cfg(feature = "laws")]
    pub use crate::laws::{self, Law, Shape};
    #[cfg(feature = "deep")]
    pub use crate::learn::{Agent, DoubleDqn, DqnSettings};
    pub use crate::learn::{Batch, QLearning, Schedule, ValueNormEstimator};
    pub use crate::math::{Norm, Random, ValueNorm, softmax};
    pub use crate::model::{Mdp, Policy, Radius};
    pub use crate::offline::OfflinePlanner;
    pub use crate::operator::{
        BellmanOperator, Lookahead, Nominal, Promises, Regularized, Robust, choose_best,
    };
    pub use crate::plan::{Goal, Method, Planner, Solution, Stop, evaluate, solve};
    pub use crate::regularizer::{
        Backup, Constraint, Context, Kl, R2, Rectangularity, Regularizer, Separable, Shannon,
        Tsallis,
    };
    pub use crate::uncertainty::{
        Ball, Conic, Contamination, Cvar, Divergence, Experience, Intervals, OnActions, Optimistic,
        Outcomes, Polytope, Row, Rows, Support, UncertaintySet, Wasserstein, Weights,
    };
    pub use crate::{Real, env, io};
}
