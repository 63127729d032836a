//! The plug-ins that make up a run's Bellman operator.

use std::sync::Arc;

use crate::learn::deep::cloneable::cloneable;
use crate::learn::estimator::{BatchEstimate, MovingAverage, ValueNormEstimator};
use crate::real::Real;
use crate::regularizer::Regularizer;
use crate::uncertainty::UncertaintySet;

pub(crate) type SharedRegularizer<'a, T> = Arc<dyn Regularizer<T> + Send + 'a>;
pub(crate) type SharedSet<'a, T> = Arc<dyn UncertaintySet<T> + Send + 'a>;
pub(crate) type BoxedEstimator<'a, T> = Box<dyn CloneEstimator<T> + 'a>;

cloneable!(CloneEstimator<T>: ValueNormEstimator<T>);

/// Clones share the plug-ins that a run only reads.
#[derive(Clone)]
pub(crate) struct OperatorParts<'a, T: Real> {
    pub(crate) regularizer: SharedRegularizer<'a, T>,
    pub(crate) set: Option<SharedSet<'a, T>>,
    pub(crate) estimator: BoxedEstimator<'a, T>,
}

impl<T: Real> OperatorParts<'_, T> {
    pub(crate) fn new() -> Self {
        let estimator = Box::new(MovingAverage::unchecked(BatchEstimate, 0.99));
        Self { regularizer: Arc::new(()), set: None, estimator }
    }
}
