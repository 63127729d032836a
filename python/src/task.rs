//! What a deep learner acts in: a built-in task, or a Gymnasium environment.

use std::collections::BTreeMap;

use r2mdp::prelude::*;
use r2mdp::problem::{ControlTask, EnvironmentVisitor, Preset};

use crate::call::Call;
use crate::erased::{AnyEnvironment, Erase};
use crate::failure::{Failure, Result};
use crate::gymnasium::Gymnasium;

pub struct Task {
    pub environment: AnyEnvironment,
    pub settings: DqnSettings,
    pub is_gymnasium: bool,
}

impl Task {
    pub fn new(call: &Call) -> Result<Self> {
        let preset = call.choice("preset")?.unwrap_or(Preset::Default);
        let (mut environment, settings, is_gymnasium) = match Gymnasium::new(call)? {
            Some(environment) if preset == Preset::Paper => {
                (Erase.visit(environment), DqnSettings::paper(), true)
            }
            Some(environment) => (Erase.visit(environment), DqnSettings::default(), true),
            None => {
                let task: ControlTask =
                    call.choice("task")?.ok_or_else(|| Failure::usage("give a task"))?;
                (task.with_environment(preset, Erase), task.settings(preset), false)
            }
        };
        for (name, value) in call.or_default::<BTreeMap<String, f64>>("physics")? {
            environment.set_parameter(&name, value)?;
        }
        Ok(Self { environment, settings, is_gymnasium })
    }
}
