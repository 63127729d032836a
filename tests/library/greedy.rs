//! Greedy steps: closed forms against brute force, and numeric ones against closed forms.

use approx::assert_relative_eq;
use r2mdp::ErrorKind;
use r2mdp::prelude::*;
use rand::RngExt;

use crate::naive::{self, dot};
use crate::random::{self, PenaltyOnly, for_all, pick};

fn one_state<T: Real>(actions: usize) -> Mdp<T> {
    Mdp::from_fn(1, actions, |_, _| [(0, T::one(), T::zero())]).unwrap()
}

fn context<T: Real>(actions: usize) -> Context<'static, T> {
    Context::new(actions, T::of(0.5)).with_state(0).with_value_norm(T::of(4.0))
}

/// The backup, after checking that the policy is a distribution which earns it.
fn greedy(regularizer: &dyn Regularizer, q: &[f64]) -> (Backup, Vec<f64>) {
    let (mut policy, at) = (vec![f64::NAN; q.len()], context(q.len()));
    let backup = regularizer.greedy(q, &at, &mut policy);
    assert!(policy.iter().all(|&p| p >= 0.0), "{policy:?}");
    assert!((policy.iter().sum::<f64>() - 1.0).abs() < 1e-14, "{policy:?}");
    let earned = dot(&policy, q) - regularizer.penalty(&policy, &at);
    let slack = backup.gap() + 1e-13 * (1.0 + earned.abs());
    assert!(
        (earned - backup.value()).abs() <= slack,
        "{q:?}: {policy:?} earns {earned}, not {backup:?}"
    );
    (backup, policy)
}

fn brute_force(regularizer: &dyn Regularizer, q: &[f64]) -> f64 {
    naive::simplex_maximum(q.len(), &|policy| {
        dot(policy, q) - regularizer.penalty(policy, &context(q.len()))
    })
}

fn q_values(rng: &mut random::Rng, most_actions: usize) -> Vec<f64> {
    let (actions, scale) = (rng.random_range(1..=most_actions), pick(rng, &[0.01, 1.0, 1.0, 30.0]));
    random::numbers(rng, actions, scale)
}

#[test]
fn every_built_in_finds_the_maximum_that_brute_force_finds() {
    for_all(1500, |rng| {
        let q = q_values(rng, 3);
        let regularizer = random::regularizer(rng, &one_state(q.len()), 0.25);
        let (backup, _) = greedy(&regularizer, &q);
        let truth = brute_force(&regularizer, &q);
        assert!(backup.gap() <= 1e-9, "{q:?}: {backup:?}");
        assert!(
            (backup.value() - truth).abs() <= backup.gap() + 1e-12,
            "{q:?}: {backup:?}, not {truth}"
        );
    });
}

#[test]
fn a_smooth_penalty_alone_gives_the_closed_form_within_a_small_proved_gap() {
    for_all(600, |rng| {
        let q = q_values(rng, 12);
        let regularizer = random::entropy(rng, &one_state(q.len()));
        let (exact, policy) = greedy(&regularizer, &q);
        let (numeric, found) = greedy(&PenaltyOnly(&regularizer), &q);
        assert!((numeric.value() - exact.value()).abs() <= numeric.gap() + 1e-13, "{q:?}");
        assert!(numeric.gap() <= 2e-6, "{q:?}: {numeric:?}");
        assert!(naive::distance(&policy, &found) <= 1e-3, "{policy:?} {found:?}");
    });
}

#[test]
fn any_penalty_alone_kinks_included_gives_a_gap_that_holds() {
    for_all(600, |rng| {
        let q = q_values(rng, 5);
        let regularizer = random::regularizer(rng, &one_state(q.len()), 0.25);
        let (exact, numeric) =
            (greedy(&regularizer, &q).0, greedy(&PenaltyOnly(&regularizer), &q).0);
        assert!(
            (numeric.value() - exact.value()).abs() <= numeric.gap() + exact.gap() + 1e-13,
            "{q:?}"
        );
        assert!(numeric.gap() <= 1e-4, "{q:?}: {numeric:?}");
    });
}

#[test]
fn a_planner_that_needs_a_smaller_gap_gets_one_that_holds() {
    let (cases, narrowed) = (std::cell::Cell::new(0), std::cell::Cell::new(0));
    for_all(400, |rng| {
        let q = q_values(rng, 6);
        let model = Mdp::from_fn(2, q.len(), |s, a| (s == 0).then_some((1, 1.0, q[a]))).unwrap();
        let smooth = rng.random_bool(0.5);
        let regularizer = match smooth {
            true => random::entropy(rng, &model),
            false => random::regularizer(rng, &model, 0.0),
        };
        let plan = |regularizer: &dyn Regularizer| {
            let operator = Regularized::new(&model, 0.5, regularizer).unwrap();
            let solution = Planner::new().tolerance(1e-14).solve(&operator).unwrap();
            (solution.values()[0], solution.error_bound().unwrap())
        };
        let ((exact, doubt), (value, bound)) =
            (plan(&regularizer), plan(&PenaltyOnly(&regularizer)));
        // At this discount the bound is twice the error of the one backup.
        assert!(
            (value - exact).abs() <= 0.5 * (bound + doubt),
            "{q:?}: {value} ± {bound}, {exact}"
        );
        if smooth && q.len() > 1 {
            cases.set(cases.get() + 1);
            narrowed.set(narrowed.get() + usize::from(0.5 * bound <= 1e-8));
        }
    });
    assert!(10 * narrowed.get() >= 9 * cases.get(), "{narrowed:?} of {cases:?}");
}

#[test]
fn numeric_gaps_hold_in_single_precision() {
    for_all(600, |rng| {
        let q: Vec<f32> = q_values(rng, 5).into_iter().map(|q| q as f32).collect();
        let [rng, twin] = &mut random::twins(rng);
        let wide = random::regularizer(twin, &one_state::<f64>(q.len()), 0.25);
        let narrow = random::regularizer(rng, &one_state::<f32>(q.len()), 0.25);
        let truth = greedy(&wide, &q.iter().map(|&q| f64::from(q)).collect::<Vec<_>>()).0.value();
        for regularizer in [&narrow as &dyn Regularizer<f32>, &PenaltyOnly(&narrow)] {
            let backup = regularizer.greedy(&q, &context(q.len()), &mut vec![0.0; q.len()]);
            let rounding = 8.0 * f64::from(f32::EPSILON) * (1.0 + truth.abs());
            assert!(
                (f64::from(backup.value()) - truth).abs() <= f64::from(backup.gap()) + rounding,
                "{q:?}"
            );
            assert!(backup.gap() <= 0.1, "{q:?}: {backup:?}");
        }
    });
}

#[test]
fn a_sum_over_actions_is_solved_almost_exactly() {
    type Term = fn(usize, f64) -> f64;
    let terms: [(Term, f64); 7] = [
        (|_, p| p.powi(3), 1e-11),
        (|_, p| -p.sqrt(), 1e-11),
        (|_, p| -0.1 * p.ln(), 1e-11),
        (|_, p| p * p.ln(), 1e-11),
        (|a, p| (p - 0.1 * a as f64).powi(2), 1e-10),
        (|a, p| 0.3 * a as f64 * p, 1e-9),
        (|_, p| 0.5 * (p - 0.25).abs(), 1e-7),
    ];
    for_all(700, |rng| {
        let ((term, tightness), q) = (pick(rng, &terms), q_values(rng, 3));
        let regularizer = Separable::new(|action, p: f64, _| term(action, p.max(1e-300)));
        let (backup, truth) = (greedy(&regularizer, &q).0, brute_force(&regularizer, &q));
        assert!(
            (backup.value() - truth).abs() <= backup.gap() + 1e-12,
            "{q:?}: {backup:?}, not {truth}"
        );
        assert!(backup.gap() <= tightness, "{q:?}: {backup:?}");
    });
}

#[test]
fn numeric_steps_never_ask_for_zero_log_zero() {
    let entropy = Separable::new(|_, p: f64, _| p * p.ln());
    let q = [0.0, -1.0, -1e3, -1e12];
    for regularizer in [&entropy as &dyn Regularizer, &PenaltyOnly(&entropy)] {
        let backup = regularizer.greedy(&q, &context(4), &mut [0.0; 4]);
        assert!((backup.value() - (-1f64).exp().ln_1p()).abs() <= backup.gap() + 1e-15);
        assert!(backup.gap() < 1e-6, "{backup:?}");
    }
}

#[test]
fn a_concave_penalty_is_an_error_at_its_state() {
    let concave =
        Separable::new(|_, p: f64, at| if at.state() == Some(6) { -p * p } else { p * p });
    let model = env::maze();
    for regularizer in [&concave as &dyn Regularizer, &PenaltyOnly(&concave)] {
        let error = solve(&Regularized::new(&model, 0.5, regularizer).unwrap()).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::NotConvex));
        assert_eq!(error.place().state.as_deref(), Some("6"));
    }
}

#[test]
fn a_convex_penalty_that_cancels_inside_still_gets_a_gap_that_holds() {
    struct Renyi(f64, f64);

    impl Regularizer for Renyi {
        fn penalty(&self, policy: &[f64], _: &Context) -> f64 {
            -self.1 * policy.iter().map(|p| p.powf(self.0)).sum::<f64>().ln() / (1.0 - self.0)
        }
    }

    for_all(600, |rng| {
        let renyi = Renyi(pick(rng, &[0.1, 0.5, 0.9, 0.999]), pick(rng, &[0.01, 0.1, 1.0]));
        let most_actions = pick(rng, &[3, 20]);
        let q = q_values(rng, most_actions);
        let backup = renyi.greedy(&q, &context(q.len()), &mut vec![0.0; q.len()]);
        assert!(
            backup.gap() <= 1e-4,
            "order {}, temperature {}, {q:?}: {backup:?}",
            renyi.0,
            renyi.1
        );
        assert!(q.len() > 3 || brute_force(&renyi, &q) <= backup.value() + backup.gap() + 1e-12);
    });
}

#[test]
fn closed_forms_are_stable_at_extreme_temperatures() {
    let q = [1.0, 3.0, -4.0];
    for cold in [1e-12, 1e-300, f64::MIN_POSITIVE] {
        let ball = R2::builder(Norm::L2).rectangularity(Rectangularity::State).reward_radius(cold);
        let (shannon, kl, tsallis) = (Shannon::new(cold), Kl::new(cold), Tsallis::new(cold));
        let all: [&dyn Regularizer; 4] =
            [&shannon.unwrap(), &kl.unwrap(), &tsallis.unwrap(), &ball.build().unwrap()];
        for regularizer in all {
            let (backup, policy) = greedy(regularizer, &q);
            assert_eq!(policy, [0.0, 1.0, 0.0]);
            assert!((backup.value() - 3.0).abs() <= 2.0 * cold);
        }
    }
    for hot in [1e12, 1e300] {
        assert_relative_eq!(
            greedy(&Shannon::new(hot).unwrap(), &q).0.value(),
            hot * 3f64.ln(),
            max_relative = 1e-12
        );
        assert_relative_eq!(
            greedy(&Tsallis::new(hot).unwrap(), &q).0.value(),
            hot / 3.0,
            max_relative = 1e-12
        );
        // The mean of q, which is 0, plus its variance over 2T.
        let backup = Kl::new(hot).unwrap().greedy(&q, &context(3), &mut [0.0; 3]);
        assert!((backup.value() - 13.0 / 3.0 / hot).abs() < 1e-14, "{backup:?}");
    }
}

#[test]
fn closed_forms_are_stable_at_extreme_values() {
    for_all(200, |rng| {
        let regularizer = random::regularizer(rng, &one_state(3), 0.25);
        for q in [
            [1e300, -1e300, 0.0],
            [1.7e308, -1.7e308, 1.7e308],
            [-1e300; 3],
            [1e15, 1e15 + 1.0, 0.0],
        ] {
            let mut policy = [f64::NAN; 3];
            let backup = regularizer.greedy(&q, &context(3), &mut policy);
            assert_relative_eq!(backup.value(), naive::best(&q), max_relative = 1e-13);
            assert_relative_eq!(policy.iter().sum::<f64>(), 1.0, max_relative = 1e-14);
        }
    });
}

#[test]
fn the_kl_policy_keeps_its_reference_and_its_zeros() {
    let reference = Policy::from_fn(&one_state(3), |_, action| [0.75, 0.25, 0.0][action]).unwrap();
    let kl = Kl::new(1.0).unwrap().with_reference(reference);
    let q = [0.0, 3f64.ln(), 1e6];
    let (backup, policy) = greedy(&kl, &q);
    assert!(naive::distance(&policy, &[0.5, 0.5, 0.0]) < 1e-15);
    assert_relative_eq!(backup.value(), 1.5f64.ln(), max_relative = 1e-14);
    // Tsallis adds 1/4 at the same policy.
    let (backup, policy) = greedy(&kl.plus(Tsallis::new(1.0).unwrap()), &q);
    assert!(naive::distance(&policy, &[0.5, 0.5, 0.0]) < 1e-8 && policy[2] == 0.0);
    assert!((backup.value() - 1.5f64.ln() - 0.25).abs() < 1e-12 && backup.gap() < 1e-11);
}

#[test]
fn a_penalty_that_needs_no_index_runs_on_an_observation() {
    let by_feature = Separable::new(|_, p: f64, at| at.observation()[0] * p * p / 2.0);
    let (mut policy, at) = ([0.0; 2], Context::new(2, 0.9).with_observation(&[2.0]));
    by_feature.greedy(&[1.0, 0.0], &at, &mut policy);
    assert!(naive::distance(&policy, &[0.75, 0.25]) < 1e-9);
    let by_index = Kl::new(1.0).unwrap().with_reference(Policy::uniform(&one_state(2)));
    assert!(by_index.penalty(&policy, &at).is_nan());
}

#[test]
fn bad_temperatures_radii_and_norms_name_their_cause() {
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        let errors = [
            (Shannon::new(bad).unwrap_err(), "temperature"),
            (Kl::new(bad).unwrap_err(), "temperature"),
            (Tsallis::new(bad).unwrap_err(), "temperature"),
            (
                R2::builder(Norm::L2).transition_radius(bad).build().unwrap_err(),
                "transition radius",
            ),
            (R2::builder(Norm::L2).reward_radius(bad).build().unwrap_err(), "reward radius"),
        ];
        for (error, cause) in errors {
            assert!(
                matches!(error.kind(), ErrorKind::InvalidNumber { name, .. } if *name == cause)
            );
        }
    }
    assert_eq!(
        Shannon::new(0.0).unwrap_err().to_string(),
        "the temperature is 0, but it must be finite and above 0"
    );
    assert!(Norm::lp(0.5).is_err() && Norm::lp(f64::NAN).is_err());
    let error = Radius::by_pair(&env::maze(), |s, a| if (s, a) == (7, 2) { -0.5 } else { 0.0 })
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "state 7, action 2: the radius is -0.5, but it must be finite and at least 0"
    );
}

#[test]
fn regularizers_that_do_not_fit_are_refused() {
    let (maze, other) = (env::maze::<f64>(), one_state(2));
    let refusal = |regularizer: &dyn Regularizer| {
        Regularized::new(&maze, 0.9, regularizer).err().unwrap().to_string()
    };
    let (by_pair, by_state) =
        (Radius::by_pair(&other, |_, _| 0.1).unwrap(), Radius::by_state(&other, |_| 0.1).unwrap());
    let ball = |norm| R2::builder(norm).transition_radius(0.01);
    assert!(
        refusal(&Kl::new(1.0).unwrap().with_reference(Policy::uniform(&other)))
            .contains("reference policy")
    );
    assert!(
        refusal(&ball(Norm::L2).reward_radius(by_pair.clone()).build().unwrap())
            .contains("reward radius")
    );
    assert!(
        refusal(&ball(Norm::L2).reward_radius(by_state).build().unwrap()).contains("reward radius")
    );
    assert!(
        refusal(&ball(Norm::L1).build().unwrap().plus(ball(Norm::L2).build().unwrap()))
            .contains("value term")
    );
    let shared = ball(Norm::L2).rectangularity(Rectangularity::State).reward_radius(by_pair);
    assert!(shared.build().unwrap_err().to_string().contains("s-rectangular"));
}
