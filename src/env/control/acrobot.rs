//! Swinging up a double pendulum (Sutton, 1996).

use std::array::from_fn;
use std::f64::consts::{PI, TAU};

use super::{Constant, defaults, named, near_zero, set};
use crate::env::{Environment, Observable, Step};
use crate::error::{Result, non_negative, positive};
use crate::math::Random;

const CONSTANTS: [Constant; 11] = [
    Constant("link_com_pos_1", 0.5, non_negative),
    Constant("link_com_pos_2", 0.5, non_negative),
    Constant("link_mass_1", 1.0, non_negative),
    Constant("link_mass_2", 1.0, non_negative),
    Constant("link_length_1", 1.0, positive),
    Constant("link_moi", 1.0, positive),
    Constant("gravity", 9.8, non_negative),
    Constant("torque", 1.0, non_negative),
    Constant("dt", 0.2, positive),
    Constant("max_vel_1", 4.0 * PI, positive),
    Constant("max_vel_2", 9.0 * PI, positive),
];

/// Turn the elbow of a hanging two-link arm back (0), not at all (1) or forward (2) to raise its tip,
/// as in Gymnasium's `Acrobot-v1`.
///
/// The state is the two joints' angles, and then their speeds. An observation has the cosine and sine
/// of each angle in its place. Each step pays −1, until the one that lifts the tip a link's length
/// above the shoulder, which pays 0, or until 500 steps have passed.
///
/// The parameters are `link_com_pos_1`, `link_com_pos_2` (the centres of mass), `link_mass_1`,
/// `link_mass_2`, `link_length_1`, `link_moi` (each link's moment of inertia), `gravity`, `torque`,
/// `dt`, `max_vel_1` and `max_vel_2`. The second link's length enters no equation.
///
/// Like Gymnasium's, it takes one Runge–Kutta step for each action. Far from the defaults, as with a
/// mass of 50 or a `dt` of 1.4, that is unstable, and throws the tip up whatever the agent does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Acrobot([f64; 11]);

impl Acrobot {
    /// With Gymnasium's physics.
    pub fn new() -> Self {
        Self(defaults(&CONSTANTS))
    }

    /// With the paper's physics, in which both centres of mass are at 1 and not at 0.5.
    pub fn paper() -> Self {
        let mut acrobot = Self::new();
        acrobot.0[..2].fill(1.0);
        acrobot
    }

    /// The state's derivative in time, by the equations of Sutton and Barto's book.
    fn rates(&self, [shoulder, elbow, swing, bend]: [f64; 4], torque: f64) -> [f64; 4] {
        let [centre_1, centre_2, mass_1, mass_2, length, inertia, gravity, ..] = self.0;
        let (coupling, (sin, cos)) = (mass_2 * length * centre_2, elbow.sin_cos());
        let forearm = mass_2 * centre_2 * centre_2 + inertia;
        let upper_arm = mass_1 * centre_1 * centre_1 + inertia + mass_2 * length * length;
        let (whole, shared) =
            (upper_arm + forearm + 2.0 * coupling * cos, forearm + coupling * cos);
        let sag = mass_2 * centre_2 * gravity * (shoulder + elbow).sin();
        let load = sag + (mass_1 * centre_1 + mass_2 * length) * gravity * shoulder.sin()
            - coupling * sin * bend * (bend + 2.0 * swing);
        let bending = (torque + shared / whole * load - coupling * swing * swing * sin - sag)
            / (forearm - shared * shared / whole);
        [swing, bend, -(shared * bending + load) / whole, bending]
    }
}

impl Default for Acrobot {
    fn default() -> Self {
        Self::new()
    }
}

impl Environment for Acrobot {
    type State = [f64; 4];

    fn actions(&self) -> usize {
        3
    }

    fn start(&self, random: &mut Random) -> [f64; 4] {
        [0.1; 4].map(|reach| near_zero(reach, random))
    }

    fn step(&self, state: &[f64; 4], action: usize, _: &mut Random) -> Step<[f64; 4]> {
        let [.., strength, tick, top_swing, top_bend] = self.0;
        let torque = (action as f64 - 1.0) * strength;
        let after = |time: f64, rates: [f64; 4]| from_fn(|i| state[i] + time * rates[i]);
        // One step of the classic Runge–Kutta method.
        let first = self.rates(*state, torque);
        let second = self.rates(after(tick / 2.0, first), torque);
        let third = self.rates(after(tick / 2.0, second), torque);
        let fourth = self.rates(after(tick, third), torque);
        let [shoulder, elbow, swing, bend] =
            after(tick / 6.0, from_fn(|i| first[i] + 2.0 * (second[i] + third[i]) + fourth[i]));

        let [shoulder, elbow] = [shoulder, elbow].map(|angle| angle - TAU * (angle / TAU).round());
        let next =
            [shoulder, elbow, swing.clamp(-top_swing, top_swing), bend.clamp(-top_bend, top_bend)];
        match -shoulder.cos() - (shoulder + elbow).cos() > 1.0 {
            true => Step::terminated(next, 0.0),
            false => Step::new(next, -1.0),
        }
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

impl Observable for Acrobot {
    fn features(&self) -> usize {
        6
    }

    fn observe(&self, &[shoulder, elbow, swing, bend]: &[f64; 4], features: &mut [f64]) {
        let (cos, sin) = (f64::cos, f64::sin);
        features.copy_from_slice(&[
            cos(shoulder),
            sin(shoulder),
            cos(elbow),
            sin(elbow),
            swing,
            bend,
        ]);
    }

    fn feature_range(&self, feature: usize) -> Option<(f64, f64)> {
        [1.0, 1.0, 1.0, 1.0, PI, TAU].get(feature).map(|&reach| (-reach, reach))
    }
}
