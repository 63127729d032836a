"""Solving a model or a log, and evaluating a policy."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import floats
from ._errors import InputError, UsageError
from ._model import Model
from ._options import Floats, PlanOptions, ReadOptions, Table, check_names
from ._problem import problem_keywords
from ._progress import showing_progress
from ._solution import Solution
from ._tables import add_table, by_state, id_list, is_frame, is_path, reading_keywords

if TYPE_CHECKING:
    from typing_extensions import Unpack


def solve(model: Model | Table, discount: float | None = None, **options: Unpack[PlanOptions]) -> Solution:
    """Finds the optimal values and policy of a model, a path or a frame.

    The keywords are the flags of `r2mdp solve`. These are the main ones:

    - `uncertainty` is a set such as `Ball("l1", 0.2)`, the model's own "interval" or "outcomes", or your own.
      `rect`, `support`, `constraint`, `perturb` and `reward_radius` say how nature may use it.
    - `regularizer` is a penalty such as `Shannon(0.1)`, or a convex function of a state's policy.
    - `reach`, `avoid`, `until` and `average` set another goal than the discounted return, and `horizon` ends it.
    - `tolerance` is the error bound to reach.
    - `q_values`, `occupancy` and `worst_case` add to the result.
    - With `from_samples=True`, the table is a log of steps, and the result has `guaranteed` values.
    """
    check_names("solve", options, PlanOptions)
    return _plan(model, None, {"discount": discount, **options})


def evaluate(
    model: Model | Table,
    policy: Solution | ArrayLike | Literal["uniform"] | Table,
    discount: float | None = None,
    **options: Unpack[PlanOptions],
) -> Solution:
    """Finds the values of a policy, with the same keywords as `solve`.

    The policy is a solution, "uniform", a table, an array of states × actions, or one action's id for each state.
    A pandas series or a dictionary of actions goes by its labels. With a horizon, it may be an array of steps × states × actions.
    """
    check_names("evaluate", options, PlanOptions)
    if policy is None:
        raise UsageError("give a policy")
    return _plan(model, by_state(policy, "action"), {"discount": discount, **options})


def as_model(source: Model | Table, options: dict[str, Any]) -> Model:
    """Takes the keywords that say how to read out of the `options`."""
    reading = {name: options.pop(name) for name in ReadOptions.__optional_keys__ & options.keys()}
    needs_rewards = options.get("reach") is None
    if is_path(source) or is_frame(source):
        if not needs_rewards and (reading.get("rewards") or reading.get("reward_file") is not None):
            raise UsageError("`reach` has no use for `rewards` or `reward_file`")
        model = Model.read(source, **(reading if needs_rewards else reading | {"rewards": False}))
    elif not isinstance(source, Model):
        raise UsageError(f"give a Model, a path or a frame, not {type(source).__name__}; see Model.from_arrays")
    elif unused := [name for name in ["column", "encoding", "normalize"] if reading.get(name)]:
        raise UsageError(f"a model that is already read takes no {min(unused)}")
    elif reading:
        model = Model._of(
            source._compiled.adjusted(reading_keywords(reading)), source._numbered_actions, source._has_rewards
        )
    else:
        model = source
    if reading.get("minimize") is False and model.has_costs:
        raise UsageError("minimize=False cannot turn this model's costs into rewards")
    if needs_rewards and not model._has_rewards:
        raise UsageError("the model was read with rewards=False, so it serves only for `reach`")
    return model


def _plan(source: Model | Table, policy: Any, options: dict[str, Any]) -> Solution:
    if options.pop("from_samples", False):
        return _plan_from_log(source, policy, options)
    model = as_model(source, options)
    keywords = problem_keywords(options, model)
    for goal in {"reach", "avoid", "until"} & keywords.keys():
        keywords[goal] = ",".join(map(str, id_list(goal, keywords[goal])))
    if isinstance(policy, Solution):
        policy = _choices(policy)
    elif hasattr(policy, "iloc") and set(policy.columns) == set(model.actions.tolist()):
        policy = floats("the policy", policy, [model.states, model.actions])
    if isinstance(policy, str) and policy == "uniform":
        keywords["policy"] = 1 / np.bincount(model._pairs.rows)[model._pairs.rows]
    elif is_path(policy) or is_frame(policy):
        keywords["policy_table"] = add_table(keywords, "the policy table", policy)
    elif policy is not None:
        keywords["policy"] = _by_pair(policy, model, "horizon" in keywords).ravel()
    with showing_progress(keywords) as keywords:
        return Solution._of(model, _native.plan(model._compiled, keywords))


def _plan_from_log(log: Table, policy: Any, options: dict[str, Any]) -> Solution:
    for name in ["regularizer", "uncertainty"]:
        if options.pop(name, None) is not None:
            raise UsageError(f"planning from a log takes no {name}")
    if isinstance(options.get("successors"), Model):
        options["successors"] = options["successors"].to_dict()
    keywords = reading_keywords(options)
    if isinstance(policy, str) and policy == "uniform":
        keywords["uniform"] = True
    elif policy is not None:
        keywords["policy_table"] = add_table(keywords, "the policy table", _choices(policy))
    path = add_table(keywords, "the log", log)
    with showing_progress(keywords) as keywords:
        return Solution._of(None, _native.plan_from_log(path, keywords))


def _choices(policy: Any) -> Table:
    """A table of ids, which suits any model that has them. An array's ids are its indices."""
    if isinstance(policy, Solution):
        return {name: column for name, column in policy.to_dict().items() if name not in ("value", "guaranteed")}
    if is_path(policy) or is_frame(policy):
        return policy
    if np.ndim(policy) == 1:
        return {"state": range(len(policy)), "action": policy}
    table = floats("the policy", policy)
    if table.ndim != 2:
        raise InputError(f"the policy has the shape {table.shape}, but it must be states × actions")
    states, actions = np.nonzero(table)
    return {"state": states, "action": actions, "probability": table[states, actions]}


def _by_pair(policy: Any, model: Model, has_horizon: bool) -> Floats:
    pairs = model._pairs
    if np.ndim(policy) == 1:
        actions = np.asarray(policy, dtype=object)
        policy = actions[:, None] == model.actions.astype(object)
        for state, action, is_known, allowed in zip(model.states, actions, policy.any(axis=1), model.allowed):
            if allowed.any() and not is_known:
                raise InputError(f"state {state}, action {action}: the model has no such action")
    table = floats("the policy", policy)
    # The terminal states at the end need no rows. They may have been added to an environment's own.
    fits = table.ndim in (2, 3 if has_horizon else 2) and table.size > 0 and table.shape[-1] == pairs.shape[1]
    if not (fits and pairs.rows[-1] < table.shape[-2] <= pairs.shape[0]):
        raise InputError(f"the policy has the shape {np.shape(policy)}, but it must be {pairs.shape}")
    allowed = model.allowed[: table.shape[-2]]
    for *_, row, column in np.argwhere((table != 0) & ~allowed & allowed.any(axis=1, keepdims=True))[:1]:
        raise InputError(f"state {model.states[row]}, action {model.actions[column]}: the state lacks this action")
    return pairs.gather(table)
