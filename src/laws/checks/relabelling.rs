//! The laws that renumbering the states, or the actions, does not change the backups.

use super::fixture::show_backup;
use super::numeric::value_tolerance;
use super::result::{CheckError, CheckResult, assume, ensure};
use crate::laws::cases::{Case, RawCase};
use crate::real::Real;
use crate::regularizer::Backup;

/// Some of a state's backups, with their names.
pub(in crate::laws) type Backups<T> = Vec<(String, Backup<T>)>;
type BackupsOf<'a, T> = &'a dyn Fn(&Case<T>) -> CheckResult<Backups<T>>;

pub(in crate::laws) fn states<T: Real>(case: &Case<T>, backups: BackupsOf<T>) -> CheckResult {
    let (raw, states) = (raw_case_of(case)?, case.model.states());
    let places = permutation(case, states)?;
    let cause = "it takes an entry's position for its state, which is `row.next_state(entry)`; or it \
                 relies on the order of the successors, or misses the first or the last";
    let moved = raw.with_states_at(states, |state| places[state]);
    let result = ensure_same_backups(
        case,
        [raw, &moved],
        backups,
        cause,
        &format!("states move to {places:?}"),
    );
    if result.is_err() && !case.required {
        // Spreading the states out keeps their order, so it affects only a plug-in that reads
        // indices.
        let [packed, spread] = [1, 2].map(|by| raw.with_states_at(2 * states, |s| by * s + by - 1));
        if let Err(CheckError::Broken(_)) =
            ensure_same_backups(case, [&packed, &spread], backups, "", "")
        {
            return Err(CheckError::Exempt("it reads the states' indices"));
        }
    }
    result
}

pub(in crate::laws) fn actions<T: Real>(case: &Case<T>, backups: BackupsOf<T>) -> CheckResult {
    let (raw, places) = (raw_case_of(case)?, permutation(case, case.actions())?);
    let cause = "it relies on the order of the actions, or misses the first or the last. If it is \
                 meant to tell them apart, add `.skip(Law::ActionRelabelling)`";
    let moved = raw.with_actions_at(|action| places[action]);
    ensure_same_backups(
        case,
        [raw, &moved],
        backups,
        cause,
        &format!("state's actions move to {places:?}"),
    )
}

fn raw_case_of<'a, T: Real>(case: &Case<'a, T>) -> CheckResult<&'a RawCase> {
    case.raw.ok_or_else(|| CheckError::not_tested("the model was given"))
}

/// A rotation, or a swap of the first two items. These two generate every permutation.
pub(super) fn permutation<T: Real>(case: &Case<T>, len: usize) -> CheckResult<Vec<usize>> {
    assume(len > 1, "there is nothing to reorder")?;
    let mut places: Vec<usize> = (0..len).collect();
    if case.choose(3) == 0 {
        places.swap(0, 1)
    } else {
        places.rotate_left(1)
    }
    Ok(places)
}

fn ensure_same_backups<T: Real>(
    case: &Case<T>,
    raw_cases: [&RawCase; 2],
    backups: BackupsOf<T>,
    cause: &'static str,
    change: &str,
) -> CheckResult {
    let [before, after] = raw_cases.map(|raw| {
        backups(
            &Case::new(raw, None, Some(case.discount), false).with_observation(case.observation),
        )
    });
    for ((name, before), (_, after)) in before?.into_iter().zip(after?) {
        let numbers = case.values[0].iter().chain(case.model.rewards()).copied();
        let allowed = before.gap() + after.gap() + value_tolerance(numbers.chain([before.value()]));
        ensure((before.value() - after.value()).abs() <= allowed, cause, || {
            let (model, values) = (case.describe(case.discount), case.show_values(&case.values[0]));
            let (state, [before, after]) = (case.state, [before, after].map(show_backup));
            format!(
                "{model}\n\
                 at v = {values}, in state {state}, {name} is {before}\n\
                 it is {after} once the {change}"
            )
        })?;
    }
    Ok(())
}
