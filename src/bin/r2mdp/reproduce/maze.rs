//! Planning on the maze: the timing table, and the two radius figures.

use std::time::{Duration, Instant};

use r2mdp::experiment::LinePlot;
use r2mdp::prelude::*;

use super::claim::{Claim, Holds, costs};
use super::jobs::Experiment;
use super::page::Page;
use super::results::{Record, Results};
use super::statistics::Interval;
use super::table::{Table, row};
use super::{Scale, Study};
use crate::failure::Failure;

const DISCOUNT: f64 = 0.9;
const METHODS: [&str; 3] = ["vanilla", "R²", "robust"];
/// Each one's m, if it optimizes, and the paper's seconds for the three methods.
const ALGORITHMS: [(&str, Option<usize>, [f64; 3]); 3] = [
    ("evaluation", None, [0.008, 0.02, 54.8]),
    ("MPI, m = 1", Some(1), [0.01, 0.03, 118.6]),
    ("MPI, m = 4", Some(4), [0.01, 0.03, 98.1]),
];
const RADII: [f64; 5] = [0.0, 1e-5, 1e-4, 1e-3, 1e-2];
const KINDS: [&str; 2] = ["reward", "transition"];
const CONSTRAINTS: [(&str, Option<Constraint>); 3] =
    [("free", Some(Constraint::Free)), ("zero-sum", Some(Constraint::ZeroSum)), ("simplex", None)];
/// The most that two routes to one answer may differ: each of 25 values has an error of up to 1e-6.
const AGREEMENT: f64 = 1e-5;
const MOST_REPEATS: usize = 1000;

pub(super) fn study(scale: Scale) -> Study {
    let mut experiments = vec![Experiment::new("maze-timing", scale.pick(5, 2), time).alone()];
    for kind in KINDS {
        experiments.extend(CONSTRAINTS.map(|(name, constraint)| {
            Experiment::new(format!("maze-{kind}-{name}"), 1, move |_| sweep(kind, constraint))
        }));
    }
    Study { experiments, report }
}

/// The seed draws the values to start from.
fn time(seed: u64) -> r2mdp::Result<Record> {
    let (model, mut random) = (env::maze(), Random::new(seed));
    let start: Vec<f64> = (0..model.states()).map(|_| random.uniform()).collect();
    let r2 = R2::builder(Norm::L2).reward_radius(1e-3).transition_radius(1e-5).build()?;
    let nominal = Nominal::new(&model, DISCOUNT)?;
    let regularized = Regularized::new(&model, DISCOUNT, &r2)?;
    let robust = Robust::new(&model, DISCOUNT, Conic::from(r2.clone()))?;
    ALGORITHMS.into_iter().try_fold(Record::default(), |record, (name, steps, _)| {
        let seconds = [
            seconds(&nominal, steps, &start)?,
            seconds(&regularized, steps, &start)?,
            seconds(&robust, steps, &start)?,
        ];
        Ok(record.with(name, seconds))
    })
}

/// The median of as many solves as fit in 50 ms, or of one.
fn seconds(
    operator: &impl BellmanOperator,
    steps: Option<usize>,
    start: &[f64],
) -> r2mdp::Result<f64> {
    let method = steps.map_or(Method::ValueIteration, Method::ModifiedPolicyIteration);
    let mut planner = Planner::new().method(method).tolerance(1e-3).warm_start(start);
    let (uniform, first, mut times) = (Policy::uniform(operator.model()), Instant::now(), vec![]);
    while times.is_empty()
        || (times.len() < MOST_REPEATS && first.elapsed() < Duration::from_millis(50))
    {
        let begun = Instant::now();
        match steps {
            Some(_) => planner.solve(operator)?,
            None => planner.evaluate(operator, &uniform)?,
        };
        times.push(begun.elapsed());
    }
    times.sort_unstable();
    Ok(times[times.len() / 2].as_secs_f64())
}

/// How far the uniform policy's values move at each radius, by closed form and by solver.
fn sweep(kind: &str, constraint: Option<Constraint>) -> r2mdp::Result<Record> {
    let model: Mdp = env::maze();
    let uniform = &Policy::uniform(&model);
    let vanilla = evaluate(&Nominal::new(&model, DISCOUNT)?, uniform)?;
    let distance = |a: &Solution, b: &Solution| {
        Norm::L2.of(&a.values().iter().zip(b.values()).map(|(a, b)| a - b).collect::<Vec<_>>())
    };
    let at_radius = |radius: f64| -> r2mdp::Result<[f64; 3]> {
        let [reward, transition] = KINDS.map(|it| if it == kind { radius } else { 0.0 });
        let rewards =
            R2::builder(Norm::L2).rectangularity(Rectangularity::State).reward_radius(reward);
        let [closed, solver] = if let Some(constraint) = constraint {
            let r2 = rewards.constraint(constraint).transition_radius(transition).build()?;
            [
                evaluate(&Regularized::new(&model, DISCOUNT, &r2)?, uniform)?,
                evaluate(&Robust::new(&model, DISCOUNT, Conic::from(r2))?, uniform)?,
            ]
        } else {
            let ball = Ball::new(Norm::L2, transition).with_rectangularity(Rectangularity::State);
            let (ball, rewards) = (ball.with_support(Support::All), rewards.build()?);
            let with = |set: &dyn UncertaintySet| {
                evaluate(&Robust::new(&model, DISCOUNT, set)?.with_regularizer(&rewards)?, uniform)
            };
            [with(&ball)?, with(&Conic::from(ball))?]
        };
        Ok([distance(&closed, &vanilla), distance(&solver, &vanilla), distance(&closed, &solver)])
    };
    let rows = RADII.into_iter().map(at_radius).collect::<r2mdp::Result<Vec<_>>>()?;
    let names = ["closed form", "solver", "between"].into_iter().enumerate();
    Ok(names.fold(Record::default(), |it, (at, name)| it.with(name, rows.iter().map(|r| r[at]))))
}

fn report(results: &Results, _: Scale, page: &mut Page) -> Result<(), Failure> {
    page.text("## Maze");
    page.text(
        "Seconds to an error bound of 0.001, with (s,a)-rectangular ℓ2 radii of 0.001 for rewards and \
         0.00001 for transitions. Robust hands R²'s own ball to a solver.",
    );
    let (timing, mut claims) = (results.of("maze-timing"), Vec::new());
    let mut table = Table::new(["algorithm", "method", "paper", "ours"]);
    for (name, _, paper) in ALGORITHMS {
        let ours = [0, 1, 2].map(|method| timing.at(name, method));
        table.rows.extend((0..3).map(|it| row![name, METHODS[it], paper[it], ours[it].interval()]));
        claims.extend(costs(&format!("Maze, {name}"), paper, &ours));
    }
    page.table("maze-timing", &table)?;
    page.text(
        "The distance of the uniform policy's values from the vanilla ones, with s-rectangular ℓ2 balls. \
         Nothing here is random. The paper's two curves are *free* by closed form and *simplex* by solver.",
    );
    for kind in KINDS {
        claims.extend(radius_figure(results, kind, page)?);
    }
    page.claims(claims);
    Ok(())
}

fn radius_figure(results: &Results, kind: &str, page: &mut Page) -> Result<Vec<Claim>, Failure> {
    let list = |constraint: &str, route: &str| -> Vec<f64> {
        let runs = results.of(&format!("maze-{kind}-{constraint}"));
        (0..RADII.len()).map(|index| runs.at(route, index).mean()).collect()
    };
    let (title, x) = (format!("Maze: uncertain {kind}s"), format!("{kind} radius"));
    let mut plot = LinePlot::new(&title, &x, "ℓ2 distance to the vanilla values").log_x().log_y();
    let mut table = Table::new(["constraint", "radius", "closed form", "solver", "between"]);
    let (mut disagreement, mut at_zero) = (0f64, 0f64);
    for (name, _) in CONSTRAINTS {
        let [closed, solver, between] =
            ["closed form", "solver", "between"].map(|it| list(name, it));
        let rows =
            (0..RADII.len()).map(|at| row![name, RADII[at], closed[at], solver[at], between[at]]);
        table.rows.extend(rows);
        disagreement = disagreement.max(Norm::LINF.of(&between));
        at_zero = at_zero.max(closed[0]).max(solver[0]);
        plot = plot.line(&format!("{name}, closed form"), RADII.into_iter().zip(closed));
        plot = plot.rings(&format!("{name}, solver"), RADII.into_iter().zip(solver));
    }
    page.figure(&format!("maze-{kind}-radius"), &table, |path| plot.write(path))?;
    let small = |text: &str, measure: &str, number: f64| {
        let text = format!("Maze, uncertain {kind}s: {text}");
        Claim::new(text, measure, Interval::exact(number), Holds::below(AGREEMENT))
    };
    let mut claims = vec![
        small(
            "robust equals regularized",
            "largest distance of solver from closed form",
            disagreement,
        ),
        small("radius 0 is vanilla", "largest distance there", at_zero),
    ];
    let last = |constraint, route| list(constraint, route)[RADII.len() - 1];
    let (free, simplex) = (last("free", "closed form"), last("simplex", "solver"));
    claims.push(match kind {
        "reward" => {
            let text = "Maze: a reward radius of 0.01 moves the values by a quarter";
            Claim::new(text, "distance − 0.25", Interval::exact(free - 0.25), Holds::within(0.005))
        }
        _ => {
            let share = (simplex - last("simplex", "closed form")).abs() / (free - simplex).abs();
            let text = "Maze: the solver's errors help to part the two transition curves";
            Claim::new(
                text,
                "their share of the gap at 0.01",
                Interval::exact(share),
                Holds::above(0.01),
            )
        }
    });
    Ok(claims)
}
