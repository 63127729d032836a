//! The ℓp ball for 1 < p < ∞.
//!
//! Drop the rule that the change δ sums to 0, and pay θ for each unit of mass added. Then
//! δ ∝ ±|θ − value|^(q−1), cut off where an entry is emptied. A search finds the θ with no net change.

use super::price::{Goal, Response, search};
use crate::math::Norm;
use crate::math::scratch::with_scratch;
use crate::math::simplex::inner;
use crate::real::{Real, count};
use crate::regularizer::Backup;
use crate::uncertainty::Row;

pub(in crate::uncertainty) fn worst_case<T: Real>(
    row: &Row<T>,
    norm: Norm,
    radius: T,
    worst: &mut [T],
) -> Backup<T> {
    let nominal = row.nominal();
    if radius == T::zero() || row.span() == T::zero() {
        worst.copy_from_slice(nominal);
        return row.expectation(worst);
    }
    if can_empty(row, norm, radius, worst) {
        return Backup::exact(T::zero());
    }
    // In the search's terms, the mean is the mass removed and the cost is the change in value.
    let response = with_scratch(worst.len(), |shares: &mut [f64]| {
        search(
            Goal::Mean(T::zero()),
            row.memo(),
            row.tolerance() / row.span(),
            worst,
            |price, change| {
                if price.is_finite() {
                    return at_level(row, norm, radius.as_f64(), price, shares, change);
                }
                change.fill(T::zero());
                change[row.lowest()] = radius;
                Response { price, mean: -radius, ..Response::default() }
            },
        )
    });
    row.remember(response.price);
    let mean = row.expectation(nominal).value() + response.cost;
    worst.iter_mut().zip(nominal).for_each(|(p, &was)| *p = (was + *p).max(T::zero()));
    Backup::within(mean, response.slack.min(mean))
}

/// Whether all the mass can go to the lowest states. If so, writes that choice.
fn can_empty<T: Real>(row: &Row<T>, norm: Norm, radius: T, worst: &mut [T]) -> bool {
    let entries = || row.nominal().iter().zip(row.values());
    let others = row.unlisted().map_or(T::zero(), |states| states.moments_up_to(T::zero())[0]);
    let ties = others + count(entries().filter(|(_, value)| **value == T::zero()).count());
    let moved: T = entries().filter(|(_, value)| **value > T::zero()).map(|(&p, _)| p).sum();
    let used = |change: T| (change / radius).powf(T::of(norm.exponent()));
    let emptied = entries().filter(|(_, value)| **value > T::zero());
    if emptied.clone().any(|(&p, _)| p > radius)
        || emptied.map(|(&p, _)| used(p)).sum::<T>() + ties * used(moved / ties) > T::one()
    {
        return false;
    }
    for (worst, (&p, &value)) in worst.iter_mut().zip(entries()) {
        *worst = if value > T::zero() { T::zero() } else { p + moved / ties };
    }
    true
}

/// Writes the change that minimizes ⟨δ, values − `level`⟩.
fn at_level<T: Real>(
    row: &Row<T>,
    norm: Norm,
    radius: f64,
    level: T,
    shares: &mut [f64],
    change: &mut [T],
) -> Response<T> {
    let (nominal, values, p) = (row.nominal(), row.values(), norm.exponent());
    let power = (p - 1.0).recip();
    let distance = |value: T| (level - value).as_f64();
    // An emptied entry is marked by NaN.
    shares.fill(0.0);
    let (mut left, mut unit, mut scale, mut outside) = (1.0f64, f64::NAN, 0.0, [0.0; 3]);
    for _ in 0..2 * values.len() + 2 {
        let open = || values.iter().zip(&*shares).filter(|(_, share)| !share.is_nan());
        let weight = outside[1] + open().map(|(&v, s)| s * distance(v) / unit).sum::<f64>();
        // Powers are taken of distances in units of the largest, and again if the rest vanish.
        if weight.is_nan() || weight < 1e-3 {
            unit = open().map(|(&value, _)| distance(value).abs()).fold(0.0, f64::max);
            if unit == 0.0 {
                break;
            }
            let share = |value: T| {
                let distance = distance(value);
                (distance.abs() / unit).powf(power).copysign(distance)
            };
            let entries = shares.iter_mut().zip(values).filter(|(share, _)| !share.is_nan());
            entries.for_each(|(entry, &value)| *entry = share(value));
            let terms = |value: T| {
                let (share, distance) = (share(value), distance(value) / unit);
                [share, share * distance, if distance > 0.0 { share / distance } else { 0.0 }]
                    .map(T::of)
            };
            let sums = row.unlisted().map(|states| states.sum_up_to(level, terms));
            outside = sums.map_or([0.0; 3], |sums| sums.map(T::as_f64));
            continue;
        }
        scale = radius * (left.max(0.0) / weight).powf(p.recip());
        let before = shares.iter().filter(|share| share.is_nan()).count();
        for (share, had) in shares.iter_mut().zip(nominal.iter().map(|p| p.as_f64())) {
            if scale * *share < -had {
                (*share, left) = (f64::NAN, left - (had / radius).powf(p));
            }
        }
        if shares.iter().filter(|share| share.is_nan()).count() == before {
            break;
        }
        scale = 0.0;
    }
    let [mut added, mut weight, mut slope] = outside;
    let mut removed = T::zero();
    for ((change, &share), (&had, &value)) in
        change.iter_mut().zip(&*shares).zip(nominal.iter().zip(values))
    {
        *change = if share.is_nan() { -had } else { T::of(scale * share) };
        removed -= *change;
        if !share.is_nan() && share != 0.0 {
            let distance = distance(value) / unit;
            (added, weight, slope) =
                (added + share, weight + share * distance, slope + share / distance);
        }
    }
    let outside_value = scale * (outside[0] * level.as_f64() - outside[1] * unit);
    let (mean, cost) = match outside[0] > 0.0 {
        true => (removed - T::of(scale * outside[0]), inner(change, values) + T::of(outside_value)),
        false => (removed, inner(change, values)),
    };
    Response {
        price: level,
        mean,
        cost,
        fall: T::of(power * scale / unit * (slope - added * added / weight)),
        slack: count::<T>(values.len() + 16) * T::epsilon() * row.span(),
    }
}
