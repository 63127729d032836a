//! The plug-ins of a run, in a form that can be cloned.

use std::sync::Arc;

use super::data::sampler::{Sampler, UniformSampler};
use super::dqn::target::{DoubleTarget, Target};
use crate::learn::estimator::{BatchEstimate, MovingAverage, ValueNormEstimator};
use crate::real::Real;
use crate::regularizer::Regularizer;
use crate::uncertainty::UncertaintySet;

pub(crate) type SharedRegularizer<'a, T> = Arc<dyn Regularizer<T> + Send + 'a>;
pub(crate) type SharedSet<'a, T> = Arc<dyn UncertaintySet<T> + Send + 'a>;
pub(crate) type BoxedEstimator<'a, T> = Box<dyn CloneEstimator<T> + 'a>;

/// Clones share the plug-ins that a run only reads.
#[derive(Clone)]
pub(crate) struct PlugIns<'a, T: Real> {
    pub(crate) regularizer: SharedRegularizer<'a, T>,
    pub(crate) set: Option<SharedSet<'a, T>>,
    pub(crate) estimator: BoxedEstimator<'a, T>,
    /// These two are `None` unless the user has given one.
    pub(crate) target: Option<Box<dyn CloneTarget + 'a>>,
    pub(crate) sampler: Option<Box<dyn CloneSampler + 'a>>,
}

impl<'a, T: Real> PlugIns<'a, T> {
    pub(crate) fn new() -> Self {
        let estimator = Box::new(MovingAverage::unchecked(BatchEstimate, 0.99));
        Self { regularizer: Arc::new(()), set: None, estimator, target: None, sampler: None }
    }

    pub(crate) fn update_rule(&self) -> UpdateRule<'a> {
        UpdateRule {
            is_own: [self.target.is_some(), self.sampler.is_some()],
            target: self.target.clone().unwrap_or(Box::new(DoubleTarget)),
            sampler: self.sampler.clone().unwrap_or(Box::new(UniformSampler)),
        }
    }
}

/// What a run learns from, and what it learns.
pub(crate) struct UpdateRule<'a> {
    pub(crate) target: Box<dyn CloneTarget + 'a>,
    pub(crate) sampler: Box<dyn CloneSampler + 'a>,
    /// Whether each of the two is the user's own.
    pub(crate) is_own: [bool; 2],
}

/// Declares a form of a trait whose boxes can be cloned.
macro_rules! cloneable {
    ($name:ident $(<$real:ident>)?: $plug_in:path) => {
        pub(crate) trait $name $(<$real: Real>)?: $plug_in + Send {
            fn clone_box<'b>(&self) -> Box<dyn $name $(<$real>)? + 'b>
            where
                Self: 'b;
        }

        impl<$($real: Real,)? P: $plug_in + Clone + Send> $name $(<$real>)? for P {
            fn clone_box<'b>(&self) -> Box<dyn $name $(<$real>)? + 'b>
            where
                Self: 'b,
            {
                Box::new(self.clone())
            }
        }

        impl<$($real: Real)?> Clone for Box<dyn $name $(<$real>)? + '_> {
            fn clone(&self) -> Self {
                (**self).clone_box()
            }
        }
    };
}

cloneable!(CloneEstimator<T>: ValueNormEstimator<T>);
cloneable!(CloneTarget: Target);
cloneable!(CloneSampler: Sampler);
