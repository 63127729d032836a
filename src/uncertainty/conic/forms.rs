//! Each set's definition, as constraints.

use super::unknowns::Unknowns;
use crate::error::{Error, ErrorKind, Result};
use crate::math::Norm;
use crate::math::program::{Affine, Program};
use crate::model::Mdp;
use crate::real::Real;
use crate::regularizer::{Backup, Constraint, R2, Rectangularity, Regularizer};
use crate::uncertainty::divergence::Kind;
use crate::uncertainty::{
    Ball, Contamination, Cvar, Divergence, Experience, Intervals, Outcomes, Polytope, Row, Support,
    UncertaintySet,
};

/// A set that a conic program can state.
pub(in crate::uncertainty) trait Form<T: Real>:
    UncertaintySet<T> + Send
{
    /// Adds the constraints on one row, or on a state's rows if the set is s-rectangular.
    fn constrain(&self, nature: &mut Unknowns<T>);

    /// The rectangularity as it was asked for, before any shortcut.
    fn declared_rectangularity(&self) -> Rectangularity {
        self.rectangularity()
    }

    /// [`UncertaintySet::sampled_losses`], by the solver.
    fn solve_sampled_losses(&self, steps: &[Experience<T>]) -> Result<Vec<T>> {
        self.sampled_losses(steps)?;
        Err(Error::unsupported("a learner calls the solver only for a free or zero-sum ball"))
    }
}

impl<T: Real> Form<T> for Ball<T> {
    fn constrain(&self, nature: &mut Unknowns<T>) {
        nature.keep_distributions();
        let mut weighted = Vec::new();
        for (row, changes) in nature.rows.iter().zip(&nature.changes) {
            let weights = self.weights.as_ref().map(|weights| weights.with_row(row, <[T]>::to_vec));
            let weight = |entry: usize| weights.as_ref().map_or(1.0, |all| all[entry].as_f64());
            weighted
                .extend(changes.iter().enumerate().map(|(i, change)| change.clone() * weight(i)));
        }
        // A larger radius covers the simplex no better, and is badly scaled.
        let covering = 2.0 * weighted.iter().map(Affine::largest_coefficient).sum::<f64>();
        let radius = self.settings.radius(&nature.rows[0]).as_f64().min(covering);
        nature.program.norm_at_most(self.norm, weighted, radius.into());
    }

    fn declared_rectangularity(&self) -> Rectangularity {
        self.settings.rectangularity
    }
}

impl<T: Real> Form<T> for Divergence<T> {
    fn constrain(&self, nature: &mut Unknowns<T>) {
        nature.keep_distributions();
        let (radius, entries) = (self.settings.radius(&nature.rows[0]).as_f64(), nature.entries());
        let program = &mut nature.program;
        if self.kind == Kind::ChiSquared || radius == 0.0 {
            let covering: f64 = entries.iter().map(|(nominal, _)| 2.0 / nominal).sum();
            let scaled =
                entries.into_iter().map(|(nominal, change)| change * nominal.sqrt().recip());
            return program.norm_at_most(
                Norm::L2,
                scaled.collect(),
                radius.min(covering).sqrt().into(),
            );
        }
        let covering: f64 = entries.iter().map(|(nominal, _)| 1.0 - nominal.ln()).sum();
        let terms = program.variables(entries.len());
        for ((nominal, change), term) in entries.into_iter().zip(&terms) {
            // p·exp(−term/p) ≤ p₀ says that term ≥ p·ln(p/p₀).
            program.exponential([term.clone() * -1.0, change + nominal, nominal.into()]);
        }
        program.non_negative(Affine::from(radius.min(covering)) - terms.into_iter().sum());
    }
}

impl<T: Real> Form<T> for Contamination<T> {
    fn constrain(&self, nature: &mut Unknowns<T>) {
        nature.keep_sums();
        let share = self.0.radius(&nature.rows[0]).as_f64();
        for (nominal, change) in nature.entries() {
            nature.program.non_negative(change + nominal - ((1.0 - share) * nominal).into());
        }
    }
}

impl<T: Real> Form<T> for Cvar<T> {
    fn constrain(&self, nature: &mut Unknowns<T>) {
        nature.keep_distributions();
        let share = self.0.radius(&nature.rows[0]).as_f64();
        for (nominal, change) in nature.entries() {
            nature.program.non_negative(Affine::from(nominal) - (change + nominal) * (1.0 - share));
        }
    }
}

impl<T: Real> Form<T> for Intervals<T> {
    fn constrain(&self, nature: &mut Unknowns<T>) {
        nature.keep_sums();
        let [lower, upper] = self.of(&nature.rows[0]);
        for (entry, (nominal, change)) in nature.entries().into_iter().enumerate() {
            let p = change + nominal;
            nature.program.non_negative(p.clone() - lower[entry].as_f64().into());
            nature.program.non_negative(Affine::from(upper[entry].as_f64()) - p);
        }
    }
}

impl<T: Real> Form<T> for Outcomes<T> {
    fn constrain(&self, nature: &mut Unknowns<T>) {
        let mut unexplained: Vec<Affine> =
            nature.entries().into_iter().map(|(p, change)| change + p).collect();
        let mut unshared = Affine::from(1.0);
        for (entries, bonus) in self.of(&nature.rows[0]) {
            let share = nature.program.variable();
            for &(position, p) in entries {
                unexplained[position as usize] += share.clone() * -p.as_f64();
            }
            nature.bonuses[0] += share.clone() * bonus.as_f64();
            unshared += share.clone() * -1.0;
            nature.program.non_negative(share);
        }
        unexplained.into_iter().chain([unshared]).for_each(|rest| nature.program.zero(rest));
    }
}

impl<T: Real> Form<T> for Polytope<T> {
    fn constrain(&self, nature: &mut Unknowns<T>) {
        nature.keep_distributions();
        let probability = |action: usize, next: usize| {
            let index = nature.rows.iter().position(|row| row.action() == action)?;
            let row = &nature.rows[index];
            let entry = (0..row.values().len()).find(|&entry| row.next_state(entry) == next)?;
            Some(nature.changes[index][entry].clone() + row.nominal()[entry].as_f64())
        };
        for inequality in &self.inequalities[nature.rows[0].state()] {
            let terms = inequality.terms.iter();
            let terms =
                terms.map(|&(action, next, by)| Some(probability(action, next)? * by.as_f64()));
            // An inequality on another action belongs to that action's program.
            if let Some(sum) = terms.sum::<Option<Affine>>() {
                nature.program.non_negative(Affine::from(inequality.bound.as_f64()) - sum);
            }
        }
    }
}

/// The balls whose worst case R² claims to equal.
pub(super) struct Signed<T>(pub(super) R2<T>);

impl<T: Real> Form<T> for Signed<T> {
    fn constrain(&self, nature: &mut Unknowns<T>) {
        let (row, [(transition_norm, transition), (reward_norm, reward)]) =
            (&nature.rows[0], self.0.balls());
        let [transition, reward] =
            [transition, reward].map(|radius| radius.get(row.state(), row.action()).as_f64());
        if self.0.constraint() == Constraint::ZeroSum {
            nature.keep_sums();
        }
        nature.program.norm_at_most(transition_norm, nature.changes.concat(), transition.into());
        let directions = nature.program.variables(nature.rows.len());
        nature.bonuses = directions.iter().map(|direction| direction.clone() * reward).collect();
        nature.program.norm_at_most(reward_norm, directions, 1.0.into());
    }

    fn solve_sampled_losses<'v>(&self, steps: &[Experience<'v, T>]) -> Result<Vec<T>> {
        if self.0.rectangularity() == Rectangularity::State {
            return Err(Error::unsupported(
                "the worst case of an s-rectangular ball depends on the policy, so the solver cannot \
                 give one action's target: learn its R² regularizer, which is equal",
            ));
        }
        // The steps of a batch see the same values, and so share one program.
        let mut solved: Vec<(&[T], T)> = Vec::new();
        let loss = |step: &Experience<'v, T>| {
            let known = solved.iter().find(|(values, _)| std::ptr::eq(*values, step.values()));
            let least = match known {
                Some(&(_, least)) => least,
                None => {
                    let least = self.least_in_unit_ball(step.values())?;
                    solved.push((step.values(), least));
                    least
                }
            };
            let at = step.context();
            let [transition, reward] = self.0.balls().map(|it| it.1.at(at.state(), step.action()));
            Ok(reward - at.discount() * transition * least)
        };
        steps.iter().map(loss).collect()
    }
}

impl<T: Real> Signed<T> {
    /// The least ⟨change, `values`⟩ that a transition radius of 1 allows.
    fn least_in_unit_ball(&self, values: &[T]) -> Result<T> {
        let unit = Norm::LINF.of(values).as_f64().max(f64::MIN_POSITIVE);
        let mut program = Program::default();
        let direction = program.variables(values.len());
        if self.0.constraint() == Constraint::ZeroSum {
            program.zero(direction.iter().cloned().sum());
        }
        let terms = direction.iter().zip(values);
        let mean: Affine = terms.map(|(change, v)| change.clone() * (v.as_f64() / unit)).sum();
        program.norm_at_most(self.0.balls()[0].0, direction, 1.0.into());
        let optimum =
            program.minimize(&mean).map_err(|why| ErrorKind::Solver(why.of("nature's program")))?;
        Ok(T::of(unit * optimum.value_of(&mean)))
    }
}

impl<T: Real> UncertaintySet<T> for Signed<T> {
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        super::worst_case(self, row, worst)
    }

    fn rectangularity(&self) -> Rectangularity {
        self.0.rectangularity()
    }

    fn changes_rewards(&self) -> bool {
        self.0.balls()[1].1.constant() != Some(T::zero())
    }

    fn support(&self) -> Support {
        Support::All
    }

    fn contains_nominal(&self) -> bool {
        true
    }

    fn signed_bound(&self, model: &Mdp<T>) -> Option<(T, Norm)> {
        let (norm, radius) = self.0.balls()[0];
        let radii = model.each_pair().map(|(state, action)| radius.get(state, action));
        Some((radii.fold(T::zero(), T::max), norm))
    }

    fn check(&self, model: &Mdp<T>) -> Result<()> {
        self.0.check(model)
    }
}
