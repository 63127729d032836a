//! Renumbering the states, or the actions, changes nothing.

use super::{Finding, Verdict, ensure, needs, rounding, shown};
use crate::laws::cases::{Case, Draft};
use crate::real::Real;
use crate::regularizer::Backup;

/// Some of a state's backups, with their names.
pub(in crate::laws) type Backups<T> = Vec<(String, Backup<T>)>;
type Ask<'a, T> = &'a dyn Fn(&Case<T>) -> Verdict<Backups<T>>;

pub(in crate::laws) fn states<T: Real>(case: &Case<T>, backups: Ask<T>) -> Verdict {
    let (draft, states) = (rearrangeable(case)?, case.model.states());
    let places = permutation(case, states)?;
    let cause = "it takes an entry's position for its state, which is `row.next_state(entry)`; or it \
                 relies on the order of the successors, or misses the first or the last";
    let moved = draft.with_states_at(states, |state| places[state]);
    let verdict =
        agree(case, [draft, &moved], backups, cause, &format!("states move to {places:?}"));
    if verdict.is_err() && !case.required {
        // Spreading the states out keeps their order, so only a reader of indices can tell.
        let [packed, spread] =
            [1, 2].map(|by| draft.with_states_at(2 * states, |s| by * s + by - 1));
        if let Err(Finding::Broken(_)) = agree(case, [&packed, &spread], backups, "", "") {
            return Err(Finding::Exempt("it reads the states' indices"));
        }
    }
    verdict
}

pub(in crate::laws) fn actions<T: Real>(case: &Case<T>, backups: Ask<T>) -> Verdict {
    let (draft, places) = (rearrangeable(case)?, permutation(case, case.actions())?);
    let cause = "it relies on the order of the actions, or misses the first or the last. If it is \
                 meant to tell them apart, add `.skip(Law::ActionRelabelling)`";
    let moved = draft.with_actions_at(|action| places[action]);
    agree(case, [draft, &moved], backups, cause, &format!("state's actions move to {places:?}"))
}

fn rearrangeable<'a, T: Real>(case: &Case<'a, T>) -> Verdict<&'a Draft> {
    case.draft.ok_or_else(|| Finding::not_tested("the model was given"))
}

/// A rotation, or a swap of the first two. Between them they make every permutation.
pub(super) fn permutation<T: Real>(case: &Case<T>, len: usize) -> Verdict<Vec<usize>> {
    needs(len > 1, "there is nothing to reorder")?;
    let mut places: Vec<usize> = (0..len).collect();
    if case.choose(3) == 0 {
        places.swap(0, 1)
    } else {
        places.rotate_left(1)
    }
    Ok(places)
}

fn agree<T: Real>(
    case: &Case<T>,
    drafts: [&Draft; 2],
    backups: Ask<T>,
    cause: &'static str,
    change: &str,
) -> Verdict {
    let [before, after] =
        drafts.map(|draft| backups(&Case::new(draft, None, Some(case.discount), false)));
    for ((name, before), (_, after)) in before?.into_iter().zip(after?) {
        let numbers = case.values[0].iter().chain(case.model.rewards()).copied();
        let allowed = before.gap() + after.gap() + rounding(numbers.chain([before.value()]));
        ensure((before.value() - after.value()).abs() <= allowed, cause, || {
            let (model, values) = (case.describe(case.discount), case.show(&case.values[0]));
            let (state, [before, after]) = (case.state, [before, after].map(shown));
            format!(
                "{model}\n\
                 at v = {values}, in state {state}, {name} is {before}\n\
                 it is {after} once the {change}"
            )
        })?;
    }
    Ok(())
}
