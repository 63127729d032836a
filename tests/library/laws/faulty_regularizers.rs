//! Regularizers with one bug each. Without it they pass.

use r2mdp::prelude::*;

use super::assert_caught;

#[derive(Clone, Copy, PartialEq)]
enum Bug {
    None,
    ZeroLogZero,
    OverflowingSoftmax,
    WrongSignInSoftmax,
    Unnormalized,
    ValueWithoutTemperature,
    PolicyWithoutTemperature,
    TermWithoutTemperature,
    GradientWithWrongSign,
    ForgottenDiscount,
    PrimalNorm,
    UndeclaredValueNorm,
}

const TEMPERATURE: f64 = 0.5;

struct Entropy(Bug);

impl Entropy {
    fn term(&self, p: f64) -> f64 {
        if p > 0.0 || self.0 == Bug::ZeroLogZero { TEMPERATURE * p * p.ln() } else { 0.0 }
    }

    fn unless(&self, bug: Bug, right: f64, wrong: f64) -> f64 {
        if self.0 == bug { wrong } else { right }
    }
}

impl Regularizer for Entropy {
    fn penalty(&self, policy: &[f64], _: &Context) -> f64 {
        policy.iter().map(|&p| self.term(p)).sum()
    }

    fn greedy(&self, q: &[f64], _: &Context, policy: &mut [f64]) -> Backup {
        let best =
            self.unless(Bug::OverflowingSoftmax, q.iter().copied().fold(f64::MIN, f64::max), 0.0);
        let total = |t: f64| q.iter().map(|q| ((q - best) / t).exp()).sum::<f64>();
        let t = self.unless(Bug::PolicyWithoutTemperature, TEMPERATURE, 1.0)
            * self.unless(Bug::WrongSignInSoftmax, 1.0, -1.0);
        let divisor = self.unless(Bug::Unnormalized, total(t), 1.0);
        policy.iter_mut().zip(q).for_each(|(p, q)| *p = ((q - best) / t).exp() / divisor);
        Backup::exact(
            best + self.unless(Bug::ValueWithoutTemperature, TEMPERATURE, 1.0)
                * total(TEMPERATURE).ln(),
        )
    }

    fn penalty_gradient(&self, policy: &[f64], _: &Context, gradient: &mut [f64]) {
        let t = self.unless(Bug::GradientWithWrongSign, TEMPERATURE, -TEMPERATURE);
        gradient.iter_mut().zip(policy).for_each(|(slope, p)| *slope = t * (p.ln() + 1.0));
    }

    fn action_penalty(&self, _: usize, p: f64, _: &Context) -> Option<f64> {
        Some(self.term(p) / self.unless(Bug::TermWithoutTemperature, 1.0, TEMPERATURE))
    }
}

#[test]
fn each_bug_in_an_entropy_is_caught_by_its_law() {
    laws::regularizer(Entropy(Bug::None)).assert();
    for (bug, law, cause) in [
        (Bug::ZeroLogZero, Law::Finite, "0·ln 0"),
        (Bug::OverflowingSoftmax, Law::Stability, "overflows"),
        (Bug::WrongSignInSoftmax, Law::GreedyIsBest, "signs"),
        (Bug::Unnormalized, Law::GreedyIsDistribution, "divide by the total"),
        (Bug::ValueWithoutTemperature, Law::GreedyAttainsValue, "temperature"),
        (Bug::ValueWithoutTemperature, Law::Overrides, "a search on the penalty"),
        (Bug::PolicyWithoutTemperature, Law::GreedyIsGradient, "temperatures"),
        (Bug::TermWithoutTemperature, Law::Overrides, "`action_penalty`"),
        (Bug::GradientWithWrongSign, Law::Overrides, "`penalty_gradient`"),
    ] {
        assert_caught(laws::regularizer(Entropy(bug)), law, cause);
    }
}

/// The penalty of a free (s,a) ℓ1 ball of radius 0.25.
struct BallPenalty(Bug);

impl Regularizer for BallPenalty {
    fn penalty(&self, _: &[f64], at: &Context) -> f64 {
        (if self.0 == Bug::ForgottenDiscount { 1.0 } else { at.discount() })
            * 0.25
            * at.value_norm()
    }

    fn greedy(&self, q: &[f64], at: &Context, policy: &mut [f64]) -> Backup {
        Backup::exact(choose_best(q, policy) - self.penalty(policy, at))
    }

    fn value_norm(&self) -> Option<ValueNorm> {
        let norm = if self.0 == Bug::PrimalNorm { Norm::L1 } else { Norm::L1.dual() };
        (self.0 != Bug::UndeclaredValueNorm).then_some(ValueNorm::plain(norm))
    }

    fn transition_radius(&self, _: &Context) -> Option<f64> {
        Some(0.25)
    }
}

#[test]
fn each_bug_in_a_balls_penalty_is_caught_by_its_law() {
    let ball = Conic::from(R2::builder(Norm::L1).transition_radius(0.25).build().unwrap());
    let equals = |bug| laws::equivalence(&ball, BallPenalty(bug)).cases(30);
    equals(Bug::None).assert();
    assert_caught(equals(Bug::PrimalNorm), Law::RobustEqualsRegularized, "its dual");

    let alone = |bug| laws::regularizer(BallPenalty(bug));
    alone(Bug::None).assert();
    assert_caught(alone(Bug::ForgottenDiscount), Law::Contraction, "lacks the discount");
    assert_caught(alone(Bug::UndeclaredValueNorm), Law::Finite, "`value_norm`");
}

#[test]
fn a_softmax_that_clamps_large_values_is_caught() {
    struct Clamped;

    impl Regularizer for Clamped {
        fn penalty(&self, policy: &[f64], at: &Context) -> f64 {
            Entropy(Bug::None).penalty(policy, at)
        }

        fn greedy(&self, q: &[f64], at: &Context, policy: &mut [f64]) -> Backup {
            softmax(
                &q.iter().map(|q| q.clamp(-300.0, 300.0)).collect::<Vec<_>>(),
                TEMPERATURE,
                policy,
            );
            Backup::exact(crate::naive::dot(policy, q) - self.penalty(policy, at))
        }
    }

    assert_caught(laws::regularizer(Clamped), Law::Stability, "clamp");
}

#[test]
fn an_infinite_penalty_breaks_no_law_but_is_noted() {
    let report = |penalty| laws::regularizer(Penalty(penalty)).cases(20).run();
    let barrier = report(|policy| -policy.iter().map(|p| p.ln()).sum::<f64>());
    assert!(barrier.passed() && barrier.to_string().contains("is +∞"), "{barrier}");
    assert!(!report(|policy| policy.iter().map(|p| p * p).sum()).to_string().contains("Note"));
}

struct Penalty(fn(&[f64]) -> f64);

impl Regularizer for Penalty {
    fn penalty(&self, policy: &[f64], _: &Context) -> f64 {
        (self.0)(policy)
    }
}

#[test]
fn each_bug_in_a_bare_penalty_is_caught_by_its_law() {
    let check = |penalty| laws::regularizer(Penalty(penalty)).cases(60);
    check(|policy| policy.iter().map(|p| p * p).sum()).assert();
    let wrong_sign = check(|policy| -policy.iter().map(|p| p * p).sum::<f64>());
    assert_caught(wrong_sign, Law::Convexity, "wrong sign");
    // Rényi's entropy of order 4, which is convex only in the middle.
    let renyi = check(|policy| policy.iter().map(|p| p.powi(4)).sum::<f64>().ln());
    assert_caught(renyi, Law::Convexity, "concave");
    let off_by_one = check(|policy| policy[1..].iter().map(|p| p * p).sum());
    assert_caught(off_by_one, Law::ActionRelabelling, "misses the first");
    assert_caught(check(|policy| policy[1] * policy[1]), Law::Finite, "index out of bounds");
}
