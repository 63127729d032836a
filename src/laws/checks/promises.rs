//! The laws that test an operator's promises.

use super::fixture::{Fixture, show_backup};
use super::result::{CheckResult, assume, ensure};
use crate::laws::show::{show_list, show_number};
use crate::math::Norm;
use crate::math::simplex::max;
use crate::real::Real;
use crate::regularizer::RobustTerms;

const NOT_LEAST: &str = "at one of the two, the set's answer is not the least that it could reach";
const NOT_PROMISED: &str = "it is not promised";

pub(in crate::laws) fn contraction<T: Real>(fixture: &Fixture<T>) -> CheckResult {
    let (case, [u, v], shift) = (fixture.case, &fixture.case.values, fixture.case.shift);
    let modulus = fixture.operator.promises().modulus();
    assume(modulus.is_some() || case.required, "no modulus is promised")?;
    let modulus = modulus.unwrap_or(fixture.operator.discount());
    let cause = match fixture.regularizer {
        Some(_) => {
            "the penalty's value term lacks the discount, or `transition_radius` is less than the \
             penalty's slope in γ·N(v)"
        }
        None if fixture.set.is_some() => NOT_LEAST,
        None => "the backup forgets the discount, or the promised modulus is too small",
    };
    // A backup changes the most when all values move together, and away from 0.
    let pairs = [
        (u.clone(), v.clone()),
        (u.clone(), case.map_values(u, |_, value| value + shift * value.signum())),
        (case.map_values(u, |_, _| T::zero()), case.map_values(u, |_, _| -shift)),
        (u.clone(), case.map_values(u, |_, value| value + shift)),
    ];
    let (u, v) = &pairs[case.choose(pairs.len())];
    let distance = Norm::LINF.of(&u.iter().zip(v).map(|(&u, &v)| u - v).collect::<Vec<T>>());
    let claim = format!(
        "the modulus {} lets it move by {}",
        show_number(modulus),
        show_number(modulus * distance)
    );
    check_change(fixture, u, v, cause, &claim, &|change| change.abs() - modulus * distance)
}

pub(in crate::laws) fn monotonicity<T: Real>(fixture: &Fixture<T>) -> CheckResult {
    let (case, [low, other]) = (fixture.case, &fixture.case.values);
    assume_promised(fixture, fixture.operator.promises().is_monotone())?;
    let cause = match fixture.set {
        Some(set) if set.signed_bound(&case.model).is_none() => NOT_LEAST,
        _ => {
            "raising one value raises a penalty, or lowers a mean with negative weights, by more \
              than the transition to it gains"
        }
    };
    let raised = case.choose(low.len());
    let one = case
        .map_values(low, |state, value| if state == raised { value + case.shift } else { value });
    for high in [one, case.map_values(low, |state, value| value.max(other[state]))] {
        check_change(fixture, low, &high, cause, "no value fell", &|change| -change)?;
    }
    Ok(())
}

pub(in crate::laws) fn sub_distributivity<T: Real>(fixture: &Fixture<T>) -> CheckResult {
    let (case, promises, discount) =
        (fixture.case, fixture.operator.promises(), fixture.operator.discount());
    let implied =
        promises.is_shift_invariant() || promises.modulus().is_some_and(|l| l <= discount);
    let low = match fixture.regularizer {
        _ if assume_promised(fixture, implied).is_ok() => case.values[0].clone(),
        // A norm ball's penalty grows as the values move away from 0, so the law holds for v ≥ 0.
        Some(own) if discount > T::zero() => {
            let at = fixture.context(&case.values[0]);
            assume(
                RobustTerms::with(case.actions(), |terms| own.robust_terms(&at, terms)),
                NOT_PROMISED,
            )?;
            case.map_values(&case.values[0], |_, value| value.abs())
        }
        _ => return assume(false, NOT_PROMISED),
    };
    let high: Vec<T> = low.iter().map(|&value| value + case.shift).collect();
    let cause = "the backup forgets the discount, or a penalty falls as the values rise";
    let claim = format!("it may rise by γc = {}", show_number(discount * case.shift));
    check_change(fixture, &low, &high, cause, &claim, &|change| change - discount * case.shift)
}

pub(in crate::laws) fn shift_invariance<T: Real>(fixture: &Fixture<T>) -> CheckResult {
    let (case, low) = (fixture.case, &fixture.case.values[0]);
    assume_promised(fixture, fixture.operator.promises().is_shift_invariant())?;
    assume(case.model.extent().terminal_states == 0, "a terminal state's value cannot be shifted")?;
    let (high, rise) = (
        case.map_values(low, |_, value| value + case.shift),
        fixture.operator.discount() * case.shift,
    );
    let cause = "the backup depends on the level of the values, or its weights do not sum to γ";
    let claim = format!("it should rise by γc = {}", show_number(rise));
    check_change(fixture, low, &high, cause, &claim, &|change| (change - rise).abs())
}

pub(in crate::laws) fn ignores_unplayed<T: Real>(fixture: &Fixture<T>) -> CheckResult {
    let (case, values) = (fixture.case, &fixture.case.values[0]);
    assume(fixture.operator.promises().ignores_unplayed() || case.required, NOT_PROMISED)?;
    let (q, (before, policy)) = (fixture.q(values), fixture.greedy(values)?);
    // A sweep passes upper bounds for the actions that it skips, so the unplayed q-values are
    // raised.
    let raise = |(&own, &share): (&T, &T)| {
        if share == T::zero() { T::of(0.5) * (own + max(&q)) } else { own }
    };
    let raised: Vec<T> = q.iter().zip(&policy).map(raise).collect();
    let (after, next) = fixture.greedy_at(values, &raised)?;
    let still_unplayed =
        (0..q.len()).all(|action| raised[action] == q[action] || next[action] == T::zero());
    assume(raised != q && still_unplayed, "no action is left unplayed")?;
    let holds =
        (after.value() - before.value()).abs() <= fixture.tolerance(values, &[before, after]);
    ensure(holds, "the backup also reads the worst or the mean q-value: drop the promise", || {
        let (inputs, policy, raised) =
            (fixture.describe_inputs(values), show_list(&policy), show_list(&raised));
        let [before, after] = [before, after].map(show_backup);
        format!("{inputs}\nthe greedy π = {policy} gives {before}\nq = {raised} gives {after}")
    })
}

pub(in crate::laws) fn locality<T: Real>(fixture: &Fixture<T>) -> CheckResult {
    let (case, [own, other]) = (fixture.case, &fixture.case.values);
    assume_promised(fixture, fixture.operator.is_local())?;
    let successors = case.model.next_states(case.state);
    let cause = "the backup reads a value that is not a successor's, so `is_local` must be false";
    // The other values move both ways, since a backup may read only the least or the largest.
    for shift in [T::zero(), case.shift, -case.shift] {
        let is_read = |state: usize| successors.contains(&(state as u32));
        let moved = case.map_values(
            own,
            |state, value| if is_read(state) { value } else { other[state] + shift },
        );
        check_change(fixture, own, &moved, cause, "no successor's value did", &|change| {
            change.abs()
        })?;
    }
    Ok(())
}

/// Skips the case unless the law is required or promised. A promise at discount 0 is not tested,
/// because there the backups do not depend on the values.
fn assume_promised<T: Real>(fixture: &Fixture<T>, promise: bool) -> CheckResult {
    assume(
        fixture.case.required || (promise && fixture.operator.discount() > T::zero()),
        NOT_PROMISED,
    )
}

/// Fails if `excess` of a backup's change from `u` to `v` is above the tolerance. Both the greedy
/// backup and a policy's are checked.
fn check_change<T: Real>(
    fixture: &Fixture<T>,
    u: &[T],
    v: &[T],
    cause: &'static str,
    claim: &str,
    excess: &dyn Fn(T) -> T,
) -> CheckResult {
    assume(u != v, "the two value functions are the same")?;
    for ((name, first), (_, second)) in fixture.backups(u)?.into_iter().zip(fixture.backups(v)?) {
        let change = second.value() - first.value();
        let allowed = fixture.tolerance(u, &[first]) + fixture.tolerance(v, &[second]);
        ensure(excess(change) <= allowed, cause, || {
            let (model, state, change) =
                (fixture.describe_model(), fixture.case.state, show_number(change));
            let ([u, v], [first, second]) =
                ([u, v].map(|v| fixture.case.show_values(v)), [first, second].map(show_backup));
            format!(
                "{model}\n\
                 in state {state}, {name} is {first} at v = {u}, and {second} at v = {v}\n\
                 it changed by {change}, but {claim}"
            )
        })?;
    }
    Ok(())
}
