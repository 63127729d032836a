//! Finite horizons, against naive backward induction.

use r2mdp::prelude::*;
use rand::RngExt;

use crate::naive;
use crate::random::{self, for_all, pick, twins};

#[test]
fn each_step_matches_a_naive_induction_within_the_bound_in_both_widths() {
    for_all(100, |rng| {
        let [mut first, mut second] = twins(rng);
        let (model, single): (Mdp, Mdp<f32>) =
            (random::model(&mut first, 3, false), random::model(&mut second, 3, false));
        let (discount, horizon) = (pick(rng, &[0.0, 0.5, 1.0]), rng.random_range(1..40));
        let plan =
            Planner::new().solve_finite(&Nominal::new(&model, discount).unwrap(), horizon).unwrap();
        let rough = Planner::new()
            .solve_finite(&Nominal::new(&single, discount as f32).unwrap(), horizon)
            .unwrap();
        let mut values = vec![0.0; model.states()];
        assert_eq!(plan.values(horizon), values);
        for step in (0..horizon).rev() {
            let played = naive::sweep(&model, discount, &values, |state, q| {
                q[plan.policies()[step].most_likely(state).unwrap()]
            });
            values = naive::sweep(&model, discount, &values, |_, q| naive::best(q));
            let widened: Vec<f64> = rough.values(step).iter().map(|&value| value.into()).collect();
            assert!(
                naive::distance(plan.values(step), &values).max(naive::distance(&played, &values))
                    <= plan.error_bound().unwrap()
            );
            assert!(naive::distance(&widened, &values) <= rough.error_bound().unwrap().into());
        }
        assert!(plan.error_bound().unwrap() < 1e-9);
    });
}

#[test]
fn every_operator_earns_its_plan_and_tends_to_its_fixed_point() {
    fn check(operator: &impl BellmanOperator) {
        let plan = Planner::new().solve_finite(operator, 4).unwrap();
        let earned = Planner::new().evaluate_finite(operator, 4, plan.policies()).unwrap();
        let stubborn = Planner::new().evaluate_finite(operator, 4, &plan.policies()[3..]).unwrap();
        assert!(naive::distance(earned.values(0), plan.values(0)) < 1e-7);
        assert!(naive::distance(stubborn.values(0), plan.values(0)) > 1e-3);

        let fixed = solve(operator).unwrap();
        let [long, warm] = [(Planner::new(), 100), (Planner::new().warm_start(fixed.values()), 1)]
            .map(|(mut planner, horizon)| planner.solve_finite(operator, horizon).unwrap());
        assert!(
            [long, warm].iter().all(|plan| naive::distance(plan.values(0), fixed.values()) < 2e-6)
        );
    }
    let model: Mdp = env::maze();
    let r2 = R2::builder(Norm::L2)
        .transition_radius(0.01)
        .reward_radius(0.1)
        .rectangularity(Rectangularity::State);
    check(&Regularized::new(&model, 0.7, Shannon::new(0.3).unwrap()).unwrap());
    check(&Regularized::new(&model, 0.7, r2.build().unwrap()).unwrap());
    check(
        &Robust::new(&model, 0.7, Divergence::kl(0.1).with_rectangularity(Rectangularity::State))
            .unwrap(),
    );
}

#[test]
fn r2_needs_no_safe_radius_within_a_horizon() {
    let model = Mdp::builder(1).transition(0, 0, 0, 1.0, -1.0).build().unwrap();
    let r2 = R2::builder(Norm::L2).transition_radius(0.5).build().unwrap();
    let plan = Planner::new().solve_finite(&Regularized::new(&model, 1.0, r2).unwrap(), 3).unwrap();
    assert!(plan.values(0) == [-4.75] && plan.error_bound().unwrap() < 1e-12);
}

#[test]
fn nonsense_is_refused_before_any_memory_is_taken() {
    let model: Mdp = env::maze();
    let (operator, two) =
        (Nominal::new(&model, 1.0).unwrap(), [Policy::uniform(&model), Policy::uniform(&model)]);
    let refusals = [
        (Planner::new().solve_finite(&operator, 0), "horizon is 0"),
        (Planner::new().solve_finite(&operator, usize::MAX), "the limit is 16"),
        (Planner::new().evaluate_finite(&operator, 3, &two), "has 2 steps, but the horizon is 3"),
    ];
    for (result, words) in refusals {
        assert!(result.unwrap_err().to_string().contains(words));
    }
}
