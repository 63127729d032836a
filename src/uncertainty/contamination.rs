//! The contamination set.

use super::experience::Experience;
use super::interface::{UncertaintySet, unlearnable};
use super::row::Row;
use super::settings::Settings;
use super::support::Support;
use crate::error::Result;
use crate::math::kernel::entrywise;
use crate::model::{Mdp, Radius};
use crate::real::Real;
use crate::regularizer::Backup;
use crate::sealed::Sealed;

/// With probability α nature picks the next state, and otherwise the nominal distribution p₀ does.
/// These are the distributions p with p ≥ (1 − α)·p₀ in every entry.
///
/// [`Robust::new`](crate::operator::Robust::new) checks that α is from 0 to 1.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Contamination<T = f64>(pub(super) Settings<T>);

impl<T: Real> Contamination<T> {
    /// The set with α = `radius`, in which nature picks among the nominal successors.
    pub fn new(radius: impl Into<Radius<T>>) -> Self {
        Self(Settings::new(radius))
    }

    /// Sets the states that nature may pick. The default is [`Support::Nominal`].
    pub fn with_support(self, support: Support) -> Self {
        Self(Settings { support, ..self.0 })
    }
}

impl<T: Real> UncertaintySet<T> for Contamination<T> {
    #[inline]
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        let radius = self.0.radius(row);
        entrywise::fill(worst, [row.nominal()], |[p]| (T::one() - radius) * p);
        let mean = row.expectation(worst);
        worst[row.lowest_entry()] += radius;
        mean
    }

    fn support(&self) -> Support {
        self.0.support
    }

    fn lowest_listed(&self, _: usize) -> usize {
        1
    }

    fn excess(&self, row: &Row<T>, probabilities: &[T]) -> Option<T> {
        let kept = T::one() - self.0.radius(row);
        probabilities
            .iter()
            .zip(row.nominal())
            .map(|(&p, &nominal)| kept * nominal - p)
            .reduce(T::max)
    }

    fn contains_nominal(&self) -> bool {
        true
    }

    #[inline]
    fn sampled_loss(&self, step: &Experience<T>) -> Result<T> {
        if self.0.support != Support::All {
            return Err(unlearnable(
                "on the nominal support nature picks the worst successor, which one sample does not show",
            ));
        }
        let (at, above_least) = (step.context(), step.next_value() - step.least_value());
        Ok(at.discount() * self.0.radius.at(at.state(), step.action()) * above_least)
    }

    fn contamination_radius(&self, _: Sealed) -> Option<T> {
        self.0.radius.constant()
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        self.0.check_probabilities(model)
    }
}
