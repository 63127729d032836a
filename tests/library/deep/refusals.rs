//! Bad settings, bad environments, and runs that diverge.

use r2mdp::ErrorKind;
use r2mdp::env::CartPole;
use r2mdp::learn::ExactNorm;
use r2mdp::prelude::*;

use super::{Counter, assert_error_contains, converging, counter, r2_builder, short_run};

#[test]
fn each_bad_setting_is_named() {
    let refuses = |change: fn(&mut DqnSettings), words| {
        let mut settings = short_run();
        change(&mut settings);
        assert_error_contains(DoubleDqn::new(settings).train(&CartPole::new()), words);
    };
    refuses(|it| it.discount = 1.0, "discount");
    refuses(|it| it.hidden = vec![4, 0], "hidden layer");
    refuses(|it| it.hidden = vec![usize::MAX, usize::MAX], "number of weights");
    refuses(|it| it.learning_rate = Schedule::constant(f64::NAN), "learning rate");
    refuses(|it| it.learning_rate = Schedule::stepped(0.1, 0.1, 0), "schedule's length");
    refuses(|it| it.exploration = Schedule::constant(1.5), "exploration");
    refuses(|it| it.exploration_hold = 0, "hold");
    refuses(|it| it.batch_size = 0, "batch size");
    refuses(|it| it.n_steps = 0, "steps in a return");
    refuses(|it| it.huber = Some(0.0), "Huber");
    refuses(|it| it.max_gradient_norm = Some(f64::NAN), "gradient norm");
    refuses(|it| it.capacity = 0, "capacity");
    refuses(|it| it.update_every = 0, "between updates");
    refuses(|it| it.target_every = 0, "target");
    refuses(|it| it.target_share = 0.0, "target share");
    refuses(|it| it.time_limit = Some(0), "time limit");
    refuses(|it| it.validate_every = 0, "validations");
}

#[test]
fn plug_ins_that_need_more_than_observations_are_refused_at_the_start() {
    let (task, learner) = (CartPole::new(), || DoubleDqn::new(short_run()));
    let r2 = r2_builder(0.01, 0.0).build().unwrap();
    assert_error_contains(
        learner().regularizer(r2).estimator(ExactNorm::new()).start(&task),
        "needs states with indices",
    );
    assert_error_contains(
        learner().uncertainty_set(Ball::new(Norm::L1, 0.1)).start(&task),
        "cannot be learned",
    );
    struct Beside;
    impl UncertaintySet for Beside {
        fn worst_case(&self, row: &Row, _: &mut [f64]) -> Backup {
            row.fail("it must not be asked")
        }

        fn support(&self) -> Support {
            Support::Nearby
        }
    }
    assert_error_contains(learner().uncertainty_set(Beside).start(&task), "nearby states");
    let varying =
        r2_builder(0.0, 0.0).reward_radius(Radius::by_state(&env::maze(), |_| 0.1).unwrap());
    assert_error_contains(
        learner().regularizer(varying.build().unwrap()).start(&task),
        "reward radius",
    );
}

#[cfg(not(feature = "cuda"))]
#[test]
fn a_gpu_needs_its_feature() {
    let learner = DoubleDqn::new(short_run()).device(r2mdp::learn::Device::Cuda);
    assert_error_contains(learner.start(&CartPole::new()), "--features cuda");
}

#[test]
fn a_faulty_environment_is_an_error() {
    let refuses = |task: Counter, words| {
        assert_error_contains(DoubleDqn::new(short_run()).train(&task), words)
    };
    refuses(
        counter(|n, _| Step::new(n + 1.0, if n > 50.0 { f64::NAN } else { 0.0 })),
        "reward is NaN",
    );
    refuses(counter(|n, _| Step::new(10.0 * n + 1.0, 0.0)), "feature 0");
    refuses(
        Counter { step: |_, _| unreachable!(), allows: |_, _| false },
        "starts in a terminal state",
    );
}

#[test]
fn a_loss_that_is_not_finite_ends_the_run_and_loses_nothing() {
    let task = counter(|n, _| Step::new(n + 1.0, if n == 250.0 { 1e30 } else { 0.0 }));
    let (folder, mut training) =
        (tempfile::tempdir().unwrap(), DoubleDqn::new(short_run()).start(&task).unwrap());
    let path = folder.path().join("checkpoint");
    training.advance(200).unwrap();
    training.save(&path).unwrap();

    let error = training.advance(u64::MAX).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::TrainingDiverged { step: 251.., .. }));
    assert_error_contains::<()>(Err(error), "the loss is inf. The learning rate is 0.001");
    assert_error_contains(training.advance(1), "this run has failed");
    assert_error_contains(training.save(&path), "this run has failed");
    assert!(training.agent().is_ok() && training.history().len() >= 2);
    assert_eq!(DoubleDqn::new(short_run()).resume(&task, &path).unwrap().steps(), 200);
}

#[test]
fn values_that_blow_up_name_the_radius_and_large_penalties_do_not() {
    let task = counter(|_, _| Step::new(0.0, -1.0));
    let mut settings = converging(0.5, 3_000);
    settings.learning_rate = Schedule::constant(0.1);
    let train = |r2: R2| DoubleDqn::new(settings.clone()).regularizer(r2).train(&task);
    assert_error_contains(
        train(r2_builder(0.75, 0.0).build().unwrap()),
        "the transition radius is 0.75",
    );
    let q: Vec<f64> =
        train(r2_builder(0.0, 999.0).build().unwrap()).unwrap().q_values(&[0.0]).unwrap();
    assert!((q[0] + 2_000.0).abs() < 20.0, "{q:?}");
}
