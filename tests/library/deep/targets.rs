//! What an update moves toward, and when.

use std::sync::Mutex;

use r2mdp::env::{CartPole, OneHot};
use r2mdp::learn::BatchEstimate;
use r2mdp::prelude::*;

use super::{Counter, converging, counter, r2_builder, short_run};

fn last_network() -> DqnSettings {
    let mut settings = short_run();
    settings.validation_episodes = 0;
    settings
}

fn q_at_start(learner: DoubleDqn, task: &Counter) -> Vec<f64> {
    learner.train(task).unwrap().q_values(&[0.0]).unwrap()
}

fn assert_near(q: &[f64], expected: f64) {
    assert!(q.iter().all(|q| (q - expected).abs() < 0.01), "{q:?}, not {expected}");
}

#[test]
fn with_zero_radii_r2_is_vanilla_bit_for_bit() {
    let train = |learner: DoubleDqn| learner.train(&CartPole::new()).unwrap();
    let with = |r2: r2mdp::regularizer::R2Builder| {
        train(DoubleDqn::new(last_network()).regularizer(r2.build().unwrap()))
    };
    let vanilla = train(DoubleDqn::new(last_network()));
    assert_eq!(with(r2_builder(0.0, 0.0)), vanilla);
    assert_eq!(with(r2_builder(0.0, 0.0).constraint(Constraint::ZeroSum)), vanilla);
    assert_eq!(with(r2_builder(0.0, 0.0).rectangularity(Rectangularity::State)), vanilla);
    assert_ne!(with(r2_builder(1e-4, 0.0)), vanilla);
}

#[test]
fn one_seed_gives_one_run_on_any_threads_and_another_seed_another() {
    let train = |seed: u64, threads: usize| {
        let mut settings = last_network();
        settings.seed = seed;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| DoubleDqn::<f64>::new(settings).train(&CartPole::new()).unwrap())
    };
    assert_eq!(train(1, 1), train(1, 3));
    assert_ne!(train(1, 1), train(2, 1));
}

#[test]
fn a_truncation_bootstraps_and_a_termination_does_not() {
    let learner = || DoubleDqn::new(converging(0.5, 1_500));
    assert_near(&q_at_start(learner(), &counter(|_, _| Step::terminated(0.0, 1.0))), 1.0);
    assert_near(&q_at_start(learner(), &counter(|_, _| Step::truncated(0.0, 1.0))), 2.0);
    // Only the time limit ends this one, in the state that pays nothing and not back at the start.
    let mut settings = converging(0.5, 1_500);
    settings.time_limit = Some(2);
    assert_near(
        &q_at_start(DoubleDqn::new(settings), &counter(|count, _| Step::new(1.0, 1.0 - count))),
        1.0,
    );
}

#[test]
fn a_masked_action_is_never_taken_or_maximized_over() {
    // An action that was never trained keeps a q-value near 0, far above the others'.
    let step = |_, action| Step::new(0.0, -(action as f64));
    let task = Counter { step, allows: |_, action| action > 0 };
    let agent = DoubleDqn::new(converging(0.5, 1_500)).train(&task).unwrap();
    let q: Vec<f64> = agent.q_values(&[0.0]).unwrap();
    assert_near(&[q[1], q[2] + 1.0], -2.0);
    assert!(q[0] > q[1] && agent.act(&task, &0.0).unwrap() == 1);
}

#[test]
fn a_reference_sees_the_ids_of_masked_actions_and_the_observation() {
    let step = |_, action| Step::new(1.0, -(action as f64));
    let task = Counter { step, allows: |_, action| action > 0 };
    // After the first step the reference allows only action 2, which is then worth −2/(1 − γ).
    let habit = |at: &Context, id| if at.observation()[0] == 0.0 || id == 2 { 1.0 } else { 0.0 };
    let learner = DoubleDqn::new(converging(0.5, 3_000));
    let agent = learner.regularizer(Kl::new(0.1).unwrap().with_reference_fn(habit)).train(&task);
    let q: Vec<f64> = agent.unwrap().q_values(&[1.0]).unwrap();
    assert_near(&[q[2]], -4.0);
}

#[test]
fn the_online_network_chooses_and_the_target_network_values() {
    // The target network never moves, so it keeps the untrained q-values.
    let mut settings = converging(0.5, 1_500);
    settings.target_every = u64::MAX;
    let tasks = [
        counter(|_, action| Step::new(0.0, 3.0 * f64::from(action == 0))),
        counter(|_, action| Step::new(0.0, 3.0 * f64::from(action == 1))),
        counter(|_, action| Step::new(0.0, 3.0 * f64::from(action == 2))),
    ];
    for (best, task) in tasks.iter().enumerate() {
        let untrained = DoubleDqn::new(settings.clone()).start(task).unwrap().agent().unwrap();
        let frozen: Vec<f64> = untrained.q_values(&[0.0]).unwrap();
        assert!(ValueNorm::centered(Norm::LINF).of(&frozen) > 0.05);
        let q = q_at_start(DoubleDqn::new(settings.clone()), task);
        assert_near(&q[best..=best], 3.0 + 0.5 * frozen[best]);
    }
}

#[test]
fn the_papers_estimate_is_the_root_of_the_batchs_summed_squares() {
    // v = 1 − αʳ + γ·v − γ·αᴾ·√32·v
    let r2 = r2_builder(0.05, 0.1).build().unwrap();
    let q = q_at_start(
        DoubleDqn::new(converging(0.5, 2_500)).regularizer(r2),
        &counter(|_, _| Step::new(0.0, 1.0)),
    );
    assert_near(&q, 0.9 / (0.5 + 0.025 * 32f64.sqrt()));
}

#[test]
fn nature_redirects_a_last_step_unless_ends_are_certain() {
    #[derive(Clone)]
    struct Four;
    impl ValueNormEstimator for Four {
        fn estimate(&mut self, _: ValueNorm, _: &Batch) -> f64 {
            4.0
        }
    }
    for (uncertain, expected) in [(true, 1.0 - 0.1 - 0.5 * 0.2 * 4.0), (false, 1.0 - 0.1)] {
        let mut settings = converging(0.5, 1_500);
        settings.uncertain_ends = uncertain;
        let learner = DoubleDqn::new(settings).regularizer(r2_builder(0.2, 0.1).build().unwrap());
        assert_near(
            &q_at_start(learner.estimator(Four), &counter(|_, _| Step::terminated(0.0, 1.0))),
            expected,
        );
    }
}

#[test]
fn the_solver_baseline_trains_as_zero_sum_r2_on_the_latest_batch() {
    let mut settings = last_network();
    (settings.steps, settings.exploration) = (300, Schedule::constant(1.0));
    let r2 = r2_builder(0.5, 0.1).constraint(Constraint::ZeroSum).build().unwrap();
    let q = |learner: DoubleDqn| -> Vec<f64> {
        learner.train(&CartPole::new()).unwrap().q_values(&[0.0, 0.1, 0.02, -0.1]).unwrap()
    };
    let learner = || DoubleDqn::new(settings.clone());
    let solver = q(learner().uncertainty_set(Conic::from(r2.clone())));
    let closed = q(learner().regularizer(r2).estimator(BatchEstimate));
    let rewards_only = q(learner().regularizer(r2_builder(0.0, 0.1).build().unwrap()));
    let [error, effect] = [closed, rewards_only].map(|other| (other[0] - solver[0]).abs());
    assert!(error < 1e-5 && effect > 1e-3, "{error}, {effect}");
}

#[test]
fn a_regularizer_sees_the_observation_and_only_the_allowed_actions() {
    struct Spy<'a>(&'a Mutex<Vec<(f64, usize)>>);
    impl Regularizer for Spy<'_> {
        fn penalty(&self, _: &[f64], _: &Context) -> f64 {
            0.0
        }
        fn greedy(&self, q: &[f64], at: &Context, policy: &mut [f64]) -> Backup {
            self.0.lock().unwrap().push((at.observation()[0], q.len()));
            Backup::exact(choose_best(q, policy))
        }
    }
    let step = |count, _| Step::new(count + 1.0, 0.0);
    let (task, seen) =
        (Counter { step, allows: |count, action| action as f64 >= count }, Mutex::default());
    DoubleDqn::new(short_run()).regularizer(Spy(&seen)).train(&task).unwrap();
    let mut seen = seen.into_inner().unwrap();
    seen.sort_by_key(|seen| seen.1);
    seen.dedup();
    assert_eq!(seen, [(2.0, 1), (1.0, 2), (0.0, 3)]);
}

#[test]
fn the_agent_is_the_network_of_the_best_validation() {
    let (task, mut settings) = (CartPole::new(), short_run());
    (settings.steps, settings.learning_rate) = (1_500, Schedule::constant(0.02));
    let mut validated = DoubleDqn::new(settings.clone()).start(&task).unwrap();
    validated.advance(u64::MAX).unwrap();
    let history = validated.history();
    let best = history
        .iter()
        .max_by(|a, b| a.validation_return.partial_cmp(&b.validation_return).unwrap());
    assert_eq!((history.len(), history[14].updates, validated.updates()), (15, 700, 700));
    assert_ne!(best, history.last());
    assert_eq!(validated.agent_step(), best.unwrap().steps);

    // Validating changes nothing in the training, so a run without it passes the same network.
    (settings.steps, settings.validation_episodes) = (best.unwrap().steps, 0);
    assert_eq!(DoubleDqn::new(settings).train(&task).unwrap(), validated.agent().unwrap());
}

#[test]
fn single_precision_plug_ins_train_too() {
    let model: Mdp<f32> = Mdp::from_fn(1, 2, |_, action| [(0, 1.0, action as f32)]).unwrap();
    let learner = DoubleDqn::new(converging(0.5, 1_500)).regularizer(Shannon::new(1f32).unwrap());
    let q = learner.train(&OneHot(Simulator::new(&model))).unwrap().q_values(&[1.0]).unwrap();
    assert_near(&[q[0], q[1] - 1.0], 1f64.exp().ln_1p());
}

#[test]
fn a_stepped_schedule_falls_at_each_multiple() {
    let schedule = Schedule::stepped(0.5, 0.25, 10);
    assert_eq!([0, 9, 10, 29].map(|steps| schedule.at(steps, 0)), [0.5, 0.5, 0.125, 0.03125]);
}

#[test]
fn an_exploring_action_is_held() {
    // The feature is the last action, and each change of action pays 1.
    let task = counter(|last, action| Step::new(action as f64, f64::from(action as f64 != last)));
    let changes = |hold: u64| {
        let mut settings = short_run();
        (settings.exploration_hold, settings.warm_up, settings.time_limit) = (hold, 600, Some(600));
        let mut training = DoubleDqn::new(settings).start(&task).unwrap();
        training.advance(u64::MAX).unwrap();
        training.history()[5].training_return.unwrap()
    };
    assert!((changes(1) - 400.0).abs() < 50.0 && (changes(10) - 40.0).abs() < 16.0);
}

#[test]
fn the_untrained_network_never_counts_as_the_best() {
    let (task, mut settings) = (CartPole::new(), short_run());
    settings.steps = 199;
    let mut training = DoubleDqn::new(settings).start(&task).unwrap();
    let untrained = training.agent().unwrap();
    training.advance(u64::MAX).unwrap();
    assert!(training.history().len() == 1 && training.agent().unwrap() != untrained);
}
