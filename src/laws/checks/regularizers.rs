//! The laws that only a regularizer has.

use super::fixture::{Fixture, show_backup};
use super::numeric::{interpolate, one_hot, unwritten, value_tolerance};
use super::result::{CheckResult, assume, ensure};
use crate::laws::show::{show_list, show_number};
use crate::math::simplex::inner;
use crate::real::{Real, count};
use crate::regularizer::{Context, Regularizer, RobustTerms};

/// Wraps a regularizer, and hides all of its overrides.
struct PenaltyOnly<'a, T>(&'a dyn Regularizer<T>);

impl<T: Real> Regularizer<T> for PenaltyOnly<'_, T> {
    fn penalty(&self, policy: &[T], at: &Context<T>) -> T {
        self.0.penalty(policy, at)
    }
}

/// Tests midpoint convexity on several segments between policies.
pub(in crate::laws) fn convexity<T: Real>(
    fixture: &Fixture<T>,
    regularizer: &dyn Regularizer<T>,
) -> CheckResult {
    let (case, values, actions) = (fixture.case, &fixture.case.values[0], fixture.case.actions());
    let (at, [from, to], mut tested) = (fixture.context(values), &case.policies, false);
    let (uniform, deterministic) =
        (vec![count::<T>(actions).recip(); actions], one_hot(actions, case.choose(actions)));
    for share in [1.0, 0.5, 0.25, 0.125, 1.0 / 16.0, 1.0 / 64.0] {
        // Many penalties are convex near the uniform policy, but not near a vertex of the simplex.
        let edge = interpolate(&deterministic, &uniform, share / 16.0);
        for (from, to) in [
            (from, to),
            (from, &deterministic),
            (&deterministic, from),
            (&uniform, to),
            (&edge, &uniform),
        ] {
            let to = interpolate(from, to, share);
            let points = [from.clone(), interpolate(from, &to, 0.5), to];
            let [first, middle, last] =
                points.each_ref().map(|policy| regularizer.penalty(policy, &at));
            if points[0] == points[2] || !(first + last).is_finite() || middle.is_nan() {
                continue;
            }
            tested = true;
            let jensen_gap = middle - T::of(0.5) * (first + last);
            let cause = "a wrong sign, as when an entropy is added and not its negative; or a \
                         penalty that is concave for these parameters";
            ensure(jensen_gap <= value_tolerance([first, last]), cause, || {
                let [from, halfway, to] = points.each_ref().map(|policy| show_list(policy));
                let [first, middle, last, jensen_gap] =
                    [first, middle, last, jensen_gap].map(show_number);
                format!(
                    "in state {}{}\n\
                     Ω({from}) = {first} and Ω({to}) = {last}\n\
                     halfway, Ω({halfway}) = {middle}, which is {jensen_gap} above their mean",
                    case.state,
                    fixture.describe_context(values),
                )
            })?;
        }
    }
    assume(tested, "no two policies have a finite penalty")
}

/// Tests the subgradient inequality Ω*(q + h·eₐ) ≥ Ω*(q) + h·π(a) for both signs of h. Unlike a
/// finite difference, it also holds at a kink.
pub(in crate::laws) fn greedy_is_gradient<T: Real>(fixture: &Fixture<T>) -> CheckResult {
    let (values, action) = (&fixture.case.values[0], fixture.case.choose(fixture.case.actions()));
    let (q, (here, policy)) = (fixture.q(values), fixture.greedy(values)?);
    let length = T::of(if size_of::<T>() == 4 { 1.0 / 16.0 } else { 1.0 / 1024.0 });
    for step in [length, -length] {
        let mut moved = q.clone();
        moved[action] += step;
        let there = fixture.greedy_at(values, &moved)?.0;
        let rise = there.value() - here.value();
        let cause = "the policy and the value that `greedy` gives belong to different penalties: \
                     compare their temperatures and weights";
        ensure(
            rise >= step * policy[action] - fixture.tolerance(values, &[here, there]),
            cause,
            || {
                let (inputs, policy) = (fixture.describe_inputs(values), show_list(&policy));
                let [slope, step] = [rise / step, step].map(show_number);
                format!(
                    "{inputs}\n\
                     the greedy policy is {policy}\n\
                     but Ω* has the slope {slope} in q({action}), over a step of {step}"
                )
            },
        )?;
    }
    Ok(())
}

pub(in crate::laws) fn overrides<T: Real>(
    fixture: &Fixture<T>,
    regularizer: &dyn Regularizer<T>,
) -> CheckResult {
    let overridden = [
        compare_terms(fixture, regularizer)?,
        compare_gradient(fixture, regularizer)?,
        compare_greedy(fixture, regularizer)?,
    ];
    assume(overridden.contains(&true), "only the penalty is written")
}

/// Compares `greedy` with the numeric default. Returns whether there was an override to compare.
fn compare_greedy<T: Real>(
    fixture: &Fixture<T>,
    regularizer: &dyn Regularizer<T>,
) -> CheckResult<bool> {
    let values = &fixture.case.values[0];
    let (q, (fast, policy)) = (fixture.q(values), fixture.greedy(values)?);
    let mut found = policy.clone();
    let numeric = PenaltyOnly(regularizer).greedy(&q, &fixture.context(values), &mut found);
    if (numeric, &found) == (fast, &policy) || !(numeric.value() + numeric.gap()).is_finite() {
        return Ok(false);
    }
    let holds =
        (fast.value() - numeric.value()).abs() <= fixture.tolerance(values, &[fast, numeric]);
    ensure(holds, "`greedy` is not the maximum of ⟨π, q⟩ less `penalty`", || {
        let (inputs, policy, found) =
            (fixture.describe_inputs(values), show_list(&policy), show_list(&found));
        let [fast, numeric] = [fast, numeric].map(show_backup);
        format!(
            "{inputs}\n\
             `greedy` gives {fast} and π = {policy}\n\
             a search on the penalty gives {numeric} and π = {found}"
        )
    })?;
    Ok(true)
}

/// Compares the sum of the declared terms with the penalty. Returns whether any were declared.
fn compare_terms<T: Real>(
    fixture: &Fixture<T>,
    regularizer: &dyn Regularizer<T>,
) -> CheckResult<bool> {
    let (values, policy) = (&fixture.case.values[0], &fixture.case.policies[0]);
    let at = fixture.context(values);
    let sum = RobustTerms::with(policy.len(), |terms| {
        let by_action =
            policy.iter().enumerate().map(|(a, &p)| regularizer.action_penalty(a, p, &at));
        let rest =
            if regularizer.robust_terms(&at, terms) { Some(T::zero()) } else { by_action.sum() };
        Some(rest? + terms.penalty(policy))
    });
    let penalty = regularizer.penalty(policy, &at);
    let Some(sum) = sum.filter(|_| penalty.is_finite()) else { return Ok(false) };
    let cause = "`action_penalty` and `robust_terms` do not add up to `penalty`";
    ensure((sum - penalty).abs() <= value_tolerance([penalty]), cause, || {
        let (term, policy, [penalty, sum]) =
            (fixture.describe_context(values), show_list(policy), [penalty, sum].map(show_number));
        format!(
            "in state {}{term}\nΩ({policy}) = {penalty}, but its terms sum to {sum}",
            fixture.case.state
        )
    })?;
    Ok(true)
}

/// Checks that the penalty lies above the tangent that `penalty_gradient` gives, as a convex
/// function must. Returns whether there was an override to compare.
fn compare_gradient<T: Real>(
    fixture: &Fixture<T>,
    regularizer: &dyn Regularizer<T>,
) -> CheckResult<bool> {
    let (case, values, actions) = (fixture.case, &fixture.case.values[0], fixture.case.actions());
    let (at, uniform) = (fixture.context(values), vec![count::<T>(actions).recip(); actions]);
    let policy = interpolate(&case.policies[1], &uniform, 0.5);
    let [fast, numeric] = [regularizer, &PenaltyOnly(regularizer)].map(|regularizer| {
        let mut gradient = vec![unwritten(); actions];
        regularizer.penalty_gradient(&policy, &at, &mut gradient);
        gradient
    });
    let (here, action) = (regularizer.penalty(&policy, &at), case.choose(actions));
    if fast == numeric || !here.is_finite() {
        return Ok(false);
    }
    let length = (if size_of::<T>() == 4 { 0.25 } else { 1.0 / 256.0 }) / actions as f64;
    for step in [length, -length] {
        let rise =
            regularizer.penalty(&interpolate(&policy, &one_hot(actions, action), step), &at) - here;
        let slope = fast[action] - inner(&fast, &policy);
        let holds = rise >= T::of(step) * slope - value_tolerance([here, slope]);
        ensure(holds, "`penalty_gradient` is not the derivative of `penalty`", || {
            let (term, [policy, fast]) =
                (fixture.describe_context(values), [&policy, &fast].map(|x| show_list(x)));
            let [slope, measured] = [slope, rise / T::of(step)].map(show_number);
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
