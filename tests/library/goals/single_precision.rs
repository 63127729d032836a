//! Every goal with every kind of nature in `f32`, against `f64`, which the other files check.

use r2mdp::prelude::*;

const STATES: usize = 7;

/// The last two states are terminal, and every action may end there, unless the process `is_endless`. The
/// numbers are exact in both widths.
fn model<T: Real>(seed: u64, is_endless: bool) -> Mdp<T> {
    let (mut random, mut builder) = (Random::new(seed), Mdp::builder(STATES));
    for state in 0..STATES - if is_endless { 0 } else { 2 } {
        for action in 0..3 {
            let near = [(state + 1) % 5, (state + 2 + random.below(3)) % 5];
            let shares = [[0.125, 0.25, 0.25, 0.375], [0.375, 0.125, 0.25, 0.25]][random.below(2)];
            for (next, share) in [near[0], near[1], 5, 6].into_iter().zip(shares) {
                builder.transition(
                    state,
                    action,
                    next,
                    T::of(share),
                    T::of(random.below(8) as f64),
                );
            }
        }
    }
    builder.build().unwrap()
}

fn sets<T: Real>(model: &Mdp<T>) -> Vec<Box<dyn UncertaintySet<T>>> {
    let radius = T::of(0.125);
    let beside = |state: usize| [((state + 1) % STATES, T::one())];
    vec![
        Box::new(Ball::new(Norm::L1, T::zero())),
        Box::new(Ball::new(Norm::L1, radius)),
        Box::new(Ball::new(Norm::L2, radius).with_rectangularity(Rectangularity::State)),
        Box::new(Divergence::kl(radius)),
        Box::new(Optimistic(Ball::new(Norm::L1, radius))),
        Box::new(OnActions(Contamination::new(radius))),
        Box::new(Wasserstein::new(model, radius, beside).unwrap()),
    ]
}

/// For each combination, the values or the gain with their error bound, or else the refusal.
fn answers<T: Real>(
    seed: u64,
    goal: &Goal,
    has_costs: bool,
) -> Vec<Result<(Vec<f64>, f64), String>> {
    let model = model::<T>(seed, *goal == Goal::Average);
    let model = if has_costs { model.rewards_as_costs().unwrap() } else { model };
    let widened = |values: &[T]| values.iter().map(|value| value.as_f64()).collect();
    let answer = |operator: &dyn BellmanOperator<T>, horizon: Option<usize>| {
        let mut planner = Planner::new().goal(goal.clone()).tolerance(T::of(1e-3));
        let (values, bound) = match horizon {
            Some(steps) => planner
                .solve_finite(operator, steps)
                .map(|it| (widened(it.values(0)), it.error_bound())),
            None => planner.solve(operator).map(|it| {
                assert!(it.error_bound() <= Some(T::of(1e-3)) || it.stop() == Stop::PrecisionLimit);
                (
                    it.gain().map_or_else(|| widened(it.values()), |gain| widened(&[gain])),
                    it.error_bound(),
                )
            }),
        }
        .map_err(|error| error.to_string())?;
        Ok((values, bound.expect("every policy ends, or mixes").as_f64()))
    };
    let mut all = Vec::new();
    for set in sets(&model) {
        let plain = || Robust::new(&model, T::one(), &set).unwrap();
        let soft = plain().with_regularizer(Shannon::new(T::of(0.5)).unwrap()).unwrap();
        all.extend(
            [None, Some(3)].into_iter().flat_map(|it| [answer(&plain(), it), answer(&soft, it)]),
        );
    }
    all
}

#[test]
fn both_widths_agree_within_their_bounds_or_both_refuse() {
    let reach = Goal::Reach { targets: vec![5], avoid: vec![4] };
    let mut solved = 0;
    for goal in [Goal::Return, reach, Goal::Until { targets: vec![5, 6] }, Goal::Average] {
        for (seed, has_costs) in [(0, false), (1, true), (2, false), (3, true)] {
            let pairs = answers::<f32>(seed, &goal, has_costs)
                .into_iter()
                .zip(answers::<f64>(seed, &goal, has_costs));
            for (case, pair) in pairs.enumerate() {
                let place = format!("{goal:?}, seed {seed}, case {case}: {pair:?}");
                let (Ok((narrow, narrow_bound)), Ok((wide, wide_bound))) = &pair else {
                    assert_eq!(pair.0, pair.1, "{place}");
                    continue;
                };
                let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= narrow_bound + wide_bound;
                assert!(narrow.iter().zip(wide).all(is_near), "{place}");
                assert!(*narrow_bound <= 1e-2, "it misses the default tolerance: {place}");
                solved += 1;
            }
        }
    }
    // Only the return takes both a penalty and a horizon. Each other goal refuses one of them.
    assert_eq!(solved, 4 * 7 * (4 + 2 + 2 + 2));
}
