//! From a description of a problem to an operator or a learner, without the command.

use r2mdp::io::ModelFile;
use r2mdp::prelude::*;
use r2mdp::problem::*;

const DISCOUNT: f64 = 0.9;

struct Solve<'a>(&'a SolverSpec);

impl OperatorVisitor for Solve<'_> {
    type Output = Solution;

    fn visit(self, operator: &impl BellmanOperator, _: Option<WorstCaseModel>) -> Solution {
        self.0.planner().solve(operator).unwrap()
    }
}

fn no_warning(warning: Warning) {
    panic!("{warning}");
}

fn maze() -> ModelFile {
    load_model("maze".as_ref(), &ReadSpec::default(), &mut no_warning).unwrap()
}

fn with_set(set: &str, constraint: &str, transition_radius: f64) -> ProblemSpec {
    let uncertainty = UncertaintySpec {
        set: Some(set.parse().unwrap()),
        constraint: Some(constraint.parse().unwrap()),
        transition_radius: Some(transition_radius),
        ..UncertaintySpec::default()
    };
    ProblemSpec { uncertainty, ..ProblemSpec::default() }
}

fn build<'a>(spec: &ProblemSpec, file: &'a ModelFile) -> Problem<'a> {
    spec.check_usage(false, &mut no_warning).unwrap();
    Problem::new(spec, file, DISCOUNT, false, &ReadSpec::default(), &mut no_warning).unwrap()
}

#[test]
fn a_description_gives_the_operator_that_one_would_write_by_hand() {
    let file = maze();
    let values = |spec: &ProblemSpec| {
        let solution = build(spec, &file).with_operator(Solve(&SolverSpec::default())).unwrap();
        solution.values().to_vec()
    };
    let nominal = Nominal::new(&file.model, DISCOUNT).unwrap();
    assert_eq!(values(&ProblemSpec::default()), solve(&nominal).unwrap().values());

    let robust = Robust::new(&file.model, DISCOUNT, Ball::new(Norm::L1, 0.2)).unwrap();
    assert_eq!(values(&with_set("l1", "simplex", 0.2)), solve(&robust).unwrap().values());

    let r2 = R2::builder(Norm::L2).transition_radius(1e-3).build().unwrap();
    let sum = Regularized::new(&file.model, DISCOUNT, Shannon::new(1.0).unwrap().plus(r2)).unwrap();
    let spec = ProblemSpec { regularizer: "shannon".parse().ok(), ..with_set("l2", "free", 1e-3) };
    assert_eq!(values(&spec), solve(&sum).unwrap().values());
}

#[test]
fn q_learning_gets_the_plug_ins_that_one_would_give_it_by_hand() {
    let file = maze();
    let problem = build(&with_set("l2", "free", 1e-3), &file);
    let spec = QLearningSpec { steps: 20, seed: 3, ..QLearningSpec::default() };
    let learned = problem.learn(&spec, None, |_| ()).unwrap();

    let r2 = R2::builder(Norm::L2).transition_radius(1e-3).build().unwrap();
    let mut by_hand = QLearning::new(DISCOUNT).seed(3).regularizer(r2);
    assert_eq!(learned.values(), by_hand.learn(&Simulator::new(&file.model), 20).unwrap().values());

    let mut warnings = Vec::new();
    let checked = problem.check_learned(&learned, &mut |it| warnings.push(it)).unwrap();
    assert!(checked.values() == learned.values() && checked.error_bound().is_some());
    assert!(matches!(warnings[..], [Warning::UnvisitedPairs { pairs: 100, .. }]));
}

#[test]
fn settings_that_would_be_ignored_are_typed_errors_or_warnings() {
    let error = |spec: ProblemSpec| spec.check_usage(false, &mut no_warning).unwrap_err();
    assert_eq!(error(with_set("kl", "free", 0.1)), UsageError::ConstraintWithoutBall);
    assert_eq!(
        error(ProblemSpec { temperature: Some(2.0), ..ProblemSpec::default() }),
        UsageError::Needs("--temperature", "--regularizer")
    );
    let mut spec = ProblemSpec::default();
    spec.uncertainty.transition_radius = Some(0.1);
    assert_eq!(error(spec), UsageError::Needs("--transition-radius", "--set"));

    let (mut spec, mut warnings) = (ProblemSpec::default(), Vec::new());
    spec.uncertainty.set = Some(SetName::Cvar);
    spec.check_usage(false, &mut |it| warnings.push(it)).unwrap();
    assert_eq!(warnings, [Warning::NoRadius]);
    assert_eq!("best".parse::<SupportName>().unwrap_err(), "`best` is not one of nominal, all");
}

#[test]
fn an_answer_is_usable_at_the_precision_limit_but_not_at_the_iteration_cap() {
    let file = maze();
    let check = |solver: SolverSpec| {
        let solution = build(&ProblemSpec::default(), &file).with_operator(Solve(&solver)).unwrap();
        let mut warnings = Vec::new();
        solver.check_stop(&solution, &mut |it| warnings.push(it)).map(|()| warnings)
    };
    let solver = SolverSpec { method: MethodName::ValueIteration, ..SolverSpec::default() };
    assert_eq!(check(solver.clone()).unwrap(), []);
    let warnings = check(SolverSpec { tolerance: Some(1e-20), ..solver.clone() }).unwrap();
    assert!(matches!(warnings[..], [Warning::ToleranceOutOfReach { .. }]));
    assert!(matches!(
        check(SolverSpec { max_iterations: 3, ..solver }),
        Err(ProblemError::NoConvergence { iterations: 3, cause: StopCause::IterationCap, .. })
    ));
}

#[test]
fn a_run_is_checked_before_it_starts() {
    let check = |problem: ProblemSpec| {
        let spec =
            TrainSpec { problem, hidden: Some(vec![4]), ..TrainSpec::new(ControlTask::CartPole) };
        let (config, mut warnings) = (spec.new_config().unwrap(), Vec::new());
        config.check(DeviceName::Cpu, &mut |it| warnings.push(it)).map(|()| warnings)
    };
    assert_eq!(check(with_set("l2", "free", 1e-4)).unwrap(), []);
    let warnings = check(with_set("l2", "free", 0.1)).unwrap();
    assert!(matches!(warnings[..], [Warning::UnsafeRadius { .. }]));
    assert!(matches!(check(with_set("l1", "simplex", 0.1)), Err(ProblemError::NotLearnable(_))));
}

#[test]
fn the_settings_of_a_run_of_0_1_are_written_back_byte_for_byte() {
    let stored = include_str!("../data/stored-0.1/run/settings.json");
    let config: RunConfig = serde_json::from_str(stored).unwrap();
    assert_eq!(config.problem, with_set("l2", "free", 1e-4));
    assert_eq!(serde_json::to_string_pretty(&config).unwrap() + "\n", stored);
}
