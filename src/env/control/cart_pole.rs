//! Balancing a pole on a cart (Barto, Sutton and Anderson, 1983).

use super::{Constant, defaults, named, near_zero, set};
use crate::env::{Environment, Observable, Step};
use crate::error::{Result, non_negative, positive};
use crate::math::Random;

const CONSTANTS: [Constant; 6] = [
    Constant("gravity", 9.8, non_negative),
    Constant("masscart", 1.0, positive),
    Constant("masspole", 0.1, non_negative),
    Constant("length", 0.5, positive),
    Constant("force_mag", 10.0, non_negative),
    Constant("tau", 0.02, positive),
];
const TRACK_END: f64 = 2.4;
const FALLEN: f64 = 12f64.to_radians();

/// Push a cart left (0) or right (1) to keep a pole upright, as in Gymnasium's `CartPole-v1`.
///
/// The state is the cart's position and speed, and the pole's angle and angular speed. Each step
/// pays 1, until the pole leans by 12°, the cart is 2.4 from the middle, or 500 steps have passed.
///
/// The parameters are `gravity`, `masscart`, `masspole`, `length` (half the pole's), `force_mag` and
/// `tau` (a step, in seconds).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CartPole([f64; 6]);

impl CartPole {
    /// With Gymnasium's physics.
    pub fn new() -> Self {
        Self(defaults(&CONSTANTS))
    }
}

impl Default for CartPole {
    fn default() -> Self {
        Self::new()
    }
}

impl Environment for CartPole {
    type State = [f64; 4];

    fn actions(&self) -> usize {
        2
    }

    fn start(&self, random: &mut Random) -> [f64; 4] {
        [0.05; 4].map(|reach| near_zero(reach, random))
    }

    fn step(&self, state: &[f64; 4], action: usize, _: &mut Random) -> Step<[f64; 4]> {
        let [gravity, cart_mass, pole_mass, length, force, tick] = self.0;
        let [position, speed, angle, spin] = *state;
        let (mass, (sin, cos)) = (cart_mass + pole_mass, angle.sin_cos());
        let push = if action == 0 { -force } else { force };
        let drive = (push + pole_mass * length * spin * spin * sin) / mass;
        let turning =
            (gravity * sin - cos * drive) / (length * (4.0 / 3.0 - pole_mass * cos * cos / mass));
        let rates = [speed, drive - pole_mass * length * turning * cos / mass, spin, turning];
        let (position, angle) = (position + tick * rates[0], angle + tick * rates[2]);
        let next = [position, speed + tick * rates[1], angle, spin + tick * rates[3]];
        let terminated = position.abs() > TRACK_END || angle.abs() > FALLEN;
        Step { terminated, ..Step::new(next, 1.0) }
    }

    fn time_limit(&self) -> Option<u64> {
        Some(500)
    }

    fn parameters(&self) -> Vec<(&str, f64)> {
        named(&CONSTANTS, &self.0)
    }

    fn set_parameter(&mut self, name: &str, value: f64) -> Result<()> {
        set(&CONSTANTS, &mut self.0, name, value).ok_or_else(|| self.unknown_parameter(name))?
    }
}

impl Observable for CartPole {
    fn features(&self) -> usize {
        4
    }

    fn observe(&self, state: &[f64; 4], features: &mut [f64]) {
        features.copy_from_slice(state);
    }

    fn feature_range(&self, feature: usize) -> Option<(f64, f64)> {
        [TRACK_END, 2.0, FALLEN, 2.0].get(feature).map(|&reach| (-reach, reach))
    }
}
