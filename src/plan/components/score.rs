//! How much better than a state's value a row is, and how much of that may be rounding.

use super::game::Row;
use super::search::Search;
use crate::math::double_double::DoubleDouble;
use crate::real::Real;

/// No bound checks the gains, so a real improvement in one is never passed over.
const MAX_CAUTION_ON_GAINS: f64 = 1e3;

/// What is compared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Criterion {
    Gain,
    /// The value, among the rows that keep the gain.
    Value,
}

/// How much a row's backup exceeds the state's value.
#[derive(Clone, Copy, Default)]
pub(super) struct Score {
    pub(super) advantage: f64,
    /// The advantage that may be no more than rounding.
    pub(super) noise: f64,
}

impl<T: Real> Search<'_, '_, T> {
    #[inline(always)]
    pub(super) fn score_of_chosen(&self, state: usize, criterion: Criterion) -> Score {
        let choice = self.strategies.chosen[state] as usize;
        let row = self.strategies.game.row(choice);
        match criterion {
            Criterion::Gain => self.score_by_gain(row, state),
            Criterion::Value => self.score_by_value(row, state, choice),
        }
    }

    /// By value, a row that changes the gain has an infinite advantage.
    #[inline(always)]
    pub(super) fn score(
        &self,
        row: Row,
        state: usize,
        choice: usize,
        criterion: Criterion,
    ) -> Score {
        if !self.gains.is_empty() {
            let gain = self.score_by_gain(row, state);
            if criterion == Criterion::Gain {
                return gain;
            } else if gain.advantage.abs() > 4.0 * gain.noise {
                return Score { advantage: gain.advantage * f64::INFINITY, noise: 0.0 };
            }
        }
        self.score_by_value(row, state, choice)
    }

    #[inline(always)]
    fn score_by_gain(&self, row: Row, state: usize) -> Score {
        self.score_by(&self.gains, row, state, self.caution.min(MAX_CAUTION_ON_GAINS))
    }

    #[inline(always)]
    pub(super) fn score_by(
        &self,
        numbers: &[DoubleDouble],
        row: Row,
        state: usize,
        caution: f64,
    ) -> Score {
        let drift = row.drift(numbers, state);
        let noise = caution * row.rounding(self.oracle.task.epsilon()) * drift.size;
        Score { advantage: drift.mean, noise }
    }

    #[inline(always)]
    fn score_by_value(&self, row: Row, state: usize, choice: usize) -> Score {
        let Score { advantage, noise } = self.score_by(&self.values, row, state, self.caution);
        let (reward, doubt) = match &self.margins {
            Some(margins) => {
                let (reward, margin) = margins.reward(row, state, choice);
                (reward, 0.25 * margin)
            }
            None => {
                let (gain, rounding) = (self.gain(state), row.rounding(self.oracle.task.epsilon()));
                let least = self.negligible * row.outflow(state);
                let rounding = rounding * (row.reward.abs() + gain.abs());
                (row.reward - gain, least + rounding + row.gaps[0].max(row.gaps[1]))
            }
        };
        Score { advantage: reward + advantage, noise: noise + self.caution * doubt }
    }
}
