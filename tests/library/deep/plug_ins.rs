//! Targets and samplers of one's own, n-step returns, and the losses.

use std::sync::Mutex;

use r2mdp::env::{CartPole, OneHot};
use r2mdp::learn::{ExactNorm, Network, Sampler, Target, Transition, Update};
use r2mdp::prelude::*;

use super::fixed_points::{DISCOUNT, TOLERANCE, model};
use super::{
    Counter, assert_error_contains, converging, counter, one_hot_q, r2_builder, short_run,
};
use crate::naive::{distance, dot};

#[derive(Clone)]
struct By<F>(F);

impl<F: FnMut(&mut Update) -> r2mdp::Result<Vec<f64>>> Target for By<F> {
    fn targets(&mut self, update: &mut Update) -> r2mdp::Result<Vec<f64>> {
        self.0(update)
    }
}

fn by<F: FnMut(&mut Update) -> r2mdp::Result<Vec<f64>>>(rule: F) -> By<F> {
    By(rule)
}

fn double(update: &mut Update) -> r2mdp::Result<Vec<f64>> {
    let values = update.next_values()?;
    update.td_targets(&values)
}

#[test]
fn double_dqn_written_from_the_networks_alone_gives_the_same_bits() {
    let by_hand = by(|update| {
        let next = Vec::from_iter(update.transitions().iter().map(|it| it.next_observation));
        let (online, target) =
            (update.q_values(Network::Online, &next)?, update.q_values(Network::Target, &next)?);
        let value = |i: usize| target[i][usize::from(online[i][1] > online[i][0])];
        let steps = update.transitions().iter().enumerate();
        Ok(steps
            .map(|(i, it)| it.reward + 0.99 * if it.terminated { 0.0 } else { value(i) })
            .collect())
    });
    let (task, learner) = (CartPole::new(), DoubleDqn::new(short_run()));
    assert_eq!(
        learner.clone().target(by_hand).train(&task).unwrap(),
        learner.train(&task).unwrap()
    );
}

#[test]
fn a_values_gradient_meets_finite_differences_in_the_unscaled_features() {
    let (counts, task) = (Mutex::new([0, 0]), CartPole::new());
    let checking = by(|update| {
        let (place, policy) = (update.transitions()[0].next_observation.features(), [0.25, 0.75]);
        for network in [Network::Online, Network::Target] {
            let gradient = update.value_gradients(network, &[place], &[policy])?.remove(0);
            for (feature, slope) in gradient.into_iter().enumerate() {
                let moved = [-1e-3, 1e-3].map(|by| {
                    let mut moved = place.to_vec();
                    moved[feature] += by;
                    moved
                });
                let q = update.q_values(network, &moved)?;
                let measured = (dot(&policy, &q[1]) - dot(&policy, &q[0])) / 2e-3;
                counts.lock().unwrap()
                    [usize::from((measured - slope).abs() > 1e-3 + 1e-2 * slope.abs())] += 1;
            }
        }
        double(update)
    });
    DoubleDqn::new(short_run()).target(checking).train(&task).unwrap();
    // A few of the differences span a kink of the network.
    let [right, wrong] = counts.into_inner().unwrap();
    assert!(right + wrong == 2_000 && wrong <= 100, "{wrong}");
}

#[test]
fn a_target_that_goes_wrong_is_told_how() {
    let task = CartPole::new();
    let refuses = |rule: fn(&mut Update) -> r2mdp::Result<Vec<f64>>, words| {
        let set = Contamination::new(0.1).with_support(Support::All);
        assert_error_contains(
            DoubleDqn::new(short_run()).uncertainty_set(set).target(By(rule)).train(&task),
            words,
        );
    };
    refuses(|_| Ok(vec![0.0; 3]), "3 targets for 16 transitions");
    refuses(|_| Ok(vec![f64::NAN; 16]), "a target is NaN");
    refuses(|_| Ok(vec![0.0; 16]), "never calls `td_targets`");
    refuses(|it| it.td_targets(&[]), "0 next values");
    refuses(|it| Ok(it.q_values(Network::Online, &[[0.0]])?.concat()), "1 features for 4");
    refuses(|it| Ok(it.q_values(Network::Online, &[[f32::NAN; 4]])?.concat()), "not finite");
    refuses(
        |it| Ok(it.value_gradients(Network::Online, &[[0.0; 4]], &[[1.0]])?.concat()),
        "1 probabilities",
    );
    refuses(|it| Ok(it.greedy(&it.transitions()[0].observation, &[1.0])?.policy), "1 q-values");

    let remembering = by(|update| double(update).inspect(|_| assert_eq!(task.actions(), 2)));
    let mut training = DoubleDqn::new(short_run()).target(remembering).start(&task).unwrap();
    assert_error_contains(
        training.save(tempfile::tempdir().unwrap().path().join("a")),
        "target cannot be saved",
    );
}

/// Adds up the errors that it is told of. Its `restore` does nothing.
#[derive(Clone)]
struct Listening<'a>(f64, &'a Mutex<Vec<f64>>);

impl Target for Listening<'_> {
    fn targets(&mut self, update: &mut Update) -> r2mdp::Result<Vec<f64>> {
        let (steps, targets) = (update.transitions(), double(update)?);
        let q = update.q_values(Network::Online, &[steps[0].observation])?;
        self.1.lock().unwrap().push(targets[0] - q[0][steps[0].action]);
        Ok(targets)
    }

    fn feedback(&mut self, errors: &[f64]) {
        let expected = self.1.lock().unwrap().pop().unwrap();
        assert!(errors.len() == 16 && (errors[0] - expected).abs() < 1e-4);
        self.0 += errors[0];
    }

    fn save(&self) -> Option<Vec<f64>> {
        Some(vec![self.0])
    }

    fn restore(&mut self, _: &[f64]) -> bool {
        true
    }
}

#[test]
fn a_target_is_told_the_errors_and_must_really_restore_its_memory() {
    let (task, pending, folder) = (CartPole::new(), Mutex::default(), tempfile::tempdir().unwrap());
    let learner = DoubleDqn::new(short_run()).target(Listening(0.0, &pending));
    let mut training = learner.clone().start(&task).unwrap();
    training.advance(u64::MAX).unwrap();
    assert!(pending.lock().unwrap().is_empty());
    training.save(folder.path().join("a")).unwrap();
    assert_error_contains(learner.resume(&task, folder.path().join("a")), "cannot restore");
}

/// Goes through the slots in turn, and weighs each by its reward.
#[derive(Clone)]
struct InTurn<'a> {
    rewards: Vec<f64>,
    weight: fn(f64) -> f64,
    errors: &'a Mutex<Vec<(f64, f64)>>,
}

impl Sampler for InTurn<'_> {
    fn sample(&mut self, stored: usize, size: usize, random: &mut Random) -> Vec<(usize, f64)> {
        let first = random.below(stored);
        (first..first + size)
            .map(|i| (i % stored, (self.weight)(self.rewards[i % stored])))
            .collect()
    }

    fn insert(&mut self, slot: usize, transition: &Transition) {
        assert_eq!(slot, self.rewards.len());
        self.rewards.push(transition.reward);
    }

    fn feedback(&mut self, slot: usize, error: f64) {
        self.errors.lock().unwrap().push((self.rewards[slot], error));
    }
}

/// Its one action pays 8 one time in four, and otherwise 0.
fn lottery() -> OneHot<Simulator> {
    let model =
        Mdp::builder(3).transition(0, 0, 1, 0.25, 8.0).transition(0, 0, 2, 0.75, 0.0).build();
    OneHot(Simulator::new(&model.unwrap()))
}

#[test]
fn weights_and_the_huber_loss_move_the_fixed_point_as_they_should() {
    let (task, errors) = (lottery(), &Mutex::default());
    let learned = |learner: DoubleDqn<'static>| one_hot_q(&learner.train(&task).unwrap(), 3, 0)[0];
    let mut settings = converging(0.5, 6_000);
    assert!((learned(DoubleDqn::new(settings.clone())) - 2.0).abs() < 0.15);

    let sampler = InTurn {
        rewards: Vec::new(),
        weight: |reward| if reward > 0.0 { 3.0 } else { 1.0 },
        errors,
    };
    let q =
        one_hot_q(&DoubleDqn::new(settings.clone()).sampler(sampler).train(&task).unwrap(), 3, 0)
            [0];
    assert!((q - 4.0).abs() < 0.2, "{q}");
    assert!(
        errors
            .lock()
            .unwrap()
            .iter()
            .rev()
            .take(32)
            .all(|(reward, error)| (reward - q - error).abs() < 1e-3)
    );

    // A win pulls with the force 1.5, and the three losses with q each.
    settings.huber = Some(1.5);
    assert!((learned(DoubleDqn::new(settings)) - 0.5).abs() < 0.05);
}

#[test]
fn a_sampler_that_goes_wrong_is_told_how() {
    #[derive(Clone)]
    struct Fixed(Vec<(usize, f64)>);
    impl Sampler for Fixed {
        fn sample(&mut self, _: usize, _: usize, _: &mut Random) -> Vec<(usize, f64)> {
            self.0.clone()
        }
    }
    for (entry, size, words) in
        [((0, 1.0), 2, "2 slots"), ((102, 1.0), 16, "slot 102"), ((0, -1.0), 16, "weight is -1")]
    {
        let learner = DoubleDqn::new(short_run()).sampler(Fixed(vec![entry; size]));
        assert_error_contains(learner.train(&CartPole::new()), words);
    }
}

#[test]
fn an_n_step_return_stops_at_the_end_of_its_episode() {
    // Episodes are cut after the steps from 0, 1 and 2, which pay 1, 2 and 4. The target network never moves.
    let step = |count: f64, _| Step::new(count + 1.0, count.exp2());
    let (task, mut settings) =
        (Counter { step, allows: |_, action| action == 0 }, converging(0.5, 4_000));
    (settings.n_steps, settings.time_limit, settings.target_every) = (2, Some(3), u64::MAX);
    let mut training = DoubleDqn::new(settings).start(&task).unwrap();
    let q = |agent: &Agent, count: f64| agent.q_values(&[count]).unwrap()[0];
    let first = training.current_agent().unwrap();
    training.advance(u64::MAX).unwrap();
    let last = training.current_agent().unwrap();
    let expected =
        [2.0 + 0.25 * q(&first, 2.0), 4.0 + 0.25 * q(&first, 3.0), 4.0 + 0.5 * q(&first, 3.0)];
    assert!(distance(&[0.0, 1.0, 2.0].map(|count| q(&last, count)), &expected) < 0.01);
}

#[test]
fn n_step_returns_of_the_greedy_policy_keep_the_regularized_and_robust_values() {
    // With random successors or an end, the buffer's own sampling error would be as large as the tolerance.
    let random = model();
    let model = Mdp::from_fn(5, 3, |state, action| {
        let next = (state + action + 1) % 4;
        (action < random.actions(state)).then(|| (next, 1.0, random.reward(state, action)))
    });
    let model = model.unwrap();
    let task = OneHot(Simulator::new(&model));
    // At this temperature the greedy policy tries every action often.
    let penalty = Shannon::new(2.0).unwrap().plus(r2_builder(0.02, 0.1).build().unwrap());
    let set = OnActions(Contamination::new(0.3));
    let operator = Robust::new(&model, DISCOUNT, &set).unwrap().with_regularizer(&penalty).unwrap();
    let planned = solve(&operator).unwrap();
    let mut settings = converging(DISCOUNT, 16_000);
    (settings.n_steps, settings.exploration, settings.capacity) =
        (3, Schedule::constant(0.0), 8_000);
    let learner = DoubleDqn::new(settings).regularizer(&penalty).uncertainty_set(&set);
    let agent = learner.estimator(ExactNorm::new()).train(&task).unwrap();
    let cost = 0.1 + DISCOUNT * 0.02 * Norm::L2.of(planned.values());
    for (state, expected) in planned.nominal_q().iter().enumerate().take(4) {
        let q = Vec::from_iter(
            one_hot_q(&agent, 5, state).iter().take(expected.len()).map(|q| q + cost),
        );
        assert!(distance(&q, expected) < TOLERANCE, "{q:?}, not {expected:?}");
    }
}

#[test]
fn an_agent_gives_its_regularized_policy_also_after_it_is_stored() {
    let step = |_, action| Step::terminated(0.0, action as f64);
    let (task, entropy) =
        (Counter { step, allows: |_, action| action > 0 }, Shannon::new(1.0).unwrap());
    let penalty = entropy.plus(r2_builder(0.01, 0.0).build().unwrap());
    let agent = DoubleDqn::new(converging(0.5, 1_500)).regularizer(&penalty).train(&task).unwrap();
    let policy = agent.policy(&task, &0.0, &penalty).unwrap();
    assert!(
        distance(&policy, &[0.0, 1.0 / (1.0 + 1f64.exp()), 1.0 / (1.0 + (-1f64).exp())]) < 1e-3
    );
    let folder = tempfile::tempdir().unwrap();
    agent.save(folder.path().join("agent")).unwrap();
    assert_eq!(
        Agent::load(folder.path().join("agent")).unwrap().policy(&task, &0.0, &penalty).unwrap(),
        policy
    );

    let plain = DoubleDqn::new(short_run()).train(&counter(step)).unwrap();
    assert_error_contains(plain.policy(&task, &0.0, &penalty), "no estimate");
}
