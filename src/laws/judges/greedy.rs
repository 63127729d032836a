//! The laws of any operator's greedy step.

use super::{Finding, Probe, Verdict, between, corner, ensure, needs, shown};
use crate::laws::cases::{list, plain};
use crate::real::{Real, count};

/// The most actions that rivals lean toward.
const MOST_CORNERS: usize = 8;

pub(in crate::laws) fn finite<T: Real>(probe: &Probe<T>) -> Verdict {
    let (case, values) = (probe.case, &probe.case.values[0]);
    let uniform = vec![count::<T>(case.actions()).recip(); case.actions()];
    for policy in [&uniform, &case.policies[0], &case.policies[1]] {
        probe.evaluate(values, policy)?;
    }
    probe.raw_greedy(values, &probe.q(values)).map(drop)
}

pub(in crate::laws) fn is_distribution<T: Real>(probe: &Probe<T>) -> Verdict {
    let values = &probe.case.values[0];
    let (backup, _) = probe.raw_greedy(values, &probe.q(values))?;
    // Whatever is still wrong with a finite answer is this law's business.
    probe.greedy(values).map(drop).map_err(|finding| match finding {
        Finding::Unusable(breach) if backup.gap().is_finite() => Finding::Broken(breach),
        finding => finding,
    })
}

pub(in crate::laws) fn is_best<T: Real>(probe: &Probe<T>) -> Verdict {
    let (case, values, actions) = (probe.case, &probe.case.values[0], probe.case.actions());
    needs(actions > 1, "there is only one action")?;
    let (backup, greedy) = probe.greedy(values)?;
    let earned = probe.evaluate(values, &greedy)?;
    let corners = (0..actions.min(MOST_CORNERS))
        .map(|i| corner(actions, (case.choose(actions) + i) % actions));
    let targets: Vec<Vec<T>> = corners.chain(case.policies.clone()).collect();
    for share in [1.0, 0.125, 1.0 / 256.0] {
        for rival in targets.iter().map(|target| between(&greedy, target, share)) {
            let other = probe.evaluate(values, &rival)?;
            let allowed = probe.allowance(values, &[backup, earned, other]);
            let cause = match (probe.regularizer, probe.set) {
                (Some(_), _) => {
                    "`greedy` is the closed form of another penalty: compare the signs, the \
                     temperatures, and a norm with its dual"
                }
                (_, Some(_)) => {
                    "`saddle_point` is wrong, the set is not convex, or it promises \
                     `contains_nominal` but does not"
                }
                _ => "`greedy` ranks the actions by something other than what `evaluate` pays",
            };
            ensure(other.value() <= earned.value() + allowed, cause, || {
                let gain = plain(other.value() - earned.value());
                let (setting, greedy, rival) = (probe.setting(values), list(&greedy), list(&rival));
                let [earned, other] = [earned, other].map(shown);
                format!(
                    "{setting}\n\
                     the greedy π = {greedy} earns {earned}\n\
                     π = {rival} earns {other}, which is {gain} more"
                )
            })?;
        }
    }
    Ok(())
}

pub(in crate::laws) fn attains_value<T: Real>(probe: &Probe<T>) -> Verdict {
    let cause = "the value that `greedy` returns leaves out a term that its policy pays, such as \
                 the penalty, a constant or the temperature";
    let values = &probe.case.values[0];
    let (backup, greedy) = probe.greedy(values)?;
    let earned = probe.evaluate(values, &greedy)?;
    let off = (backup.value() - earned.value()).abs();
    ensure(off <= probe.allowance(values, &[backup, earned]), cause, || {
        let (setting, greedy, off) = (probe.setting(values), list(&greedy), plain(off));
        let [backup, earned] = [backup, earned].map(shown);
        format!(
            "{setting}\n\
             the greedy step returns {backup}\n\
             its π = {greedy} earns {earned}, which is {off} away"
        )
    })
}

/// The laws that hold at the case's values also hold at large ones.
pub(in crate::laws) fn stability<T: Real>(
    probe: &Probe<T>,
    holds: &dyn Fn(&Probe<T>) -> Verdict,
) -> Verdict {
    let mut case = probe.case.clone();
    needs(holds(probe).is_ok(), "it fails at ordinary values")?;
    let (scale, shift) =
        [(1e3, 0.0), (1e6, 0.0), (1.0, 1e4), (1.0, -1e4), (1.0, 1e7)][case.choose(5)];
    case.values =
        probe.case.values.each_ref().map(|v| case.moved(v, |_, v| T::of(scale) * v + T::of(shift)));
    holds(&Probe { case: &case, ..*probe }).map_err(|finding| match finding {
        Finding::Broken((numbers, _)) => {
            let cause = "digits cancel, or a clamp or a search's bracket is too narrow: subtract \
                         the largest value first, and scale by the spread";
            Finding::Broken((numbers, cause))
        }
        finding => finding,
    })
}
