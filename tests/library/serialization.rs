//! Models, policies and results through serde.

use r2mdp::experiment::Stress;
use r2mdp::plan::PolicySearch;
use r2mdp::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::random::{self, for_all};

fn read_back<X: Serialize + DeserializeOwned>(item: &X) -> X {
    let text = serde_json::to_string(item).unwrap();
    let read: X = serde_json::from_str(&text).unwrap();
    assert_eq!(serde_json::to_string(&read).unwrap(), text);
    read
}

#[test]
fn a_solution_comes_back_whole() {
    for_all(50, |rng| {
        let model = random::model::<f32>(rng, 3, false);
        let operator = Robust::new(&model, 0.5, Ball::new(Norm::L1, 0.25)).unwrap();
        let solution = solve(&operator).unwrap();
        let read = read_back(&solution);
        assert!(read.model() == &model && read.policy() == solution.policy());
        assert_eq!(
            (read.values(), read.error_bound()),
            (solution.values(), solution.error_bound())
        );
        assert_eq!(read.robust_q(&operator).unwrap(), solution.robust_q(&operator).unwrap());
    });
}

#[test]
fn names_and_infinite_values_come_back() {
    let folder = tempfile::tempdir().unwrap();
    let rows = "state,action,next_state,probability,reward\nb,stay,b,1,1\n7,go,a,1,2\n";
    std::fs::write(folder.path().join("a.csv"), rows).unwrap();
    let model: Mdp = io::read_model(folder.path().join("a.csv")).unwrap();
    let solution = Planner::new().allow_infinite(true).solve(&Nominal::new(&model, 1.0).unwrap());
    let read = read_back(&solution.unwrap());
    assert!(read.model() == &model);
    assert_eq!(read.values()[read.model().find_state("b").unwrap()], f64::INFINITY);
}

#[test]
fn the_other_results_come_back() {
    let model = env::Garnet::new(4, 2).sample(0).unwrap();
    let operator = Nominal::new(&model, 0.5).unwrap();
    read_back(&Planner::new().solve_finite(&operator, 3).unwrap());
    read_back(&PolicySearch::new().solve(&Regularized::new(&model, 0.5, ()).unwrap()).unwrap());
    let learned = QLearning::new(0.5).learn(&Simulator::new(&model), 100).unwrap();
    assert_eq!(read_back(&learned), learned);
    let stressed =
        Stress::new().vary("length", [0.5]).episodes(2).run(&env::CartPole::new(), |_, _, _| Ok(0));
    let stressed = stressed.unwrap();
    assert_eq!(read_back(&stressed), stressed);
}

/// Each value within `whole`, by its JSON pointer.
fn pointers(whole: &Value, path: String) -> Vec<String> {
    let parts: Vec<(String, &Value)> = match whole {
        Value::Object(fields) => fields.iter().map(|(key, value)| (key.clone(), value)).collect(),
        Value::Array(items) => {
            items.iter().enumerate().map(|(i, value)| (i.to_string(), value)).collect()
        }
        _ => Vec::new(),
    };
    let below = parts.into_iter().flat_map(|(key, value)| pointers(value, format!("{path}/{key}")));
    below.chain([path.clone()]).collect()
}

#[test]
fn a_damaged_solution_is_refused_or_can_be_used() {
    let model = env::Garnet::new(3, 2).successors(2).sample(0).unwrap();
    let goal = Goal::Reach { targets: vec![1], avoid: vec![] };
    let whole =
        json!(Planner::new().goal(goal).solve(&Nominal::new(&model, 1.0).unwrap()).unwrap());
    let mut refused = 0;
    for pointer in pointers(&whole, String::new()) {
        for damage in
            [json!(0), json!(-1), json!(4_000_000_000u32), json!([]), json!([1]), json!("NaN")]
        {
            let mut damaged = whole.clone();
            *damaged.pointer_mut(&pointer).unwrap() = damage;
            match serde_json::from_value::<Solution>(damaged) {
                Ok(read) => drop((read.nominal_q(), read.expected_return(), read.occupancy())),
                Err(_) => refused += 1,
            }
        }
    }
    assert!(refused > 300, "{refused}");
    let error = serde_json::from_str::<Policy>("[[1], [], [0.5, 0.25]]").unwrap_err().to_string();
    assert!(error.contains("state 2") && error.contains("0.75"), "{error}");
}
