//! R² for continuous states, as a target of your own.
//!
//!     cargo run --release --example gradient_penalty
//!
//! If nature may move the next state by a short distance α, the worst that it can do is about
//! v(s′) − α·‖∇v(s′)‖. So the agent pays for going where its value is steep.

use r2mdp::learn::{Network, Target, Update};
use r2mdp::prelude::*;

/// The target r + γ·(v(s′) − α·‖∇v(s′)‖).
#[derive(Clone)]
struct GradientPenalty(f64);

impl Target for GradientPenalty {
    fn targets(&mut self, update: &mut Update) -> r2mdp::Result<Vec<f64>> {
        let next: Vec<_> = update.transitions().iter().map(|it| it.next_observation).collect();
        let mut policies = Vec::new();
        for (observation, q) in next.iter().zip(update.q_values(Network::Online, &next)?) {
            policies.push(update.greedy(observation, &q)?.policy);
        }
        let gradients = update.value_gradients(Network::Target, &next, &policies)?;
        let mut values = update.next_values()?;
        for (value, gradient) in values.iter_mut().zip(gradients) {
            *value -= self.0 * Norm::L2.of(&gradient);
        }
        update.td_targets(&values)
    }

    fn save(&self) -> Option<Vec<f64>> {
        Some(vec![self.0])
    }
}

/// The agent picks a place to land, and is then paid once. Action 0 lands near 1 on a plain that pays
/// 1. Action 1 lands near 3 on a slope that pays 1.2 there, and 2 more for each unit farther on.
struct Landing;

impl Environment for Landing {
    type State = f64;

    fn actions(&self) -> usize {
        2
    }

    fn start(&self, _: &mut Random) -> f64 {
        -1.0
    }

    fn step(&self, &place: &f64, action: usize, random: &mut Random) -> Step<f64> {
        match place {
            ..0.0 => Step::new([0.5, 2.5][action] + random.uniform(), 0.0),
            ..2.0 => Step::terminated(place, 1.0),
            _ => Step::terminated(place, 1.2 + 2.0 * (place - 3.0)),
        }
    }
}

impl Observable for Landing {
    fn features(&self) -> usize {
        1
    }

    fn observe(&self, &place: &f64, features: &mut [f64]) {
        features[0] = place;
    }

    fn feature_range(&self, _: usize) -> Option<(f64, f64)> {
        Some((-1.0, 3.5))
    }
}

fn main() -> r2mdp::Result<()> {
    let mut settings = DqnSettings::default();
    (settings.steps, settings.discount, settings.hidden) = (12_000, 0.9, vec![32, 32]);
    (settings.learning_rate, settings.validation_episodes) =
        (Schedule::linear(0.01, 0.0, 5_500), 0);
    let learner = DoubleDqn::new(settings);
    let ordinary = learner.clone().train(&Landing)?.q_values(&[-1.0])?;
    let robust = learner.target(GradientPenalty(0.25)).train(&Landing)?.q_values(&[-1.0])?;
    println!("q-values of the plain and the slope: ordinary {ordinary:.2?}, robust {robust:.2?}");

    // A push of 0.25 down the slope costs 0.5, and on the plain it costs nothing.
    let is_near =
        |q: &[f64], values: [f64; 2]| q.iter().zip(values).all(|(q, v)| (q - 0.9 * v).abs() < 0.05);
    assert!(is_near(&ordinary, [1.0, 1.2]) && is_near(&robust, [1.0, 0.7]));
    Ok(())
}

#[cfg(test)]
#[path = "../tests/examples/gradient_penalty.rs"]
mod tests;
