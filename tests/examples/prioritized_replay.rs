mod resuming;

use super::*;

#[test]
fn the_example_makes_its_point() {
    main().unwrap();
}

#[test]
fn a_killed_run_resumes_exactly() {
    resuming::resumes_exactly(|learner, variant| {
        learner.sampler(Prioritized::new(0.6, 0.4 + f64::from(variant), 250))
    });
}

#[test]
fn the_frequencies_and_the_weights_are_the_papers() {
    // The capacity is no power of two, and the last two slots stay empty.
    let (errors, mut sampler) = ([0.5, -2.0, 0.01, 1.0, 4.0], Prioritized::new(0.6, 0.4, 7));
    errors.iter().enumerate().for_each(|(slot, &error)| sampler.feedback(slot, error));
    let priorities = errors.map(|error| (f64::abs(error) + 1e-6).powf(0.6));
    let probabilities = priorities.map(|priority| priority / priorities.iter().sum::<f64>());
    let draws = 200_000;
    let batch = sampler.sample(5, draws, &mut Random::new(0));
    assert!(batch.iter().all(|&(slot, _)| slot < 5));
    for (slot, p) in probabilities.into_iter().enumerate() {
        let weights = Vec::from_iter(batch.iter().filter(|it| it.0 == slot).map(|it| it.1));
        let frequency = weights.len() as f64 / draws as f64;
        assert!((frequency - p).abs() < 4.0 * (p / draws as f64).sqrt(), "{frequency}, not {p}");
        let expected = (5.0 * p).powf(-0.4) / (5.0 * probabilities[2]).powf(-0.4);
        assert!(weights.iter().all(|weight| (weight - expected).abs() < 1e-12));
    }
}
