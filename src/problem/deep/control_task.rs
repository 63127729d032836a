//! The built-in control tasks and their presets.

use crate::env::{Acrobot, CartPole, MountainCar, Observable};
use crate::learn::DqnSettings;
use crate::problem::choice::choice;

choice! {
    /// A built-in environment for deep learning.
    pub enum ControlTask {
        CartPole = "cartpole" | "cart-pole",
        Acrobot = "acrobot",
        MountainCar = "mountaincar" | "mountain-car",
    }
}

choice! {
    /// The learner's settings and the physics that a run starts from.
    pub enum Preset {
        /// Short runs that solve the task, on Gymnasium's physics
        Default = "default",
        /// The paper's 600,000 steps, its optimizer and its Acrobot
        Paper = "paper",
    }
}

/// The bounds that training and stress tests put on an environment.
pub trait ControlEnvironment: Observable<State: Send> + Clone + Send + Sync {}

impl<E: Observable<State: Send> + Clone + Send + Sync> ControlEnvironment for E {}

/// Work to do with an environment whose type the task decides.
pub trait EnvironmentVisitor {
    type Output;

    fn visit(self, environment: impl ControlEnvironment + 'static) -> Self::Output;
}

impl ControlTask {
    /// Visits the task's environment, with the physics of the `preset`.
    pub fn with_environment<V: EnvironmentVisitor>(self, preset: Preset, visitor: V) -> V::Output {
        match (self, preset) {
            (Self::CartPole, _) => visitor.visit(CartPole::new()),
            (Self::Acrobot, Preset::Default) => visitor.visit(Acrobot::new()),
            (Self::Acrobot, Preset::Paper) => visitor.visit(Acrobot::paper()),
            (Self::MountainCar, _) => visitor.visit(MountainCar::new()),
        }
    }

    /// The learner's settings under the `preset`.
    pub fn settings(self, preset: Preset) -> DqnSettings {
        match (self, preset) {
            (_, Preset::Paper) => DqnSettings::paper(),
            (Self::CartPole, _) => DqnSettings::cart_pole(),
            (Self::Acrobot, _) => DqnSettings::acrobot(),
            (Self::MountainCar, _) => DqnSettings::mountain_car(),
        }
    }

    /// The two parameters that the paper's stress tests vary, each with its least and its largest
    /// value. The ranges differ for a `shock`, which is a change in the middle of an episode.
    pub fn stress_ranges(self, shock: bool) -> [(&'static str, f64, f64); 2] {
        match (self, shock) {
            (Self::CartPole, false) => [("length", 0.01, 2.0), ("masspole", 0.005, 5.0)],
            (Self::CartPole, true) => [("length", 0.1, 1.5), ("masspole", 0.1, 1.5)],
            (Self::Acrobot, false) => [("link_com_pos_2", 0.01, 1.5), ("link_mass_2", 0.01, 1.5)],
            (Self::Acrobot, true) => [("link_com_pos_2", 0.1, 1.2), ("link_mass_2", 0.1, 1.2)],
            (Self::MountainCar, false) => [("gravity", 1e-4, 8e-3), ("force", 1e-4, 1e-2)],
            (Self::MountainCar, true) => [("gravity", 1e-3, 8e-3), ("force", 5e-5, 4e-3)],
        }
    }

    /// The name in plots and reports.
    pub fn title(self) -> &'static str {
        match self {
            Self::CartPole => "CartPole",
            Self::Acrobot => "Acrobot",
            Self::MountainCar => "MountainCar",
        }
    }
}
