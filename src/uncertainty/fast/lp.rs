//! The ℓp ball for 1 < p < ∞, by Lagrangian duality.
//!
//! Give the constraint that the change δ sums to 0 a multiplier θ. Then δ ∝ ±|θ − value|^(q−1),
//! where q is the dual exponent, except that no probability goes below 0. A search finds the θ at
//! which δ does sum to 0.

use super::multiplier_search::{Response, Target, search};
use crate::math::Norm;
use crate::math::scratch::with_scratch;
use crate::math::simplex::inner;
use crate::real::{Real, count};
use crate::regularizer::Backup;
use crate::uncertainty::row::Row;

pub(in crate::uncertainty) fn worst_case<T: Real>(
    row: &Row<T>,
    norm: Norm,
    radius: T,
    worst: &mut [T],
) -> Backup<T> {
    let nominal = row.nominal();
    if radius == T::zero() || row.max_abs_value() == T::zero() {
        worst.copy_from_slice(nominal);
        return row.expectation(worst);
    }
    if move_all_to_lowest(row, norm, radius, worst) {
        return Backup::exact(T::zero());
    }
    // The search minimizes a cost at a given mean. Here its mean is the net probability removed,
    // which must be 0, and its cost is the change in the row's value.
    let response = with_scratch(worst.len(), |directions: &mut [f64]| {
        search(
            Target::Mean(T::zero()),
            row.memo(),
            row.tolerance() / row.max_abs_value(),
            worst,
            |multiplier, change| {
                if multiplier.is_finite() {
                    return minimize_lagrangian(
                        row,
                        norm,
                        radius.as_f64(),
                        multiplier,
                        directions,
                        change,
                    );
                }
                change.fill(T::zero());
                change[row.lowest_entry()] = radius;
                Response { multiplier, mean: -radius, ..Response::default() }
            },
        )
    });
    row.remember(response.multiplier);
    let mean = row.expectation(nominal).value() + response.cost;
    worst.iter_mut().zip(nominal).for_each(|(p, &nominal_p)| *p = (nominal_p + *p).max(T::zero()));
    Backup::within(mean, response.lagrangian_gap.min(mean))
}

/// If the radius allows all probability to move to the lowest-valued states, writes that choice and
/// returns `true`.
fn move_all_to_lowest<T: Real>(row: &Row<T>, norm: Norm, radius: T, worst: &mut [T]) -> bool {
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

/// Writes the change δ within the ball that minimizes ⟨δ, values − `theta`⟩.
fn minimize_lagrangian<T: Real>(
    row: &Row<T>,
    norm: Norm,
    radius: f64,
    theta: T,
    directions: &mut [f64],
    change: &mut [T],
) -> Response<T> {
    let (nominal, values, p) = (row.nominal(), row.values(), norm.exponent());
    let power = (p - 1.0).recip();
    let distance = |value: T| (theta - value).as_f64();
    // An entry whose probability has reached 0 is marked by NaN.
    directions.fill(0.0);
    let (mut budget_left, mut unit, mut scale, mut others) = (1.0f64, f64::NAN, 0.0, [0.0; 3]);
    for _ in 0..2 * values.len() + 2 {
        let free = || values.iter().zip(&*directions).filter(|(_, direction)| !direction.is_nan());
        let weight = others[1] + free().map(|(&v, s)| s * distance(v) / unit).sum::<f64>();
        // Distances are divided by the largest before their powers are taken, so that none
        // overflows. If only tiny powers remain among the free entries, the distances are scaled
        // again.
        if weight.is_nan() || weight < 1e-3 {
            unit = free().map(|(&value, _)| distance(value).abs()).fold(0.0, f64::max);
            if unit == 0.0 {
                break;
            }
            let direction = |value: T| {
                let distance = distance(value);
                (distance.abs() / unit).powf(power).copysign(distance)
            };
            let entries =
                directions.iter_mut().zip(values).filter(|(direction, _)| !direction.is_nan());
            entries.for_each(|(entry, &value)| *entry = direction(value));
            let terms = |value: T| {
                let (direction, distance) = (direction(value), distance(value) / unit);
                [
                    direction,
                    direction * distance,
                    if distance > 0.0 { direction / distance } else { 0.0 },
                ]
                .map(T::of)
            };
            let sums = row.unlisted().map(|states| states.sum_up_to(theta, terms));
            others = sums.map_or([0.0; 3], |sums| sums.map(T::as_f64));
            continue;
        }
        scale = radius * (budget_left.max(0.0) / weight).powf(p.recip());
        let before = directions.iter().filter(|direction| direction.is_nan()).count();
        for (direction, nominal_p) in directions.iter_mut().zip(nominal.iter().map(|p| p.as_f64()))
        {
            if scale * *direction < -nominal_p {
                (*direction, budget_left) = (f64::NAN, budget_left - (nominal_p / radius).powf(p));
            }
        }
        if directions.iter().filter(|direction| direction.is_nan()).count() == before {
            break;
        }
        scale = 0.0;
    }
    let [mut added, mut weight, mut slope] = others;
    let mut removed = T::zero();
    for ((change, &direction), (&nominal_p, &value)) in
        change.iter_mut().zip(&*directions).zip(nominal.iter().zip(values))
    {
        *change = if direction.is_nan() { -nominal_p } else { T::of(scale * direction) };
        removed -= *change;
        if !direction.is_nan() && direction != 0.0 {
            let distance = distance(value) / unit;
            (added, weight, slope) =
                (added + direction, weight + direction * distance, slope + direction / distance);
        }
    }
    let unlisted_value = scale * (others[0] * theta.as_f64() - others[1] * unit);
    let (mean, cost) = match others[0] > 0.0 {
        true => (removed - T::of(scale * others[0]), inner(change, values) + T::of(unlisted_value)),
        false => (removed, inner(change, values)),
    };
    Response {
        multiplier: theta,
        mean,
        cost,
        descent_rate: T::of(power * scale / unit * (slope - added * added / weight)),
        lagrangian_gap: count::<T>(values.len() + 16) * T::epsilon() * row.max_abs_value(),
        least_mean: T::zero(),
    }
}
