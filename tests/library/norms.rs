//! Norms and value terms against their definitions.

use approx::assert_relative_eq;
use r2mdp::prelude::*;

use crate::naive;
use crate::random::{self, for_all, pick};

#[test]
fn norms_and_value_terms_match_their_definitions() {
    for_all(300, |rng| {
        let (norm, len) = (random::norm(rng).dual(), pick(rng, &[1, 2, 3, 8, 17, 100, 1100]));
        let x = random::numbers(rng, len, 3.0);
        let shifted =
            |by: f64| naive::norm(&x.iter().map(|x| x - by).collect::<Vec<_>>(), norm.exponent());
        assert_relative_eq!(ValueNorm::plain(norm).of(&x), shifted(0.0), max_relative = 1e-12);
        let least = -naive::maximum(-3.0, 3.0, &|center| -shifted(center));
        assert_relative_eq!(
            ValueNorm::centered(norm).of(&x),
            least,
            max_relative = 1e-11,
            epsilon = 1e-12
        );
    });
}

#[test]
fn norms_neither_overflow_nor_underflow() {
    for p in [1.0, 2.0, 3.0, 500.0, f64::INFINITY] {
        let norm = Norm::lp(p).unwrap();
        for scale in [1e-300, 1e-160, 1e160, 1e300] {
            assert_relative_eq!(
                norm.of(&[scale, -scale]) / scale,
                2f64.powf(1.0 / p),
                max_relative = 1e-14
            );
        }
        assert_relative_eq!(
            norm.of(&[1e30f32, 1e30]) / 1e30,
            2f32.powf(1.0 / p as f32),
            max_relative = 1e-6
        );
    }
}
