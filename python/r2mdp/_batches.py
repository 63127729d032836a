"""Greedy steps and worst cases on whole batches, for a training loop of your own."""

from typing import Any, Literal, NamedTuple

import numpy as np

from . import _native
from ._arrays import floats
from ._errors import InputError
from ._model import Model
from ._options import Floats
from ._plug_ins import Regularizer, UncertaintySet
from ._problem import problem_keywords


class Greedy(NamedTuple):
    """Each state's value, and its policy."""

    value: Any
    policy: Any


class WorstCase(NamedTuple):
    """Each row's least mean, and the probabilities that give it."""

    value: Any
    probabilities: Any


def greedy(
    q: Any,
    regularizer: Regularizer | None = None,
    uncertainty: UncertaintySet | None = None,
    *,
    rect: Literal["sa", "s"] | None = None,
) -> Greedy:
    """The best policy for the q-values along the last axis, and its value. A q-value of −∞ masks its action.

    Nature changes the action within the `uncertainty` set, so this is a robust target for DQN:

        target = reward + discount * ~done * r2mdp.greedy(next_q, uncertainty=r2mdp.Contamination(0.1)).value

    A PyTorch tensor gives tensors on the same device, which carry no gradient.
    """
    numbers = _to_numpy("q", q)
    _check("q", numbers, numbers < np.inf, "finite, or −∞")
    _check("the largest of q", numbers.max(axis=-1), (numbers > -np.inf).any(axis=-1), "finite")
    # One step at discount 0, in a model that has a state for each row, is the greedy step.
    actions = numbers.shape[-1]
    states, starts = numbers.size // actions, np.arange(numbers.size + 1, dtype=np.uint32)
    indices = [starts[:0], starts, starts[:-1] // np.uint32(actions)]
    rows = [np.ones(numbers.size), numbers.flatten(), np.empty(0)]
    model = Model._of(_native.Model.from_rows(states, actions, indices, rows, {}), actions)
    perturb = None if uncertainty is None else "actions"
    options = {"regularizer": regularizer, "uncertainty": uncertainty, "perturb": perturb, "rect": rect}
    results = _native.plan(model._compiled, problem_keywords(options, model) | {"discount": 0, "horizon": 1})
    policy = model._spread(results["policy"], 0).reshape(numbers.shape)
    return Greedy(_like(q, results["values"].reshape(numbers.shape[:-1])), _like(q, policy))


def worst_case(
    values: Any, uncertainty: UncertaintySet, nominal: Any = None, *, support: Literal["nominal", "all"] | None = None
) -> WorstCase:
    """The least mean of the `values` along the last axis, over the set around the `nominal` probabilities.

    Those are equal by default, as suits the targets of several sampled next states. With `support="all"`, nature
    may use an entry whose nominal probability is 0. A PyTorch tensor gives tensors, which carry no gradient.
    """
    numbers = _to_numpy("values", values)
    _check("values", numbers, np.isfinite(numbers), "finite")
    width = numbers.shape[-1]
    weights = np.full(width, 1 / width) if nominal is None else _to_numpy("nominal", nominal)
    if weights.shape not in (numbers.shape, (width,)):
        raise InputError(f"nominal has the shape {weights.shape}, but the values have {numbers.shape}")
    _check("nominal", weights, weights >= 0, "at least 0")
    keywords = problem_keywords({"uncertainty": uncertainty, "support": support}, None)
    rows = {"nominal": np.broadcast_to(weights, numbers.shape).ravel(), "values": numbers.ravel()}
    worst = _native.worst_case(width, keywords | rows).reshape(numbers.shape)
    return WorstCase(_like(values, (worst * numbers).sum(axis=-1)), _like(values, worst))


def _to_numpy(name: str, array: Any) -> Floats:
    numbers = floats(name, array)
    if numbers.ndim == 0 or numbers.size == 0:
        raise InputError(f"{name} has the shape {numbers.shape}, but it needs an axis and an entry")
    return numbers


def _check(name: str, numbers: Floats, is_valid: Any, expected: str) -> None:
    if not is_valid.all():
        place = tuple(np.argwhere(~is_valid)[0].tolist())
        raise InputError(f"{name} is {numbers[place]} at {place}, but it must be {expected}")


def _like(given: Any, result: Floats) -> Any:
    if not hasattr(given, "detach"):
        return result
    return (given if given.is_floating_point() else given.float()).new_tensor(result)
