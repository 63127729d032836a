//! The learners that are compared.

use r2mdp::ErrorKind;
use r2mdp::prelude::*;

use super::claim::{Holds, Verdict};
use super::results::{Record, Runs};
use super::statistics::Interval;

#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    Vanilla,
    /// The paper's R²: free ℓ2 balls.
    R2,
    /// The paper's baseline: a solver on the zero-sum ℓ2 ball.
    Robust,
    /// The same ball in closed form.
    ZeroSum,
    Contamination,
    /// R², with no transition penalty on an episode's last step.
    AuthorsR2,
    /// No learner: a plan against nature picking among the neighbouring cells.
    Neighbours,
}

/// A ball's radius is that of its rewards too.
#[derive(Clone, Copy, PartialEq)]
pub struct Variant(pub Family, pub f64);

impl Family {
    pub fn title(self) -> &'static str {
        self.names().0
    }

    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Vanilla => ("vanilla", "vanilla"),
            Self::R2 => ("R²", "r2"),
            Self::Robust => ("robust", "robust"),
            Self::ZeroSum => ("zero-sum R²", "zerosum"),
            Self::Contamination => ("contamination", "contamination"),
            Self::AuthorsR2 => ("R², certain last step", "authors"),
            Self::Neighbours => ("planned against neighbours", "neighbours"),
        }
    }
}

impl Variant {
    pub const VANILLA: Self = Self(Family::Vanilla, 0.0);

    /// Vanilla, R² and robust.
    pub const fn papers(radius: f64) -> [Self; 3] {
        [Self::VANILLA, Self(Family::R2, radius), Self(Family::Robust, radius)]
    }

    pub fn title(self) -> &'static str {
        self.0.title()
    }

    /// A part of a file's name.
    pub fn key(self) -> &'static str {
        self.0.names().1
    }

    pub fn experiment(self, task: &str) -> String {
        format!("{task}-{}-{}", self.key(), self.1)
    }

    pub fn regularizer(self) -> r2mdp::Result<Option<R2>> {
        match self.0 {
            Family::R2 | Family::AuthorsR2 => self.ball(Constraint::Free).map(Some),
            Family::ZeroSum => self.ball(Constraint::ZeroSum).map(Some),
            _ => Ok(None),
        }
    }

    pub fn set(self) -> r2mdp::Result<Option<Box<dyn UncertaintySet + Send>>> {
        Ok(match self.0 {
            Family::Robust => Some(Box::new(Conic::from(self.ball(Constraint::ZeroSum)?))),
            Family::Contamination => {
                Some(Box::new(Contamination::new(self.1).with_support(Support::All)))
            }
            _ => None,
        })
    }

    pub fn ball(self, constraint: Constraint) -> r2mdp::Result<R2> {
        let ball = R2::builder(Norm::L2).constraint(constraint);
        ball.transition_radius(self.1).reward_radius(self.1).build()
    }
}

/// That a radius makes a learner diverge is a finding, and no failure.
pub fn unless_diverged(record: r2mdp::Result<Record>) -> r2mdp::Result<Record> {
    record.or_else(|error| match error.kind() {
        ErrorKind::Diverged { .. } | ErrorKind::TrainingDiverged { .. } => Ok(Record::default()),
        _ => Err(error),
    })
}

/// A few words on a variant's gains over vanilla, nominally and under each change.
pub fn describe_gains(gains: &[(&str, Interval)], [own, vanilla]: [&Runs; 2]) -> String {
    for (who, runs) in [("it", own), ("vanilla", vanilla)] {
        if runs.diverged() > 0 {
            return format!("{who} diverged for {} of the seeds", runs.diverged());
        }
    }
    let clear = gains.iter().filter_map(|&(place, gain)| {
        let is = |holds: Holds| holds.judge(gain) == Verdict::Replicates;
        let verb = [("pays", Holds::above(0.0)), ("costs", Holds::below(0.0))];
        verb.into_iter().find(|verb| is(verb.1)).map(|(verb, _)| format!("{verb} {place}"))
    });
    let words = clear.collect::<Vec<_>>().join("; ");
    if words.is_empty() { "within noise".to_owned() } else { words }
}
