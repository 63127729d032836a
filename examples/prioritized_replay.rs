//! Prioritized replay (Schaul, Quan, Antonoglou and Silver, 2016), as a sampler of your own.
//!
//!     cargo run --release --example prioritized_replay
//!
//! Transitions with large errors are drawn more often, so a rare reward spreads sooner.

use r2mdp::learn::{Sampler, Transition};
use r2mdp::prelude::*;

/// Draws slot i with a probability P(i) in proportion to |error|^α, and weighs it by P(i)^−β.
#[derive(Clone)]
struct Prioritized {
    alpha: f64,
    beta: f64,
    /// A sum tree. The second half has the priorities, and node i is the sum of the nodes 2i and 2i + 1.
    /// Node 0 has the highest priority so far.
    tree: Vec<f64>,
}

impl Prioritized {
    fn new(alpha: f64, beta: f64, capacity: usize) -> Self {
        let tree = (0..2 * capacity).map(|node| f64::from(node == 0)).collect();
        Self { alpha, beta, tree }
    }

    fn set(&mut self, slot: usize, priority: f64) {
        let mut node = self.tree.len() / 2 + slot;
        (self.tree[node], self.tree[0]) = (priority, priority.max(self.tree[0]));
        while node > 1 {
            node /= 2;
            self.tree[node] = self.tree[2 * node] + self.tree[2 * node + 1];
        }
    }
}

impl Sampler for Prioritized {
    fn sample(&mut self, _: usize, size: usize, random: &mut Random) -> Vec<(usize, f64)> {
        let (tree, capacity) = (&self.tree, self.tree.len() / 2);
        let mut draw = || {
            let mut node = 1;
            while node < capacity {
                node = 2 * node + usize::from(random.chance(tree[2 * node + 1] / tree[node]));
            }
            (node - capacity, tree[node].powf(-self.beta))
        };
        let batch: Vec<(usize, f64)> = (0..size).map(|_| draw()).collect();
        let largest = batch.iter().map(|it| it.1).fold(0.0, f64::max);
        batch.into_iter().map(|(slot, weight)| (slot, weight / largest)).collect()
    }

    fn insert(&mut self, slot: usize, _: &Transition) {
        self.set(slot, self.tree[0]);
    }

    fn feedback(&mut self, slot: usize, error: f64) {
        self.set(slot, (error.abs() + 1e-6).powf(self.alpha));
    }

    fn save(&self) -> Option<Vec<f64>> {
        Some([&[self.alpha, self.beta], &self.tree[..]].concat())
    }

    fn restore(&mut self, saved: &[f64]) -> bool {
        let fits = saved.len() == self.tree.len() + 2;
        fits.then(|| self.tree.copy_from_slice(&saved[2..])).is_some()
    }
}

fn main() -> r2mdp::Result<()> {
    // The paper's Blind Cliffwalk: only nine right actions in a row earn anything.
    let walk = Mdp::from_fn(10, 2, |state, action| {
        let next = if action == state % 2 { state + 1 } else { 9 };
        (state < 9).then_some((next, 1.0, f64::from(state == 8 && action == 0)))
    })?;
    let start: Vec<f64> = (0..10).map(|state| f64::from(state == 0)).collect();
    let task = env::OneHot(Simulator::new(&walk.with_initial(start.clone())?));
    let mut settings = DqnSettings::default();
    (settings.steps, settings.warm_up, settings.capacity, settings.update_every) =
        (14_000, 10_000, 14_000, 1);
    (settings.discount, settings.hidden, settings.batch_size, settings.target_every) =
        (0.9, vec![], 8, 1);
    (settings.learning_rate, settings.exploration) =
        (Schedule::constant(0.01), Schedule::constant(1.0));
    settings.validation_episodes = 0;

    let error =
        |agent: Agent| Ok::<_, r2mdp::Error>((agent.q_values(&start)?[0] - 0.9f64.powi(8)).abs());
    let uniform = error(DoubleDqn::new(settings.clone()).train(&task)?)?;
    let sampler = Prioritized::new(0.6, 0.4, settings.capacity);
    let prioritized = error(DoubleDqn::new(settings).sampler(sampler).train(&task)?)?;
    println!(
        "The first state's error is {uniform:.3} with uniform replay, and {prioritized:.3} with priorities."
    );
    assert!(prioritized < 0.5 * uniform);
    Ok(())
}

#[cfg(test)]
#[path = "../tests/examples/prioritized_replay.rs"]
mod tests;
