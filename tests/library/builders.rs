//! Builders can be cloned and sent to other threads, and still take what release 0.1 took.

use std::cell::Cell;
use std::rc::Rc;
use std::thread::scope;

use r2mdp::experiment::Stress;
use r2mdp::plan::{MirrorDescent, PolicySearch};
use r2mdp::prelude::*;

fn on_another_thread<B: Clone + Send, R: Send>(builder: &B, run: impl FnOnce(B) -> R + Send) -> R {
    let builder = builder.clone();
    scope(|scope| scope.spawn(|| run(builder)).join().unwrap())
}

#[test]
fn a_clone_on_another_thread_gives_the_same_result() {
    let (model, mut calls) = (env::maze(), 0);
    let operator = Nominal::new(&model, 0.9).unwrap();
    let mut planner = Planner::new().max_iterations(1).observer(|_| calls += 1);
    let there = on_another_thread(&planner, |mut planner| planner.solve(&operator).unwrap());
    assert_eq!(there.values(), planner.solve(&operator).unwrap().values());
    drop(planner);
    assert_eq!(calls, 4);

    let (task, set) = (Simulator::new(&model), OnActions(Contamination::new(0.1)));
    let learner = QLearning::sendable(0.9)
        .uncertainty_set(set.clone())
        .initial_q(|_, _| 1.0)
        .observer(|_| ());
    let there = on_another_thread(&learner.regularizer(()), |mut learner| {
        learner.learn(&task, 500).unwrap()
    });
    let here =
        QLearning::new(0.9).uncertainty_set(set).initial_q(|_, _| 1.0).clone().learn(&task, 500);
    assert_eq!(there, here.unwrap());

    on_another_thread(&DoubleDqn::<f64>::new(DqnSettings::default()), drop);
    on_another_thread(&(Stress::new(), OfflinePlanner::new(0.9), Mdp::<f64>::builder(1)), drop);
    on_another_thread(&None::<(MirrorDescent, PolicySearch)>, drop);
}

#[test]
fn a_builder_still_takes_closures_that_borrow_or_cannot_be_sent() {
    let (episodes, model) = (Rc::new(Cell::new(0)), env::maze());
    let mut learner: QLearning = { QLearning::<'static>::new(0.9) };
    learner = learner.time_limit(10).observer(|_| episodes.set(episodes.get() + 1));
    learner.learn(&Simulator::new(&model), 100).unwrap();
    assert!(episodes.get() >= 10);
}
