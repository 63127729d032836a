//! The weights of a weighted norm ball.

use super::{Row, Support};
use crate::error::{Error, Result, positive};
use crate::math::scratch::with_scratch;
use crate::model::Mdp;
use crate::real::Real;

/// What nature pays to change each probability, for [`Ball::with_weights`](super::Ball::with_weights).
///
/// A weight is finite and above 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Weights<T: Real = f64> {
    weights: Vec<T>,
    /// The model whose transitions they follow, unless they follow its states.
    by_transition: Option<Mdp<T>>,
}

impl<T: Real> Weights<T> {
    /// `weight(next_state)`, for every transition into that state.
    pub fn by_next_state(model: &Mdp<T>, weight: impl FnMut(usize) -> T) -> Result<Self> {
        let weights: Vec<T> = (0..model.states()).map(weight).collect();
        model.check_one_each("weight", &weights, positive)?;
        Ok(Self { weights, by_transition: None })
    }

    /// `weight(state, action, next_state)`, for a ball on the nominal support.
    pub fn by_transition(
        model: &Mdp<T>,
        mut weight: impl FnMut(usize, usize, usize) -> T,
    ) -> Result<Self> {
        let weights = model.each_transition().map(|(state, action, next)| {
            let checked = positive("weight", weight(state, action, next));
            checked.map_err(|error| model.blame_transition(error, state, action, next))
        });
        Ok(Self { weights: weights.collect::<Result<_>>()?, by_transition: Some(model.clone()) })
    }

    /// Runs `work` on the weight of each of a row's entries.
    #[inline]
    pub(super) fn with_row<R>(&self, row: &Row<T>, work: impl FnOnce(&[T]) -> R) -> R {
        if self.by_transition.is_some() {
            return work(&self.weights[row.transitions()]);
        }
        with_scratch(row.values().len(), |own: &mut [T]| {
            (0..own.len()).for_each(|entry| own[entry] = self.weights[row.next_state(entry)]);
            work(own)
        })
    }

    pub(super) fn check(&self, model: &Mdp<T>, support: Support) -> Result<()> {
        match &self.by_transition {
            None => model.check_one_each("weight", &self.weights, positive),
            Some(_) if support == Support::All => Err(Error::mismatch(
                "weights by transition do not cover all states: give one for each next state",
            )),
            Some(own) => model.check_same(own, "weights"),
        }
    }
}
