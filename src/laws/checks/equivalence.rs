//! The law that a set's robust backups equal the regularized backups of a penalty.

use super::fixture::{Fixture, same_backups};
use super::result::{CheckResult, ensure};
use super::set_queries::{Query, query_set};
use crate::laws::show::show_number;
use crate::math::simplex::inner;
use crate::operator::Regularized;
use crate::real::Real;
use crate::regularizer::{Context, Regularizer};
use crate::uncertainty::{SupportFunction, UncertaintySet, Workspace};

/// Compares the set with a regularizer that the user supplied.
pub(in crate::laws) fn equals_regularizer<T: Real>(
    fixture: &Fixture<T>,
    regularizer: &dyn Regularizer<T>,
) -> CheckResult {
    let cause = "the penalty has the ball's own norm where its dual belongs, lacks the discount, or \
                 is that of another rectangularity. R² equals a signed ball, not one within the simplex";
    let regularized = Regularized::new(&fixture.case.model, fixture.case.discount, regularizer)?;
    same_backups(fixture, &regularized, cause, "with the regularizer")
}

/// Compares the set with its own support function, which is the penalty that equals the amount by
/// which its worst case lowers ⟨π, q⟩.
///
/// Both sides come from the same set, so this detects inconsistent answers, and never a worst case
/// that is consistently wrong.
pub(in crate::laws) fn equals_support_function<T: Real>(
    fixture: &Fixture<T>,
    set: &dyn UncertaintySet<T>,
) -> CheckResult {
    let (case, values, policy) = (fixture.case, &fixture.case.values[0], &fixture.case.policies[0]);
    let cause =
        "the set's answer depends on which other actions are asked about, or on an earlier call";
    let support_function = SupportFunction::new(&case.model, case.discount, set, values)?;
    let answer = query_set(fixture, set, Query::Joint(policy), values, &Workspace::default())?;
    let loss = inner(policy, &fixture.q(values)) - answer.offset - answer.backup.value();
    let penalty = support_function.penalty(
        policy,
        &Context::new(policy.len(), case.discount).in_model(&case.model, case.state),
    );
    let allowed = fixture.tolerance(values, &[answer.backup, fixture.evaluate(values, policy)?]);
    ensure((loss - penalty).abs() <= allowed, cause, || {
        format!(
            "{}\nthat takes {}, but the penalty is {}",
            answer.describe(),
            show_number(loss),
            show_number(penalty)
        )
    })?;
    let regularized =
        Regularized::new(&case.model, case.discount, &support_function as &dyn Regularizer<T>)?;
    same_backups(fixture, &regularized, cause, "with its support function as the penalty")
}
