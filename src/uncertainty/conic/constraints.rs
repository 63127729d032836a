//! The definition of each built-in set but `Wasserstein`, as the constraints of a conic program.

use super::form::ConicForm;
use super::nature_program::NatureProgram;
use crate::math::Norm;
use crate::math::program::Affine;
use crate::real::Real;
use crate::regularizer::Rectangularity;
use crate::uncertainty::ball::Ball;
use crate::uncertainty::contamination::Contamination;
use crate::uncertainty::cvar::Cvar;
use crate::uncertainty::divergence::{Divergence, DivergenceKind};
use crate::uncertainty::intervals::Intervals;
use crate::uncertainty::outcomes::Outcomes;
use crate::uncertainty::polytope::Polytope;

impl<T: Real> ConicForm<T> for Ball<T> {
    fn constrain(&self, nature: &mut NatureProgram<T>) {
        nature.require_distributions();
        let mut weighted = Vec::new();
        for (row, changes) in nature.rows.iter().zip(&nature.changes) {
            let weights = self.weights.as_ref().map(|weights| weights.with_row(row, <[T]>::to_vec));
            let weight = |entry: usize| weights.as_ref().map_or(1.0, |all| all[entry].as_f64());
            weighted
                .extend(changes.iter().enumerate().map(|(i, change)| change.clone() * weight(i)));
        }
        // At this radius the ball already contains every distribution, and a larger one would scale
        // the program badly.
        let max_radius = 2.0 * weighted.iter().map(Affine::largest_coefficient).sum::<f64>();
        let radius = self.settings.radius(&nature.rows[0]).as_f64().min(max_radius);
        nature.program.norm_at_most(self.norm, weighted, radius.into());
    }

    fn declared_rectangularity(&self) -> Rectangularity {
        self.settings.rectangularity
    }
}

impl<T: Real> ConicForm<T> for Divergence<T> {
    fn constrain(&self, nature: &mut NatureProgram<T>) {
        nature.require_distributions();
        let (radius, entries) = (self.settings.radius(&nature.rows[0]).as_f64(), nature.entries());
        let program = &mut nature.program;
        if self.kind == DivergenceKind::ChiSquared || radius == 0.0 {
            let max_radius: f64 = entries.iter().map(|(nominal, _)| 2.0 / nominal).sum();
            let scaled =
                entries.into_iter().map(|(nominal, change)| change * nominal.sqrt().recip());
            return program.norm_at_most(
                Norm::L2,
                scaled.collect(),
                radius.min(max_radius).sqrt().into(),
            );
        }
        let max_radius: f64 = entries.iter().map(|(nominal, _)| 1.0 - nominal.ln()).sum();
        let terms = program.variables(entries.len());
        for ((nominal, change), term) in entries.into_iter().zip(&terms) {
            // p·exp(−term/p) ≤ p₀ says that term ≥ p·ln(p/p₀).
            program.exponential([term.clone() * -1.0, change + nominal, nominal.into()]);
        }
        program.non_negative(Affine::from(radius.min(max_radius)) - terms.into_iter().sum());
    }
}

impl<T: Real> ConicForm<T> for Contamination<T> {
    fn constrain(&self, nature: &mut NatureProgram<T>) {
        nature.require_zero_sum();
        let radius = self.0.radius(&nature.rows[0]).as_f64();
        for (nominal, change) in nature.entries() {
            nature.program.non_negative(change + nominal - ((1.0 - radius) * nominal).into());
        }
    }
}

impl<T: Real> ConicForm<T> for Cvar<T> {
    fn constrain(&self, nature: &mut NatureProgram<T>) {
        nature.require_distributions();
        let radius = self.0.radius(&nature.rows[0]).as_f64();
        for (nominal, change) in nature.entries() {
            nature
                .program
                .non_negative(Affine::from(nominal) - (change + nominal) * (1.0 - radius));
        }
    }
}

impl<T: Real> ConicForm<T> for Intervals<T> {
    fn constrain(&self, nature: &mut NatureProgram<T>) {
        nature.require_zero_sum();
        let [lower, upper] = self.of(&nature.rows[0]);
        for (entry, (nominal, change)) in nature.entries().into_iter().enumerate() {
            let p = change + nominal;
            nature.program.non_negative(p.clone() - lower[entry].as_f64().into());
            nature.program.non_negative(Affine::from(upper[entry].as_f64()) - p);
        }
    }
}

impl<T: Real> ConicForm<T> for Outcomes<T> {
    fn constrain(&self, nature: &mut NatureProgram<T>) {
        let mut residuals: Vec<Affine> =
            nature.entries().into_iter().map(|(p, change)| change + p).collect();
        let mut remaining_weight = Affine::from(1.0);
        for (entries, reward_change) in self.of(&nature.rows[0]) {
            let weight = nature.program.variable();
            for &(position, p) in entries {
                residuals[position as usize] += weight.clone() * -p.as_f64();
            }
            nature.reward_changes[0] += weight.clone() * reward_change.as_f64();
            remaining_weight += weight.clone() * -1.0;
            nature.program.non_negative(weight);
        }
        residuals.into_iter().chain([remaining_weight]).for_each(|rest| nature.program.zero(rest));
    }
}

impl<T: Real> ConicForm<T> for Polytope<T> {
    fn constrain(&self, nature: &mut NatureProgram<T>) {
        nature.require_distributions();
        let probability = |action: usize, next: usize| {
            let index = nature.rows.iter().position(|row| row.action() == action)?;
            let row = &nature.rows[index];
            let entry = (0..row.values().len()).find(|&entry| row.next_state(entry) == next)?;
            Some(nature.changes[index][entry].clone() + row.nominal()[entry].as_f64())
        };
        for inequality in &self.inequalities[nature.rows[0].state()] {
            let terms = inequality.terms.iter();
            let terms = terms.map(|&(action, next, coefficient)| {
                Some(probability(action, next)? * coefficient.as_f64())
            });
            // An inequality on another action belongs to that action's program.
            if let Some(sum) = terms.sum::<Option<Affine>>() {
                nature.program.non_negative(Affine::from(inequality.bound.as_f64()) - sum);
            }
        }
    }
}
