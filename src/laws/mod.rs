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
//! Where a closure makes the plug-in, it may borrow the model, which is never freed for that reason.
//! If it returns an error, the plug-in has refused that model, and the case is left out.

mod cases;
mod check;
mod judges;
mod law;
mod panics;
mod report;
mod subject;

use std::any::type_name;
use std::rc::Rc;

pub use cases::{Shape, models, policies, values};
pub use check::Check;
pub use law::Law;
/// The version of proptest whose strategies this module makes.
pub use proptest;
pub use report::{Counterexample, Outcome, Report};

use crate::error::Result;
use crate::learn::ValueNormEstimator;
use crate::model::Mdp;
use crate::operator::BellmanOperator;
use crate::real::Real;
use crate::regularizer::Regularizer;
use crate::uncertainty::UncertaintySet;
use subject::Subject;

/// The laws of a regularizer, and of its operator.
pub fn regularizer<'a, T: Real>(regularizer: impl Regularizer<T> + 'a) -> Check<'a, T> {
    let name = std::any::type_name_of_val(&regularizer);
    let shared: Rc<dyn Regularizer<T> + 'a> = Rc::new(regularizer);
    Check::new(name, Subject::Regularizer(Box::new(move |_, _| Ok(shared.clone()))))
}

/// Like [`regularizer`], for one that is made for each model.
///
/// ```
/// # use r2mdp::prelude::*;
/// laws::regularizer_for(|model| Ok(Kl::new(0.5)?.with_reference(Policy::uniform(model)))).assert();
/// ```
pub fn regularizer_for<'a, T: Real, R: Regularizer<T> + 'a>(
    make: impl Fn(&'a Mdp<T>) -> Result<R> + 'a,
) -> Check<'a, T> {
    let make = move |model: &Mdp<T>, _| Ok(Rc::new(make(keep(model))?) as Rc<dyn Regularizer<T>>);
    Check::new(type_name::<R>(), Subject::Regularizer(Box::new(make)))
}

/// The laws of an uncertainty set, and of its operator.
///
/// ```
/// # use r2mdp::prelude::*;
/// laws::set(Ball::new(Norm::L1, 0.2)).assert();
/// ```
pub fn set<'a, T: Real>(set: impl UncertaintySet<T> + 'a) -> Check<'a, T> {
    let name = std::any::type_name_of_val(&set);
    let shared: Rc<dyn UncertaintySet<T> + 'a> = Rc::new(set);
    Check::new(name, Subject::Set(Box::new(move |_, _| Ok(shared.clone()))))
}

/// Like [`set`], for one that is made for each model.
pub fn set_for<'a, T: Real, S: UncertaintySet<T> + 'a>(
    make: impl Fn(&'a Mdp<T>) -> Result<S> + 'a,
) -> Check<'a, T> {
    let make =
        move |model: &Mdp<T>, _| Ok(Rc::new(make(keep(model))?) as Rc<dyn UncertaintySet<T>>);
    Check::new(type_name::<S>(), Subject::Set(Box::new(make)))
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
pub fn operator<'a, T: Real, O: BellmanOperator<T> + 'a>(
    make: impl Fn(&'a Mdp<T>, T) -> Result<O> + 'a,
) -> Check<'a, T> {
    let make = move |model: &Mdp<T>, discount| {
        Ok(Rc::new(make(keep(model), discount)?) as Rc<dyn BellmanOperator<T>>)
    };
    Check::new(type_name::<O>(), Subject::Operator(Box::new(make)))
}

/// The law that a set and a regularizer give the same backups: robust = regularized.
///
/// ```
/// # use r2mdp::prelude::*;
/// let r2 = R2::builder(Norm::L2).transition_radius(0.05).build()?;
/// laws::equivalence(Conic::from(r2.clone()), r2).cases(20).assert();
/// # Ok::<(), r2mdp::Error>(())
/// ```
pub fn equivalence<'a, T: Real>(
    set: impl UncertaintySet<T> + 'a,
    regularizer: impl Regularizer<T> + 'a,
) -> Check<'a, T> {
    let names = [std::any::type_name_of_val(&set), std::any::type_name_of_val(&regularizer)];
    Check::new(&names.join(" and "), Subject::Equivalence(Box::new(set), Box::new(regularizer)))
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
pub fn norm_estimator<'a, T: Real>(
    estimator: impl ValueNormEstimator<T> + Clone + 'a,
) -> Check<'a, T> {
    let name = std::any::type_name_of_val(&estimator);
    Check::new(name, Subject::Estimator(Box::new(move || Box::new(estimator.clone()))))
}

/// A closure's result cannot borrow from its argument, unless that outlives the closure.
fn keep<T: Real>(model: &Mdp<T>) -> &'static Mdp<T> {
    Box::leak(Box::new(model.clone()))
}
