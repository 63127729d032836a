//! Operators and norm estimators with one bug each. Without it they pass.

use r2mdp::learn::Accuracy;
use r2mdp::prelude::*;

use super::assert_caught;

/// The chosen action's value and the worst one's, each with a weight.
struct Blend<'a> {
    model: &'a Mdp,
    discount: f64,
    weights: [f64; 2],
    promises: Promises,
}

impl BellmanOperator for Blend<'_> {
    fn model(&self) -> &Mdp {
        self.model
    }

    fn discount(&self) -> f64 {
        self.discount
    }

    fn promises(&self) -> Promises {
        self.promises
    }

    fn evaluate(&self, policy: &[f64], at: &Lookahead) -> Backup {
        let worst = (0..policy.len()).map(|action| at.q(action)).fold(f64::MAX, f64::min);
        Backup::exact(self.weights[0] * at.expected_q(policy) + self.weights[1] * worst)
    }

    fn greedy(&self, q: &[f64], at: &Lookahead, policy: &mut [f64]) -> Backup {
        choose_best(q, policy);
        self.evaluate(policy, at)
    }
}

#[test]
fn each_false_promise_is_caught_by_its_law() {
    let check = |weights, promise: fn(Promises, f64) -> Promises| {
        laws::operator(move |model, discount| {
            Ok(Blend { model, discount, weights, promises: promise(Promises::new(), discount) })
        })
    };
    check([0.9, 0.1], |p, discount| {
        p.with_modulus(discount).with_monotone(true).with_shift_invariant(true)
    })
    .assert();
    let overstated = check([0.9, 0.1], |p, discount| p.with_modulus(0.9 * discount));
    assert_caught(overstated, Law::Contraction, "modulus is too small");
    assert_caught(
        check([1.1, -0.1], |p, _| p.with_monotone(true)),
        Law::Monotonicity,
        "no value fell",
    );
    assert_caught(
        check([0.9, 0.0], |p, _| p.with_shift_invariant(true)),
        Law::ShiftInvariance,
        "sum to γ",
    );
    assert_caught(
        check([1.0, 0.1], |p, discount| p.with_modulus(discount)),
        Law::SubDistributivity,
        "γc",
    );
    assert_caught(
        check([0.9, 0.1], |p, _| p.with_ignores_unplayed(true)),
        Law::IgnoresUnplayed,
        "drop the promise",
    );
}

/// Its state, and how it takes in a batch.
#[derive(Clone)]
struct Estimator(Option<f64>, fn(Option<f64>, ValueNorm, &[f64]) -> f64);

impl ValueNormEstimator for Estimator {
    fn estimate(&mut self, norm: ValueNorm, batch: &Batch) -> f64 {
        *self.0.insert((self.1)(self.0, norm, batch.values()))
    }
}

#[test]
fn each_bug_in_a_norm_estimator_is_caught_by_its_law() {
    let check = |update| laws::norm_estimator(Estimator(None, update));
    check(|old, norm, v| 0.9 * old.unwrap_or(norm.of(v)) + 0.1 * norm.of(v)).assert();
    check(|old, norm, v| 0.9999 * old.unwrap_or(norm.of(v)) + 0.0001 * norm.of(v))
        .cases(20)
        .assert();
    let from_zero = check(|old, norm, v| 0.9 * old.unwrap_or(0.0) + 0.1 * norm.of(v));
    assert_caught(from_zero, Law::Accuracy, "starts from 0");
    assert_caught(
        check(|old, norm, v| old.unwrap_or(0.0).max(norm.of(v))),
        Law::Accuracy,
        "never forgets",
    );
    assert_caught(check(|_, norm, v| norm.of(v).powi(2)), Law::Homogeneity, "missing root");
    assert_caught(check(|_, norm, v| norm.norm().of(v)), Law::ShiftInvariance, "does not center");
    assert_caught(check(|_, norm, v| norm.of(&v[1..])), Law::StateRelabelling, "misses the first");
    assert_caught(check(|_, _, v| v.iter().sum()), Law::Finite, "absolute value");
}

#[test]
fn an_estimator_that_needs_indices_must_refuse_observations() {
    #[derive(Clone)]
    struct ByIndex;

    impl ValueNormEstimator for ByIndex {
        fn estimate(&mut self, norm: ValueNorm, batch: &Batch) -> f64 {
            norm.of(&batch.values()[..batch.indices().unwrap().len()])
        }
    }

    assert_caught(laws::norm_estimator(ByIndex), Law::Finite, "`None`");
}

#[test]
fn an_estimate_that_forgets_what_the_center_costs_is_not_unbiased() {
    #[derive(Clone)]
    struct Scaled;

    impl ValueNormEstimator for Scaled {
        fn estimate(&mut self, norm: ValueNorm, batch: &Batch) -> f64 {
            let size = batch.values().len();
            norm.of(batch.values())
                * (batch.total_states().unwrap_or(size) as f64 / size as f64).sqrt()
        }

        fn accuracy(&self) -> Accuracy {
            Accuracy::Unbiased
        }
    }

    assert_caught(laws::norm_estimator(Scaled), Law::Accuracy, "mean");
}
