//! A proved bound on a concave function of one probability, from its values.

use crate::real::Real;

/// Each probe is this many times further out than the last.
const GROWTH: f64 = 16.0;
const MAX_PROBES: usize = 20;

/// The least probability that is told apart from 0.
pub(super) fn least_probability<T: Real>() -> T {
    T::of(8.0) * T::epsilon()
}

/// A number that the concave `f` does not exceed on [0, 1], if each of its values is within
/// `noise` of the truth. It is tight if `guess` is within `step` of the maximizer, and it is
/// infinite if the values show that `f` is not concave.
///
/// Beyond two points, a concave function lies below the line through them.
pub(super) fn concave_ceiling<T: Real>(f: impl Fn(T) -> T, guess: T, step: T, noise: T) -> T {
    let least = least_probability::<T>();
    let center = guess.max(least).min(T::one() - least);
    let step = step.max(least).min(T::of(0.5) * center.min(T::one() - center));
    let peak = f(center);
    let mut ceiling = peak;
    for (side, room) in [(-T::one(), center), (T::one(), T::one() - center)] {
        let mut distance = step;
        for probe in 0..MAX_PROBES {
            let point = center + side * distance;
            let value = f(point);
            let rise = value - peak + noise + noise;
            if rise.is_nan() {
                return T::infinity();
            }
            if probe == 0 {
                // Extended through the center, this chord covers the first step on the other side.
                ceiling = ceiling.max(peak + (peak - value + noise + noise));
            }
            let next = distance * T::of(GROWTH);
            let last = next >= room || rise <= T::zero();
            let ahead = next.min(room) / distance - T::one();
            ceiling = ceiling.max(value + rise.max(T::zero()) * ahead);
            if last {
                break;
            }
            distance = next;
        }
    }
    let ceiling = ceiling + noise;
    let refuted = [least, T::of(0.5), T::one() - least]
        .into_iter()
        .any(|p| f(p) > ceiling + T::of(1e3) * noise);
    if refuted { T::infinity() } else { ceiling }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ceiling_holds_from_any_guess_and_is_tight_from_a_good_one() {
        type Function = fn(f64) -> f64;
        let functions: [(Function, f64); 5] = [
            (|p| -(p - 0.3).powi(2), 0.3),
            (|p| -(p - 0.6).abs(), 0.6),
            (|p| 2.0 * p, 1.0),
            (|p| -p, 0.0),
            (|p| -p * p.max(1e-300).ln(), (-1f64).exp()),
        ];
        for (f, maximizer) in functions {
            for guess in (0..=20).map(|i| f64::from(i) / 20.0) {
                assert!(concave_ceiling(f, guess, 1e-9, 1e-15) >= f(maximizer));
            }
            assert!(concave_ceiling(f, maximizer, 1e-9, 1e-15) <= f(maximizer) + 2e-9);
        }
    }
}
