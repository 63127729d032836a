mod resuming;

use super::*;

#[test]
fn the_example_makes_its_point() {
    main().unwrap();
}

#[test]
fn a_killed_run_resumes_exactly() {
    resuming::resumes_exactly(|learner, variant| {
        let target = Munchausen { alpha: 0.9, floor: -1.0 - f64::from(variant) };
        learner.target(target)
    });
}
