//! Munchausen DQN (Vieillard, Pietquin and Geist, 2020), as a target of your own.
//!
//!     cargo run --release --example munchausen_dqn
//!
//! It is soft DQN with the action's log-probability added to the reward. Its policy is that of a lower
//! temperature, and the best action stands out more.

use r2mdp::learn::{Network, Target, Update};
use r2mdp::prelude::*;

/// The target r + α·[τ·ln π(a|s)] + γ·v(s′), where π and v come from the target network.
#[derive(Clone)]
struct Munchausen {
    alpha: f64,
    /// The bracket is clipped to at least this.
    floor: f64,
}

impl Target for Munchausen {
    fn targets(&mut self, update: &mut Update) -> r2mdp::Result<Vec<f64>> {
        let batch = update.transitions();
        let (here, next): (Vec<_>, Vec<_>) =
            batch.iter().map(|it| (it.observation, it.next_observation)).unzip();
        let (q, next_q) =
            (update.q_values(Network::Target, &here)?, update.q_values(Network::Target, &next)?);

        let (mut next_values, mut bonuses) = (Vec::new(), Vec::new());
        for (i, step) in batch.iter().enumerate() {
            next_values.push(update.greedy(&next[i], &next_q[i])?.value);
            // Under Shannon's entropy, τ·ln π(a|s) is q(s,a) − v(s).
            let log_policy = q[i][step.action] - update.greedy(&here[i], &q[i])?.value;
            bonuses.push(self.alpha * log_policy.max(self.floor));
        }
        let soft = update.td_targets(&next_values)?;
        Ok(soft.iter().zip(bonuses).map(|(target, bonus)| target + bonus).collect())
    }

    fn save(&self) -> Option<Vec<f64>> {
        Some(vec![self.alpha, self.floor])
    }
}

fn main() -> r2mdp::Result<()> {
    let (discount, temperature, alpha) = (0.7, 0.5, 0.6);
    let model = env::Garnet::new(5, 3).successors(2).sample(0)?;
    let task = env::OneHot(Simulator::new(&model).with_time_limit(10));

    let mut settings = DqnSettings::default();
    (settings.steps, settings.discount, settings.hidden) = (20_000, discount, vec![32]);
    (settings.target_every, settings.validation_episodes) = (20, 0);
    settings.learning_rate = Schedule::linear(0.01, 0.0, 9_500);
    settings.exploration = Schedule::constant(1.0);
    let entropy = Shannon::new(temperature)?;
    let learner = DoubleDqn::new(settings).regularizer(entropy);
    let agent = learner.target(Munchausen { alpha, floor: -5.0 }).train(&task)?;

    // In theory, the policy is the best one at the temperature (1 − α)·τ.
    let plan =
        |temperature| solve(&Regularized::new(&model, discount, Shannon::new(temperature)?)?);
    let (cooler, soft) = (plan((1.0 - alpha) * temperature)?, plan(temperature)?);
    let (mut error, mut effect) = (0f64, 0f64);
    for state in 0..model.states() {
        let (learned, planned) = (agent.policy(&task, &state, &entropy)?, &cooler.policy()[state]);
        println!("state {state}: learned {learned:.2?}, planned {planned:.2?}");
        for action in 0..3 {
            error = error.max((learned[action] - planned[action]).abs());
            effect = effect.max((soft.policy()[state][action] - planned[action]).abs());
        }
    }
    println!(
        "The policies differ by {error:.3}. Without the bonus they would differ by {effect:.3}."
    );
    assert!(error < 0.02 && effect > 0.1);
    Ok(())
}

#[cfg(test)]
#[path = "../tests/examples/munchausen_dqn.rs"]
mod tests;
