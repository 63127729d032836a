//! The laws that only a regularizer has.

use super::{Finding, Probe, Verdict, between, corner, ensure, needs, rounding, shown};
use crate::laws::cases::{list, plain};
use crate::math::simplex::inner;
use crate::real::{Real, count};
use crate::regularizer::{Context, Regularizer, RobustTerms};

/// A regularizer without its overrides.
struct PenaltyOnly<'a, T>(&'a dyn Regularizer<T>);

impl<T: Real> Regularizer<T> for PenaltyOnly<'_, T> {
    fn penalty(&self, policy: &[T], at: &Context<T>) -> T {
        self.0.penalty(policy, at)
    }
}

pub(in crate::laws) fn convexity<T: Real>(probe: &Probe<T>, own: &dyn Regularizer<T>) -> Verdict {
    let (case, values, actions) = (probe.case, &probe.case.values[0], probe.case.actions());
    let (at, [from, to], mut tested) = (probe.context(values), &case.policies, false);
    let (uniform, pure) =
        (vec![count::<T>(actions).recip(); actions], corner(actions, case.choose(actions)));
    for share in [1.0, 0.5, 0.25, 0.125, 1.0 / 16.0, 1.0 / 64.0] {
        // Many penalties are convex in the middle, and bulge between a corner and the middle.
        let edge = between(&pure, &uniform, share / 16.0);
        for (from, to) in
            [(from, to), (from, &pure), (&pure, from), (&uniform, to), (&edge, &uniform)]
        {
            let to = between(from, to, share);
            let points = [from.clone(), between(from, &to, 0.5), to];
            let [first, middle, last] = points.each_ref().map(|policy| own.penalty(policy, &at));
            if points[0] == points[2] || !(first + last).is_finite() || middle.is_nan() {
                continue;
            }
            tested = true;
            let bulge = middle - T::of(0.5) * (first + last);
            let cause = "a wrong sign, as when an entropy is added and not its negative; or a \
                         penalty that is concave for these parameters";
            ensure(bulge <= rounding([first, last]), cause, || {
                let [from, halfway, to] = points.each_ref().map(|policy| list(policy));
                let [first, middle, last, bulge] = [first, middle, last, bulge].map(plain);
                format!(
                    "in state {}{}\n\
                     Ω({from}) = {first} and Ω({to}) = {last}\n\
                     halfway, Ω({halfway}) = {middle}, which is {bulge} above their mean",
                    case.state,
                    probe.value_term(values),
                )
            })?;
        }
    }
    needs(tested, "no two policies have a finite penalty")
}

/// Ω*(q + h·eₐ) ≥ Ω*(q) + h·π(a) for either sign of h, which also holds at a kink.
pub(in crate::laws) fn greedy_is_gradient<T: Real>(probe: &Probe<T>) -> Verdict {
    let (values, action) = (&probe.case.values[0], probe.case.choose(probe.case.actions()));
    let (q, (here, policy)) = (probe.q(values), probe.greedy(values)?);
    let length = T::of(if size_of::<T>() == 4 { 1.0 / 16.0 } else { 1.0 / 1024.0 });
    for step in [length, -length] {
        let mut moved = q.clone();
        moved[action] += step;
        let there = probe.greedy_at(values, &moved)?.0;
        let rise = there.value() - here.value();
        let cause = "the policy and the value that `greedy` gives belong to different penalties: \
                     compare their temperatures and weights";
        ensure(
            rise >= step * policy[action] - probe.allowance(values, &[here, there]),
            cause,
            || {
                let (setting, policy) = (probe.setting(values), list(&policy));
                let [slope, step] = [rise / step, step].map(plain);
                format!(
                    "{setting}\n\
                     the greedy policy is {policy}\n\
                     but Ω* has the slope {slope} in q({action}), over a step of {step}"
                )
            },
        )?;
    }
    Ok(())
}

pub(in crate::laws) fn overrides<T: Real>(probe: &Probe<T>, own: &dyn Regularizer<T>) -> Verdict {
    let overridden = [terms(probe, own)?, gradient(probe, own)?, greedy(probe, own)?];
    needs(overridden.contains(&true), "only the penalty is written")
}

/// This and the next two return whether there was an override to compare.
fn greedy<T: Real>(probe: &Probe<T>, own: &dyn Regularizer<T>) -> Verdict<bool> {
    let values = &probe.case.values[0];
    let (q, (fast, policy)) = (probe.q(values), probe.greedy(values)?);
    let mut found = policy.clone();
    let numeric = PenaltyOnly(own).greedy(&q, &probe.context(values), &mut found);
    if (numeric, &found) == (fast, &policy) || !(numeric.value() + numeric.gap()).is_finite() {
        return Ok(false);
    }
    let holds = (fast.value() - numeric.value()).abs() <= probe.allowance(values, &[fast, numeric]);
    ensure(holds, "`greedy` is not the maximum of ⟨π, q⟩ less `penalty`", || {
        let (setting, policy, found) = (probe.setting(values), list(&policy), list(&found));
        let [fast, numeric] = [fast, numeric].map(shown);
        format!(
            "{setting}\n\
             `greedy` gives {fast} and π = {policy}\n\
             a search on the penalty gives {numeric} and π = {found}"
        )
    })?;
    Ok(true)
}

fn terms<T: Real>(probe: &Probe<T>, own: &dyn Regularizer<T>) -> Verdict<bool> {
    let (values, policy) = (&probe.case.values[0], &probe.case.policies[0]);
    let at = probe.context(values);
    let sum = RobustTerms::with(policy.len(), |terms| {
        let by_action = policy.iter().enumerate().map(|(a, &p)| own.action_penalty(a, p, &at));
        let rest = if own.robust_terms(&at, terms) { Some(T::zero()) } else { by_action.sum() };
        Some(rest? + terms.penalty(policy))
    });
    let penalty = own.penalty(policy, &at);
    let Some(sum) = sum.filter(|_| penalty.is_finite()) else { return Ok(false) };
    let cause = "`action_penalty` and `robust_terms` do not add up to `penalty`";
    ensure((sum - penalty).abs() <= rounding([penalty]), cause, || {
        let (term, policy, [penalty, sum]) =
            (probe.value_term(values), list(policy), [penalty, sum].map(plain));
        format!(
            "in state {}{term}\nΩ({policy}) = {penalty}, but its terms sum to {sum}",
            probe.case.state
        )
    })?;
    Ok(true)
}

/// A convex penalty lies above each of its tangents.
fn gradient<T: Real>(probe: &Probe<T>, own: &dyn Regularizer<T>) -> Result<bool, Finding> {
    let (case, values, actions) = (probe.case, &probe.case.values[0], probe.case.actions());
    let (at, uniform) = (probe.context(values), vec![count::<T>(actions).recip(); actions]);
    let policy = between(&case.policies[1], &uniform, 0.5);
    let [fast, numeric] = [own, &PenaltyOnly(own)].map(|regularizer| {
        let mut gradient = vec![super::unwritten(); actions];
        regularizer.penalty_gradient(&policy, &at, &mut gradient);
        gradient
    });
    let (here, action) = (own.penalty(&policy, &at), case.choose(actions));
    if fast == numeric || !here.is_finite() {
        return Ok(false);
    }
    let length = (if size_of::<T>() == 4 { 0.25 } else { 1.0 / 256.0 }) / actions as f64;
    for step in [length, -length] {
        let rise = own.penalty(&between(&policy, &corner(actions, action), step), &at) - here;
        let slope = fast[action] - inner(&fast, &policy);
        let holds = rise >= T::of(step) * slope - rounding([here, slope]);
        ensure(holds, "`penalty_gradient` is not the derivative of `penalty`", || {
            let (term, [policy, fast]) =
                (probe.value_term(values), [&policy, &fast].map(|x| list(x)));
            let [slope, measured] = [slope, rise / T::of(step)].map(plain);
            format!(
                "in state {}{term}\n\
                 at π = {policy}, the gradient {fast} has the slope {slope} toward action {action}\n\
                 the penalty's is {measured}",
                case.state
            )
        })?;
    }
    Ok(true)
}
