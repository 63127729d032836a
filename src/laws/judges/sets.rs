//! The laws of nature's worst case.

use super::worst_cases::{Answer, Excess, Question, ask, each_answer};
use super::{Probe, Verdict, between, ensure, leeway, needs, rounding, size, unwritten};
use crate::laws::cases::plain;
use crate::math::simplex::inner;
use crate::real::Real;
use crate::uncertainty::{UncertaintySet, Workspace};

/// The most entries of a row between which the search for a worse member moves mass.
const MOST_ENTRIES: usize = 12;

pub(in crate::laws) fn is_distribution<T: Real>(
    probe: &Probe<T>,
    set: &dyn UncertaintySet<T>,
) -> Verdict {
    each_answer(probe, set, &|_, answer, _| {
        ensure(!answer.worst.contains(&unwritten()), "it does not write every entry", || {
            format!("{}\n{} was there before", answer.describe(), plain(unwritten::<T>()))
        })?;
        answer.spans.iter().try_for_each(|span| {
            let (worst, nominal) = (&answer.worst[span.clone()], &answer.nominal[span.clone()]);
            let Some((radius, norm)) = set.signed_bound(&probe.case.model) else {
                let cause = "it takes more from a successor than that has, or does not give back \
                             all that it takes. If that is meant, override `signed_bound`";
                return ensure(super::is_distribution(worst, -leeway::<T>()), cause, || {
                    let sum = plain(worst.iter().copied().sum::<T>());
                    format!("{}\nthat sums to {sum}", answer.describe())
                });
            };
            let change =
                norm.of(&worst.iter().zip(nominal).map(|(&p, &was)| p - was).collect::<Vec<T>>());
            ensure(
                change <= radius + leeway(),
                "`signed_bound` has too small a radius, or the dual norm",
                || {
                    let [change, radius] = [change, radius].map(plain);
                    format!(
                        "{}\nthe change has an {norm} norm of {change}, above the bound {radius}",
                        answer.describe()
                    )
                },
            )
        })
    })
}

pub(in crate::laws) fn is_in_set<T: Real>(
    probe: &Probe<T>,
    set: &dyn UncertaintySet<T>,
) -> Verdict {
    each_answer(probe, set, &|question, answer, excess| {
        let inside = |name: &str, probabilities: &[T], cause| {
            let excess = excess(probabilities);
            needs(
                excess.is_some(),
                match question {
                    Question::Alone(_) => "the set has no `excess` to say what is in it",
                    Question::Against(_) => "the set has no `joint_excess` to say what is in it",
                },
            )?;
            let excess = excess.unwrap_or(T::nan());
            ensure(excess <= leeway(), cause, || {
                format!("{}\n{name} has an excess of {}", answer.describe(), plain(excess))
            })
        };
        let cause = "it overspends: a unit of mass that moves is counted where it leaves and where \
                     it arrives, and a norm is not its dual";
        inside("that", &answer.worst, cause)?;
        if set.contains_nominal() {
            inside("the nominal row", &answer.nominal, "`contains_nominal` is not true")?;
        }
        Ok(())
    })
}

pub(in crate::laws) fn attains_mean<T: Real>(
    probe: &Probe<T>,
    set: &dyn UncertaintySet<T>,
) -> Verdict {
    needs(!set.changes_rewards(), "the set also changes the rewards")?;
    each_answer(probe, set, &|_, answer, _| {
        let allowed = answer.backup.gap() + rounding(answer.values.iter().copied());
        let cause = "it does not end with `row.expectation(worst)`. If the difference is a change \
                     of reward, override `changes_rewards`";
        let rows = answer.spans.iter().zip(&answer.means).map(|(span, &mean)| {
            (mean, inner(&answer.worst[span.clone()], &answer.values[span.clone()]))
        });
        [(answer.backup.value(), answer.mean(&answer.worst))].into_iter().chain(rows).try_for_each(
            |(said, mean)| {
                ensure((said - mean).abs() <= allowed, cause, || {
                    format!(
                        "{}\nthe mean that it gives as {} is {}",
                        answer.describe(),
                        plain(said),
                        plain(mean)
                    )
                })
            },
        )
    })
}

/// Members come from the set's answers at other values, and from a search within its `excess`.
pub(in crate::laws) fn is_least<T: Real>(probe: &Probe<T>, set: &dyn UncertaintySet<T>) -> Verdict {
    let (case, [values, other]) = (probe.case, &probe.case.values);
    each_answer(probe, set, &|question, answer, excess| {
        needs(answer.values.iter().any(|&value| value != T::zero()), "all successors tie")?;
        let reward = |answer: &Answer<T>| match set.changes_rewards() {
            true => answer.backup.value() - answer.mean(&answer.worst),
            false => T::zero(),
        };
        let least = answer.mean(&answer.worst) + reward(answer);
        let margin = answer.backup.gap() + rounding(answer.values.iter().copied());
        // For a member that may lie just outside the set.
        let doubt = leeway::<T>() * size(answer.values.iter().copied());
        let no_worse = |member: &[T], bonus: T, origin: &str, cause| {
            let mean = answer.mean(member) + bonus;
            ensure(mean >= least - margin, cause, || {
                let (member, mean, by) = (answer.lists(member), plain(mean), plain(least - mean));
                format!(
                    "{}\n{member}, {origin}, has the mean {mean}, which is {by} less",
                    answer.describe()
                )
            })
        };
        let cause =
            "it moves mass toward the better successors, or it picks them by a rule of thumb";
        if set.contains_nominal() {
            no_worse(&answer.nominal, T::zero(), "the nominal row", cause)?;
        }
        let blend = |share: f64| between(values, other, share);
        for elsewhere in [case.moved(values, |_, value| -value), other.clone(), blend(0.125)] {
            let member = ask(probe, set, question, &elsewhere, &Workspace::default())?;
            let own = member.backup.gap() + rounding(member.values.iter().copied());
            let doubt = if member.backup.gap() > T::zero() { doubt } else { T::zero() };
            let bonus =
                doubt + if set.changes_rewards() { reward(&member) + own } else { T::zero() };
            no_worse(&member.worst, bonus, "its answer at other values", cause)?;
        }
        let cause = "it leaves some of its budget unspent, or spends it where it takes less. A search \
                     that stops early must say by how much, with `Backup::within`";
        let (target, well_inside) = (least - T::of(2.0) * margin, T::of(-64.0) * T::epsilon());
        let found = search(answer, excess, target - doubt, T::zero())
            .or_else(|| search(answer, excess, target, well_inside));
        found
            .filter(|_| !set.changes_rewards())
            .map_or(Ok(()), |member| no_worse(&member, T::zero(), "which has no excess", cause))
    })
}

/// Probabilities with at most this mean and this excess: from part of the way to the worst case, one move of mass.
fn search<T: Real>(answer: &Answer<T>, excess: Excess<T>, target: T, most: T) -> Option<Vec<T>> {
    let inside = |member: &[T]| excess(member).is_some_and(|excess| excess <= most);
    excess(&answer.worst)?;
    for start in
        [0.0, 1.0, 0.5, 15.0 / 16.0].map(|share| between(&answer.nominal, &answer.worst, share))
    {
        let fall = answer.mean(&start) - target;
        for (span, &share) in answer.spans.iter().zip(&answer.shares) {
            let entries = || span.clone().take(MOST_ENTRIES);
            for (from, to) in entries().flat_map(|from| entries().map(move |to| (from, to))) {
                let moved = |mass: T| {
                    let mut member = start.clone();
                    (member[from], member[to]) = (start[from] - mass, start[to] + mass);
                    member
                };
                let needed =
                    fall.max(T::zero()) / (share * (answer.values[from] - answer.values[to]));
                if needed >= T::zero() && needed <= start[from] && inside(&moved(needed)) {
                    // A long move is easier to see than the shortest one.
                    let masses = (0..20).map(|halvings| start[from] * T::of(0.5).powi(halvings));
                    let masses = masses.filter(|&mass| mass > needed).chain([needed]);
                    return masses.map(moved).find(|member| inside(member));
                }
            }
        }
    }
    None
}
