//! The laws that an operator's promises stand for.

use super::{Probe, Verdict, ensure, needs, shown};
use crate::laws::cases::{list, plain};
use crate::math::Norm;
use crate::math::simplex::max;
use crate::real::Real;
use crate::regularizer::RobustTerms;

const NOT_LEAST: &str = "at one of the two, the set's answer is not the least that it could reach";
const NOT_PROMISED: &str = "it is not promised";

pub(in crate::laws) fn contraction<T: Real>(probe: &Probe<T>) -> Verdict {
    let (case, [u, v], shift) = (probe.case, &probe.case.values, probe.case.shift);
    let modulus = probe.operator.promises().modulus();
    needs(modulus.is_some() || case.required, "no modulus is promised")?;
    let modulus = modulus.unwrap_or(probe.operator.discount());
    let cause = match probe.regularizer {
        Some(_) => {
            "the penalty's value term lacks the discount, or `transition_radius` is less than the \
             penalty's slope in γ·N(v)"
        }
        None if probe.set.is_some() => NOT_LEAST,
        None => "the backup forgets the discount, or the promised modulus is too small",
    };
    // Moving all values alike, and away from 0, moves a backup the most.
    let pairs = [
        (u.clone(), v.clone()),
        (u.clone(), case.moved(u, |_, value| value + shift * value.signum())),
        (case.moved(u, |_, _| T::zero()), case.moved(u, |_, _| -shift)),
        (u.clone(), case.moved(u, |_, value| value + shift)),
    ];
    let (u, v) = &pairs[case.choose(pairs.len())];
    let distance = Norm::LINF.of(&u.iter().zip(v).map(|(&u, &v)| u - v).collect::<Vec<T>>());
    let claim =
        format!("the modulus {} lets it move by {}", plain(modulus), plain(modulus * distance));
    compare(probe, u, v, cause, &claim, &|change| change.abs() - modulus * distance)
}

pub(in crate::laws) fn monotonicity<T: Real>(probe: &Probe<T>) -> Verdict {
    let (case, [low, other]) = (probe.case, &probe.case.values);
    promised(probe, probe.operator.promises().is_monotone())?;
    let cause = match probe.set {
        Some(set) if set.signed_bound(&case.model).is_none() => NOT_LEAST,
        _ => {
            "raising one value raises a penalty, or lowers a mean with negative weights, by more \
              than the transition to it gains"
        }
    };
    let raised = case.choose(low.len());
    let one =
        case.moved(low, |state, value| if state == raised { value + case.shift } else { value });
    for high in [one, case.moved(low, |state, value| value.max(other[state]))] {
        compare(probe, low, &high, cause, "no value fell", &|change| -change)?;
    }
    Ok(())
}

pub(in crate::laws) fn sub_distributivity<T: Real>(probe: &Probe<T>) -> Verdict {
    let (case, promises, discount) =
        (probe.case, probe.operator.promises(), probe.operator.discount());
    let implied =
        promises.is_shift_invariant() || promises.modulus().is_some_and(|l| l <= discount);
    let low = match probe.regularizer {
        _ if promised(probe, implied).is_ok() => case.values[0].clone(),
        // A ball takes more as the values grow away from 0.
        Some(own) if discount > T::zero() => {
            let at = probe.context(&case.values[0]);
            needs(
                RobustTerms::with(case.actions(), |terms| own.robust_terms(&at, terms)),
                NOT_PROMISED,
            )?;
            case.moved(&case.values[0], |_, value| value.abs())
        }
        _ => return needs(false, NOT_PROMISED),
    };
    let high: Vec<T> = low.iter().map(|&value| value + case.shift).collect();
    let cause = "the backup forgets the discount, or a penalty falls as the values rise";
    let claim = format!("it may rise by γc = {}", plain(discount * case.shift));
    compare(probe, &low, &high, cause, &claim, &|change| change - discount * case.shift)
}

pub(in crate::laws) fn shift_invariance<T: Real>(probe: &Probe<T>) -> Verdict {
    let (case, low) = (probe.case, &probe.case.values[0]);
    promised(probe, probe.operator.promises().is_shift_invariant())?;
    needs(case.model.extent().terminal_states == 0, "a terminal state's value cannot be shifted")?;
    let (high, rise) =
        (case.moved(low, |_, value| value + case.shift), probe.operator.discount() * case.shift);
    let cause = "the backup depends on the level of the values, or its weights do not sum to γ";
    let claim = format!("it should rise by γc = {}", plain(rise));
    compare(probe, low, &high, cause, &claim, &|change| (change - rise).abs())
}

pub(in crate::laws) fn ignores_unplayed<T: Real>(probe: &Probe<T>) -> Verdict {
    let (case, values) = (probe.case, &probe.case.values[0]);
    needs(probe.operator.promises().ignores_unplayed() || case.required, NOT_PROMISED)?;
    let (q, (before, policy)) = (probe.q(values), probe.greedy(values)?);
    // As a sweep does, which passes upper bounds for the actions that it skips.
    let raise = |(&own, &share): (&T, &T)| {
        if share == T::zero() { T::of(0.5) * (own + max(&q)) } else { own }
    };
    let raised: Vec<T> = q.iter().zip(&policy).map(raise).collect();
    let (after, next) = probe.greedy_at(values, &raised)?;
    let still_unplayed =
        (0..q.len()).all(|action| raised[action] == q[action] || next[action] == T::zero());
    needs(raised != q && still_unplayed, "no action is left unplayed")?;
    let holds = (after.value() - before.value()).abs() <= probe.allowance(values, &[before, after]);
    ensure(holds, "the backup also reads the worst or the mean q-value: drop the promise", || {
        let (setting, policy, raised) = (probe.setting(values), list(&policy), list(&raised));
        let [before, after] = [before, after].map(shown);
        format!("{setting}\nthe greedy π = {policy} gives {before}\nq = {raised} gives {after}")
    })
}

/// At discount 0 every operator can promise anything, which shows nothing.
fn promised<T: Real>(probe: &Probe<T>, promise: bool) -> Verdict {
    needs(probe.case.required || (promise && probe.operator.discount() > T::zero()), NOT_PROMISED)
}

/// Fails if either backup's change from `u` to `v` has an `excess`.
fn compare<T: Real>(
    probe: &Probe<T>,
    u: &[T],
    v: &[T],
    cause: &'static str,
    claim: &str,
    excess: &dyn Fn(T) -> T,
) -> Verdict {
    needs(u != v, "the two value functions are the same")?;
    for ((name, first), (_, second)) in probe.backups(u)?.into_iter().zip(probe.backups(v)?) {
        let change = second.value() - first.value();
        let allowed = probe.allowance(u, &[first]) + probe.allowance(v, &[second]);
        ensure(excess(change) <= allowed, cause, || {
            let (model, state, change) = (probe.model(), probe.case.state, plain(change));
            let ([u, v], [first, second]) =
                ([u, v].map(|v| probe.case.show(v)), [first, second].map(shown));
            format!(
                "{model}\n\
                 in state {state}, {name} is {first} at v = {u}, and {second} at v = {v}\n\
                 it changed by {change}, but {claim}"
            )
        })?;
    }
    Ok(())
}
