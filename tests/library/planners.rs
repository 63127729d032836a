//! The methods, their settings, and what a solution holds.

use r2mdp::ErrorKind;
use r2mdp::nalgebra::DVector;
use r2mdp::prelude::*;

use crate::naive::{self, distance, dot};
use crate::random::{self, METHODS, for_all, pick};

#[test]
fn mpi_makes_the_iterates_of_the_papers_algorithm_1() {
    let model: Mdp = env::Garnet::new(12, 3).successors(4).sample(3).unwrap();
    let r2 = R2::builder(Norm::L2).transition_radius(0.01).reward_radius(0.1).build().unwrap();
    let operator = Regularized::new(&model, 0.9, Shannon::new(0.5).unwrap().plus(r2)).unwrap();
    for m in [1, 2, 4, 7] {
        let mut seen = Vec::new();
        let planner = Planner::new().method(Method::ModifiedPolicyIteration(m)).max_iterations(6);
        planner.observer(|progress| seen.push(progress.values.to_vec())).solve(&operator).unwrap();
        assert_eq!(seen.len(), 7);
        let mut v = vec![0.0; 12];
        for iterate in seen {
            assert!(distance(&iterate, &v) < 1e-12, "m = {m}");
            let odds = |s| {
                naive::q(&model, 0.9, &v, s).iter().map(|q| (q / 0.5).exp()).collect::<Vec<_>>()
            };
            let policy =
                Policy::from_fn(&model, |s, a| odds(s)[a] / odds(s).iter().sum::<f64>()).unwrap();
            for _ in 0..m {
                let loss = 0.1 + 0.9 * 0.01 * naive::norm(&v, 2.0);
                let entropy = |s: usize| -policy[s].iter().map(|p| p * p.ln()).sum::<f64>();
                v = naive::sweep(&model, 0.9, &v, |s, q| {
                    dot(&policy[s], q) + 0.5 * entropy(s) - loss
                });
            }
        }
    }
}

#[test]
fn policy_iteration_visits_the_values_of_its_policies() {
    let model: Mdp = env::maze();
    let mut seen = Vec::new();
    let planner = Planner::new().method(Method::PolicyIteration).tolerance(1e-9);
    let operator = Regularized::new(&model, 0.9, Tsallis::new(1.0).unwrap()).unwrap();
    planner.observer(|progress| seen.push(progress.values.to_vec())).solve(&operator).unwrap();
    let uniform = Policy::uniform(&model);
    let first =
        naive::solve_linear(&model, 0.9, &uniform, |s| naive::reward(&model, &uniform, s) + 0.375);
    assert!(distance(&seen[1], &first) < 1e-9 && seen.len() < 12);
    assert!(
        seen[1..]
            .windows(2)
            .all(|two| two[0].iter().zip(&two[1]).all(|(old, new)| *old <= new + 1e-8))
    );
}

#[test]
fn r2_evaluation_matches_two_linear_solves_and_a_scalar_equation() {
    for_all(200, |rng| {
        let model = random::model(rng, 4, false);
        let policy = random::policy(rng, &model, 0);
        let size = |state: usize| naive::norm(&policy[state], 2.0);
        let x = naive::solve_linear(&model, 0.9, &policy, |s| {
            naive::reward(&model, &policy, s) - 0.3 * size(s)
        });
        let y = naive::solve_linear(&model, 0.9, &policy, |s| 0.9 * 0.02 * size(s));
        let values = |n: f64| x.iter().zip(&y).map(|(x, y)| x - n * y).collect::<Vec<_>>();
        let n = naive::fixed_point(1, |n| vec![naive::norm(&values(n[0]), 2.0)])[0];
        let r2 = R2::builder(Norm::L2).rectangularity(Rectangularity::State).reward_radius(0.3);
        let operator =
            Regularized::new(&model, 0.9, r2.transition_radius(0.02).build().unwrap()).unwrap();
        let solution =
            Planner::new().method(pick(rng, &METHODS)).evaluate(&operator, &policy).unwrap();
        assert!(distance(solution.values(), &values(n)) <= 1e-6);
        assert_eq!(solution.policy(), &policy);
    });
}

#[test]
fn the_two_q_functions_are_the_nominal_and_the_robust_one() {
    for_all(200, |rng| {
        let model = random::model(rng, 4, false);
        let mut planner = Planner::new().tolerance(1e-8);
        let operator = Regularized::new(&model, 0.8, random::r2(rng, &model, 0.02)).unwrap();
        let solution = planner.solve(&operator).unwrap();
        let (nominal, robust) = (solution.nominal_q(), solution.robust_q(&operator).unwrap());
        for (state, &value) in solution.values().iter().enumerate() {
            assert!(
                distance(&nominal[state], &naive::q(&model, 0.8, solution.values(), state)) < 1e-13
            );
            assert!((dot(&solution.policy()[state], &robust[state]) - value).abs() < 1e-7);
        }
        assert!(solution.robust_q(&Nominal::new(&model, 0.5).unwrap()).is_err());
        let radius = Radius::by_pair(&model, |_, action| 0.1 * action as f64).unwrap();
        let r2 =
            R2::builder(Norm::L2).transition_radius(0.02).reward_radius(radius).build().unwrap();
        let operator = Regularized::new(&model, 0.8, Shannon::new(1.0).unwrap().plus(r2)).unwrap();
        let solution = planner.solve(&operator).unwrap();
        let lowered = |(a, q): (usize, f64)| {
            q - 0.1 * a as f64 - 0.8 * 0.02 * naive::norm(solution.values(), 2.0)
        };
        let expected: Vec<f64> =
            solution.nominal_q().remove(0).into_iter().enumerate().map(lowered).collect();
        assert!(distance(&solution.robust_q(&operator).unwrap()[0], &expected) < 1e-13);
    });
}

#[test]
fn occupancy_matches_a_dense_solve_and_prices_the_return() {
    for_all(200, |rng| {
        let model = random::model::<f64>(rng, 4, false);
        let initial = random::distribution(rng, model.states(), 0);
        let (model, discount) =
            (model.with_initial(initial.clone()).unwrap(), pick(rng, &[0.0, 0.9, 0.999]));
        let policy = random::policy(rng, &model, 0);
        let solution = evaluate(&Nominal::new(&model, discount).unwrap(), &policy).unwrap();
        let occupancy = solution.occupancy().unwrap();
        let expected = naive::system(&model, discount, &policy)
            .transpose()
            .lu()
            .solve(&DVector::from_vec(initial));
        assert!(distance(&occupancy, expected.unwrap().as_slice()) < 1e-7);
        let earned: f64 =
            (0..model.states()).map(|s| occupancy[s] * naive::reward(&model, &policy, s)).sum();
        assert!((earned - solution.expected_return()).abs() < 2e-6);
    });
}

#[test]
fn a_warm_start_at_the_answer_takes_no_iterations() {
    let model = env::episodic_maze();
    let operator = Nominal::new(&model, 0.9).unwrap();
    let mut start = solve(&operator).unwrap().values().to_vec();
    // A terminal state's value is 0, whatever the start says.
    start[25] = 7.0;
    for method in METHODS {
        let solution = Planner::new().method(method).warm_start(&start).solve(&operator).unwrap();
        assert_eq!((solution.iterations(), solution.values()[25]), (0, 0.0));
    }
}

#[test]
fn a_condition_interrupts_the_run() {
    let model = env::maze();
    let mut planner =
        Planner::new().method(Method::ValueIteration).stop_when(|progress| progress.iteration == 5);
    let solution = planner.solve(&Nominal::new(&model, 0.9).unwrap()).unwrap();
    assert_eq!((solution.stop(), solution.iterations()), (Stop::Interrupted, 5));
}

#[test]
fn bad_settings_name_their_cause() {
    let model = env::maze();
    let operator = Nominal::new(&model, 0.9).unwrap();
    let mut start = [0.0; 25];
    start[3] = f64::NAN;
    let cases = [
        (Planner::new().tolerance(0.0), "the tolerance is 0"),
        (Planner::new().tolerance(f64::NAN), "the tolerance is NaN"),
        (Planner::new().threads(0), "the number of threads is 0"),
        (
            Planner::new().method(Method::ModifiedPolicyIteration(0)),
            "the number of evaluation steps is 0",
        ),
        (Planner::new().warm_start(&start), "state 3: the starting value is NaN"),
        (Planner::new().warm_start(&start[..2]), "each of the 25 states needs one starting value"),
    ];
    for (mut planner, cause) in cases {
        let message = planner.solve(&operator).unwrap_err().to_string();
        assert!(message.starts_with(cause), "{message}");
    }
    let error = evaluate(&operator, &Policy::uniform(&env::episodic_maze())).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Mismatch(_)));
}

#[test]
fn a_backup_that_is_not_finite_is_an_error_at_its_state() {
    let model = env::maze();
    let faulty =
        Separable::new(|_, p: f64, at| if at.state() == Some(7) { f64::NAN } else { p * p });
    let huge = Mdp::from_fn(2, 1, |state, _| [(state, 1.0, [0.0, 1e308][state])]).unwrap();
    for method in METHODS {
        let mut planner = Planner::new().method(method);
        let not_a_number = planner.solve(&Regularized::new(&model, 0.9, &faulty).unwrap());
        let overflow = planner.solve(&Nominal::new(&huge, 0.9).unwrap());
        for (result, state) in [(not_a_number, "7"), (overflow, "1")] {
            let error = result.unwrap_err();
            assert!(matches!(error.kind(), ErrorKind::NotFinite { .. }), "{error}");
            assert_eq!(error.place().state.as_deref(), Some(state));
        }
    }
}

/// Takes the worst successor, so the nominal model is a poor guide to its Jacobian.
struct Paranoid(Mdp);

impl Paranoid {
    fn q(&self, state: usize, values: &[f64]) -> Vec<f64> {
        let worst = |action| {
            self.0.successors(state, action).map(|t| values[t.next_state]).fold(f64::MAX, f64::min)
        };
        (0..self.0.actions(state))
            .map(|action| self.0.reward(state, action) + 0.95 * worst(action))
            .collect()
    }
}

impl BellmanOperator for Paranoid {
    fn model(&self) -> &Mdp {
        &self.0
    }

    fn discount(&self) -> f64 {
        0.95
    }

    fn promises(&self) -> Promises {
        Promises::new().with_modulus(0.95)
    }

    fn evaluate(&self, policy: &[f64], at: &Lookahead) -> Backup {
        Backup::exact(dot(policy, &self.q(at.state(), at.values())))
    }

    fn greedy(&self, _: &[f64], at: &Lookahead, policy: &mut [f64]) -> Backup {
        Backup::exact(choose_best(&self.q(at.state(), at.values()), policy))
    }
}

#[test]
fn auto_and_policy_iteration_converge_on_an_operator_unlike_the_nominal_one() {
    for_all(200, |rng| {
        let operator = Paranoid(random::model(rng, 3, false));
        let backup =
            |s: usize, v: &[f64]| operator.q(s, v).into_iter().reduce(f64::max).unwrap_or(0.0);
        let exact = naive::fixed_point(operator.0.states(), |v| {
            (0..v.len()).map(|s| backup(s, v)).collect()
        });
        for method in [Method::Auto, Method::PolicyIteration] {
            let solution =
                Planner::new().method(method).max_iterations(5000).solve(&operator).unwrap();
            assert!(
                solution.converged() && distance(solution.values(), &exact) <= 1e-6,
                "{solution:?}"
            );
        }
    });
}

#[test]
fn discount_zero_gives_the_best_reward() {
    let model: Mdp = env::Garnet::new(20, 3).sample(0).unwrap();
    let expected = naive::sweep(&model, 0.0, &[0.0; 20], |_, q| naive::best(q));
    for method in METHODS {
        let solution =
            Planner::new().method(method).solve(&Nominal::new(&model, 0.0).unwrap()).unwrap();
        assert!(distance(solution.values(), &expected) < 1e-15 && solution.iterations() == 1);
    }
}

#[test]
fn auto_breaks_out_of_a_cycle_of_newton_steps() {
    let rewards = [[-0.38396, -0.35619], [0.49735, -0.15840]];
    let model =
        Mdp::from_fn(2, 2, |state, action| [(action, 1.0, rewards[state][action])]).unwrap();
    let r2 =
        R2::builder(Norm::L1).rectangularity(Rectangularity::State).transition_radius(9.00009e-6);
    let operator = Regularized::new(&model, 0.99999, r2.build().unwrap()).unwrap();
    let solution = Planner::new().tolerance(1e-2).solve(&operator).unwrap();
    assert!(solution.converged() && solution.iterations() < 100, "{solution:?}");
}

#[test]
fn a_greedy_step_that_writes_no_distribution_is_an_error_at_its_state() {
    struct Careless([f64; 4]);

    impl Regularizer for Careless {
        fn penalty(&self, _: &[f64], _: &Context) -> f64 {
            0.0
        }

        fn greedy(&self, q: &[f64], at: &Context, policy: &mut [f64]) -> Backup {
            let value = choose_best(q, policy);
            if at.state() == Some(8) {
                policy.copy_from_slice(&self.0);
            }
            Backup::exact(value)
        }
    }

    let model = env::maze();
    let cases =
        [([0.5; 4], "probabilities sum to 2, not 1"), ([2.0, -1.0, 0.0, 0.0], "probability is -1")];
    for (row, cause) in cases {
        let error =
            solve(&Regularized::new(&model, 0.9, Careless(row)).unwrap()).unwrap_err().to_string();
        assert!(error.starts_with(&format!("state 8: the greedy policy's {cause}")), "{error}");
    }
}
