//! Bounds on each transition probability.

use super::fast::bounds;
use super::interface::UncertaintySet;
use super::row::Row;
use crate::error::{Error, Result, require};
use crate::math::simplex::{SUM_TOLERANCE, accurate_sum};
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::Backup;
use crate::sealed::Sealed;

/// The distributions in which each transition probability lies between its own lower and upper
/// bound. This is also known as an interval MDP. Nature leads only to the nominal successors.
///
/// ```
/// # use r2mdp::prelude::*;
/// let coin = Mdp::builder(3).transition(0, 0, 1, 0.5, 1.0).transition(0, 0, 2, 0.5, 0.0).build()?;
/// let set = Intervals::new(&coin, |_state, _action, _next_state| (0.3, 0.6))?;
/// assert!((solve(&Robust::new(&coin, 0.9, set)?)?.values()[0] - 0.4f64).abs() < 1e-6);
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Intervals<T: Real = f64> {
    model: Mdp<T>,
    lower: Vec<T>,
    upper: Vec<T>,
    contains_nominal: bool,
}

impl<T: Real> Intervals<T> {
    /// The set with the `(lower, upper)` that `bounds(state, action, next_state)` gives for each of
    /// the model's transitions. The bounds need not contain the model's own probabilities.
    ///
    /// Fails unless 0 ≤ lower ≤ upper ≤ 1, and each action's lower bounds sum to at most 1 and its
    /// upper bounds to at least 1. Bounds whose sum misses 1 by at most 10⁻⁶ are rescaled.
    pub fn new(
        model: &Mdp<T>,
        mut bounds: impl FnMut(usize, usize, usize) -> (T, T),
    ) -> Result<Self> {
        let (mut lower, mut upper, mut contains_nominal) = (Vec::new(), Vec::new(), true);
        for (state, action) in model.each_pair() {
            let start = lower.len();
            for next in model.successors(state, action).map(|step| step.next_state) {
                let (low, high) = bounds(state, action, next);
                Self::check_bounds(low, high)
                    .map_err(|error| model.blame_transition(error, state, action, next))?;
                lower.push(low);
                upper.push(high);
            }
            let (lower, upper) = (&mut lower[start..], &mut upper[start..]);
            Self::check_sums(lower, upper)
                .map_err(|error| model.blame_pair(error, state, action))?;
            let slack = T::one() + T::of(8.0) * T::epsilon();
            let mut entries = model.successors(state, action).zip(lower.iter().zip(&*upper));
            contains_nominal &= entries.all(|(step, (&lower, &upper))| {
                lower <= step.probability * slack && step.probability <= upper * slack
            });
        }
        Ok(Self { model: model.clone(), lower, upper, contains_nominal })
    }

    pub(crate) fn check_bounds(lower: T, upper: T) -> Result<()> {
        require(lower >= T::zero() && lower <= T::one(), "lower bound", lower, "from 0 to 1")?;
        let in_range = upper >= lower && upper <= T::one();
        require(in_range, "upper bound", upper, "from the lower bound to 1").map(drop)
    }

    /// Checks that a row's bounds allow a distribution, and rescales them if they only just do.
    /// Returns the fraction t for which lower + t·(upper − lower) sums to 1.
    pub(crate) fn check_sums(lower: &mut [T], upper: &mut [T]) -> Result<T> {
        let [lower_sum, upper_sum] =
            [&*lower, &*upper].map(|row| accurate_sum(row.iter().map(|p| p.as_f64())));
        if lower_sum > 1.0 + SUM_TOLERANCE {
            return Err(Error::empty_set("the lower bounds sum to", lower_sum, "more than 1"));
        } else if upper_sum < 1.0 - SUM_TOLERANCE {
            return Err(Error::empty_set("the upper bounds sum to", upper_sum, "less than 1"));
        } else if lower_sum < 1.0 && upper_sum > 1.0 {
            return Ok(T::of((1.0 - lower_sum) / (upper_sum - lower_sum)));
        }
        let (only, other, sum) =
            if lower_sum >= 1.0 { (lower, upper, lower_sum) } else { (upper, lower, upper_sum) };
        only.iter_mut().for_each(|p| *p = T::of(p.as_f64() / sum));
        other.copy_from_slice(only);
        Ok(T::zero())
    }

    /// The bounds of one of the model's transitions, by its index among all of them.
    pub(crate) fn bounds(&self, transition: usize) -> [T; 2] {
        [self.lower[transition], self.upper[transition]]
    }

    /// The lower and the upper bounds of a row.
    #[inline]
    pub(super) fn of(&self, row: &Row<T>) -> [&[T]; 2] {
        [&self.lower[row.transitions()], &self.upper[row.transitions()]]
    }
}

#[cfg(feature = "serde")]
crate::serialization::store_fields! {
    Intervals<T> { model: Mdp<T>, lower: Vec<T>, upper: Vec<T>, contains_nominal: bool }
    where |it| {
        let mut bounds = it.lower.iter().copied().zip(it.upper.iter().copied());
        [it.lower.len(), it.upper.len()] == [it.model.transitions(); 2]
            && Intervals::new(&it.model, |_, _, _| bounds.next().unwrap_or((T::nan(), T::nan())))
                .is_ok_and(|anew| anew.contains_nominal == it.contains_nominal)
    }
}

impl<T: Real> UncertaintySet<T> for Intervals<T> {
    #[inline]
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        bounds::worst_case(row, self.of(row), |[low, _]| low, |[low, high]| high - low, worst)
    }

    fn excess(&self, row: &Row<T>, probabilities: &[T]) -> Option<T> {
        let [lower, upper] = self.of(row);
        probabilities
            .iter()
            .enumerate()
            .map(|(i, &p)| (lower[i] - p).max(p - upper[i]))
            .reduce(T::max)
    }

    fn contains_nominal(&self) -> bool {
        self.contains_nominal
    }

    fn is_probability_intended(&self, row: &Row<T>, entry: usize, _: Sealed) -> bool {
        self.of(row)[0][entry] > T::zero()
    }

    fn is_tied_to_model(&self) -> bool {
        true
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        model.check_same(&self.model, "intervals")
    }
}
