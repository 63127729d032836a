//! A Bellman operator of your own: planning for an agent who dislikes risk.
//!
//!     cargo run --example custom_operator

use r2mdp::prelude::*;

/// Values an action by its mean, less a share of how far it may be expected to fall short of it.
struct Cautious<'a> {
    model: &'a Mdp,
    discount: f64,
    aversion: f64,
}

impl Cautious<'_> {
    fn worth(&self, action: usize, at: &Lookahead) -> f64 {
        let (mean, steps) = (at.q(action), self.model.successors(at.state(), action));
        let shortfall =
            |reward: f64, next: usize| mean - reward - self.discount * at.values()[next];
        let risk: f64 =
            steps.map(|t| t.probability * shortfall(t.reward, t.next_state).max(0.0)).sum();
        mean - self.aversion * risk
    }
}

#[rustfmt::skip]
impl BellmanOperator for Cautious<'_> {
    fn model(&self) -> &Mdp { self.model }
    fn discount(&self) -> f64 { self.discount }
    fn promises(&self) -> Promises { Promises::new().with_modulus(self.discount).with_monotone(true) }

    fn evaluate(&self, policy: &[f64], at: &Lookahead) -> Backup {
        Backup::exact(policy.iter().enumerate().map(|(action, p)| p * self.worth(action, at)).sum())
    }

    fn greedy(&self, q: &[f64], at: &Lookahead, policy: &mut [f64]) -> Backup {
        let worths: Vec<f64> = (0..q.len()).map(|action| self.worth(action, at)).collect();
        Backup::exact(choose_best(&worths, policy))
    }
}

fn main() -> r2mdp::Result<()> {
    // The promises are true up to an aversion of 1, and the laws find that they are false beyond.
    let check = |aversion| {
        laws::operator(move |model, discount| Ok(Cautious { model, discount, aversion }))
    };
    check(1.0).assert();
    assert!(check(2.0).run().broken().contains(&Law::Monotonicity));

    // Each round, take 1 for sure, or toss a coin for 3 or nothing.
    let model = Mdp::from_fn(2, 2, |_, bet| match bet {
        0 => vec![(0, 1.0, 1.0)],
        _ => vec![(0, 0.5, 0.0), (1, 0.5, 3.0)],
    })?;
    println!("\naversion  value  choice");
    for (aversion, choice) in [(0.0, 1), (0.5, 1), (1.0, 0)] {
        let solution = solve(&Cautious { model: &model, discount: 0.9, aversion })?;
        assert!(solution.converged() && solution.policy().most_likely(0) == Some(choice));
        println!("{aversion:>8}  {:>5.2}  {}", solution.values()[0], ["sure", "toss"][choice]);
    }
    Ok(())
}

#[test]
fn the_example_makes_its_point() {
    main().unwrap();
}
