//! Saving, resuming, and files that cannot be trusted.

use std::fs;
use std::path::{Path, PathBuf};

use r2mdp::env::{Acrobot, CartPole, OneHot, Randomized};
use r2mdp::learn::{BatchEstimate, ExactNorm, IncrementalNorm, MovingAverage};
use r2mdp::prelude::*;
use tempfile::{TempDir, tempdir};

use super::{assert_error_contains, counter, r2_builder, short_run};

fn r2_learner<'a>(settings: DqnSettings) -> DoubleDqn<'a> {
    DoubleDqn::new(settings).regularizer(r2_builder(1e-3, 1e-2).build().unwrap())
}

fn saved() -> (TempDir, PathBuf) {
    let (folder, task) = (tempdir().unwrap(), CartPole::new());
    let (path, mut training) =
        (folder.path().join("saved"), r2_learner(short_run()).start(&task).unwrap());
    training.advance(333).unwrap();
    training.save(&path).unwrap();
    (folder, path)
}

fn resumes_exactly<'a, E: Observable<State: Send> + Sync>(
    task: &'a E,
    learner: impl Fn() -> DoubleDqn<'a>,
) {
    let folder = tempdir().unwrap();
    let [uninterrupted, resumed] = ["whole", "broken"].map(|name| folder.path().join(name));
    let mut training = learner().start(task).unwrap();
    training.save(&resumed).unwrap();
    training.advance(u64::MAX).unwrap();
    training.save(&uninterrupted).unwrap();
    // In the warm-up, at a validation, in mid-episode, and after the buffer has wrapped around.
    for steps in [37, 63, 1, 130, 202, 1_000] {
        let mut training = learner().resume(task, &resumed).unwrap();
        training.advance(steps).unwrap();
        training.save(&resumed).unwrap();
    }
    assert!(fs::read(uninterrupted).unwrap() == fs::read(resumed).unwrap());
}

#[test]
fn a_resumed_run_equals_an_unbroken_one_byte_for_byte() {
    resumes_exactly(&CartPole::new(), || r2_learner(short_run()));
    resumes_exactly(&Acrobot::new(), || {
        DoubleDqn::new(short_run()).regularizer(Shannon::new(0.1).unwrap())
    });
    let random =
        OneHot(Simulator::new(&env::Garnet::new(30, 3).sample(0).unwrap()).with_time_limit(45));
    resumes_exactly(&random, || {
        r2_learner(short_run()).estimator(MovingAverage::new(ExactNorm::new(), 0.9).unwrap())
    });
}

#[test]
fn so_does_a_run_with_an_incremental_norm() {
    let task =
        OneHot(Simulator::new(&env::Garnet::new(70, 2).sample(0).unwrap()).with_time_limit(45));
    for p in [1.0, 1.5, 2.0, f64::INFINITY] {
        for constraint in [Constraint::Free, Constraint::ZeroSum] {
            let r2 =
                R2::builder(Norm::lp(p).unwrap()).constraint(constraint).transition_radius(1e-4);
            let learner = DoubleDqn::new(short_run()).regularizer(r2.build().unwrap());
            resumes_exactly(&task, || learner.clone().estimator(IncrementalNorm::new()));
        }
    }
}

fn drawing<'a>(draws: usize, set: impl UncertaintySet + Send + 'a) -> DoubleDqn<'a> {
    let mut settings = short_run();
    settings.draws = draws;
    DoubleDqn::new(settings).uncertainty_set(set)
}

fn poles(longest: f64) -> Randomized<CartPole> {
    Randomized::new(CartPole::new()).vary("length", 0.25..=longest).unwrap()
}

#[test]
fn so_does_a_run_with_nature_on_the_actions_with_draws_or_with_randomized_physics() {
    let shared = Divergence::kl(0.1).with_rectangularity(Rectangularity::State);
    resumes_exactly(&CartPole::new(), || drawing(1, OnActions(Contamination::new(0.1))));
    resumes_exactly(&Acrobot::new(), || {
        drawing(1, OnActions(Ball::new(Norm::lp(3.0).unwrap(), 0.1)))
    });
    resumes_exactly(&poles(1.0), || DoubleDqn::new(short_run()));
    resumes_exactly(&poles(1.0), || drawing(3, Divergence::kl(0.1)));
    resumes_exactly(&OneHot(Simulator::new(&super::fixed_points::model())), || {
        drawing(2, shared.clone())
    });
}

#[test]
fn other_draws_ranges_and_kinds_of_nature_are_refused() {
    let (folder, task) = (tempdir().unwrap(), poles(1.0));
    let path = folder.path().join("saved");
    let set = |radius| Ball::new(Norm::L1, radius);
    drawing(3, set(0.1)).start(&task).unwrap().save(&path).unwrap();
    assert_error_contains(drawing(2, set(0.1)).resume(&task, &path), "draws 3, not 2");
    assert_error_contains(
        drawing(3, set(0.1)).resume(&poles(1.1), &path),
        "length.high 1.0, not 1.1",
    );
    assert_error_contains(drawing(3, set(0.2)).resume(&task, &path), "another set");
    assert_error_contains(
        drawing(3, set(0.1).with_support(Support::All)).resume(&task, &path),
        "another set",
    );
    assert_error_contains(drawing(3, OnActions(set(0.1))).resume(&task, &path), "another set");

    drawing(8, Cvar::new(0.7)).start(&task).unwrap().save(&path).unwrap();
    assert_error_contains(drawing(8, Cvar::new(0.9)).resume(&task, &path), "another set");

    drawing(1, OnActions(set(0.1))).start(&task).unwrap().save(&path).unwrap();
    assert_error_contains(drawing(1, OnActions(set(0.2))).resume(&task, &path), "another set");
    assert_error_contains(drawing(2, OnActions(set(0.1))).resume(&task, &path), "draws 1, not 2");
}

#[test]
fn a_checkpoint_of_another_run_is_refused_with_what_differs() {
    let ((_folder, path), task) = (saved(), CartPole::new());
    let refuses = |learner: DoubleDqn, words: &str| {
        let error = learner.resume(&task, &path).unwrap_err();
        assert!(
            error.to_string().contains(words) && error.place().file.as_ref() == Some(&path),
            "{error}"
        );
    };
    let with = |change: fn(&mut DqnSettings)| {
        let mut settings = short_run();
        change(&mut settings);
        r2_learner(settings)
    };
    refuses(with(|it| it.hidden = vec![8, 16]), "hidden [16,8], not [8,16]");
    refuses(with(|it| it.seed = 1), "seed 0, not 1");
    refuses(with(|it| it.learning_rate = Schedule::constant(0.5)), "learning_rate");
    refuses(with(|it| it.steps = 300), "at step 333, past the 300");
    refuses(DoubleDqn::new(short_run()), "another regularizer");
    for other in [
        r2_builder(1.001e-3, 1e-2),
        r2_builder(1e-3, 2e-2),
        r2_builder(1e-3, 1e-2).constraint(Constraint::ZeroSum),
    ] {
        refuses(
            DoubleDqn::new(short_run()).regularizer(other.build().unwrap()),
            "another regularizer",
        );
    }
    refuses(
        r2_learner(short_run()).uncertainty_set(Contamination::new(0.1).with_support(Support::All)),
        "another set",
    );
    refuses(
        r2_learner(short_run()).estimator(MovingAverage::new(BatchEstimate, 0.9).unwrap()),
        "another norm estimator",
    );

    let mut longer = CartPole::new();
    longer.set_parameter("length", 1.0).unwrap();
    assert_error_contains(r2_learner(short_run()).resume(&longer, &path), "length 0.5, not 1.0");
    assert_error_contains(
        r2_learner(short_run()).resume(&Acrobot::new(), &path),
        "actions 2, not 3",
    );
    assert_error_contains(Agent::load(&path), "its kind is `checkpoint`, not `agent`");

    let [pays_one, pays_two] =
        [counter(|_, _| Step::new(0.0, 1.0)), counter(|_, _| Step::new(0.0, 2.0))];
    DoubleDqn::new(short_run()).start(&pays_one).unwrap().save(&path).unwrap();
    assert_error_contains(
        DoubleDqn::new(short_run()).resume(&pays_two, &path),
        "another environment",
    );
}

#[test]
fn damage_anywhere_is_an_error() {
    let ((_folder, path), task) = (saved(), CartPole::new());
    let (bytes, random) = (fs::read(&path).unwrap(), &mut Random::new(0));
    for round in 0..600 {
        // The header is a small part of the file, and the likeliest to cause a panic.
        let (mut damaged, position) =
            (bytes.clone(), random.below([16, 4_000, bytes.len()][round % 3]));
        match round % 4 {
            0 => damaged.truncate(position),
            1 => damaged.insert(position, b'7'),
            _ => damaged[position] ^= 1 << random.below(8),
        }
        fs::write(&path, damaged).unwrap();
        assert_error_contains(r2_learner(short_run()).resume(&task, &path), "damaged");
    }
    assert_error_contains(Agent::load(path.parent().unwrap()), "not a file");
}

/// Replaces text in the header with other text of the same length, and recomputes the checksum.
fn edit_header(path: &Path, old: &str, new: &str) {
    let (mut bytes, [old, new]) =
        (fs::read(path).unwrap(), [old, new].map(|it| it.replace('"', "\\\"")));
    let position = bytes.windows(old.len()).position(|window| window == old.as_bytes()).unwrap();
    bytes[position..position + old.len()].copy_from_slice(new.as_bytes());
    let (header, metadata) = safetensors::SafeTensors::read_metadata(&bytes).unwrap();
    let sum = 8 + header + metadata.info("crc32").unwrap().data_offsets.0;
    let crc = crc32fast::hash(&[&bytes[..sum], &bytes[sum + 4..]].concat());
    bytes[sum..sum + 4].copy_from_slice(&crc.to_le_bytes());
    fs::write(path, bytes).unwrap();
}

#[test]
fn a_later_version_and_a_header_that_contradicts_its_tensors_are_errors() {
    for (old, new, words) in [
        ("\"version\":1", "\"version\":3", "version 3"),
        ("\"steps\":333", "\"steps\":133", "tensor `replay.features`"),
        ("\"updates\":116", "\"updates\":916", "more updates"),
    ] {
        let (_folder, path) = saved();
        edit_header(&path, old, new);
        assert_error_contains(r2_learner(short_run()).resume(&CartPole::new(), &path), words);
    }
}

#[test]
fn an_agent_comes_back_from_its_file() {
    let (folder, task) = (tempdir().unwrap(), CartPole::new());
    let (path, agent) =
        (folder.path().join("agent"), r2_learner(short_run()).train(&task).unwrap());
    agent.save(&path).unwrap();
    assert_eq!(Agent::load(&path).unwrap(), agent);
    assert_error_contains(
        agent.play(&Acrobot::new(), 1, 0),
        "4 features and 2 actions, not for 6 and 3",
    );
    assert_error_contains(agent.q_values(&[0.0, f64::NAN, 0.0, 0.0]), "feature 1");
}

#[test]
fn an_estimator_that_cannot_be_saved_leaves_the_earlier_checkpoint() {
    let ((_folder, path), task) = (saved(), OneHot(Simulator::new(&env::maze())));
    let before = fs::read(&path).unwrap();
    #[derive(Clone)]
    struct Constant(f64);
    impl ValueNormEstimator for Constant {
        fn estimate(&mut self, _: ValueNorm, _: &Batch) -> f64 {
            self.0
        }
    }
    let mut training = r2_learner(short_run()).estimator(Constant(1.0)).start(&task).unwrap();
    assert_error_contains(training.save(&path), "`save` and `restore`");
    assert!(fs::read(&path).unwrap() == before);
}
