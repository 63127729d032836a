//! The operator under test in one case: calling it, validating its outputs, and describing both.

use super::numeric::{is_distribution, magnitude, unwritten, value_tolerance};
use super::result::{CheckError, CheckResult, assume, ensure};
use crate::laws::cases::Case;
use crate::laws::show::{show_list, show_number};
use crate::operator::blockwise::InBlocks;
use crate::operator::sweep::Sweeper;
use crate::operator::{BellmanOperator, Lookahead, SweepInput};
use crate::real::Real;
use crate::regularizer::{Backup, Context, Regularizer};
use crate::uncertainty::UncertaintySet;

#[derive(Clone, Copy)]
pub(in crate::laws) struct Fixture<'a, T: Real> {
    pub(in crate::laws) operator: &'a dyn BellmanOperator<T>,
    pub(in crate::laws) case: &'a Case<'a, T>,
    /// The regularizer or the set inside the operator, if that is the plug-in under test.
    pub(in crate::laws) regularizer: Option<&'a dyn Regularizer<T>>,
    pub(in crate::laws) set: Option<&'a dyn UncertaintySet<T>>,
}

impl<'a, T: Real> Fixture<'a, T> {
    pub(in crate::laws) fn new(
        operator: &'a dyn BellmanOperator<T>,
        case: &'a Case<'a, T>,
    ) -> Self {
        Self { operator, case, regularizer: None, set: None }
    }

    /// The nominal q-value of each action.
    pub(super) fn q(&self, values: &[T]) -> Vec<T> {
        let pairs = self.case.model.layout().pairs(self.case.state);
        pairs.map(|pair| self.case.model.q(pair, self.operator.discount(), values)).collect()
    }

    pub(super) fn context(&self, values: &[T]) -> Context<'a, T> {
        let norm = self.operator.value_norm().map_or(T::nan(), |norm| norm.of(values));
        let context = Context::new(self.case.actions(), self.operator.discount());
        let context = context.in_model(&self.case.model, self.case.state);
        context.with_observation(self.case.observation).with_value_norm(norm)
    }

    /// The greedy step at `q`. Its results are checked to be finite, but not to be a distribution.
    pub(super) fn finite_greedy(&self, values: &[T], q: &[T]) -> CheckResult<(Backup<T>, Vec<T>)> {
        let mut policy = vec![unwritten(); q.len()];
        let backup =
            self.call_operator(values, q, &mut |at| self.operator.greedy(q, at, &mut policy))?;
        if backup.value().is_finite() && policy.iter().all(|p| p.is_finite()) {
            return Ok((backup, policy));
        }
        let cause = match (self.regularizer, self.operator.value_norm()) {
            (Some(_), None) => {
                "0·ln 0 or 0/0; an exponential that overflows, unless the largest q-value is \
                 subtracted first; or a penalty that reads N(v) but overrides no `value_norm`"
            }
            _ => {
                "0·ln 0 or 0/0; an infinite penalty for a forbidden action, which only a `Separable` may have; or an exponential that overflows, unless its largest argument is \
                  subtracted first"
            }
        };
        let answer =
            format!("the greedy step gives {} and π = {}", show_backup(backup), show_list(&policy));
        Err(self.invalid_output(values, &answer, cause))
    }

    /// The greedy step at `q`, checked to give a distribution and a usable gap.
    pub(super) fn greedy_at(&self, values: &[T], q: &[T]) -> CheckResult<(Backup<T>, Vec<T>)> {
        let (backup, policy) = self.finite_greedy(values, q)?;
        let answer = || format!("the greedy policy is {}", show_list(&policy));
        if policy.contains(&unwritten()) {
            let answer =
                format!("{}, where {} was there before", answer(), show_number(unwritten::<T>()));
            return Err(self.invalid_output(
                values,
                &answer,
                "`greedy` does not write every entry",
            ));
        } else if !is_distribution(&policy, T::zero(), value_tolerance([])) {
            let answer = format!(
                "{}, which sums to {}",
                answer(),
                show_number(policy.iter().copied().sum::<T>())
            );
            let cause =
                "`greedy` does not divide by the total, or does not cut negative shares off";
            return Err(self.invalid_output(values, &answer, cause));
        } else if backup.gap().is_infinite() {
            let answer = "the greedy step has no bound on its error";
            return Err(self.invalid_output(values, answer, "the penalty is not convex"));
        }
        let gap_too_wide =
            backup.gap() > T::of(0.01) * magnitude(q.iter().copied().chain([backup.value()]));
        assume(!gap_too_wide, "the greedy step's own gap is too wide to show anything")?;
        Ok((backup, policy))
    }

    pub(super) fn greedy(&self, values: &[T]) -> CheckResult<(Backup<T>, Vec<T>)> {
        self.greedy_at(values, &self.q(values))
    }

    /// A policy's backup, which is −∞ if its penalty is infinite.
    pub(in crate::laws) fn evaluate(&self, values: &[T], policy: &[T]) -> CheckResult<Backup<T>> {
        let backup =
            self.call_operator(values, &[], &mut |at| self.operator.evaluate(policy, at))?;
        if backup.value() < T::infinity() {
            return Ok(backup);
        }
        let cause = match policy.contains(&T::zero()) {
            true => "0·ln 0 or 0/0 for an action that is not played: leave its term out",
            false => {
                "a division by 0 at these parameters, a root or a logarithm of a negative number, \
                 or N(v) being read where no `value_norm` is declared"
            }
        };
        let answer = match self.regularizer {
            Some(own) => format!(
                "Ω({}) = {}",
                show_list(policy),
                show_number(own.penalty(policy, &self.context(values)))
            ),
            None => format!("π = {} earns {}", show_list(policy), show_backup(backup)),
        };
        Err(self.invalid_output(values, &answer, cause))
    }

    /// The greedy backup, and that of the case's first policy if it is finite, with their names.
    pub(in crate::laws) fn backups(&self, values: &[T]) -> CheckResult<Vec<(String, Backup<T>)>> {
        let policy = &self.case.policies[0];
        let greedy = ("the greedy backup".to_owned(), self.greedy(values)?.0);
        let own =
            (format!("the backup of π = {}", show_list(policy)), self.evaluate(values, policy)?);
        Ok([greedy, own].into_iter().filter(|(_, backup)| backup.value().is_finite()).collect())
    }

    /// The difference between `backups` that their gaps and rounding can explain at these values.
    pub(super) fn tolerance(&self, values: &[T], backups: &[Backup<T>]) -> T {
        let numbers = values.iter().copied().chain(self.q(values));
        // Each gap counts twice: between the value and the exact answer, and between the value and
        // what the policy earns.
        let gaps: T = backups.iter().map(|backup| backup.gap() + backup.gap()).sum();
        gaps + value_tolerance(numbers.chain(backups.iter().map(|backup| backup.value())))
    }

    /// Prints everything that one backup at `values` depends on.
    pub(super) fn describe_inputs(&self, values: &[T]) -> String {
        let (state, q) = (self.case.state, show_list(&self.q(values)));
        match self.regularizer {
            Some(_) => {
                format!("in state {state}, with q = {q}{}", self.describe_context(values))
            }
            None => format!(
                "{}\nat v = {}, in state {state}, where q = {q}",
                self.describe_model(),
                self.case.show_values(values)
            ),
        }
    }

    pub(super) fn describe_context(&self, values: &[T]) -> String {
        let [norm, discount] =
            [self.context(values).value_norm(), self.operator.discount()].map(show_number);
        let term = |_| format!(", N(v) = {norm} and discount {discount}");
        let observed = match self.case.observation {
            [] => String::new(),
            observation => format!(", observed as {}", show_list(observation)),
        };
        observed + &self.operator.value_norm().map_or(String::new(), term)
    }

    pub(super) fn describe_model(&self) -> String {
        self.case.describe(self.operator.discount())
    }

    pub(super) fn invalid_output(
        &self,
        values: &[T],
        answer: &str,
        cause: &'static str,
    ) -> CheckError {
        CheckError::InvalidOutput((format!("{}\n{answer}", self.describe_inputs(values)), cause))
    }

    fn call_operator(
        &self,
        values: &[T],
        q: &[T],
        call: &mut dyn FnMut(&Lookahead<T>) -> Backup<T>,
    ) -> CheckResult<Backup<T>> {
        let backups = InBlocks(self.operator);
        let sweeper = Sweeper::new(&backups);
        let with_input = |input: &SweepInput<T>| call(&input.at(self.case.state).with_q(q));
        sweeper.try_with_input(values, false, with_input).map_err(|error| {
            self.invalid_output(
                values,
                &format!("the set fails: {}", error.kind()),
                "see its reason",
            )
        })
    }
}

/// Fails unless the backups of `other` equal those of the operator under test.
pub(super) fn same_backups<T: Real>(
    fixture: &Fixture<T>,
    other: &dyn BellmanOperator<T>,
    cause: &'static str,
    how: &str,
) -> CheckResult {
    let values = &fixture.case.values[0];
    let reference = Fixture::new(other, fixture.case).backups(values)?;
    fixture.backups(values)?.into_iter().zip(reference).try_for_each(
        |((name, own), (_, reference))| {
            let difference = (own.value() - reference.value()).abs();
            ensure(difference <= fixture.tolerance(values, &[own, reference]), cause, || {
                let (inputs, [own, reference], difference) = (
                    fixture.describe_inputs(values),
                    [own, reference].map(show_backup),
                    show_number(difference),
                );
                format!(
                    "{inputs}\n{name} is {own}\n{how} it is {reference}, which is {difference} away"
                )
            })
        },
    )
}

/// Prints a backup's value, with its gap if that is larger than rounding.
pub(super) fn show_backup<T: Real>(backup: Backup<T>) -> String {
    match backup.gap() > value_tolerance([backup.value()]) {
        true => format!("{} ± {:.1e}", show_number(backup.value()), backup.gap()),
        false => show_number(backup.value()),
    }
}
