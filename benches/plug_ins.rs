//! A user's regularizer beside the built-in one: the cost of a sweep, and of a whole solve.
//!
//!     cargo bench --bench plug_ins
//!
//! Each takes turns with its built-in twin. The plug-ins have no `#[inline]` and no tuning.

mod timing;

use r2mdp::prelude::*;
use timing::{DISCOUNT, median, models, solve_seconds, sweep_seconds};

const ROUNDS: usize = 15;
const TEMPERATURE: f64 = 0.1;
const TOLERANCE: f64 = 1e-4;
const RADIUS: f64 = 1e-5;

fn term(p: f64) -> f64 {
    if p > 0.0 { TEMPERATURE * p * p.ln() } else { 0.0 }
}

struct PenaltyOnly;

impl Regularizer for PenaltyOnly {
    fn penalty(&self, policy: &[f64], _: &Context) -> f64 {
        policy.iter().map(|&p| term(p)).sum()
    }
}

/// Any other penalty, written alone.
struct Penalty(fn(&[f64]) -> f64);

impl Regularizer for Penalty {
    fn penalty(&self, policy: &[f64], _: &Context) -> f64 {
        (self.0)(policy)
    }
}

/// Shannon's penalty, plus a square of the policy's mean risk, which couples the actions.
fn coupled(policy: &[f64]) -> f64 {
    let risk = |(action, p): (usize, &f64)| p * ((action * action) as f64 * 0.37).fract();
    let exposure: f64 = policy.iter().enumerate().map(risk).sum();
    policy.iter().map(|&p| term(p)).sum::<f64>() + (exposure - 0.4).powi(2)
}

struct WithSoftmax;

impl Regularizer for WithSoftmax {
    fn penalty(&self, policy: &[f64], at: &Context) -> f64 {
        PenaltyOnly.penalty(policy, at)
    }

    fn greedy(&self, q: &[f64], _: &Context, policy: &mut [f64]) -> Backup {
        Backup::exact(softmax(q, TEMPERATURE, policy))
    }
}

struct WithExp;

impl Regularizer for WithExp {
    fn penalty(&self, policy: &[f64], at: &Context) -> f64 {
        PenaltyOnly.penalty(policy, at)
    }

    fn greedy(&self, q: &[f64], _: &Context, policy: &mut [f64]) -> Backup {
        let best = q.iter().copied().fold(f64::MIN, f64::max);
        policy.iter_mut().zip(q).for_each(|(p, q)| *p = ((q - best) / TEMPERATURE).exp());
        let total: f64 = policy.iter().sum();
        policy.iter_mut().for_each(|p| *p /= total);
        Backup::exact(best + TEMPERATURE * total.ln())
    }
}

struct OwnR2;

impl Regularizer for OwnR2 {
    fn penalty(&self, _: &[f64], at: &Context) -> f64 {
        at.discount() * RADIUS * at.value_norm()
    }

    fn greedy(&self, q: &[f64], at: &Context, policy: &mut [f64]) -> Backup {
        Backup::exact(choose_best(q, policy) - self.penalty(policy, at))
    }

    fn value_norm(&self) -> Option<ValueNorm> {
        Some(ValueNorm::plain(Norm::L2))
    }

    fn transition_radius(&self, _: &Context) -> Option<f64> {
        Some(RADIUS)
    }
}

/// Prints the plug-in's times over the built-in's, for each model.
fn compare(
    name: &str,
    models: &[Mdp],
    rounds: usize,
    own: impl Regularizer,
    built_in: impl Regularizer,
) -> r2mdp::Result<()> {
    print!("| {name} |");
    for model in models {
        let own = Regularized::new(model, DISCOUNT, &own)?;
        let built_in = Regularized::new(model, DISCOUNT, &built_in)?;
        let start: Vec<f64> = solve(&built_in)?.values().iter().map(|value| value + 1.0).collect();
        let sweep = |_| sweep_seconds(&own, &start) / sweep_seconds(&built_in, &start);
        let whole = |_| solve_seconds(&own, TOLERANCE) / solve_seconds(&built_in, TOLERANCE);
        let ratios =
            [(0..rounds).map(sweep).collect(), (0..rounds).map(whole).collect()].map(median);
        print!(" {:.2} / {:.2} |", ratios[0], ratios[1]);
    }
    println!();
    Ok(())
}

fn main() -> r2mdp::Result<()> {
    let [large, small] = [models(0.25)?, models(0.01)?].map(|all| all.map(|(_, model)| model));
    let (shannon, r2) =
        (Shannon::new(TEMPERATURE)?, R2::builder(Norm::L2).transition_radius(RADIUS));
    println!("| plug-in (sweep / solve) | garnet | grid | dense |\n|---|--:|--:|--:|");
    compare("(s,a) R² with `choose_best`", &large, ROUNDS, OwnR2, r2.build()?)?;
    compare("Shannon with `softmax`", &large, ROUNDS, WithSoftmax, shannon)?;
    compare("Shannon with `f64::exp`", &large, ROUNDS, WithExp, shannon)?;
    compare("Shannon as a `Separable`", &small, 7, Separable::new(|_, p, _| term(p)), shannon)?;
    compare("Shannon from its penalty", &small, 7, PenaltyOnly, shannon)?;
    let others: [(&str, Penalty); 4] = [
        ("(Σ √π)²", Penalty(|policy| -0.1 * policy.iter().map(|p| p.sqrt()).sum::<f64>().powi(2))),
        (
            "Rényi of order ½",
            Penalty(|policy| -0.2 * policy.iter().map(|p| p.sqrt()).sum::<f64>().ln()),
        ),
        ("Shannon plus a square", Penalty(coupled)),
        ("total variation", Penalty(|policy| policy.iter().map(|p| 0.1 * (p - 0.1).abs()).sum())),
    ];
    others.into_iter().try_for_each(|(name, own)| compare(name, &small, 3, own, shannon))
}
