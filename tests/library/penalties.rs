//! Penalties that are written alone, on cases whose optimum is known by construction.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use r2mdp::prelude::*;
use rand::RngExt;

use crate::naive::{self, dot};
use crate::random::{self, PenaltyOnly, Rng, WorstCaseOnly, for_all, pick};

/// A convex function of the policy, or of its product with a direction.
#[derive(Clone, Debug)]
enum Term {
    Entropy(Vec<f64>),
    Power(Vec<f64>, f64),
    Linear(Vec<f64>),
    Square(Vec<f64>, f64),
    Kink(Vec<f64>, f64),
    /// It is flat on one side.
    SquaredHinge(Vec<f64>, f64),
    LogSumExp(Vec<f64>),
}

impl Term {
    fn value(&self, x: &[f64]) -> f64 {
        let sum = |w: &[f64], f: &dyn Fn(f64) -> f64| w.iter().zip(x).map(|(w, &p)| w * f(p)).sum();
        match self {
            Self::Entropy(w) => sum(w, &|p| if p > 0.0 { p * p.ln() } else { 0.0 }),
            Self::Power(w, power) => sum(w, &|p| p.powf(*power)),
            Self::Linear(u) => dot(u, x),
            Self::Square(u, t) => (dot(u, x) - t).powi(2),
            Self::Kink(u, t) => (dot(u, x) - t).abs(),
            Self::SquaredHinge(u, t) => (dot(u, x) - t).max(0.0).powi(2),
            Self::LogSumExp(u) => u.iter().zip(x).map(|(u, p)| (u * p).exp()).sum::<f64>().ln(),
        }
    }

    /// One entry of a subgradient. `side` is the slope that is taken exactly at a kink.
    fn slope(&self, x: &[f64], a: usize, side: f64) -> f64 {
        match self {
            Self::Entropy(w) if w[a] == 0.0 => 0.0,
            Self::Entropy(w) => w[a] * (x[a].ln() + 1.0),
            Self::Power(w, power) => w[a] * power * x[a].powf(power - 1.0),
            Self::Linear(u) => u[a],
            Self::Square(u, t) => 2.0 * u[a] * (dot(u, x) - t),
            Self::Kink(u, t) if dot(u, x) == *t => side * u[a],
            Self::Kink(u, t) => (dot(u, x) - t).signum() * u[a],
            Self::SquaredHinge(u, t) => 2.0 * u[a] * (dot(u, x) - t).max(0.0),
            Self::LogSumExp(u) => u[a] * (u[a] * x[a] - self.value(x)).exp(),
        }
    }
}

/// A penalty, and q-values at which its greedy step is worth `maximum`.
#[derive(Debug)]
struct Case {
    terms: Vec<Term>,
    scale: f64,
    q: Vec<f64>,
    maximum: f64,
}

impl Case {
    /// The best policy is drawn first. The q-values are then a subgradient there.
    fn draw(rng: &mut Rng) -> Self {
        let actions = pick(rng, &[2, 2, 3, 3, 4, 5, 8]);
        let mut best = random::distribution(rng, actions, 0);
        if rng.random_bool(0.5) {
            best.iter_mut().for_each(|p| *p += 10f64.powf(rng.random_range(-9.0..-1.0)));
            let total: f64 = best.iter().sum();
            best.iter_mut().for_each(|p| *p /= total);
        }
        let term = |rng: &mut Rng| {
            let u = random::numbers(rng, actions, 2.0);
            let weights = u.iter().zip(&best).map(|(u, &p)| if p > 0.0 { u.abs() } else { 0.0 });
            // A kink is at the optimum, just beside it, or far from it.
            let t = dot(&u, &best) + pick(rng, &[0.0, 0.0, 1e-9, -1e-6, 1e-3, -0.3, 0.3]);
            match rng.random_range(0..9) {
                0 | 1 => Term::Entropy(weights.collect()),
                2 => Term::Power(weights.collect(), pick(rng, &[1.5, 2.0, 3.0, 6.0])),
                3 => Term::Linear(u),
                4 | 5 => Term::Square(u, t),
                6 => Term::Kink(u, t),
                7 => Term::SquaredHinge(u, t),
                _ => Term::LogSumExp(u),
            }
        };
        let terms: Vec<Term> = (0..rng.random_range(1..=4)).map(|_| term(rng)).collect();
        let (scale, side) = (pick(rng, &[0.01, 1.0, 1.0, 30.0]), rng.random_range(-1.0..1.0));
        let level = pick(rng, &[0.0, 3.0, -100.0]);
        let q_value = |a: usize| {
            let slack = if best[a] > 0.0 { 0.0 } else { pick(rng, &[0.0, 1e-6, 0.1, 5.0]) };
            level + scale * (terms.iter().map(|it| it.slope(&best, a, side)).sum::<f64>() - slack)
        };
        let q: Vec<f64> = (0..actions).map(q_value).collect();
        let case = Self { terms, scale, q, maximum: 0.0 };
        Self { maximum: dot(&best, &case.q) - case.value(&best), ..case }
    }

    fn value(&self, policy: &[f64]) -> f64 {
        self.scale * self.terms.iter().map(|term| term.value(policy)).sum::<f64>()
    }

    /// How far the construction itself may be off.
    fn rounding(&self, epsilon: f64) -> f64 {
        8.0 * epsilon * self.q.iter().fold(self.scale, |most, q| most.max(q.abs()))
    }
}

impl<T: Real> Regularizer<T> for Case {
    fn penalty(&self, policy: &[T], _: &Context<T>) -> T {
        T::of(self.value(&policy.iter().map(|p| p.as_f64()).collect::<Vec<_>>()))
    }
}

#[test]
fn the_gap_holds_on_random_convex_penalties() {
    for_all(3000, |rng| {
        let case = Case::draw(rng);
        let mut policy = vec![f64::NAN; case.q.len()];
        let backup = case.greedy(&case.q, &Context::new(case.q.len(), 0.5), &mut policy);
        let earned = dot(&policy, &case.q) - case.value(&policy);
        let allowed = backup.gap() + case.rounding(f64::EPSILON);
        assert!((backup.value() - case.maximum).abs() <= allowed, "{case:?}: {backup:?}");
        assert!((earned - case.maximum).abs() <= allowed, "{case:?}: {policy:?}");
        assert!(backup.gap() <= 1e-4 * case.scale.max(1.0), "{case:?}: {backup:?}");
    });
}

#[test]
fn the_gap_holds_on_random_convex_penalties_in_single_precision() {
    for_all(1000, |rng| {
        let case = Case::draw(rng);
        let q: Vec<f32> = case.q.iter().map(|&q| q as f32).collect();
        let backup = case.greedy(&q, &Context::new(q.len(), 0.5), &mut vec![0.0; q.len()]);
        let allowed = f64::from(backup.gap()) + case.rounding(f32::EPSILON.into());
        assert!(
            (f64::from(backup.value()) - case.maximum).abs() <= allowed,
            "{case:?}: {backup:?}"
        );
    });
}

#[test]
fn a_planners_bound_holds_on_random_convex_penalties() {
    let converged = AtomicUsize::new(0);
    for_all(450, |rng| {
        let case = Case::draw(rng);
        let model = Mdp::from_fn(1, case.q.len(), |_, a| [(0, 1.0, case.q[a])]).unwrap();
        let (discount, tolerance) = (pick(rng, &[0.5, 0.9]), pick(rng, &[1e-3, 1e-6, 1e-10]));
        let operator = Regularized::new(&model, discount, &case).unwrap();
        let mut planner = Planner::new().tolerance(tolerance).max_iterations(30);
        let solution = planner.solve(&operator).unwrap_or_else(|error| panic!("{case:?}: {error}"));
        let error = (solution.values()[0] - case.maximum / (1.0 - discount)).abs();
        let allowed = solution.error_bound().unwrap() + 10.0 * case.rounding(f64::EPSILON);
        assert!(error <= allowed, "{case:?}: {error} > {allowed}");
        converged.fetch_add(usize::from(solution.converged()), Ordering::Relaxed);
    });
    // A kink, or large values, may put the smallest tolerance out of reach.
    assert!(converged.into_inner() >= 300 * random::scale());
}

struct Closure<F>(F);

impl<F: Fn(&[f64]) -> f64 + Sync> Regularizer for Closure<F> {
    fn penalty(&self, policy: &[f64], _: &Context) -> f64 {
        self.0(policy)
    }
}

#[test]
fn a_penalty_that_is_concave_in_one_direction_is_reported() {
    for_all(300, |rng| {
        let actions = rng.random_range(2..=6);
        let model = env::Garnet::new(10, actions).sample(rng.random()).unwrap();
        let (a, weight) = (rng.random_range(1..actions), pick(rng, &[0.1, 1.0, 10.0]));
        let saddle = Closure(|p: &[f64]| weight * (dot(p, p) - 2.0 * (p[0] - p[a]).powi(2)));
        let error = solve(&Regularized::new(&model, 0.9, saddle).unwrap()).unwrap_err();
        assert!(error.to_string().contains("convex"), "{error}");
    });
}

/// Gives its first answer again whenever it is asked about the same q-values.
struct Cached<R>(R, Mutex<Vec<Answer>>);
type Answer = (Vec<f64>, Vec<f64>, Backup);

impl<R: Regularizer> Regularizer for Cached<R> {
    fn penalty(&self, policy: &[f64], at: &Context) -> f64 {
        self.0.penalty(policy, at)
    }

    fn greedy(&self, q: &[f64], at: &Context, policy: &mut [f64]) -> Backup {
        let mut known = self.1.lock().unwrap();
        if let Some((_, best, backup)) = known.iter().find(|it| it.0 == q) {
            policy.copy_from_slice(best);
            return *backup;
        }
        let backup = self.0.greedy(q, at, policy);
        known.push((q.to_vec(), policy.to_vec(), backup));
        backup
    }
}

#[test]
fn a_wrapper_that_caches_is_never_given_an_estimate() {
    let model =
        Mdp::from_fn(2, 4, |s, a| (s == 0).then_some((1, 1.0, [1.0, 0.8, 0.5, 0.0][a]))).unwrap();
    let cached = Cached(Closure(|p: &[f64]| dot(p, p).sqrt()), Mutex::default());
    let solution = solve(&Regularized::new(&model, 0.9, cached).unwrap()).unwrap();
    // The value is the level at which the three best rewards stand out by a distance of 1.
    let exact = (2.3 - (2.3f64 * 2.3 - 3.0 * 0.89).sqrt()) / 3.0;
    assert!(solution.converged());
    assert!((solution.values()[0] - exact).abs() <= solution.error_bound().unwrap());
}

#[test]
fn a_solve_takes_few_calls_of_a_smooth_penalty() {
    let (model, calls) = (env::Garnet::new(200, 8).sample(3).unwrap(), AtomicUsize::new(0));
    let shannon = Shannon::new(0.1).unwrap();
    let counted = Closure(|policy: &[f64]| {
        calls.fetch_add(1, Ordering::Relaxed);
        shannon.penalty(policy, &Context::new(8, 0.95))
    });
    let solution = solve(&Regularized::new(&model, 0.95, counted).unwrap()).unwrap();
    let exact = solve(&Regularized::new(&model, 0.95, shannon).unwrap()).unwrap();
    assert!(solution.converged() && naive::distance(solution.values(), exact.values()) <= 2e-6);
    let calls = calls.into_inner() / model.states();
    assert!(calls <= 1000, "{calls} calls for each state, in all the sweeps together");
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let model = env::Garnet::new(6000, 4).sample(1).unwrap();
    let operator = Regularized::new(&model, 0.9, PenaltyOnly(Shannon::new(0.1).unwrap())).unwrap();
    let [one, three] =
        [1, 3].map(|threads| Planner::new().threads(threads).solve(&operator).unwrap());
    assert_eq!((one.values(), one.policy()), (three.values(), three.policy()));
}

#[test]
fn a_shared_budget_with_a_penalty_agrees_with_the_general_search() {
    for_all(400, |rng| {
        let (model, joint) = (random::model::<f64>(rng, 4, false), Rectangularity::State);
        let radius = pick(rng, &[1e-3, 0.05, 0.3, 3.0]);
        let support = pick(rng, &[Support::Nominal, Support::Nominal, Support::All]);
        let ball = |norm| Ball::new(norm, radius).with_rectangularity(joint).with_support(support);
        let set: Box<dyn UncertaintySet> = match rng.random_range(0..5) {
            0 | 1 => Box::new(ball(Norm::L1)),
            2 => Box::new(ball(Norm::L2)),
            3 => Box::new(Divergence::kl(radius).with_rectangularity(joint)),
            _ => Box::new(Divergence::chi_squared(radius).with_rectangularity(joint)),
        };
        let rewards = |norm| R2::builder(norm).rectangularity(joint).reward_radius(0.3).build();
        let penalty: Box<dyn Regularizer> = match rng.random_range(0..5) {
            0 | 1 => random::entropy(rng, &model),
            2 => Box::new(PenaltyOnly(random::entropy(rng, &model))),
            3 => Box::new(rewards(Norm::L1).unwrap()),
            _ => Box::new(rewards(random::norm(rng)).unwrap()),
        };
        let operator =
            |set| Robust::new(&model, 0.8, set).unwrap().with_regularizer(&penalty).unwrap();
        let (hidden, mut planner) = (WorstCaseOnly(&set), Planner::new().tolerance(1e-7));
        let (direct, general) = (operator(&set as &dyn UncertaintySet), operator(&hidden));
        let [found, expected] = [&direct, &general].map(|it| planner.solve(it).unwrap());
        let allowed = found.error_bound().unwrap() + expected.error_bound().unwrap();
        assert!(found.error_bound().unwrap() <= 1e-5, "{:?}", found.error_bound());
        assert!(naive::distance(found.values(), expected.values()) <= allowed);
        let earned = planner.evaluate(&general, found.policy()).unwrap();
        assert!(naive::distance(earned.values(), expected.values()) <= 10.0 * allowed + 1e-6);
    });
}
