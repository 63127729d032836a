//! What goes with a goal: horizons, tolerances, refusals and plug-ins.

use r2mdp::prelude::*;

use super::{limit, model};
use crate::naive;

/// Each step goes on with probability ½, and otherwise ends in the last state.
fn ladder(rungs: usize) -> Mdp {
    let rows = (0..rungs).flat_map(|rung| {
        [(rung, 0, rung + 1, 0.5, 7.0), (rung, 0, rungs + 1, 0.25, 7.0), (rung, 0, 0, 0.25, 7.0)]
    });
    model(rungs + 2, &rows.collect::<Vec<_>>())
}

fn reach<'a>(target: usize) -> Planner<'a> {
    Planner::new().goal(Goal::Reach { targets: vec![target], avoid: vec![] })
}

#[test]
fn a_horizon_counts_only_the_runs_that_arrive_in_time() {
    let ladder = ladder(3);
    let plan = reach(3).solve_finite(&Nominal::new(&ladder, 1.0).unwrap(), 4).unwrap();
    assert_eq!([0, 1, 2].map(|step| plan.values(step)[0]), [0.125 + 0.25 * 0.125, 0.125, 0.0]);
    assert!((0..=4).all(|step| plan.values(step)[3] == 1.0));
}

#[test]
fn a_relative_tolerance_holds_for_the_rarest_event() {
    let ladder = ladder(200);
    let set = Ball::new(Norm::LINF, 0.125);
    let (nominal, robust) =
        (Nominal::new(&ladder, 1.0).unwrap(), Robust::new(&ladder, 1.0, set).unwrap());
    // An attempt that fails starts again with the second probability, in proportion to the third.
    for (operator, [on, again, out]) in
        [(&nominal as &dyn BellmanOperator, [0.5, 0.25, 0.25]), (&robust, [0.375, 0.25, 0.375])]
    {
        let solution = reach(200).relative(true).tolerance(1e-9).solve(operator).unwrap();
        let expected = f64::powi(on, 200) * (again + out) / out;
        assert!(
            solution.converged() && (solution.values()[0] / expected - 1.0).abs() < 1e-9,
            "{solution:?}"
        );
    }
    let discounted =
        Planner::new().relative(true).solve(&Nominal::new(&ladder, 0.9).unwrap()).unwrap();
    assert!(
        discounted.converged() && (discounted.values()[0] - 7.0 / (1.0 - 0.9 * 0.75)).abs() < 1e-12
    );
}

#[test]
fn nature_cannot_remove_a_successor_whose_lower_bound_is_positive() {
    let coin = model(2, &[(0, 0, 0, 0.5, 0.0), (0, 0, 1, 0.5, 0.0)]);
    let solved = |lower: f64| {
        let set = Intervals::new(&coin, |_, _, next| ([0.0, lower][next], 1.0)).unwrap();
        reach(1).solve(&Robust::new(&coin, 1.0, set).unwrap()).map(|it| it.values()[0])
    };
    assert_eq!([solved(0.0).unwrap(), solved(1e-12).unwrap()], [0.0, 1.0]);
    // So near to rounding there is no proof, but the answer must not be 0.
    assert!(solved(1e-15).ok().is_none_or(|value| value == 1.0));
}

#[test]
fn the_default_tolerance_follows_small_rewards() {
    let tiny = model(3, &[(0, 0, 2, 1.0, 1e-9), (0, 1, 1, 1.0, 0.0), (1, 0, 1, 1.0, 1e-9)]);
    let solution = solve(&Nominal::new(&tiny, 0.99).unwrap()).unwrap();
    assert!(
        solution.policy().most_likely(0) == Some(1) && solution.error_bound().unwrap() <= 1e-15
    );
}

#[test]
fn the_worst_case_model_of_a_goal_gives_its_values() {
    let ladder = ladder(3);
    let operator = Robust::new(&ladder, 1.0, Ball::new(Norm::L1, 0.2)).unwrap();
    let solution = reach(3).solve(&operator).unwrap();
    let worst = operator.worst_case_model(&solution).unwrap();
    let earned = reach(3).solve(&Nominal::new(&worst, 1.0).unwrap()).unwrap();
    assert!(naive::distance(earned.values(), solution.values()) < 1e-12);
    assert!((solution.robust_q(&operator).unwrap()[0][0] - solution.values()[0]).abs() < 1e-12);
}

#[test]
fn a_goal_with_no_meaning_is_refused_with_the_reason() {
    let (ladder, loss) = (ladder(3), model(2, &[(0, 0, 1, 1.0, -1.0)]));
    let operator = Nominal::new(&ladder, 1.0).unwrap();
    let until = || Planner::new().goal(Goal::Until { targets: vec![1] });
    let r2 = R2::builder(Norm::L2).transition_radius(0.01).build().unwrap();
    let joint = Ball::new(Norm::L1, 0.1).with_rectangularity(Rectangularity::State);
    for (error, words) in [
        (reach(3).solve(&Nominal::new(&ladder, 0.9).unwrap()).err(), "1 for this goal"),
        (reach(9).solve(&operator).err(), "names state 9"),
        (reach(3).solve(&Regularized::new(&ladder, 1.0, r2).unwrap()).err(), "monotone"),
        (reach(3).solve(&Cautious(ladder.clone(), true)).err(), "rewards of its own"),
        (until().solve(&Nominal::new(&loss, 1.0).unwrap()).err(), "state 0, action 0"),
        (until().solve_finite(&operator, 5).err(), "no horizon"),
        (Robust::new(&ladder, 1.0, Optimistic(joint)).err(), "share one budget"),
    ] {
        let message = error.expect(words).to_string();
        assert!(message.contains(words), "{message}");
    }
}

/// With probability 0.1 each step leads to the worst state: among the successors if it is local, and
/// otherwise among all. It borrows its promises from the ordinary operator.
struct Cautious(Mdp, bool);

impl Cautious {
    fn worst(&self, at: &Lookahead) -> usize {
        let (model, state) = (&self.0, at.state());
        let leads_to = |next| {
            (0..model.actions(state))
                .any(|it| model.successors(state, it).any(|step| step.next_state == next))
        };
        let candidates = (0..model.states()).filter(|&next| !self.1 || leads_to(next));
        candidates.min_by(|&a, &b| at.values()[a].total_cmp(&at.values()[b])).unwrap()
    }
}

impl BellmanOperator for Cautious {
    fn model(&self) -> &Mdp {
        &self.0
    }

    fn discount(&self) -> f64 {
        1.0
    }

    fn promises(&self) -> Promises {
        Nominal::new(&self.0, 1.0).unwrap().promises()
    }

    fn is_local(&self) -> bool {
        self.1
    }

    fn evaluate(&self, policy: &[f64], at: &Lookahead) -> Backup {
        Backup::exact(0.9 * at.expected_q(policy) + 0.1 * at.values()[self.worst(at)])
    }

    fn greedy(&self, q: &[f64], at: &Lookahead, policy: &mut [f64]) -> Backup {
        choose_best(q, policy);
        self.evaluate(policy, at)
    }

    fn transitions(
        &self,
        policy: &[f64],
        at: &Lookahead,
        out: &mut r2mdp::operator::Transitions,
    ) -> bool {
        for (action, share) in policy.iter().enumerate() {
            out.add(
                0.9 * share,
                self.0.successors(at.state(), action).map(|it| (it.next_state, it.probability)),
            );
        }
        out.add(0.1, [(self.worst(at), 1.0)]);
        true
    }
}

#[test]
fn a_plug_in_is_solved_by_components_only_if_it_says_that_it_is_local() {
    let rows = [
        (0, 0, 1, 1.0, -1.0),
        (0, 1, 3, 1.0, -9.0),
        (1, 0, 2, 1.0, -1.0),
        (2, 0, 1, 0.5, -2.0),
        (2, 0, 3, 0.5, 0.0),
    ];
    for is_local in [false, true] {
        let operator = Cautious(model(4, &rows), is_local);
        let solution = solve(&operator).unwrap();
        assert!(
            solution.converged()
                && naive::distance(solution.values(), &limit(&operator, 500)) < 1e-9
        );
    }
}

#[cfg(feature = "laws")]
#[test]
fn the_laws_find_an_operator_that_is_not_local() {
    let broken = |is_local| {
        let check = laws::operator(move |model: &Mdp, _| Ok(Cautious(model.clone(), is_local)));
        check.require(Law::Locality).run().broken().contains(&Law::Locality)
    };
    assert!(broken(false) && !broken(true));
}

#[test]
fn a_worst_case_model_earns_the_values_or_is_refused() {
    // State 0 is an end, which nature must not lead out of.
    let fork = model(3, &[(0, 0, 0, 1.0, 0.0), (1, 0, 0, 0.5, 0.0), (1, 0, 2, 0.5, 0.0)]);
    let set = Optimistic(Ball::new(Norm::L1, 0.5).with_support(Support::All));
    let operator = Robust::new(&fork, 1.0, set).unwrap();
    let worst = operator.worst_case_model(&reach(2).solve(&operator).unwrap()).unwrap();
    assert_eq!(
        reach(2).solve(&Nominal::new(&worst, 1.0).unwrap()).unwrap().values(),
        [0.0, 0.75, 1.0]
    );

    // Both states are worth 1, so staying ties with arriving.
    let coin = model(2, &[(0, 0, 0, 0.5, 0.0), (0, 0, 1, 0.5, 0.0)]);
    let operator = Robust::new(&coin, 1.0, Optimistic(Contamination::new(1.0))).unwrap();
    let refusal = operator.worst_case_model(&reach(1).solve(&operator).unwrap()).unwrap_err();
    assert!(refusal.to_string().starts_with("state 0: no worst-case model"), "{refusal}");
}

#[test]
fn r2_on_long_episodes_meets_its_closed_form() {
    // An episode takes 20 steps, each of which pays 1 − α·v.
    let wait = model(2, &[(0, 0, 0, 0.95, 1.0), (0, 0, 1, 0.05, 1.0)]);
    for radius in [0.01, 0.1, 0.5] {
        let r2 = R2::builder(Norm::L1).transition_radius(radius).build().unwrap();
        let operator = Regularized::new(&wait, 1.0, r2).unwrap();
        let solution = Planner::new().tolerance(1e-10).solve(&operator).unwrap();
        assert!((solution.values()[0] - 1.0 / (0.05 + radius)).abs() < 1e-9, "{solution:?}");
    }
}

#[test]
fn r2_past_its_safe_radius_meets_value_iteration_or_is_refused() {
    let mut solved = 0;
    for seed in 0..300 {
        let (mut random, mut builder) = (Random::new(seed), Mdp::builder(6));
        for (state, action) in (0..15).map(|pair| (pair / 3, pair % 3)) {
            let (share, reward): (f64, f64) = (random.uniform(), random.uniform());
            for (next, p) in [
                (random.below(5), 0.98 * share),
                (random.below(5), 0.98 * (1.0 - share)),
                (5, 0.02),
            ] {
                builder.transition(state, action, next, p, reward);
            }
        }
        let (model, r2) = (builder.build().unwrap(), R2::builder(Norm::L1).transition_radius(0.1));
        let operator = Regularized::new(&model, 1.0, r2.build().unwrap()).unwrap();
        let (expected, earlier) = (limit(&operator, 1500), limit(&operator, 1499));
        if let (Ok(solution), true) =
            (solve(&operator), naive::distance(&expected, &earlier) < 1e-10)
        {
            assert!(naive::distance(solution.values(), &expected) < 1e-6, "seed {seed}");
            solved += 1;
        }
    }
    assert!(solved >= 240, "{solved}");
}
