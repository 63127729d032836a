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
                return ensure(
                    super::is_distribution(worst, -leeway::<T>(), leeway()),
                    cause,
                    || {
                        let sum = plain(worst.iter().copied().sum::<T>());
                        let least = plain(worst.iter().copied().fold(T::infinity(), T::min));
                        format!(
                            "{}\nthat sums to {sum}, and its least entry is {least}",
                            answer.describe()
                        )
                    },
                );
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
        if set.contains_nominal() || answer.worst == answer.nominal {
            let cause =
                "the radius is negative, `excess` is wrong, or the nominal row is not in the set";
            inside("the nominal row", &answer.nominal, cause)?;
        }
        let cause = "`excess` measures something else; or the set overspends, as when mass that moves \
                     is counted only where it leaves, a norm is taken for its dual, or an entry's \
                     position is taken for its `row.next_state(entry)`";
        inside("that", &answer.worst, cause)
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
        let one = |by: T| {
            case.moved(values, |s, v| if s == case.choose(values.len()) { v + by } else { v })
        };
        let opposite = case.moved(values, |_, value| -value);
        for elsewhere in [opposite, other.clone(), blend(0.125), one(case.shift), one(-case.shift)]
        {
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

/// Probabilities with at most this mean and this excess.
///
/// It tries each move of mass, from points on the way to the worst case.
fn search<T: Real>(answer: &Answer<T>, excess: Excess<T>, target: T, most: T) -> Option<Vec<T>> {
    let inside = |member: &[T]| excess(member).is_some_and(|excess| excess <= most);
    excess(&answer.worst)?;
    let mut best: Option<Vec<T>> = None;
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
                    // The longest move is the easiest to see.
                    let (mut short, mut long) = (needed, start[from]);
                    for halving in 0..40 {
                        let mass = if halving == 0 { long } else { T::of(0.5) * (short + long) };
                        *(if inside(&moved(mass)) { &mut short } else { &mut long }) = mass;
                    }
                    if best
                        .as_ref()
                        .is_none_or(|best| answer.mean(&moved(short)) < answer.mean(best))
                    {
                        best = Some(moved(short));
                    }
                }
            }
        }
    }
    best
}
