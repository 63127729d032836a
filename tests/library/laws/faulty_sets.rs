//! Sets with one bug each. Without it they pass.

use r2mdp::prelude::*;

use super::assert_caught;

#[derive(Clone, Copy, PartialEq)]
enum Bug {
    None,
    MovesTheWholeRadius,
    MovesTooLittle,
    StopsEarly,
    TakesMoreThanThereIs,
    TakesFromTheFirst,
    HelpsTheAgent,
    ReturnsTheNominalMean,
    LeavesEntriesUnwritten,
    TrustsItsMemo,
}

const RADIUS: f64 = 0.5;

/// An ℓ1 ball.
struct Budget(Bug);

impl UncertaintySet for Budget {
    fn worst_case(&self, row: &Row, worst: &mut [f64]) -> Backup {
        let mut order: Vec<usize> = row.lowest_first().collect();
        match self.0 {
            Bug::HelpsTheAgent => order.reverse(),
            Bug::TakesFromTheFirst => order[1..].sort_by(|a, b| b.cmp(a)),
            Bug::TrustsItsMemo if row.memo() > 0.0 => {
                order.sort_by_key(|&entry| entry + 1 != row.memo() as usize)
            }
            Bug::TrustsItsMemo => row.remember(1.0 + order[0] as f64),
            _ => {}
        }
        if self.0 != Bug::LeavesEntriesUnwritten || order.len() > 1 {
            worst.copy_from_slice(row.nominal());
        }
        let mut left = match self.0 {
            Bug::MovesTheWholeRadius => RADIUS,
            Bug::MovesTooLittle => 0.49 * RADIUS,
            Bug::StopsEarly => 0.5 * RADIUS - 1e-7,
            _ => 0.5 * RADIUS,
        };
        for &entry in order[1..].iter().rev() {
            let moved =
                if self.0 == Bug::TakesMoreThanThereIs { left } else { left.min(worst[entry]) };
            (worst[entry], worst[order[0]], left) =
                (worst[entry] - moved, worst[order[0]] + moved, left - moved);
        }
        row.expectation(if self.0 == Bug::ReturnsTheNominalMean { row.nominal() } else { worst })
    }

    fn excess(&self, row: &Row, probabilities: &[f64]) -> Option<f64> {
        let distance: f64 =
            probabilities.iter().zip(row.nominal()).map(|(p, was)| (p - was).abs()).sum();
        // Some bugs show even without the definition.
        (![Bug::HelpsTheAgent, Bug::TakesFromTheFirst].contains(&self.0))
            .then_some(distance - RADIUS)
    }
}

#[test]
fn each_bug_in_a_ball_is_caught_by_its_law() {
    laws::set(Budget(Bug::None)).assert();
    for (bug, law, cause) in [
        (Bug::MovesTheWholeRadius, Law::WorstCaseIsInSet, "overspends"),
        (Bug::MovesTooLittle, Law::WorstCaseIsLeast, "unspent"),
        (Bug::StopsEarly, Law::WorstCaseIsLeast, "`Backup::within`"),
        (Bug::TakesMoreThanThereIs, Law::WorstCaseIsDistribution, "takes more"),
        (Bug::TakesFromTheFirst, Law::StateRelabelling, "order of the successors"),
        (Bug::HelpsTheAgent, Law::WorstCaseIsLeast, "toward the better"),
        (Bug::ReturnsTheNominalMean, Law::WorstCaseAttainsMean, "row.expectation"),
        (Bug::LeavesEntriesUnwritten, Law::WorstCaseIsDistribution, "every entry"),
        (Bug::TrustsItsMemo, Law::Overrides, "remembered"),
    ] {
        assert_caught(laws::set(Budget(bug)), law, cause);
    }
    // What follows from an answer that is no distribution is not reported again.
    assert!(laws::set(Budget(Bug::LeavesEntriesUnwritten)).run().broken().len() <= 3);
}

/// An s-rectangular ℓ1 ball whose saddle point is that of the second ball.
struct Saddled(Ball, Ball);

impl UncertaintySet for Saddled {
    fn worst_case(&self, row: &Row, worst: &mut [f64]) -> Backup {
        self.0.worst_case(row, worst)
    }

    fn rectangularity(&self) -> Rectangularity {
        Rectangularity::State
    }

    fn joint_worst_case(
        &self,
        rows: &Rows,
        policy: &[f64],
        worst: &mut [f64],
        means: &mut [f64],
    ) -> Backup {
        self.0.joint_worst_case(rows, policy, worst, means)
    }

    fn saddle_point(
        &self,
        rows: &Rows,
        policy: &mut [f64],
        worst: &mut [f64],
        means: &mut [f64],
    ) -> Option<Backup> {
        self.1.saddle_point(rows, policy, worst, means)
    }
}

#[test]
fn a_saddle_point_of_another_radius_is_caught() {
    let ball = |radius| Ball::new(Norm::L1, radius).with_rectangularity(Rectangularity::State);
    laws::set(Saddled(ball(0.5), ball(0.5))).assert();
    assert_caught(laws::set(Saddled(ball(0.5), ball(0.25))), Law::Overrides, "`saddle_point`");
}

#[test]
fn a_set_that_reads_the_states_indices_is_exempt_from_relabelling_them() {
    /// A tenth of each successor's mass may slip to the one whose index is 1 less.
    struct Slip;

    impl UncertaintySet for Slip {
        fn worst_case(&self, row: &Row, worst: &mut [f64]) -> Backup {
            worst.copy_from_slice(row.nominal());
            for entry in 1..worst.len() {
                let adjacent = row.next_state(entry - 1) + 1 == row.next_state(entry);
                if adjacent && row.values()[entry - 1] < row.values()[entry] {
                    worst[entry - 1] += 0.1 * row.nominal()[entry];
                    worst[entry] -= 0.1 * row.nominal()[entry];
                }
            }
            row.expectation(worst)
        }
    }

    assert!(!laws::set(Slip).require(Law::StateRelabelling).run().passed());
    let report = laws::set(Slip).run();
    assert!(report.passed() && !report.held(Law::StateRelabelling), "{report}");
    assert!(report.to_string().contains("reads the states' indices"));
}

#[test]
fn a_sampled_loss_without_the_discount_is_caught() {
    struct Undiscounted(Contamination);

    impl UncertaintySet for Undiscounted {
        fn worst_case(&self, row: &Row, worst: &mut [f64]) -> Backup {
            self.0.worst_case(row, worst)
        }

        fn support(&self) -> Support {
            Support::All
        }

        fn sampled_loss(&self, step: &Experience) -> r2mdp::Result<f64> {
            Ok(0.25 * (step.next_value() - step.least_value()))
        }
    }

    let set = Undiscounted(Contamination::new(0.25).with_support(Support::All));
    assert_caught(laws::set(set), Law::Overrides, "`sampled_loss` lacks the discount");
}
