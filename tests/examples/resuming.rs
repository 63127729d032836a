//! The test that a run which is killed and resumed ends as an unbroken one does.

use std::fs;

use r2mdp::prelude::*;

/// `plug_in(learner, variant)` must give another plug-in for the variant 1 than for 0.
pub fn resumes_exactly(plug_in: impl Fn(DoubleDqn<'static>, u8) -> DoubleDqn<'static>) {
    let mut settings = DqnSettings::default();
    (settings.steps, settings.warm_up, settings.capacity) = (600, 100, 250);
    (settings.hidden, settings.batch_size, settings.target_every) = (vec![16, 8], 16, 7);
    (settings.n_steps, settings.huber, settings.max_gradient_norm) = (3, Some(1.0), Some(0.5));
    let (task, folder, plain) =
        (env::CartPole::new(), tempfile::tempdir().unwrap(), DoubleDqn::new(settings));
    let [unbroken, resumed] = ["unbroken", "resumed"].map(|name| folder.path().join(name));
    let learner = plug_in(plain.clone(), 0);
    let mut training = learner.clone().start(&task).unwrap();
    training.save(&resumed).unwrap();
    training.advance(u64::MAX).unwrap();
    training.save(&unbroken).unwrap();
    for steps in [37, 63, 1, 130, 202, 1_000] {
        let mut training = learner.clone().resume(&task, &resumed).unwrap();
        training.advance(steps).unwrap();
        training.save(&resumed).unwrap();
        // These steps are lost, as they are when a run is killed.
        training.advance(20).unwrap();
    }
    assert!(fs::read(unbroken).unwrap() == fs::read(&resumed).unwrap());
    for (other, words) in [(plug_in(plain.clone(), 1), "cannot restore"), (plain, "with another")] {
        let error = other.resume(&task, &resumed).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
