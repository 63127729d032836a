//! The error bound is a guarantee.

use r2mdp::prelude::*;
use rand::RngExt;

use crate::naive::{self, distance};
use crate::random::{self, METHODS, PenaltyOnly, for_all, pick};

/// Safe for up to eight states at discount 0.875, in any norm.
const RADIUS: f64 = 1.0 / 64.0;
/// What `truth` may itself be off by.
const DOUBT: f64 = 2e-9;

/// Plain value iteration, outside the planners and their stopping rule.
fn truth(
    model: &Mdp,
    discount: f64,
    regularizer: &dyn Regularizer,
    policy: Option<&Policy>,
) -> Vec<f64> {
    let mut values = vec![0.0; model.states()];
    for _ in 0..5000 {
        let value_norm = regularizer.value_norm().map_or(f64::NAN, |norm| norm.of(&values));
        let next = naive::sweep(model, discount, &values, |state, q| {
            let at = Context::new(q.len(), discount).with_state(state).with_value_norm(value_norm);
            match policy {
                Some(policy) => {
                    naive::dot(&policy[state], q) - regularizer.penalty(&policy[state], &at)
                }
                None => regularizer.greedy(q, &at, &mut vec![0.0; q.len()]).value(),
            }
        });
        if distance(&std::mem::replace(&mut values, next), &values) < 1e-11 {
            return values;
        }
    }
    panic!("the naive iteration did not converge");
}

#[test]
fn the_bound_covers_the_true_error_at_loose_tolerances_and_low_caps() {
    let sharpest = std::cell::Cell::new(0.0f64);
    for_all(250, |rng| {
        let (model, discount) = (random::model(rng, 4, false), pick(rng, &[0.0, 0.5, 0.875]));
        let regularizer = random::regularizer(rng, &model, RADIUS);
        let policy = rng.random_bool(0.3).then(|| random::policy(rng, &model, 0));
        let exact = truth(&model, discount, &regularizer, policy.as_ref());
        let operator = Regularized::new(&model, discount, &regularizer).unwrap();
        for method in METHODS {
            let (tolerance, cap) =
                (pick(rng, &[10.0, 0.5, 1e-2, 1e-6]), pick(rng, &[0, 1, 3, 100_000]));
            let start = random::numbers(rng, model.states(), 20.0);
            let planner = Planner::new().method(method).tolerance(tolerance).max_iterations(cap);
            let mut planner = planner.warm_start(&start);
            let solution = match &policy {
                Some(policy) => planner.evaluate(&operator, policy).unwrap(),
                None => planner.solve(&operator).unwrap(),
            };
            let (error, bound) =
                (distance(solution.values(), &exact), solution.error_bound().unwrap());
            assert!(error <= bound + DOUBT, "{method}: the error is {error}, the bound {bound}");
            assert_eq!(
                solution.stop(),
                if bound <= tolerance { Stop::Converged } else { Stop::IterationCap }
            );
            assert!(solution.converged() || solution.iterations() == cap);
            if bound > 1e-3 && discount > 0.0 {
                sharpest.set(sharpest.get().max(error / bound));
            }
        }
    });
    assert!(sharpest.get() > 0.99, "the bound is never nearly attained");
}

#[test]
fn the_bound_covers_rounding_in_single_precision() {
    for_all(300, |rng| {
        let (discount, method) = (pick(rng, &[0.5, 0.875]), pick(rng, &METHODS));
        let [rng, twin] = &mut random::twins(rng);
        let (wide, narrow) =
            (random::model::<f64>(rng, 4, false), random::model::<f32>(twin, 4, false));
        let exact = truth(&wide, discount, &random::regularizer(rng, &wide, RADIUS), None);
        let operator =
            Regularized::new(&narrow, discount as f32, random::regularizer(twin, &narrow, RADIUS));
        let solution =
            Planner::new().method(method).tolerance(1e-30).solve(&operator.unwrap()).unwrap();
        let values: Vec<f64> = solution.values().iter().map(|&value| f64::from(value)).collect();
        let (error, bound) =
            (distance(&values, &exact), f64::from(solution.error_bound().unwrap()));
        assert!(error <= bound + DOUBT, "the error is {error}, the bound {bound}");
        assert!(bound < 0.2, "{solution:?}");
        assert!(solution.stop() == Stop::PrecisionLimit || bound < 1e-30, "{solution:?}");
    });
}

#[test]
fn the_bound_holds_with_a_numeric_greedy_step() {
    for_all(60, |rng| {
        let model = random::model(rng, 3, false);
        let regularizer = random::regularizer(rng, &model, RADIUS);
        let exact = truth(&model, 0.75, &regularizer, None);
        let operator = Regularized::new(&model, 0.75, PenaltyOnly(&regularizer)).unwrap();
        let solution =
            Planner::new().method(pick(rng, &METHODS)).tolerance(1e-8).solve(&operator).unwrap();
        let (error, bound) = (distance(solution.values(), &exact), solution.error_bound().unwrap());
        assert!(error <= bound + DOUBT && bound < 1e-3, "the error is {error}, the bound {bound}");
        assert!(solution.iterations() < 1000);
    });
}

#[test]
fn a_greedy_step_that_admits_a_gap_widens_the_bound() {
    /// Shannon's penalty, with a greedy step that ignores it.
    struct Lazy;

    impl Regularizer for Lazy {
        fn penalty(&self, policy: &[f64], at: &Context) -> f64 {
            Shannon::new(1.0).unwrap().penalty(policy, at)
        }

        fn greedy(&self, q: &[f64], _: &Context, policy: &mut [f64]) -> Backup {
            Backup::within(choose_best(q, policy), (q.len() as f64).ln())
        }
    }

    let model = env::maze();
    let lazy = solve(&Regularized::new(&model, 0.9, Lazy).unwrap()).unwrap();
    let error = distance(lazy.values(), &truth(&model, 0.9, &Shannon::new(1.0).unwrap(), None));
    assert!(error > 13.0 && error <= lazy.error_bound().unwrap() + DOUBT);
    assert_eq!(lazy.stop(), Stop::PrecisionLimit);
}

#[test]
fn a_huge_cost_on_a_useless_action_does_not_loosen_the_bound() {
    let model =
        Mdp::from_fn(3, 2, |state, action| [((state + 1) % 3, 1.0, [1.0, -1e30][action])]).unwrap();
    let soft = Regularized::new(&model, 0.99, Shannon::new(1.0).unwrap()).unwrap();
    for solution in [solve(&Nominal::new(&model, 0.99).unwrap()), solve(&soft)] {
        let solution = solution.unwrap();
        assert!(solution.converged() && distance(solution.values(), &[100.0; 3]) <= 1e-6);
    }
}

#[test]
fn a_value_term_with_no_declared_radius_gets_no_bound() {
    struct Undeclared;

    impl Regularizer for Undeclared {
        fn penalty(&self, _: &[f64], at: &Context) -> f64 {
            0.045 * at.value_norm()
        }

        fn value_norm(&self) -> Option<ValueNorm> {
            Some(ValueNorm::plain(Norm::L2))
        }
    }

    let model = Mdp::from_fn(1, 1, |_, _| [(0, 1.0, -1.0)]).unwrap();
    let solution = solve(&Regularized::new(&model, 0.9, Undeclared).unwrap()).unwrap();
    assert!(solution.error_bound().is_none() && (solution.values()[0] + 1.0 / 0.055).abs() < 1e-5);
}

/// One state in which every action loops.
fn bandit<T: Real>(rewards: &[f64]) -> Mdp<T> {
    Mdp::from_fn(1, rewards.len(), |_, action| [(0, T::one(), T::of(rewards[action]))]).unwrap()
}

/// Checks a solution at discount 0.5, where the value is twice the gain of one step.
fn assert_covers<T: Real>(solution: r2mdp::Result<Solution<T>>, gain: f64) {
    let solution = solution.unwrap();
    let (error, bound) =
        ((solution.values()[0].as_f64() - 2.0 * gain).abs(), solution.error_bound().unwrap());
    assert!(error <= bound.as_f64(), "the error is {error}, the bound {bound}");
    assert!((solution.policy()[0].iter().map(|p| p.as_f64()).sum::<f64>() - 1.0).abs() < 1e-3);
}

#[test]
fn the_bound_holds_when_thousands_of_actions_share_the_water() {
    for (others, drop) in [(299, 1023.0 / 1024.0), (4999, 0.875)] {
        let model = bandit::<f32>(&[vec![0.0], vec![-drop; others]].concat());
        let r2 = R2::builder(Norm::L2).rectangularity(Rectangularity::State).reward_radius(1.0);
        // λ² + n·(λ + drop)² = 1.
        let n = others as f64;
        let level = (-n * drop - (n + 1.0 - n * drop * drop).sqrt()) / (n + 1.0);
        assert_covers(solve(&Regularized::new(&model, 0.5, r2.build().unwrap()).unwrap()), level);
    }
}

#[test]
fn the_bound_holds_when_the_temperature_dwarfs_the_values() {
    let (hot, shannon) = (1e6, Shannon::new(1e6f32).unwrap());
    let model = bandit(&[0.0, -17.0 * hot]);
    assert_covers(
        solve(&Regularized::new(&model, 0.5, shannon).unwrap()),
        hot * (-17f64).exp().ln_1p(),
    );
    let model = bandit(&[0.0, -999_930.0]);
    let tsallis = Regularized::new(&model, 0.5, Tsallis::new(1e6f32).unwrap()).unwrap();
    assert_covers(solve(&tsallis), 70.0 * 70.0 / (4.0 * hot));
    let model = bandit(&[0.0, -1_386_294.375]);
    let operator = Regularized::new(&model, 0.5, shannon).unwrap();
    assert_covers(evaluate(&operator, &Policy::uniform(&model)), hot * 2f64.ln() - 693_147.187_5);
}

#[test]
fn the_bound_holds_when_the_reference_all_but_forbids_the_best_action() {
    for (chance, reward) in [(1e-304, 701.0), (1e-310, 2000.0), (1e-20, 46.0)] {
        let model = bandit::<f64>(&[reward, 0.0]);
        let kl = Kl::new(1.0)
            .unwrap()
            .with_reference(Policy::from_fn(&model, |_, a| [chance, 1.0][a]).unwrap());
        let logit = reward + f64::ln(chance);
        assert_covers(
            solve(&Regularized::new(&model, 0.5, kl).unwrap()),
            logit + (-logit).exp().ln_1p(),
        );
    }
}

#[test]
fn a_numeric_gap_holds_at_a_steep_kink() {
    struct Wall(f64, f64);

    impl Regularizer for Wall {
        fn penalty(&self, policy: &[f64], _: &Context) -> f64 {
            self.0 * (policy[0] - self.1).max(0.0)
        }
    }

    for_all(500, |rng| {
        let wall = Wall(pick(rng, &[10.0, 1e3, 1e6]), rng.random_range(0.05..0.95));
        let backup = wall.greedy(&[1.0, 0.0], &Context::new(2, 0.5), &mut [0.0; 2]);
        assert!(
            (backup.value() - wall.1).abs() <= backup.gap() + 1e-15,
            "{backup:?}, not {}",
            wall.1
        );
    });
}
