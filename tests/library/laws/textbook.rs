//! Two plug-ins from the literature that the library does not ship.

use r2mdp::laws::Check;
use r2mdp::prelude::*;

/// Rényi's entropy of this order, negated.
struct Renyi(f64);

impl<T: Real> Regularizer<T> for Renyi {
    fn penalty(&self, policy: &[T], _: &Context<T>) -> T {
        policy.iter().map(|p| p.powf(T::of(self.0))).sum::<T>().ln() / T::of(self.0 - 1.0)
    }
}

#[test]
fn renyis_entropy_is_a_regularizer_below_order_one_and_not_above() {
    for order in [0.1, 0.5] {
        laws::regularizer(Renyi(order)).cases(50).assert();
    }
    Check::<f32>::regularizer(Renyi(0.5)).cases(50).assert();
    // These bulge only from 19, 7 and 3 actions.
    for order in [1.3, 1.5, 2.0] {
        assert!(
            laws::regularizer(Renyi(order)).cases(60).run().broken().contains(&Law::Convexity),
            "{order}"
        );
    }
}

#[test]
fn renyis_entropy_solves_to_the_default_tolerance_or_is_refused() {
    for model in [env::maze(), env::Garnet::new(30, 6).sample(0).unwrap()] {
        let solved = |order| solve(&Regularized::new(&model, 0.99, Renyi(order)).unwrap());
        for order in [0.1, 0.5, 0.9, 0.99, 0.999] {
            assert_eq!(solved(order).unwrap().stop(), Stop::Converged, "{order}");
        }
        assert!(matches!(solved(2.0).unwrap_err().kind(), r2mdp::ErrorKind::NotConvex));
    }
}

/// The 1-Wasserstein ball over states on a line. Mass may go at most `reach` states away.
struct OnALine {
    radius: f64,
    support: Support,
    reach: usize,
}

impl UncertaintySet for OnALine {
    fn worst_case(&self, row: &Row, worst: &mut [f64]) -> Backup {
        let (nominal, values) = (row.nominal(), row.values());
        let cost = |i: usize, j: usize| row.next_state(i).abs_diff(row.next_state(j));
        let (mut places, mut left) = (Vec::from_iter(0..worst.len()), self.radius);
        worst.copy_from_slice(nominal);
        while left > 0.0 {
            let pairs = (0..worst.len()).flat_map(|i| (0..values.len()).map(move |j| (i, j)));
            let extra = |(i, j): (usize, usize)| cost(i, j) as f64 - cost(i, places[i]) as f64;
            let rate = |(i, j): (usize, usize)| (values[places[i]] - values[j]) / extra((i, j));
            let useful = pairs.filter(|&(i, j)| {
                nominal[i] > 0.0
                    && cost(i, j) <= self.reach
                    && extra((i, j)) > 0.0
                    && rate((i, j)) > 0.0
            });
            let Some((i, j)) = useful.max_by(|&a, &b| rate(a).total_cmp(&rate(b))) else { break };
            let mass = nominal[i].min(left / extra((i, j)));
            left -= nominal[i] * extra((i, j));
            worst[places[i]] -= mass;
            (worst[j], places[i]) = (worst[j] + mass, j);
        }
        row.expectation(worst)
    }

    fn excess(&self, row: &Row, p: &[f64]) -> Option<f64> {
        let (mut carried, mut work) = (0.0, 0.0);
        for entry in 1..p.len() {
            carried += p[entry - 1] - row.nominal()[entry - 1];
            work += f64::abs(carried) * (row.next_state(entry) - row.next_state(entry - 1)) as f64;
        }
        Some(work - self.radius)
    }

    fn support(&self) -> Support {
        self.support
    }
}

#[test]
#[ignore = "long"]
fn a_wasserstein_ball_obeys_the_laws_unless_it_looks_only_at_neighbours() {
    for support in [Support::Nominal, Support::All] {
        for radius in [0.01, 0.05, 0.5] {
            let report = laws::set(OnALine { radius, support, reach: usize::MAX }).run();
            assert!(report.passed() && report.held(Law::WorstCaseIsInSet), "{report}");
            let report = laws::set(OnALine { radius, support, reach: 1 }).run();
            assert!(report.broken().contains(&Law::WorstCaseIsLeast), "{report}");
            assert!(!report.broken().contains(&Law::Stability), "{report}");
        }
    }
    // The budget sends to state 0 a share 0.3 of the middle state's mass, or 0.15 of the last one's.
    let line = Mdp::from_fn(3, 1, |state, _| [(state, 1.0, [0.0, 3.9, 4.0][state])]).unwrap();
    let set = OnALine { radius: 0.3, support: Support::All, reach: usize::MAX };
    let solution = solve(&Robust::new(&line, 0.5, set).unwrap()).unwrap();
    let middle = 3.9 / (1.0 - 0.5 * 0.7);
    assert!(
        crate::naive::distance(solution.values(), &[0.0, middle, 4.0 / (1.0 - 0.5 * 0.85)]) <= 1e-6
    );
}
