//! The built-in control tasks, behind one type.

use clap::ValueEnum;
use r2mdp::env::{Acrobot, CartPole, MountainCar};
use r2mdp::prelude::*;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize, Deserialize)]
#[value(rename_all = "lower")]
#[serde(rename_all = "lowercase")]
pub enum Task {
    #[value(alias = "cart-pole")]
    CartPole,
    Acrobot,
    #[value(alias = "mountain-car")]
    MountainCar,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Preset {
    /// Short runs that solve the task, on Gymnasium's physics
    Default,
    /// The paper's 600,000 steps, its optimizer and its Acrobot
    Paper,
}

/// All that the commands need of a task's environment.
pub trait Control: Observable<State: Send> + Clone + Sync {}

impl<E: Observable<State: Send> + Clone + Sync> Control for E {}

/// Work to do with an environment, whose type the task decides.
pub trait WithEnvironment {
    type Output;

    fn with(self, environment: impl Control) -> Self::Output;
}

impl Task {
    pub fn run<Work: WithEnvironment>(self, preset: Preset, work: Work) -> Work::Output {
        match (self, preset) {
            (Self::CartPole, _) => work.with(CartPole::new()),
            (Self::Acrobot, Preset::Default) => work.with(Acrobot::new()),
            (Self::Acrobot, Preset::Paper) => work.with(Acrobot::paper()),
            (Self::MountainCar, _) => work.with(MountainCar::new()),
        }
    }

    pub fn settings(self, preset: Preset) -> DqnSettings {
        match (self, preset) {
            (_, Preset::Paper) => DqnSettings::paper(),
            (Self::CartPole, _) => DqnSettings::cart_pole(),
            (Self::Acrobot, _) => DqnSettings::acrobot(),
            (Self::MountainCar, _) => DqnSettings::mountain_car(),
        }
    }

    /// The parameters that the paper varies, each with its least and its largest value.
    pub fn ranges(self, shock: bool) -> [(&'static str, f64, f64); 2] {
        match (self, shock) {
            (Self::CartPole, false) => [("length", 0.01, 2.0), ("masspole", 0.005, 5.0)],
            (Self::CartPole, true) => [("length", 0.1, 1.5), ("masspole", 0.1, 1.5)],
            (Self::Acrobot, false) => [("link_com_pos_2", 0.01, 1.5), ("link_mass_2", 0.01, 1.5)],
            (Self::Acrobot, true) => [("link_com_pos_2", 0.1, 1.2), ("link_mass_2", 0.1, 1.2)],
            (Self::MountainCar, false) => [("gravity", 1e-4, 8e-3), ("force", 1e-4, 1e-2)],
            (Self::MountainCar, true) => [("gravity", 1e-3, 8e-3), ("force", 5e-5, 4e-3)],
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::CartPole => "CartPole",
            Self::Acrobot => "Acrobot",
            Self::MountainCar => "MountainCar",
        }
    }
}
