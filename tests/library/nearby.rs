//! The Wasserstein ball, and other sets that name nearby states.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettingsBuilder, DefaultSolver, IPSolver, SupportedConeT};
use r2mdp::laws::Check;
use r2mdp::prelude::*;
use rand::RngExt;

use crate::naive::distance;
use crate::random::{self, Rng, for_all, pick};

const BOTH: [Rectangularity; 2] = [Rectangularity::StateAction, Rectangularity::State];

struct Case {
    model: Mdp,
    distances: Vec<Vec<(usize, f64)>>,
    radius: f64,
    rectangularity: Rectangularity,
}

impl Case {
    /// With `ends`, every action may lead to a last state, from which nature can move nothing.
    fn draw(rng: &mut Rng, ends: bool) -> Self {
        let mut model = random::model::<f64>(rng, 3, false);
        let states = model.states();
        if ends {
            let steps = |state: usize, action: usize| -> Vec<_> {
                if state == states || action >= model.actions(state) {
                    return Vec::new();
                }
                let steps = model.successors(state, action);
                let steps = steps.map(|it| (it.next_state, 0.75 * it.probability, it.reward));
                steps.chain([(states, 0.25, 0.5)]).collect()
            };
            model = Mdp::from_fn(states + 1, 3, steps).unwrap();
        }
        let density = pick(rng, &[0.2, 0.5, 1.0]);
        let mut near = |state: usize| -> Vec<_> {
            let distance = |other| {
                rng.random_bool(density).then(|| (other, pick(rng, &[0.5, 1.0, 1.0, 1.7, 3.0])))
            };
            (0..model.states())
                .filter(|&other| other != state && state < states)
                .filter_map(distance)
                .collect()
        };
        let distances = (0..model.states()).map(&mut near).collect();
        let radius = pick(rng, &[0.0, 0.01, 0.2, 0.2, 1.0, 10.0]);
        Self { model, distances, radius, rectangularity: pick(rng, &BOTH) }
    }

    fn ball(&self) -> Wasserstein {
        let ball =
            Wasserstein::new(&self.model, self.radius, |state| self.distances[state].clone());
        ball.unwrap().with_rectangularity(self.rectangularity)
    }

    /// The least level that no q-value exceeds, by a linear program in the masses that are moved.
    fn level(&self, state: usize, actions: &[usize], q: &dyn Fn(f64, usize) -> f64) -> f64 {
        let mut moves = Vec::new();
        let (mut rows, mut limits): (Vec<Vec<(usize, f64)>>, Vec<f64>) = Default::default();
        for &action in actions {
            let steps: Vec<_> = self.model.successors(state, action).collect();
            let least = steps.iter().map(|it| it.reward).fold(f64::MAX, f64::min);
            let own = |next| steps.iter().find(|it| it.next_state == next).map(|it| it.reward);
            let worth = |next| q(own(next).unwrap_or(least), next);
            let mut changes = vec![(0, -1.0)];
            for step in &steps {
                let first = moves.len() + 1;
                for &(next, distance) in &self.distances[step.next_state] {
                    moves.push(distance);
                    changes.push((moves.len(), worth(next) - worth(step.next_state)));
                }
                rows.push((first..=moves.len()).map(|index| (index, 1.0)).collect());
                limits.push(step.probability);
            }
            rows.push(changes);
            limits.push(-steps.iter().map(|it| it.probability * worth(it.next_state)).sum::<f64>());
        }
        rows.push((1..).zip(moves.iter().copied()).collect());
        limits.push(self.radius);
        rows.extend((1..=moves.len()).map(|index| vec![(index, -1.0)]));
        limits.resize(rows.len(), 0.0);
        let dense = |terms: &Vec<(usize, f64)>| {
            let mut row = vec![0.0; moves.len() + 1];
            terms.iter().for_each(|&(index, coefficient)| row[index] = coefficient);
            row
        };
        let (matrix, objective) = (Vec::from_iter(rows.iter().map(dense)), dense(&vec![(0, 1.0)]));
        let settings = DefaultSettingsBuilder::default().verbose(false).build().unwrap();
        let none = CscMatrix::zeros((objective.len(), objective.len()));
        let (matrix, cones) =
            (CscMatrix::from(&matrix), [SupportedConeT::NonnegativeConeT(rows.len())]);
        let mut solver =
            DefaultSolver::new(&none, &objective, &matrix, &limits, &cones, settings).unwrap();
        solver.solve();
        solver.solution.x[0]
    }

    /// One sweep by linear programs. Nature helps if the `sign` is −1.
    fn sweep(&self, discount: f64, values: &[f64], sign: f64) -> Vec<f64> {
        let q = |reward: f64, next: usize| sign * (reward + discount * values[next]);
        let backup = |state| {
            let actions = Vec::from_iter(0..self.model.actions(state));
            let size = if self.rectangularity == Rectangularity::State { 3 } else { 1 };
            let levels = actions.chunks(size).map(|group| sign * self.level(state, group, &q));
            levels.reduce(f64::max).unwrap_or(0.0)
        };
        (0..values.len()).map(backup).collect()
    }
}

#[test]
fn the_wasserstein_ball_meets_a_linear_program() {
    for_all(300, |rng| {
        let discount = pick(rng, &[0.5, 0.9, 1.0]);
        let case = Case::draw(rng, discount == 1.0);
        let operator = Robust::new(&case.model, discount, case.ball()).unwrap();
        let method = pick(rng, &random::METHODS);
        let solution = Planner::new().method(method).tolerance(1e-8).solve(&operator).unwrap();
        let values = solution.values();
        assert!(distance(values, &case.sweep(discount, values, 1.0)) <= 1e-6, "{method:?}");
        assert!(solution.error_bound().is_some_and(|bound| bound <= 1e-8) || discount == 1.0);

        let earned = evaluate(&operator, solution.policy()).unwrap();
        assert!(distance(earned.values(), values) <= 2e-6);
        let worst = operator.worst_case_model(&solution).unwrap();
        let best_there = solve(&Nominal::new(&worst, discount).unwrap()).unwrap();
        assert!(distance(best_there.values(), values) <= 2e-6);
    });
}

#[test]
fn nature_can_help_within_a_wasserstein_ball() {
    for_all(100, |rng| {
        let discount = pick(rng, &[0.9, 1.0]);
        let case = Case { rectangularity: BOTH[0], ..Case::draw(rng, discount == 1.0) };
        let operator = Robust::new(&case.model, discount, Optimistic(case.ball())).unwrap();
        let values = solve(&operator).unwrap().values().to_vec();
        assert!(distance(&values, &case.sweep(discount, &values, -1.0)) <= 3e-6);
    });
}

#[test]
fn a_wasserstein_ball_in_the_discrete_metric_is_an_l1_ball() {
    let model = env::Garnet::new(30, 3).successors(4).sample(0).unwrap();
    let everywhere = |_| (0..30).map(|other| (other, 2.0));
    for rectangularity in BOTH {
        let own =
            Wasserstein::new(&model, 0.3, everywhere).unwrap().with_rectangularity(rectangularity);
        let l1 =
            Ball::new(Norm::L1, 0.3).with_support(Support::All).with_rectangularity(rectangularity);
        let [own, l1] = [&own as &dyn UncertaintySet, &l1].map(|set| {
            let robust = Robust::new(&model, 0.9, set).unwrap();
            solve(&robust.with_regularizer(Shannon::new(0.1).unwrap()).unwrap()).unwrap()
        });
        assert!(own.converged() && distance(own.values(), l1.values()) <= 2e-6);
    }
}

fn on_a_line<T: Real>(model: &Mdp<T>, radius: f64, reach: usize) -> r2mdp::Result<Wasserstein<T>> {
    Wasserstein::new(model, T::of(radius), |state| {
        let others = state.saturating_sub(reach)..model.states().min(state + reach + 1);
        others.map(move |other| (other, T::of((state.abs_diff(other) as f64).powf(1.5))))
    })
}

#[test]
fn the_wasserstein_ball_obeys_the_laws() {
    for (radius, reach, rectangularity) in [(0.3, 1, BOTH[0]), (2.0, 9, BOTH[0]), (0.5, 2, BOTH[1])]
    {
        let ball = |model| Ok(on_a_line(model, radius, reach)?.with_rectangularity(rectangularity));
        let report = laws::set_for(ball).cases(60).run();
        let tested = [Law::WorstCaseIsInSet, Law::WorstCaseIsLeast].map(|law| report.held(law));
        assert!(report.passed() && tested == [true; 2], "{report}");
    }
    Check::<f32>::set_for(|model| on_a_line(model, 0.3, 2)).cases(60).assert();
}

/// With this probability, the agent lands one state too far, if that is worse.
struct Overshoot(f64, usize);

impl UncertaintySet for Overshoot {
    fn worst_case(&self, row: &Row, worst: &mut [f64]) -> Backup {
        worst.copy_from_slice(row.nominal());
        for (entry, &p) in row.nominal().iter().enumerate() {
            for beyond in row.nearby(entry).filter(|&it| row.values()[it] < row.values()[entry]) {
                worst[entry] -= self.0 * p;
                worst[beyond] += self.0 * p;
            }
        }
        row.expectation(worst)
    }

    fn support(&self) -> Support {
        Support::Nearby
    }

    fn nearby(&self, _: usize, _: usize, successor: usize, states: &mut Vec<usize>) {
        states.extend((successor < self.1).then_some(successor + 1));
    }
}

#[test]
fn overshooting_a_target_lowers_the_probability_of_reaching_it() {
    // Each step goes one state on. State 3 is the target, and the last state is a trap.
    let model = Mdp::from_fn(400, 1, |state, _| [((state + 1).min(399), 1.0, -1.0)]).unwrap();
    let operator = Robust::new(&model, 1.0, Overshoot(0.25, 399)).unwrap();
    let goal = Goal::Reach { targets: vec![3], avoid: vec![] };
    let solution = Planner::new().goal(goal).solve(&operator).unwrap();
    assert!(distance(&solution.values()[..5], &[0.75, 0.75, 0.75, 1.0, 0.0]) <= 1e-9);
}

#[test]
fn a_helping_nature_does_not_stay_in_a_loop_that_ties_with_the_target() {
    let model = Mdp::builder(3).transition(0, 0, 1, 1.0, 0.0).build().unwrap();
    let near = |state| [(0, 1.0), (2, 1.0)].into_iter().filter(move |_| state == 1);
    let set = Optimistic(Wasserstein::new(&model, 1.0, near).unwrap());
    let goal = Goal::Reach { targets: vec![2], avoid: vec![] };
    let solution = Planner::new().goal(goal).solve(&Robust::new(&model, 1.0, set).unwrap());
    assert!(distance(solution.unwrap().values(), &[1.0, 0.0, 1.0]) <= 1e-9);
}

#[test]
fn q_learning_meets_the_planner_with_nearby_states() {
    let model = env::Garnet::new(6, 2).successors(2).sample(1).unwrap();
    for set in [&on_a_line(&model, 0.2, 2).unwrap() as &dyn UncertaintySet, &Overshoot(0.3, 5)] {
        let planned = solve(&Robust::new(&model, 0.7, set).unwrap()).unwrap();
        let nominal = solve(&Nominal::new(&model, 0.7).unwrap()).unwrap();
        let mut learner = QLearning::new(0.7)
            .exploration(Schedule::constant(1.0))
            .time_limit(10)
            .uncertainty_set(set);
        let learned = learner.learn(&Simulator::new(&model), 600_000).unwrap();
        let loss = distance(planned.values(), nominal.values());
        assert!(
            distance(learned.values(), planned.values()) <= 0.1 * loss,
            "{:?} {:?} {loss}",
            learned.values(),
            planned.values()
        );
    }
}

/// A wrapper with this support, which may pass on `nearby`.
struct Forgetful<'a>(&'a Wasserstein, Support, bool);

impl UncertaintySet for Forgetful<'_> {
    fn worst_case(&self, row: &Row, worst: &mut [f64]) -> Backup {
        self.0.worst_case(row, worst)
    }

    fn support(&self) -> Support {
        self.1
    }

    fn nearby(&self, state: usize, action: usize, successor: usize, states: &mut Vec<usize>) {
        if self.2 {
            self.0.nearby(state, action, successor, states);
        }
    }
}

#[test]
fn what_cannot_have_nearby_states_says_so() {
    let model = env::maze();
    let refusal = |set: &dyn UncertaintySet| {
        Robust::new(&model, 0.9, set).and_then(|it| solve(&it)).unwrap_err().to_string()
    };
    assert!(refusal(&Overshoot(0.1, 25)).contains("names state 25"));
    assert!(
        refusal(&Ball::new(Norm::L1, 0.1).with_support(Support::Nearby)).contains("Wasserstein")
    );
    assert!(refusal(&Polytope::new(&model, Support::Nearby)).contains("Wasserstein"));
    assert!(refusal(&OnActions(Overshoot(0.1, 24))).contains("cannot change the actions"));
    assert!(refusal(&on_a_line(&model, -1.0, 1).unwrap()).contains("radius"));
    let ball = on_a_line(&model, 0.1, 1).unwrap();
    assert!(refusal(&Forgetful(&ball, Support::Nominal, false)).contains("lacks the Wasserstein"));
    assert!(refusal(&Forgetful(&ball, Support::Nearby, false)).contains("lacks the Wasserstein"));
    assert!(refusal(&Forgetful(&ball, Support::Nominal, true)).contains("must be `Nearby`"));
    let other = env::Garnet::new(30, 2).sample(0).unwrap();
    assert!(refusal(&on_a_line(&other, 0.1, 1).unwrap()).contains("30 states"));
    for (other, distance, words) in
        [(25, 1.0, "state 25"), (1, 0.0, "positive"), (1, f64::NAN, "NaN")]
    {
        let error = Wasserstein::new(&model, 0.1, |_| [(other, distance)]).unwrap_err().to_string();
        assert!(error.contains(words) && error.contains("state 0"), "{error}");
    }
}
