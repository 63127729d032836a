//! Property tests for plug-ins. One line in a `#[test]` checks your maths on random models:
//!
//! ```
//! use r2mdp::prelude::*;
//!
//! struct Cubes;
//!
//! impl Regularizer for Cubes {
//!     fn penalty(&self, policy: &[f64], _: &Context) -> f64 {
//!         policy.iter().map(|p| p.powi(3)).sum()
//!     }
//! }
//!
//! laws::regularizer(Cubes).assert();
//! ```
//!
//! A failure lists every broken [`Law`], each with its smallest counterexample, its likely cause
//! and the seed that replays it. [`Check`] has the settings. For properties of your own, the
//! proptest strategies are [`models`], [`policies`] and [`values`].
//!
//! These calls check in `f64`. For `f32`, each is also a constructor: `Check::<f32>::regularizer`.
//!
//! Where a closure makes the plug-in, it may borrow the model, which is never freed for that reason.
//! If it returns an error, the plug-in has refused that model, and the case is left out.

mod cases;
mod check;
mod constructors;
mod judges;
mod law;
mod panics;
mod report;
mod subject;

pub use cases::{Shape, models, policies, values};
pub use check::Check;
pub use law::Law;
/// The version of proptest whose strategies this module makes.
pub use proptest;
pub use report::{Counterexample, Report, Status};

use crate::error::Result;
use crate::learn::ValueNormEstimator;
use crate::model::Mdp;
use crate::operator::BellmanOperator;
use crate::regularizer::Regularizer;
use crate::uncertainty::UncertaintySet;

/// The laws of a regularizer, and of its operator.
pub fn regularizer<'a>(regularizer: impl Regularizer + 'a) -> Check<'a> {
    Check::regularizer(regularizer)
}

/// Like [`regularizer`], for one that is made for each model.
///
/// ```
/// # use r2mdp::prelude::*;
/// laws::regularizer_for(|model| Ok(Kl::new(0.5)?.with_reference(Policy::uniform(model)))).assert();
/// ```
pub fn regularizer_for<'a, R: Regularizer + 'a>(
    make: impl Fn(&'a Mdp) -> Result<R> + 'a,
) -> Check<'a> {
    Check::regularizer_for(make)
}

/// The laws of an uncertainty set, and of its operator.
///
/// ```
/// # use r2mdp::prelude::*;
/// laws::set(Ball::new(Norm::L1, 0.2)).assert();
/// ```
pub fn set<'a>(set: impl UncertaintySet + 'a) -> Check<'a> {
    Check::set(set)
}

/// Like [`set`], for one that is made for each model.
pub fn set_for<'a, S: UncertaintySet + 'a>(make: impl Fn(&'a Mdp) -> Result<S> + 'a) -> Check<'a> {
    Check::set_for(make)
}

/// The laws of the operator that `make(model, discount)` gives.
///
/// ```
/// # use r2mdp::prelude::*;
/// laws::operator(|model, discount| {
///     Robust::new(model, discount, Cvar::new(0.1))?.with_regularizer(Shannon::new(0.5)?)
/// })
/// .assert();
/// ```
pub fn operator<'a, O: BellmanOperator + 'a>(
    make: impl Fn(&'a Mdp, f64) -> Result<O> + 'a,
) -> Check<'a> {
    Check::operator(make)
}

/// The law that a set and a regularizer give the same backups: robust = regularized.
///
/// ```
/// # use r2mdp::prelude::*;
/// let r2 = R2::builder(Norm::L2).transition_radius(0.05).build()?;
/// laws::equivalence(Conic::from(r2.clone()), r2).cases(20).assert();
/// # Ok::<(), r2mdp::Error>(())
/// ```
pub fn equivalence<'a>(
    set: impl UncertaintySet + 'a,
    regularizer: impl Regularizer + 'a,
) -> Check<'a> {
    Check::equivalence(set, regularizer)
}

/// The laws of a norm estimator. Each case starts from a clone of it.
///
/// ```
/// # use r2mdp::prelude::*;
/// use r2mdp::learn::{BatchEstimate, MovingAverage};
///
/// laws::norm_estimator(MovingAverage::new(BatchEstimate, 0.9)?).assert();
/// # Ok::<(), r2mdp::Error>(())
/// ```
pub fn norm_estimator<'a>(estimator: impl ValueNormEstimator + Clone + 'a) -> Check<'a> {
    Check::norm_estimator(estimator)
}
