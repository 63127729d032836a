mod resuming;

use super::*;

#[test]
fn the_example_makes_its_point() {
    main().unwrap();
}

#[test]
fn a_killed_run_resumes_exactly() {
    resuming::resumes_exactly(|learner, variant| {
        learner.target(GradientPenalty(0.01 + f64::from(variant)))
    });
}
