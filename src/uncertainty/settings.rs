//! The settings that sets around the nominal model share.

use super::row::Row;
use super::support::Support;
use crate::error::{Result, require};
use crate::model::{Mdp, Radius};
use crate::real::Real;
use crate::regularizer::Rectangularity;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Settings<T> {
    pub(super) radius: Radius<T>,
    pub(super) rectangularity: Rectangularity,
    pub(super) support: Support,
}

impl<T: Real> Settings<T> {
    pub(super) fn new(radius: impl Into<Radius<T>>) -> Self {
        let (rectangularity, support) = Default::default();
        Self { radius: radius.into(), rectangularity, support }
    }

    #[inline]
    pub(super) fn radius(&self, row: &Row<T>) -> T {
        self.radius.get(row.state(), row.action())
    }

    pub(super) fn check(&self, model: &Mdp<T>) -> Result<()> {
        self.support.check_not_nearby()?;
        self.radius.validate(NAME, self.rectangularity == Rectangularity::State)?;
        self.radius.check_fits(model, NAME)
    }

    /// Also checks that every radius is a probability.
    pub(super) fn check_probabilities(&self, model: &Mdp<T>) -> Result<()> {
        self.check(model)?;
        let check = |radius| require(radius <= T::one(), NAME, radius, "from 0 to 1").map(drop);
        match self.radius.constant() {
            Some(radius) => check(radius),
            None => model.each_pair().try_for_each(|(state, action)| {
                check(self.radius.get(state, action))
                    .map_err(|e| model.blame_pair(e, state, action))
            }),
        }
    }
}

const NAME: &str = "transition radius";
