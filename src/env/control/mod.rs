//! The classic control tasks, with the equations and constants of Gymnasium's.

mod acrobot;
mod cart_pole;
mod mountain_car;

pub use acrobot::Acrobot;
pub use cart_pole::CartPole;
pub use mountain_car::MountainCar;

use crate::error::Result;
use crate::math::Random;

/// A physical constant: its name, its default, and the check of a new value.
struct Constant(&'static str, f64, fn(&'static str, f64) -> Result<f64>);

fn defaults<const N: usize>(constants: &[Constant; N]) -> [f64; N] {
    constants.each_ref().map(|constant| constant.1)
}

fn named(constants: &[Constant], values: &[f64]) -> Vec<(&'static str, f64)> {
    constants.iter().map(|constant| constant.0).zip(values.iter().copied()).collect()
}

/// `None` if no constant has this name. Gymnasium writes some in capitals, so case does not count.
fn set(constants: &[Constant], values: &mut [f64], name: &str, value: f64) -> Option<Result<()>> {
    let index = constants.iter().position(|constant| constant.0.eq_ignore_ascii_case(name))?;
    let Constant(name, _, check) = constants[index];
    Some(check(name, value).map(|value| values[index] = value))
}

/// Uniform within `reach` of 0.
fn near_zero(reach: f64, random: &mut Random) -> f64 {
    reach * (2.0 * random.uniform() - 1.0)
}
