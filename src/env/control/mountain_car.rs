//! Rocking a weak car out of a valley (Moore, 1990).

use super::{Constant, defaults, named, near_zero, set};
use crate::env::{Environment, Observable, Step};
use crate::error::{Result, non_negative, positive};
use crate::math::Random;

const CONSTANTS: [Constant; 3] = [
    Constant("force", 0.001, non_negative),
    Constant("gravity", 0.0025, non_negative),
    Constant("max_speed", 0.07, positive),
];
const WALL: f64 = -1.2;
const GOAL: f64 = 0.5;
const ROAD_END: f64 = 0.6;

/// Drive left (0), coast (1) or drive right (2) to reach a hilltop, as in Gymnasium's
/// `MountainCar-v0`.
///
/// The state is the position and the speed. Each step pays −1, until the car is at 0.5 or 200 steps
/// have passed. The parameters are `force`, `gravity` and `max_speed`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MountainCar([f64; 3]);

impl MountainCar {
    /// With Gymnasium's physics.
    pub fn new() -> Self {
        Self(defaults(&CONSTANTS))
    }
}

impl Default for MountainCar {
    fn default() -> Self {
        Self::new()
    }
}

impl Environment for MountainCar {
    type State = [f64; 2];

    fn actions(&self) -> usize {
        3
    }

    fn start(&self, random: &mut Random) -> [f64; 2] {
        [near_zero(0.1, random) - 0.5, 0.0]
    }

    fn step(&self, &[position, speed]: &[f64; 2], action: usize, _: &mut Random) -> Step<[f64; 2]> {
        let [force, gravity, top_speed] = self.0;
        let pull = (action as f64 - 1.0) * force - gravity * (3.0 * position).cos();
        let speed = (speed + pull).clamp(-top_speed, top_speed);
        let position = (position + speed).clamp(WALL, ROAD_END);
        let speed = if position == WALL { speed.max(0.0) } else { speed };
        Step { terminated: position >= GOAL && speed >= 0.0, ..Step::new([position, speed], -1.0) }
    }

    fn time_limit(&self) -> Option<u64> {
        Some(200)
    }

    fn parameters(&self) -> Vec<(&str, f64)> {
        named(&CONSTANTS, &self.0)
    }

    fn set_parameter(&mut self, name: &str, value: f64) -> Result<()> {
        set(&CONSTANTS, &mut self.0, name, value).ok_or_else(|| self.unknown_parameter(name))?
    }
}

impl Observable for MountainCar {
    fn features(&self) -> usize {
        2
    }

    fn observe(&self, state: &[f64; 2], features: &mut [f64]) {
        features.copy_from_slice(state);
    }

    fn feature_range(&self, feature: usize) -> Option<(f64, f64)> {
        let [.., top_speed] = self.0;
        [(WALL, ROAD_END), (-top_speed, top_speed)].get(feature).copied()
    }
}
