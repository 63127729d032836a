//! The radius of an uncertainty set, which may vary.

use super::{Layout, Mdp};
use crate::error::{Error, Result, non_negative};
use crate::real::Real;

/// One radius for the whole model, for each state, or for each pair. A number converts into it.
///
/// A radius is finite and at least 0.
///
/// ```
/// # use r2mdp::prelude::*;
/// let model: Mdp = env::maze();
/// let near_the_top = Radius::by_state(&model, |state| if state < 5 { 0.1 } else { 0.0 })?;
/// let r2 = R2::builder(Norm::L2).reward_radius(near_the_top).transition_radius(1e-3).build()?;
/// # Ok::<(), r2mdp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Radius<T = f64>(Table<T>);

#[derive(Clone, Debug, PartialEq)]
enum Table<T> {
    Constant(T),
    ByState(Vec<T>),
    ByPair(Layout, Vec<T>),
}

impl<T: Real> From<T> for Radius<T> {
    fn from(radius: T) -> Self {
        Self(Table::Constant(radius))
    }
}

impl<T: Real> Radius<T> {
    /// `radius(state)`, for all of the state's actions. It is not asked of terminal states.
    pub fn by_state(model: &Mdp<T>, mut radius: impl FnMut(usize) -> T) -> Result<Self> {
        let of_state = |state| if model.is_terminal(state) { T::zero() } else { radius(state) };
        let radii: Vec<T> = (0..model.states()).map(of_state).collect();
        model.check_one_each("radius", &radii, non_negative)?;
        Ok(Self(Table::ByState(radii)))
    }

    /// `radius(state, action)`.
    pub fn by_pair(model: &Mdp<T>, mut radius: impl FnMut(usize, usize) -> T) -> Result<Self> {
        let radii = model.each_pair().map(|(state, action)| {
            let checked = non_negative("radius", radius(state, action));
            checked.map_err(|error| model.blame_pair(error, state, action))
        });
        Ok(Self(Table::ByPair(model.layout().clone(), radii.collect::<Result<_>>()?)))
    }

    /// The radius of a pair. Panics if the radius varies and the pair is out of range.
    #[inline]
    pub fn get(&self, state: usize, action: usize) -> T {
        match &self.0 {
            Table::Constant(radius) => *radius,
            Table::ByState(radii) => radii[state],
            Table::ByPair(layout, radii) => radii[layout.pairs(state)][action],
        }
    }

    /// Like [`get`](Self::get), but NaN if the radius varies and the state has no index.
    #[inline]
    pub(crate) fn at(&self, state: Option<usize>, action: usize) -> T {
        state.map(|state| self.get(state, action)).or(self.constant()).unwrap_or(T::nan())
    }

    /// The radius, if it is the same everywhere.
    #[inline]
    pub(crate) fn constant(&self) -> Option<T> {
        if let Table::Constant(radius) = self.0 { Some(radius) } else { None }
    }

    /// Checks a constant radius, whose conversion from a number cannot fail, and that one which is
    /// `shared` by a state's actions does not vary by pair.
    pub(crate) fn validate(&self, name: &'static str, shared: bool) -> Result<()> {
        match self.0 {
            Table::Constant(radius) => non_negative(name, radius).map(drop),
            Table::ByPair(..) if shared => Err(Error::mismatch(format!(
                "an s-rectangular set has one {name} for a state, not one for each action"
            ))),
            _ => Ok(()),
        }
    }

    /// Checks that the table was made for a model of this shape.
    pub(crate) fn check_fits(&self, model: &Mdp<T>, name: &'static str) -> Result<()> {
        match &self.0 {
            Table::Constant(_) => Ok(()),
            Table::ByState(radii) => model.check_one_each(name, radii, non_negative),
            Table::ByPair(layout, _) => layout.check_fits(model.layout(), name),
        }
    }
}
