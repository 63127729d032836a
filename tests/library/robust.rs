//! Whole robust solves: every method, the error bound, and the worst-case model.

use r2mdp::prelude::*;
use rand::RngExt;

use crate::naive::{self, distance};
use crate::random::{self, METHODS, for_all, pick};
use crate::random_sets::{KINDS, Kind, RADII, Spec};

fn tight(operator: &impl BellmanOperator, policy: Option<&Policy>) -> Solution {
    let mut planner = Planner::new().method(Method::ValueIteration).tolerance(1e-9);
    let solution = match policy {
        Some(policy) => planner.evaluate(operator, policy),
        None => planner.solve(operator),
    };
    solution.unwrap()
}

#[test]
fn every_methods_bound_holds_at_any_tolerance() {
    for_all(150, |rng| {
        let (model, spec): (Mdp, _) = (random::model(rng, 4, false), Spec::any(rng));
        let regularizer: Box<dyn Regularizer> = if rng.random_bool(0.3) {
            random::regularizer(rng, &model, 0.004)
        } else {
            Box::new(())
        };
        let operator = Robust::new(&model, pick(rng, &[0.0, 0.5, 0.9]), spec.fast(&model)).unwrap();
        let operator = operator.with_regularizer(regularizer).unwrap();
        let policy = rng.random_bool(0.3).then(|| random::policy(rng, &model, 1));
        let truth = tight(&operator, policy.as_ref());
        for method in METHODS {
            let mut planner =
                Planner::new().method(method).tolerance(pick(rng, &[1.0, 1e-2, 1e-6]));
            let found = match &policy {
                Some(policy) => planner.evaluate(&operator, policy).unwrap(),
                None => planner.solve(&operator).unwrap(),
            };
            assert!(found.converged(), "{spec:?} {method}: {found:?}");
            let allowed = found.error_bound().unwrap() + truth.error_bound().unwrap();
            assert!(distance(found.values(), truth.values()) <= allowed, "{spec:?} {method}");
        }
    });
}

#[test]
fn the_bound_holds_in_single_precision() {
    for_all(300, |rng| {
        let ([mut one, mut other], spec) = (random::twins(rng), Spec::any(rng));
        let (narrow, wide): (Mdp<f32>, Mdp) =
            (random::model(&mut one, 4, false), random::model(&mut other, 4, false));
        let truth = tight(&Robust::new(&wide, 0.875, spec.fast(&wide)).unwrap(), None);
        let operator = Robust::new(&narrow, 0.875, spec.fast(&narrow)).unwrap();
        let found = Planner::new().tolerance(1e-9).solve(&operator).unwrap();
        let values: Vec<f64> = found.values().iter().map(|&value| value.into()).collect();
        let bound = f64::from(found.error_bound().unwrap());
        assert!(distance(&values, truth.values()) <= bound && bound <= 1e-2, "{spec:?}: {found:?}");
    });
}

#[test]
fn values_start_at_the_nominal_ones_and_never_rise_with_the_radius() {
    for kind in KINDS {
        for_all(12, |rng| {
            let (model, spec): (Mdp, _) = (random::model(rng, 3, false), Spec::of(rng, kind));
            let mut last = solve(&Nominal::new(&model, 0.9).unwrap()).unwrap();
            for radius in RADII {
                let set = Spec { radius, ..spec }.fast(&model);
                let next = solve(&Robust::new(&model, 0.9, set).unwrap()).unwrap();
                let allowed = last.error_bound().unwrap() + next.error_bound().unwrap();
                let rises = next.values().iter().zip(last.values()).map(|(next, last)| next - last);
                assert!(
                    next.converged() && rises.fold(0.0, f64::max) <= allowed,
                    "{spec:?} at {radius}"
                );
                assert!(radius > 0.0 || distance(next.values(), last.values()) <= allowed);
                last = next;
            }
        });
    }
}

/// What the change from `model` to `worst` costs nature in one pair.
fn cost(kind: Kind, model: &Mdp, worst: &Mdp, state: usize, action: usize) -> Option<f64> {
    let [nominal, chosen] = [model, worst].map(|model| {
        let mut row = vec![0.0; model.states()];
        model.successors(state, action).for_each(|step| row[step.next_state] = step.probability);
        row
    });
    let entries = nominal.into_iter().zip(chosen).filter(|&(was, p)| p != was);
    Some(match kind {
        Kind::Ball(p) if p.is_finite() => entries.map(|(was, now)| (now - was).abs().powf(p)).sum(),
        Kind::Kl => entries.filter(|entry| entry.1 > 0.0).map(|(was, p)| p * (p / was).ln()).sum(),
        Kind::ChiSquared => entries.map(|(was, p)| (p - was).powi(2) / was).sum(),
        _ => return None,
    })
}

#[test]
fn the_worst_case_model_is_in_the_set_and_is_natures_half_of_the_saddle_point() {
    for_all(400, |rng| {
        let model: Mdp = random::model(rng, 4, false);
        let spec = Spec {
            varies: false,
            ..if rng.random_bool(0.5) { Spec::joint(rng) } else { Spec::any(rng) }
        };
        let rewards: Box<dyn Regularizer> = match rng.random_bool(0.4) {
            true => {
                let ball = R2::builder(random::norm(rng)).rectangularity(spec.rectangularity);
                Box::new(ball.reward_radius(0.3).build().unwrap())
            }
            false => Box::new(()),
        };
        let operator =
            Robust::new(&model, 0.9, spec.fast(&model)).unwrap().with_regularizer(rewards).unwrap();
        let policy = random::policy(rng, &model, 0);
        for (optimal, robust) in [(true, solve(&operator)), (false, evaluate(&operator, &policy))] {
            let robust = robust.unwrap();
            let worst = operator.worst_case_model(&robust).unwrap();
            let reward = |state| naive::reward(&worst, robust.policy(), state);
            let earned = naive::solve_linear(&worst, 0.9, robust.policy(), reward);
            assert!(distance(&earned, robust.values()) <= 1e-6, "{spec:?}");
            if optimal {
                let best = solve(&Nominal::new(&worst, 0.9).unwrap()).unwrap();
                assert!(distance(best.values(), robust.values()) <= 2e-6, "{spec:?}");
            }
            let robust_q = robust.robust_q(&operator).unwrap();
            for (state, robust_q) in robust_q.iter().enumerate() {
                let q = naive::q(&worst, 0.9, robust.values(), state);
                let mean = |q: &[f64]| naive::dot(q, &robust.policy()[state]);
                assert!(
                    (mean(&q) - mean(robust_q)).abs() <= 1e-7,
                    "{spec:?}: {q:?}, {robust_q:?}, {robust:?}"
                );
                let costs = (0..q.len())
                    .filter_map(|action| cost(spec.kind, &model, &worst, state, action));
                let spent = match spec.rectangularity {
                    Rectangularity::State => costs.sum(),
                    _ => costs.fold(0.0, f64::max),
                };
                let spent = if let Kind::Ball(p) = spec.kind {
                    if p.is_finite() { spent.powf(p.recip()) } else { spent }
                } else {
                    spent
                };
                assert!(spent <= spec.radius + 1e-9, "{spec:?}: {spent}");
            }
        }
    });
}

#[test]
fn a_signed_set_has_no_worst_case_model() {
    let model: Mdp = env::Garnet::new(3, 2).sample(0).unwrap();
    let r2 = R2::builder(Norm::L2).transition_radius(0.01).build().unwrap();
    let operator = Robust::new(&model, 0.5, Conic::from(r2)).unwrap();
    let error = operator.worst_case_model(&solve(&operator).unwrap()).unwrap_err();
    assert!(error.to_string().contains("may be negative") && !operator.promises().is_monotone());
}

#[test]
fn large_models_converge_in_few_steps_to_the_same_bits_on_any_number_of_threads() {
    let side = 40;
    let grid = Mdp::from_fn(side * side, 4, |state, action| {
        let around = [state.saturating_sub(side), state + 1, state + side, state.saturating_sub(1)];
        let cost = if state == 700 { 0.0 } else { 1.0 + 0.5 * (state as f64).powi(2).sin() };
        let next =
            move |way: usize| if state == 700 { state } else { around[way].min(side * side - 1) };
        (0..4).map(move |way| (next(way), if way == action { 0.85 } else { 0.05 }, -cost))
    });
    for model in [grid.unwrap(), env::Garnet::new(1500, 4).sample(0).unwrap()] {
        for (kind, rectangularity, support) in [
            (Kind::Ball(1.0), Rectangularity::StateAction, Support::Nominal),
            (Kind::Ball(1.0), Rectangularity::State, Support::All),
            (Kind::Ball(2.0), Rectangularity::StateAction, Support::All),
            (Kind::Kl, Rectangularity::State, Support::Nominal),
        ] {
            let spec = Spec { kind, radius: 0.1, rectangularity, support, varies: false };
            let operator = Robust::new(&model, 0.99, spec.fast(&model)).unwrap();
            let [one, three] =
                [1, 3].map(|threads| Planner::new().threads(threads).solve(&operator).unwrap());
            // Value iteration takes about 1,800.
            assert!(one.converged() && one.iterations() <= 100, "{spec:?}: {}", one.iterations());
            assert!(one.values() == three.values() && one.policy() == three.policy(), "{spec:?}");
        }
    }
}

#[test]
fn extreme_scales_change_nothing_but_the_unit() {
    for_all(150, |rng| {
        let (model, spec): (Mdp, _) = (random::model(rng, 3, false), Spec::any(rng));
        let scale = pick(rng, &[1e-60, 1e-9, 1e9, 1e60]);
        let scaled = Mdp::from_fn(model.states(), 3, |state, action| {
            let steps = (action < model.actions(state)).then(|| model.successors(state, action));
            steps
                .into_iter()
                .flatten()
                .map(|step| (step.next_state, step.probability, scale * step.reward))
        });
        let scaled = scaled.unwrap();
        let plain = solve(&Robust::new(&model, 0.9, spec.fast(&model)).unwrap()).unwrap();
        let operator = Robust::new(&scaled, 0.9, spec.fast(&scaled)).unwrap();
        let found = Planner::new().tolerance(1e-6 * scale).solve(&operator).unwrap();
        let values: Vec<f64> = found.values().iter().map(|value| value / scale).collect();
        assert!(found.converged() && distance(&values, plain.values()) <= 2e-6, "{spec:?} {scale}");
    });
}

#[test]
fn a_penalty_of_any_weight_beside_an_s_rectangular_set_converges() {
    for_all(150, |rng| {
        let (model, spec): (Mdp, _) = (random::model(rng, 5, false), Spec::joint(rng));
        let weight = pick(rng, &[1e-8, 1e-6, 1e-4, 1e-2, 1.0, 100.0]);
        let ball =
            R2::builder(Norm::L2).rectangularity(Rectangularity::State).reward_radius(weight);
        let penalty: Box<dyn Regularizer> = match rng.random_range(0..4) {
            0 => Box::new(Tsallis::new(weight).unwrap()),
            1 => Box::new(ball.build().unwrap()),
            _ => Box::new(Shannon::new(weight).unwrap()),
        };
        let plain = Robust::new(&model, 0.9, spec.fast(&model)).unwrap();
        let unregularized = solve(&plain).unwrap();
        let found = Planner::new()
            .tolerance(1e-8)
            .solve(&plain.with_regularizer(penalty).unwrap())
            .unwrap();
        assert!(found.converged(), "{spec:?} {weight}: {found:?}");
        // No penalty here exceeds 2·weight.
        assert!(distance(found.values(), unregularized.values()) <= 20.0 * weight + 2e-6);
    });
}

#[test]
fn a_tiny_probability_leaves_the_chi_squared_worst_case_its_rewards() {
    let mut model = Mdp::builder(2);
    let model = model
        .transition(0, 0, 0, 1.0 - 1e-12, 1000.0)
        .transition(0, 0, 1, 1e-12, 0.0)
        .build()
        .unwrap();
    let operator = Robust::new(&model, 0.99, Divergence::chi_squared(0.1)).unwrap();
    let worst = operator.worst_case_model(&solve(&operator).unwrap()).unwrap();
    let steps: Vec<_> = worst.successors(0, 0).collect();
    assert_eq!([steps[0].reward, steps[1].reward], [1000.0, 0.0]);
    approx::assert_relative_eq!(steps[1].probability, 1e-12 + 1e-13f64.sqrt(), max_relative = 1e-9);
}
