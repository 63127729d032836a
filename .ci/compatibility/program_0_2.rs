//! A user's program on what release 0.2.0 added, with the default features and no other dependency.
//! It must compile unchanged, and exit with 0, in every later release. Its numbers are worked by hand.

use r2mdp::experiment::{HeatMap, Stress};
use r2mdp::io::{Axes, Reader, Role, ZeroRows};
use r2mdp::learn::{Greedy, LocalHooks, Network, Observation, Sampler, SendHooks, Target, Transition, Update};
use r2mdp::model::{Label, Samples};
use r2mdp::offline::OfflineSolution;
use r2mdp::prelude::*;
use r2mdp::regularizer::KlFn;
use r2mdp::{DeviceFault, ErrorKind, Result};

#[track_caller]
fn near(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-5, "{found} is not {expected}");
}

/// In state 0, action 0 costs 1 and ends in state 1 or 2, and action 1 costs 3 and ends in state 1.
fn coin() -> Result<Mdp> {
    Mdp::builder(3).transition(0, 0, 1, 0.5, 1.0).transition(0, 0, 2, 0.5, 1.0).transition(0, 1, 1, 1.0, 3.0).build()
}

fn goals() -> Result<()> {
    let (model, ball) = (coin()?, Ball::new(Norm::L1, 0.2));
    let reach = Goal::Reach { targets: vec![2], avoid: vec![1] };
    let mut planner = Planner::new().goal(reach.clone()).relative(true);
    near(planner.solve(&Robust::new(&model, 1.0, &ball)?)?.values()[0], 0.4);
    let hopeful = planner.solve(&Robust::new(&model, 1.0, Optimistic(&ball))?)?;
    near(hopeful.values()[0], 0.6);
    assert_eq!(hopeful.goal(), &reach);
    let plan = Planner::new().goal(reach.clone()).solve_finite(&Nominal::new(&model, 1.0)?, 1)?;
    assert!(plan.goal() == &reach && plan.values(0)[0] == 0.5);

    let costs = model.rewards_as_costs()?;
    let until = Planner::new().goal(Goal::Until { targets: vec![1] }).solve(&Nominal::new(&costs, 1.0)?)?;
    assert!(costs.has_costs() && !costs.has_initial() && Goal::default() == Goal::Return);
    near(costs.as_stated(until.values()[0]), 3.0);

    let cycle = Mdp::from_fn(2, 1, |state, _| [(1 - state, 1.0, 1.0 + state as f64)])?;
    let operator = Nominal::new(&cycle, 1.0)?;
    near(Planner::new().goal(Goal::Average).solve(&operator)?.gain().unwrap(), 1.5);
    assert!(operator.is_local() && Planner::new().allow_infinite(true).solve(&operator)?.values()[0] == f64::INFINITY);
    Ok(())
}

/// One time in ten, nature sends the agent from its successor to the state after it, if that is worse.
struct Slip;

impl UncertaintySet for Slip {
    fn worst_case(&self, row: &Row, worst: &mut [f64]) -> Backup {
        worst.copy_from_slice(row.nominal());
        for from in 0..worst.len() {
            for to in row.nearby(from).filter(|&to| row.values()[to] < row.values()[from]) {
                worst[from] -= 0.1 * row.nominal()[from];
                worst[to] += 0.1 * row.nominal()[from];
            }
        }
        row.expectation(worst)
    }
    fn support(&self) -> Support {
        Support::Nearby
    }
    fn nearby(&self, _state: usize, _action: usize, successor: usize, states: &mut Vec<usize>) {
        states.push((successor + 1) % 2);
    }
    fn is_tied_to_model(&self) -> bool {
        true
    }
    fn perturbs_actions(&self) -> bool {
        false
    }
}

/// A price for the action whose id is 1.
struct Toll;

impl Regularizer for Toll {
    fn penalty(&self, policy: &[f64], at: &Context) -> f64 {
        (0..policy.len()).filter(|&it| at.action_id(it) == 1).map(|it| policy[it]).sum()
    }
}

fn plug_ins() -> Result<()> {
    let model = coin()?;
    near(solve(&Robust::new(&model, 0.9, OnActions(Contamination::new(0.25)))?)?.values()[0], 2.5);

    // State 0 pays 1 for as long as the agent stays in it, and state 1 pays nothing for ever.
    let stay = Mdp::from_fn(2, 1, |state, _| [(state, 1.0, 1.0 - state as f64)])?;
    let ball = Wasserstein::new(&stay, 0.1, |state| [(1 - state, 1.0)])?;
    let ball = ball.with_rectangularity(Rectangularity::StateAction);
    near(solve(&Robust::new(&stay, 0.5, &ball)?)?.values()[0], 1.0 / 0.55);
    near(solve(&Robust::new(&stay, 0.5, Slip)?)?.values()[0], 1.0 / 0.55);
    near(Rows::with(&stay, 0.5, &ball, 0, &[2.0, 0.0], |rows| rows.get(0).nominal().len() as f64)?, 2.0);

    let (ball, mut worst) = (Ball::new(Norm::L1, 0.5), [0.0; 2]);
    let q = Row::with(&[0.5, 0.5], &[0.0; 2], |row| {
        let row = row.with_nominal(&[0.75, 0.25]);
        row.with_values(&[7.0, 3.0], |row| row.offset() + ball.worst_case(row, &mut worst).value())
    })?;
    near(q, 5.0);

    near(Toll.penalty(&[0.25, 0.75], &Context::new(2, 0.9).with_action_ids(&[1, 4])), 0.25);
    let kl: KlFn<_> = Kl::new(1.0)?.with_reference_fn(|_: &Context, action: usize| [0.75, 0.25][action]);
    let soft = solve(&Regularized::new(&model, 0.9, kl)?)?;
    near(soft.values()[0], (0.75 * 1f64.exp() + 0.25 * 3f64.exp()).ln());
    laws::regularizer(Toll).observations([[0.0]]).skip(Law::Locality).skip(Law::ActionRelabelling).cases(5).assert();
    Ok(())
}

fn files_and_logs() -> Result<()> {
    std::fs::write("moves.csv", "room,action,new_room,p\nhall,go,exit,1\nexit,go,hall,1\n")?;
    std::fs::write("prices.csv", "room,reward\nhall,2\n")?;
    let reader = Reader::new().column(Role::State, "room").column(Role::Next, "new_room").terminal("exit");
    let mut reader = reader.reward_file("prices.csv").minimize(true).start("hall").zero_rows(ZeroRows::Missing);
    let file = reader.model_file::<f64>("moves.csv")?;
    assert!(file.model.has_costs() && file.model.has_initial() && !reader.notes().is_empty());
    for name in ["moves.umb", "moves.drn"] {
        io::write_model_file(name, &file)?;
        let read = Reader::new().rewards("cost").model_file::<f64>(name)?;
        near(solve(&Nominal::new(&read.model, 0.9)?)?.values()[read.labels["init"][0]], 2.0);
    }
    let _ = Reader::new().axes(Axes::ActionsLast).start_file("start.csv");
    assert_ne!(Label::verbatim("00"), Label::from(0));

    let mut samples = Samples::new();
    samples.push_repeated("hall", "go", "exit", 1.0, 1000)?;
    let planner = OfflinePlanner::new(0.9).hedge(0.0).confidence(0.9).states(2).actions(1).terminal("exit");
    let planner = planner.reward_range(0.0..=1.0).tolerance(1e-8).threads(1);
    let best: OfflineSolution = planner.solve(&samples)?;
    let hall = best.model().find_state("hall").unwrap();
    near(best.values()[hall], 1.0);
    assert!(best.least_value() == 0.0 && (0.9..=1.0).contains(&best.guaranteed()[hall]) && best.error_bound() <= 1e-8);
    assert!(best.visits(hall, 0) == 1000 && best.reward_range() == (0.0..=1.0) && best.policy()[hall] == [1.0]);
    std::fs::write("policy.csv", "state,action\nhall,go\n")?;
    let given = planner.evaluate(&samples, Reader::new().choices("policy.csv")?)?;
    near(given.guaranteed()[hall], planner.evaluate_uniform(&samples)?.guaranteed()[hall]);
    std::fs::write("known.csv", "state,action,next_state,reward\nhall,go,exit,1\n")?;
    let known = planner.successors(&Reader::new().successors("known.csv")?).solve(&samples)?;
    near(known.guaranteed()[known.model().find_state("hall").unwrap()], 1.0);
    Ok(())
}

/// The usual target, which counts its updates.
#[derive(Clone)]
struct Counting(f64);

impl Target for Counting {
    fn targets(&mut self, update: &mut Update) -> Result<Vec<f64>> {
        let step: &Transition = &update.transitions()[0];
        let (here, next): (Observation, Observation) = (step.observation, step.next_observation);
        assert!(next.features().len() == 4 && here.allowed_actions().any(|it| it == step.action));
        assert!(update.count() as f64 == self.0 && update.discount() < 1.0 && update.random().below(2) < 2);
        let q = update.q_values(Network::Online, &[here])?;
        let Greedy { value, policy, .. } = update.greedy(&here, &q[0])?;
        assert!(value == q[0][0].max(q[0][1]) && (step.reward == 1.0 || step.terminated));
        assert_eq!(update.value_gradients(Network::Target, &[here], &[policy])?[0].len(), 4);
        let next_values = update.next_values()?;
        update.td_targets(&next_values)
    }
    fn feedback(&mut self, _errors: &[f64]) {
        self.0 += 1.0;
    }
    fn save(&self) -> Option<Vec<f64>> {
        Some(vec![self.0])
    }
    fn restore(&mut self, saved: &[f64]) -> bool {
        saved.first().map(|&count| self.0 = count).is_some()
    }
}

#[derive(Clone)]
struct Uniform;

impl Sampler for Uniform {
    fn sample(&mut self, stored: usize, size: usize, random: &mut Random) -> Vec<(usize, f64)> {
        (0..size).map(|_| (random.below(stored), 1.0)).collect()
    }
    fn insert(&mut self, _slot: usize, _transition: &Transition) {}
    fn feedback(&mut self, _slot: usize, _error: f64) {}
}

fn learners() -> Result<()> {
    let model = coin()?;
    let _: QLearning<f64, (), _, LocalHooks> = QLearning::new(0.9);
    let learner: QLearning<f64, (), _, SendHooks> = QLearning::sendable(0.9);
    let learner = learner.uncertainty_set(OnActions(Contamination::new(0.25)));
    let learned = std::thread::spawn(move || learner.clone().learn(&Simulator::new(&model), 2000)).join().unwrap()?;
    assert!((learned.values()[0] - 2.5).abs() < 0.01);

    let mut settings = DqnSettings::cart_pole();
    (settings.steps, settings.warm_up, settings.hidden) = (200, 100, vec![4]);
    (settings.draws, settings.n_steps, settings.huber, settings.max_gradient_norm) = (1, 2, Some(1.0), Some(10.0));
    let poles = env::Randomized::new(env::CartPole::new()).vary("length", 0.25..=1.0)?;
    let learner = DoubleDqn::new(settings).target(Counting(0.0)).sampler(Uniform);
    let mut training = learner.clone().start(&poles)?;
    training.advance(150)?;
    training.save("checkpoint.safetensors")?;
    let mut resumed = learner.resume(&poles, "checkpoint.safetensors")?;
    training.advance(50)?;
    resumed.advance(50)?;
    let agent = training.current_agent()?;
    assert!(agent == resumed.current_agent()?);

    let (task, random) = (env::CartPole::new(), &mut Random::new(0));
    let state = task.start(random);
    near(agent.policy(&task, &state, &Shannon::new(1.0)?)?.iter().sum(), 1.0);
    assert!(task.alternative_step(&state, 0, random).reward == 1.0);
    let noisy = env::Noisy::new(task);
    let _: env::NoisyState<_> = noisy.start(random);
    let stress = Stress::new().vary("action_noise", [0.0, 1.0]).vary("observation_noise", [0.1]).episodes(1);
    assert_eq!(stress.run(&noisy, |noisy, state, _| agent.act(noisy, state))?.trials().len(), 2);
    let _ = |maps: &[HeatMap]| HeatMap::write_side_by_side("Two runs", maps, "runs.svg");
    let _ = |kind: &ErrorKind| matches!(kind, ErrorKind::Device { fault: DeviceFault::NotFound, .. });
    Ok(())
}

fn main() -> Result<()> {
    goals()?;
    plug_ins()?;
    files_and_logs()?;
    learners()
}
