//! Bracketing root searches for use inside sweeps.
//!
//! argmin's `BrentRoot` allocates and hides its bracket. Callers here need both ends, to
//! interpolate across a jump.

use crate::real::Real;

const MAX_ITERATIONS: usize = 300;

/// An argument and the function's value there.
pub(crate) type Point<T> = (T, T);

/// Finds a root of the non-decreasing `f`, given `f(low) ≤ 0 ≤ f(high)`.
///
/// The method is regula falsi with the Anderson–Björck modification. It bisects after any two steps
/// that halve neither the bracket nor `|f|`.
///
/// It stops once the bracket is narrower than `x_tolerance` or cannot be split, or once `|f|` is
/// within `f_tolerance`. It returns the end of the bracket with the smaller `|f|`.
pub(crate) fn find_root<T: Real>(
    mut low: Point<T>,
    mut high: Point<T>,
    x_tolerance: T,
    f_tolerance: T,
    mut f: impl FnMut(T) -> T,
) -> T {
    let half = T::of(0.5);
    let (mut low_weight, mut high_weight) = (low.1, high.1);
    let mut two_steps_ago = [(T::infinity(), T::infinity()); 2];
    let mut moved_low = None;
    for step in 0..MAX_ITERATIONS {
        let (width, residual) = (high.0 - low.0, high.1.min(-low.1));
        if residual <= f_tolerance || width <= x_tolerance {
            break;
        }
        let secant = low.0 - low_weight / (high_weight - low_weight) * width;
        let mut x = secant.max(low.0 + half * x_tolerance).min(high.0 - half * x_tolerance);
        let earlier = std::mem::replace(&mut two_steps_ago[step % 2], (width, residual));
        let slow = width > half * earlier.0 && residual > half * earlier.1;
        if slow || secant.is_nan() || x <= low.0 || x >= high.0 {
            x = low.0 + half * width;
        }
        if x <= low.0 || x >= high.0 {
            break;
        }
        let y = f(x);
        let below = y < T::zero();
        let (end, weight, other_weight) = if below {
            (&mut low, &mut low_weight, &mut high_weight)
        } else {
            (&mut high, &mut high_weight, &mut low_weight)
        };
        if moved_low == Some(below) {
            let progress = T::one() - y / end.1;
            *other_weight *= if progress > T::zero() { progress } else { half };
        }
        (*end, *weight, moved_low) = ((x, y), y, Some(below));
    }
    if -low.1 <= high.1 { low.0 } else { high.0 }
}

/// Finds a root of the non-decreasing `f` within `limits`, or else the limit nearest to one. `f` returns
/// its value and its slope, and its last call is at the result.
///
/// The method is Newton's from `guess`. It bisects where a step would leave the bracket.
pub(crate) fn newton_root<T: Real>(
    guess: T,
    limits: [T; 2],
    f_tolerance: T,
    mut f: impl FnMut(T) -> (T, T),
) -> T {
    let ([mut low, mut high], mut is_tried) = (limits, [false; 2]);
    let mut x = guess.max(low).min(high);
    for step in 0..MAX_ITERATIONS {
        let (y, slope) = f(x);
        let side = usize::from(y > T::zero());
        (*[&mut low, &mut high][side], is_tried[side]) = (x, true);
        let next = match x - y / slope {
            next if (next - x).abs() <= T::of(4.0) * T::epsilon() * x.abs() => break,
            next if low < next && next < high => next,
            // The root may be beyond the limit, but seldom is.
            _ if !is_tried[1 - side] && step >= 4 => limits[1 - side],
            _ => T::of(0.5) * (low + high),
        };
        if y.abs() <= f_tolerance || y.is_nan() || next == x || step + 1 == MAX_ITERATIONS {
            break;
        }
        x = next;
    }
    x
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_smooth_root_takes_few_steps() {
        let mut calls = 0;
        let root = find_root((0.0, -2.0), (2.0, 6.0), 0.0, 1e-15, |x: f64| {
            calls += 1;
            x.powi(3) - 2.0
        });
        assert!((root - 2f64.cbrt()).abs() < 1e-15);
        assert!(calls <= 12, "{calls} calls");
    }

    #[test]
    fn newtons_method_keeps_to_its_limits_where_plain_steps_diverge() {
        let arctan = |x: f64| ((x - 1.0).atan(), (1.0 + (x - 1.0).powi(2)).recip());
        assert!((newton_root(9.0, [-50.0, 50.0], 1e-14, arctan) - 1.0).abs() <= 1e-14);
        assert_eq!(newton_root(9.0, [3.0, 50.0], 1e-14, arctan), 3.0);
    }

    #[test]
    fn a_lopsided_jump_is_located() {
        let step = |x: f64| if x < 0.3 { -1e-9 } else { 1e9 };
        let root = find_root((0.0, -1e-9), (1.0, 1e9), 1e-12, 0.0, step);
        assert!((root - 0.3).abs() <= 1e-12);
    }
}
