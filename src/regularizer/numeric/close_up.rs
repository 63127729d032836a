//! A tighter ceiling, from a small simplex around the best point.
//!
//! Rounding tilts a cut, and the tilt costs in proportion to the distance that the cut must cover.
//! So the search is repeated on the policies y ≥ floor, for a floor just below the best point. If
//! that point beats all of each face y(a) = floor(a) > 0, concavity rules out whatever is beyond.

use super::objective::Objective;
use super::{Bracket, search, slopes};
use crate::math::scratch::with_scratch;
use crate::math::simplex::{inner, max};
use crate::real::Real;

/// Each face takes a search of its own.
const MOST_FACES: usize = 16;
/// A wider simplex gains too little.
const WIDEST: f64 = 0.25;

/// A narrower bracket than `found`, if one can be proved.
pub(super) fn narrow<T: Real>(whole: &Objective<T>, found: &Bracket) -> Option<Bracket> {
    let (gap, actions) = (found.ceiling - found.value, found.point.len());
    // A face at this distance lies lower by about its square, which must exceed the face's own gap.
    let least = (4.0 * gap * (actions as f64).sqrt() / whole.variation).powf(2.0 / 3.0);
    [1.0, 4.0, 16.0, 64.0].into_iter().find_map(|factor| {
        let floor: Vec<f64> = found.point.iter().map(|p| (p - factor * least).max(0.0)).collect();
        let faces = || (0..actions).filter(|&action| floor[action] > 0.0);
        let width = 1.0 - floor.iter().sum::<f64>();
        if !(width > 0.0 && width <= WIDEST) || faces().count() > MOST_FACES {
            return None;
        }
        let above = |fixed| search_above(whole, &floor, width, fixed);
        let inside = above(None)?;
        let enclosed = faces().all(|face| {
            above(Some(face))
                .is_some_and(|face| face.ceiling + whole.noise(face.ceiling) < inside.value)
        });
        enclosed.then_some(inside)
    })
}

/// Searches the policies that share `width` above the `floor` among all actions but a `fixed` one.
fn search_above<T: Real>(
    whole: &Objective<T>,
    floor: &[f64],
    width: f64,
    fixed: Option<usize>,
) -> Option<Bracket> {
    let free: Vec<usize> = (0..floor.len()).filter(|&action| Some(action) != fixed).collect();
    let place = |shares: &dyn Fn(usize) -> f64, point: &mut [f64]| {
        point.copy_from_slice(floor);
        free.iter().enumerate().for_each(|(i, &action)| point[action] += width * shares(i));
    };
    let mut point = floor.to_vec();
    if free.len() == 1 {
        place(&|_| 1.0, &mut point);
        let value = whole.value(&point);
        return Some(Bracket { point, value, ceiling: value + whole.noise(value) });
    }
    // Steps are sized by how much the penalty varies, so its linear part goes to the gains.
    let mut tilt = floor.to_vec();
    place(&|_| 1.0 / free.len() as f64, &mut point);
    slopes(&|point| whole.penalty(point), &point, &mut tilt);
    let tilt: Vec<f64> = free.iter().map(|&action| width * tilt[action]).collect();
    let penalty = |shares: &[T]| {
        with_scratch(floor.len(), |point: &mut [f64]| {
            place(&|i| shares[i].as_f64(), point);
            let linear: f64 =
                shares.iter().zip(&tilt).map(|(share, tilt)| share.as_f64() * tilt).sum();
            T::of(whole.penalty(point) - linear)
        })
    };
    let gains: Vec<T> = free
        .iter()
        .zip(&tilt)
        .map(|(&action, tilt)| T::of(width * whole.gains[action] - tilt))
        .collect();
    let (best, base) = (max(&gains).as_f64(), inner(floor, &whole.gains));
    let part = Objective::new(&penalty, &gains, best)?.within(whole, width, base);
    let Bracket { point: shares, value, ceiling } = search(&part);
    place(&|i| shares[i], &mut point);
    let (value, ceiling) = (base + best + value, base + best + ceiling + part.noise(base));
    ceiling.is_finite().then_some(Bracket { point, value, ceiling })
}
