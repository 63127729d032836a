//! Double DQN, the control tasks and stress tests.

mod checkpoints;
mod control;
mod fixed_points;
mod plug_ins;
mod refusals;
mod sets;
mod stress;
mod targets;

use r2mdp::prelude::*;

/// A run of a fraction of a second, whose buffer wraps around.
fn short_run() -> DqnSettings {
    let mut settings = DqnSettings::default();
    (settings.steps, settings.warm_up, settings.capacity) = (600, 100, 250);
    (settings.hidden, settings.batch_size, settings.update_every) = (vec![16, 8], 16, 2);
    (settings.target_every, settings.target_share) = (7, 0.5);
    (settings.validate_every, settings.validation_episodes) = (100, 2);
    settings.exploration = Schedule::linear(1.0, 0.1, 300);
    settings
}

/// Settings under which the values converge: the learning rate falls to 0, and the agent is the last
/// network.
fn converging(discount: f64, steps: u64) -> DqnSettings {
    let mut settings = short_run();
    (settings.discount, settings.steps, settings.capacity) = (discount, steps, steps as usize);
    (settings.hidden, settings.batch_size, settings.update_every) = (vec![16], 32, 1);
    (settings.target_every, settings.target_share) = (1, 0.1);
    (settings.validation_episodes, settings.time_limit) = (0, Some(10));
    settings.learning_rate = Schedule::linear(0.01, 0.0, steps - settings.warm_up);
    settings.exploration = Schedule::constant(1.0);
    settings
}

fn r2_builder(transition: f64, reward: f64) -> r2mdp::regularizer::R2Builder {
    R2::builder(Norm::L2).transition_radius(transition).reward_radius(reward)
}

fn one_hot_q(agent: &Agent, states: usize, state: usize) -> Vec<f64> {
    let observation: Vec<f64> = (0..states).map(|other| f64::from(other == state)).collect();
    agent.q_values(&observation).unwrap()
}

#[track_caller]
fn assert_error_contains<X: std::fmt::Debug>(result: r2mdp::Result<X>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

/// An environment with three actions, whose state is a single feature that starts at 0.
#[derive(Clone)]
struct Counter {
    step: fn(f64, usize) -> Step<f64>,
    allows: fn(f64, usize) -> bool,
}

fn counter(step: fn(f64, usize) -> Step<f64>) -> Counter {
    Counter { step, allows: |_, _| true }
}

impl Environment for Counter {
    type State = f64;

    fn actions(&self) -> usize {
        3
    }

    fn start(&self, _: &mut Random) -> f64 {
        0.0
    }

    fn step(&self, &count: &f64, action: usize, _: &mut Random) -> Step<f64> {
        assert!(self.allows(&count, action));
        (self.step)(count, action)
    }

    fn allows(&self, &count: &f64, action: usize) -> bool {
        (self.allows)(count, action)
    }
}

impl Observable for Counter {
    fn features(&self) -> usize {
        1
    }

    fn observe(&self, &count: &f64, features: &mut [f64]) {
        features[0] = count;
    }
}
