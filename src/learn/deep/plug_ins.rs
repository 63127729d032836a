//! The plug-ins of a run, in a form that can be cloned.

use super::cloneable::cloneable;
use super::data::sampler::{Sampler, UniformSampler};
use super::dqn::operator_parts::OperatorParts;
use super::dqn::target::{DoubleTarget, Target};
use crate::real::Real;

#[derive(Clone)]
pub(crate) struct PlugIns<'a, T: Real> {
    pub(crate) operator: OperatorParts<'a, T>,
    /// These two are `None` unless the user has given one.
    pub(crate) target: Option<Box<dyn CloneTarget + 'a>>,
    pub(crate) sampler: Option<Box<dyn CloneSampler + 'a>>,
}

impl<'a, T: Real> PlugIns<'a, T> {
    pub(crate) fn new() -> Self {
        Self { operator: OperatorParts::new(), target: None, sampler: None }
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

cloneable!(CloneTarget: Target);
cloneable!(CloneSampler: Sampler);
