//! The law that a set's optional methods, which exist for speed, do not change its results.

use super::fixture::{Fixture, same_backups, show_backup};
use super::numeric::{one_hot, value_tolerance};
use super::result::{CheckResult, assume, ensure};
use super::set_queries::{Query, queries, query_set};
use crate::laws::show::show_number;
use crate::math::Norm;
use crate::model::Mdp;
use crate::operator::Robust;
use crate::real::Real;
use crate::regularizer::{Backup, Rectangularity};
use crate::uncertainty::{Experience, Row, Rows, Support, UncertaintySet, Workspace};

/// Wraps a set, and hides the overrides that exist only for speed.
struct WithoutFastPaths<'a, T>(&'a dyn UncertaintySet<T>);

impl<T: Real> UncertaintySet<T> for WithoutFastPaths<'_, T> {
    fn worst_case(&self, row: &Row<T>, worst: &mut [T]) -> Backup<T> {
        self.0.worst_case(row, worst)
    }

    fn rectangularity(&self) -> Rectangularity {
        self.0.rectangularity()
    }

    fn joint_worst_case(
        &self,
        rows: &Rows<T>,
        policy: &[T],
        worst: &mut [T],
        means: &mut [T],
    ) -> Backup<T> {
        match self.rectangularity() {
            Rectangularity::State => self.0.joint_worst_case(rows, policy, worst, means),
            _ => rows.separate_worst_cases(policy, worst, means, |row, worst| {
                self.worst_case(row, worst)
            }),
        }
    }

    fn support(&self) -> Support {
        self.0.support()
    }

    fn nearby(&self, state: usize, action: usize, successor: usize, states: &mut Vec<usize>) {
        self.0.nearby(state, action, successor, states);
    }

    fn lowest_listed(&self, successors: usize) -> usize {
        if self.0.lowest_listed(successors) == 0 { 0 } else { usize::MAX }
    }

    fn perturbs_actions(&self) -> bool {
        self.0.perturbs_actions()
    }

    fn signed_bound(&self, model: &Mdp<T>) -> Option<(T, Norm)> {
        self.0.signed_bound(model)
    }
}

pub(in crate::laws) fn overrides<T: Real>(
    fixture: &Fixture<T>,
    set: &dyn UncertaintySet<T>,
) -> CheckResult {
    let (case, [values, other]) = (fixture.case, &fixture.case.values);
    let (joint, warm_workspace) =
        (set.rectangularity() == Rectangularity::State, Workspace::default());
    let agree = |first: Query<T>, second: Query<T>, workspace, cause, how: &str| {
        let first = query_set(fixture, set, first, values, &Workspace::default())?;
        let second = query_set(fixture, set, second, values, workspace)?.backup;
        let allowed =
            first.backup.gap() + second.gap() + value_tolerance(first.values.iter().copied());
        ensure((first.backup.value() - second.value()).abs() <= allowed, cause, || {
            format!("{}\n{how}, it returns {}", first.describe(), show_backup(second))
        })
    };
    for query in queries(fixture, set) {
        query_set(fixture, set, query, other, &warm_workspace)?;
        let cause = "it trusts what it remembered, which was for other values";
        agree(query, query, &warm_workspace, cause, "after a call at other values")?;
    }
    if joint && set.contains_nominal() {
        let action = case.choose(case.actions());
        let deterministic = one_hot(case.actions(), action);
        let (cause, how) =
            ("`worst_case` and `joint_worst_case` are of different sets", "asked jointly");
        agree(Query::Action(action), Query::Joint(&deterministic), &warm_workspace, cause, how)?;
    }
    let has_sampled_loss = sampled_loss(fixture, set)?;
    let truncates_rows =
        set.support() == Support::All && set.lowest_listed(1) < case.model.states();
    assume(
        joint
            || truncates_rows
            || has_sampled_loss
            || set.contains_nominal()
            || warm_workspace.has_memos(),
        "it has no shortcuts",
    )?;
    let reference: &dyn UncertaintySet<T> = &WithoutFastPaths(set);
    let reference = Robust::new(&case.model, case.discount, reference);
    let cause =
        "`contains_nominal` is not true, `lowest_listed` is too few, or `saddle_point` is wrong";
    same_backups(fixture, &reference?, cause, "without its shortcuts")
}

/// Compares the mean sampled loss with the worst case's loss. Returns whether the set has one.
fn sampled_loss<T: Real>(fixture: &Fixture<T>, set: &dyn UncertaintySet<T>) -> CheckResult<bool> {
    let (case, values) = (fixture.case, &fixture.case.values[0]);
    let (at, action) = (fixture.context(values), case.choose(case.actions()));
    let losses = case.model.successors(case.state, action).map(|step| {
        let sample = Experience::new(at, action, step.reward, values[step.next_state]);
        set.sampled_loss(&sample.with_values(values)).map(|loss| step.probability * loss)
    });
    let Ok(sampled) = losses.sum::<crate::Result<T>>() else { return Ok(false) };
    let worst = fixture.evaluate(values, &one_hot(case.actions(), action))?;
    let loss = fixture.q(values)[action] - worst.value();
    let cause =
        "`sampled_loss` lacks the discount, or the worst case is not linear in the probabilities";
    ensure((sampled - loss).abs() <= fixture.tolerance(values, &[worst]), cause, || {
        let (inputs, [loss, sampled]) =
            (fixture.describe_inputs(values), [loss, sampled].map(show_number));
        format!(
            "{inputs}\nnature takes {loss} from action {action}, but the mean sampled loss is {sampled}"
        )
    })?;
    Ok(true)
}
