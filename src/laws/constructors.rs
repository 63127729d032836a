//! A check of each kind of plug-in, in either width.

use std::any::type_name;
use std::rc::Rc;

use super::Check;
use super::subject::Subject;
use crate::error::Result;
use crate::learn::ValueNormEstimator;
use crate::model::Mdp;
use crate::operator::BellmanOperator;
use crate::real::Real;
use crate::regularizer::Regularizer;
use crate::uncertainty::UncertaintySet;

impl<'a, T: Real> Check<'a, T> {
    /// [`laws::regularizer`](super::regularizer()), in either width.
    pub fn regularizer(regularizer: impl Regularizer<T> + 'a) -> Self {
        let name = std::any::type_name_of_val(&regularizer);
        let shared: Rc<dyn Regularizer<T> + 'a> = Rc::new(regularizer);
        Self::new(name, Subject::Regularizer(Box::new(move |_, _| Ok(shared.clone()))))
    }

    /// [`laws::regularizer_for`](super::regularizer_for()), in either width.
    pub fn regularizer_for<R: Regularizer<T> + 'a>(
        make: impl Fn(&'a Mdp<T>) -> Result<R> + 'a,
    ) -> Self {
        let make =
            move |model: &Mdp<T>, _| Ok(Rc::new(make(keep(model))?) as Rc<dyn Regularizer<T>>);
        Self::new(type_name::<R>(), Subject::Regularizer(Box::new(make)))
    }

    /// [`laws::set`](super::set()), in either width.
    pub fn set(set: impl UncertaintySet<T> + 'a) -> Self {
        let name = std::any::type_name_of_val(&set);
        let shared: Rc<dyn UncertaintySet<T> + 'a> = Rc::new(set);
        Self::new(name, Subject::Set(Box::new(move |_, _| Ok(shared.clone()))))
    }

    /// [`laws::set_for`](super::set_for()), in either width.
    pub fn set_for<S: UncertaintySet<T> + 'a>(make: impl Fn(&'a Mdp<T>) -> Result<S> + 'a) -> Self {
        let make =
            move |model: &Mdp<T>, _| Ok(Rc::new(make(keep(model))?) as Rc<dyn UncertaintySet<T>>);
        Self::new(type_name::<S>(), Subject::Set(Box::new(make)))
    }

    /// [`laws::operator`](super::operator()), in either width.
    pub fn operator<O: BellmanOperator<T> + 'a>(
        make: impl Fn(&'a Mdp<T>, T) -> Result<O> + 'a,
    ) -> Self {
        let make = move |model: &Mdp<T>, discount| {
            Ok(Rc::new(make(keep(model), discount)?) as Rc<dyn BellmanOperator<T>>)
        };
        Self::new(type_name::<O>(), Subject::Operator(Box::new(make)))
    }

    /// [`laws::equivalence`](super::equivalence()), in either width.
    pub fn equivalence(
        set: impl UncertaintySet<T> + 'a,
        regularizer: impl Regularizer<T> + 'a,
    ) -> Self {
        let names = [std::any::type_name_of_val(&set), std::any::type_name_of_val(&regularizer)];
        Self::new(&names.join(" and "), Subject::Equivalence(Box::new(set), Box::new(regularizer)))
    }

    /// [`laws::norm_estimator`](super::norm_estimator()), in either width.
    pub fn norm_estimator(estimator: impl ValueNormEstimator<T> + Clone + 'a) -> Self {
        let name = std::any::type_name_of_val(&estimator);
        Self::new(name, Subject::Estimator(Box::new(move || Box::new(estimator.clone()))))
    }
}

/// A closure's result cannot borrow from its argument, unless that outlives the closure.
fn keep<T: Real>(model: &Mdp<T>) -> &'static Mdp<T> {
    Box::leak(Box::new(model.clone()))
}
