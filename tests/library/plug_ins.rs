//! What a plug-in's author needs: actions' ids, rows by hand, and observations in the laws.

use r2mdp::prelude::*;

use crate::naive::distance;

/// Three actions end the episode for nothing, and the first of them is masked.
struct Masked;

impl Environment for Masked {
    type State = usize;

    fn actions(&self) -> usize {
        3
    }

    fn start(&self, _: &mut Random) -> usize {
        0
    }

    fn allows(&self, _: &usize, action: usize) -> bool {
        action > 0
    }

    fn step(&self, _: &usize, _: usize, _: &mut Random) -> Step<usize> {
        Step::terminated(1, 0.0)
    }
}

impl Tabular for Masked {
    fn states(&self) -> usize {
        2
    }
}

#[test]
fn a_reference_is_applied_to_the_actions_own_ids() {
    let habit = Kl::new(1.0).unwrap().with_reference_fn(|_, id| [4.0, 1.0, 3.0][id]);
    let learned = QLearning::new(0.9).regularizer(habit).learn(&Masked, 200).unwrap();
    assert!(distance(&learned.policy()[0], &[0.0, 0.25, 0.75]) <= 1e-12);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("masked.csv");
    let rows = "state,action,next_state,probability,reward\n0,1,1,1,0\n0,2,1,1,0\n";
    std::fs::write(&path, rows).unwrap();
    let model: Mdp = io::read_model(&path).unwrap();
    let planned = solve(&Regularized::new(&model, 0.9, habit).unwrap()).unwrap();
    assert!(distance(&planned.policy()[0], &[0.25, 0.75]) <= 1e-12);
}

#[test]
fn a_reference_function_equals_its_table_and_refuses_bad_weights() {
    let (model, kl) = (env::maze(), || Kl::new(0.5).unwrap());
    let weight = |state: usize, action: usize| ((state + action) % 4) as f64;
    let table = kl().with_reference(Policy::from_fn(&model, |s, a| weight(s, a) / 6.0).unwrap());
    let function = kl().with_reference_fn(|at, id| weight(at.state().unwrap(), id));
    let solved = |kl: &dyn Regularizer| solve(&Regularized::new(&model, 0.9, kl).unwrap());
    assert!(
        distance(solved(&table).unwrap().values(), solved(&function).unwrap().values()) <= 1e-9
    );
    for bad in [[0.0; 4], [1.0, -0.5, 1.0, 1.0], [1.0, f64::INFINITY, 1.0, 1.0]] {
        let error = solved(&kl().with_reference_fn(|_, id| bad[id])).unwrap_err();
        assert!(error.to_string().contains("state 0"), "{error}");
    }
}

#[test]
fn the_laws_show_a_penalty_its_observations() {
    let weighted = || Separable::new(|_, p: f64, at| at.observation()[1] * p * p);
    let check = || laws::regularizer(weighted()).cases(40);
    assert!(check().run().to_string().contains(".observations("));
    check().observations([[0.0, 1.0], [0.0, 0.25]]).assert();
    let report = check().observations([[0.0, 1.0], [7.0, -1.0]]).run();
    let found = report.counterexample(Law::Convexity).unwrap().to_string();
    assert!(found.contains("observed as [7, -1]"), "{found}");
}

#[test]
fn the_laws_say_what_the_full_support_does_to_rewards() {
    let note = |support| {
        let report = laws::set(Contamination::new(0.1).with_support(support)).cases(10).run();
        report.to_string().contains("nominal expected reward")
    };
    assert_eq!([Support::All, Support::Nominal].map(note), [true, false]);
}

/// CVaR around a row that has been mixed with the uniform one, asked about halved values.
struct Smoothed;

impl UncertaintySet for Smoothed {
    fn worst_case(&self, row: &Row, worst: &mut [f64]) -> Backup {
        let mixed: Vec<f64> =
            row.nominal().iter().map(|p| 0.5 * p + 0.5 / worst.len() as f64).collect();
        let halved: Vec<f64> = row.values().iter().map(|value| 3.0 + 0.5 * value).collect();
        let row = row.with_nominal(&mixed);
        row.with_values(&halved, |inner| {
            assert_eq!(inner.offset(), row.offset() + 3.0);
            Cvar::new(0.5).worst_case(inner, worst)
        });
        row.expectation(worst)
    }
}

#[test]
fn a_set_can_be_called_alone_and_from_another_set() {
    let mut worst = [0.0; 2];
    let backup = Row::with(&[1.0, 0.0], &[9.0, 5.0], |row| Smoothed.worst_case(row, &mut worst));
    assert_eq!((worst, backup.unwrap().value()), ([0.5, 0.5], 2.0));
    laws::set(Smoothed).cases(40).assert();

    let refusal = |nominal: &[f64], values: &[f64]| {
        Row::with(nominal, values, |row| row.fail("no luck")).unwrap_err().to_string()
    };
    assert!(refusal(&[1.0], &[1.0]).contains("no luck"));
    assert!(refusal(&[0.5, 0.5], &[1.0]).contains("2 probabilities and 1 values"));
    assert!(refusal(&[0.5, 0.25], &[1.0, 2.0]).contains("sum"));
    assert!(refusal(&[], &[]).contains("sum"));
    assert!(refusal(&[1.0], &[f64::NAN]).contains("NaN"));
    let in_maze = |state, values: &[f64]| {
        Rows::with(&env::maze(), 0.9, &Smoothed, state, values, |rows| rows.iter().len())
    };
    assert_eq!(in_maze(0, &[0.0; 25]).unwrap(), 4);
    assert!(in_maze(25, &[0.0; 25]).is_err() && in_maze(0, &[0.0; 24]).is_err());
}
