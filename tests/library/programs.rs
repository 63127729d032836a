//! The paper's primal, dual, robust and convex programs.

use r2mdp::ErrorKind;
use r2mdp::plan::OccupancyMeasure;
use r2mdp::prelude::*;
use rand::RngExt;

use crate::naive::{self, distance};
use crate::random::{self, for_all};
use crate::random_sets::Spec;

/// With no iterations allowed, the values are the solver's own.
fn assert_programs_alone_solve(operator: &impl BellmanOperator, policy: &Policy) {
    let mut programs = Planner::new().method(Method::LinearProgram).max_iterations(0);
    for (found, truth) in [
        (programs.solve(operator), solve(operator)),
        (programs.evaluate(operator, policy), evaluate(operator, policy)),
    ] {
        let (found, truth) = (found.unwrap(), truth.unwrap());
        let error = distance(found.values(), truth.values());
        assert!(error <= found.error_bound().unwrap() + 1e-6 && error <= 1e-4, "{error}");
    }
}

#[test]
fn the_programs_find_the_nominal_regularized_and_robust_values() {
    for_all(40, |rng| {
        let dense = rng.random_bool(0.3);
        let model: Mdp = random::model(rng, 3, dense);
        let policy = random::policy(rng, &model, 1);
        assert_programs_alone_solve(&Nominal::new(&model, 0.75).unwrap(), &policy);
        // A dense model keeps R² monotone.
        let regularizer = random::regularizer(rng, &model, if dense { 0.03 } else { 0.0 });
        assert_programs_alone_solve(&Regularized::new(&model, 0.75, regularizer).unwrap(), &policy);
        let set = Spec::any(rng).fast(&model);
        assert_programs_alone_solve(&Robust::new(&model, 0.75, set).unwrap(), &policy);
    });
}

#[test]
fn the_convex_programs_answer_is_refused_where_it_is_not_the_fixed_point() {
    let model =
        Mdp::from_fn(4, 1, |state, _| [(1, 1.0, if state == 0 { 1.0 } else { 0.0 })]).unwrap();
    let r2 = R2::builder(Norm::L1).transition_radius(0.5).build().unwrap();
    let mut programs = Planner::new().method(Method::LinearProgram);
    let errors = [
        programs.solve(&Robust::new(&model, 0.5, Conic::from(r2.clone())).unwrap()),
        programs.evaluate(&Regularized::new(&model, 0.5, r2).unwrap(), &Policy::uniform(&model)),
    ];
    for error in errors.map(Result::unwrap_err) {
        assert!(matches!(error.kind(), ErrorKind::Solver(_)));
        assert!(error.to_string().contains("not monotone"), "{error}");
    }
}

#[test]
fn the_dual_programs_give_the_occupancy_and_the_primals_return() {
    for_all(60, |rng| {
        let model: Mdp = random::model(rng, 4, false);
        let (operator, policy) =
            (Nominal::new(&model, 0.9).unwrap(), random::policy(rng, &model, 0));
        let measure = OccupancyMeasure::of_policy(&model, 0.9, &policy).unwrap();
        let start =
            r2mdp::nalgebra::DVector::from_fn(model.states(), |state, _| model.initial(state));
        let visits = naive::system(&model, 0.9, &policy).transpose().lu().solve(&start).unwrap();
        for state in 0..model.states() {
            let expected: Vec<f64> = policy[state].iter().map(|p| p * visits[state]).collect();
            assert!(distance(&measure[state], &expected) <= 1e-7);
            assert!(distance(&measure.policy()[state], &policy[state]) <= 1e-9);
        }
        let (dual, primal) =
            (OccupancyMeasure::optimal(&model, 0.9).unwrap(), solve(&operator).unwrap());
        assert!((dual.expected_return() - primal.expected_return()).abs() <= 2e-6);
        assert!(
            distance(evaluate(&operator, &dual.policy()).unwrap().values(), primal.values())
                <= 1e-5
        );
    });
}
