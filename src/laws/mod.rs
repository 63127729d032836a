//! Property tests for plug-ins. One line in a `#[test]` tests a plug-in on random models:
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
//! Each [`Law`] is tested on 200 small random cases by default. A pass means that no counterexample
//! was found among them. It does not prove that the law holds.
//!
//! A failure lists the broken laws, each with a shrunk counterexample, its likely cause and the
//! seed that replays it. [`Check`] has the settings. To test properties of your own, use the
//! proptest strategies [`models`], [`policies`] and [`values`].
//!
//! The functions of this module test in `f64`. For `f32`, use the constructor of [`Check`] that has
//! the same name, such as `Check::<f32>::regularizer`.
//!
//! Some functions take a closure that makes the plug-in for each random model. The plug-in may
//! borrow that model, so the model's memory is never freed. If the closure returns an error, the
//! case is skipped.

mod cases;
mod check;
mod checks;
mod constructors;
mod law;
mod observed;
mod plug_in;
mod report;
mod show;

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

/// Tests the laws of a regularizer, and of the regularized operator that uses it.
pub fn regularizer<'a>(regularizer: impl Regularizer + 'a) -> Check<'a> {
    Check::regularizer(regularizer)
}

/// Like [`regularizer`], for a regularizer that depends on the model. `make` builds one for each
/// random model.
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

/// Tests the laws of an uncertainty set, and of the robust operator that uses it.
///
/// These laws test the set against itself. A worst case that is consistently wrong can pass them,
/// above all if the set has no [`excess`](UncertaintySet::excess) to say what its members are. To
/// compare the set with an independent formula, use [`equivalence`].
///
/// ```
/// # use r2mdp::prelude::*;
/// laws::set(Ball::new(Norm::L1, 0.2)).assert();
/// ```
pub fn set<'a>(set: impl UncertaintySet + 'a) -> Check<'a> {
    Check::set(set)
}

/// Like [`set`], for a set that depends on the model. `make` builds one for each random model.
pub fn set_for<'a, S: UncertaintySet + 'a>(make: impl Fn(&'a Mdp) -> Result<S> + 'a) -> Check<'a> {
    Check::set_for(make)
}

/// Tests the laws of the operator that `make(model, discount)` returns.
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

/// Tests [`Law::RobustEqualsRegularized`] alone: that the robust operator of `set` and the
/// regularized operator of `regularizer` give the same backups.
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

/// Tests the laws of a norm estimator. Each case starts from a fresh clone of `estimator`.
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
