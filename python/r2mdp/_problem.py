"""From a regularizer and a set, as objects or as functions, to the keywords that the compiled part takes."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._arrays import floats, is_sparse
from ._errors import InputError, UsageError
from ._model import Model
from ._options import Floats
from ._plug_ins import Ball, Contamination, Context, Cvar, Divergence, Kl, Shannon, Tsallis, Wasserstein
from ._tables import reading_keywords


def problem_keywords(options: Mapping[str, Any], model: Model | None) -> dict[str, Any]:
    keywords = {name: value for name, value in options.items() if value is not None}
    if "temperature" in keywords and not isinstance(keywords.get("regularizer", ""), str):
        raise UsageError("`temperature` goes with a regularizer's name; an object or a function has its own")
    for name, describe in [("regularizer", regularizer_keywords), ("uncertainty", set_keywords)]:
        described = describe(keywords.pop(name), model) if name in keywords else {}
        if twice := described.keys() & keywords.keys():
            raise UsageError(f"`{name}` already gives `{min(twice)}`")
        keywords |= described
    return reading_keywords(keywords)


def regularizer_keywords(regularizer: Any, model: Model | None) -> dict[str, Any]:
    match regularizer:
        case str():
            return {"regularizer": regularizer}
        case Kl(temperature, reference) if reference is not None:
            return {"kl_reference": (temperature, _reference(reference, _needed(model, "a reference policy")))}
        case Shannon(temperature) | Kl(temperature) | Tsallis(temperature):
            return {"regularizer": type(regularizer).__name__.lower(), "temperature": temperature}
    penalty = _method(regularizer, "penalty", "regularizer")
    functions = {"penalty": penalty, "greedy": getattr(regularizer, "greedy", None)}
    if not any(map(_wants_context, functions.values())):
        return functions
    return {name: it and _with_context(it, model) for name, it in functions.items()} | {"wants_context": True}


def set_keywords(uncertainty: Any, model: Model | None) -> dict[str, Any]:
    match uncertainty:
        case str():
            return {"set": uncertainty}
        case Ball(norm, _) if not str(norm).lower().startswith("l"):
            raise UsageError(f'the norm of a ball is "l1", "l2", "linf" or "lp:P", not {norm!r}')
        case Divergence(kind, _) if kind not in ("kl", "chi2"):
            raise UsageError(f'a divergence is "kl" or "chi2", not {kind!r}')
        case Ball(name, radius) | Divergence(name, radius):
            return {"set": name} | _radius(radius, model)
        case Contamination(radius) | Cvar(radius):
            return {"set": type(uncertainty).__name__.lower()} | _radius(radius, model)
        case Wasserstein(radius, distances):
            return {"wasserstein": (radius, _near(distances, _needed(model, "a Wasserstein ball"))), "set": None}
    return {
        "set": None,
        "own_set": _method(uncertainty, "worst_case", "uncertainty"),
        "excess": getattr(uncertainty, "excess", None),
        "contains_nominal": getattr(uncertainty, "contains_nominal", False),
    }


def _method(plug_in: Any, name: str, keyword: str) -> Callable[..., Any]:
    method = getattr(plug_in, name, plug_in)
    if isinstance(plug_in, type) or not callable(method):
        raise UsageError(f"{keyword} must be a built-in one, a function, or an object with `{name}`, not {plug_in!r}")
    return method


def _needed(model: Model | None, what: str) -> Model:
    if model is None:
        raise UsageError(f"{what} needs a model, and here there is none")
    return model


def _wants_context(function: Any) -> bool:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return False
    return sum(it.default is it.empty and it.kind <= it.POSITIONAL_OR_KEYWORD for it in parameters) >= 2


def _with_context(function: Callable[..., Any], model: Model | None) -> Callable[..., Any]:
    wants_context = _wants_context(function)

    def call(numbers: Floats, state: int | None, ids: list[int], observation: Floats) -> Any:
        if not wants_context:
            return function(numbers)
        actions = np.array(ids) if model is None or state is None else model._pairs.columns_of(state)
        return function(numbers, Context(state, actions, observation))

    return call


def _reference(reference: Any, model: Model) -> list[float]:
    """Each state's reference is limited to the actions that it has."""
    pairs, ids = model._pairs, [model.states, model.actions]
    reference = floats("the reference", reference, ids[1:] if getattr(reference, "ndim", 2) == 1 else ids)
    if reference.shape not in (pairs.shape, pairs.shape[1:]):
        raise InputError(f"the reference has the shape {reference.shape}, but it must be {pairs.shape}")
    weights = pairs.gather(np.broadcast_to(reference, pairs.shape))
    sums = np.bincount(pairs.rows, weights)[pairs.rows]
    return (weights / np.where(sums > 0, sums, 1)).tolist()


def _radius(radius: Any, model: Model | None) -> dict[str, Any]:
    radii = floats("the radius", radius, [model.states, model.actions] if model and hasattr(radius, "iloc") else ())
    if radii.ndim == 0:
        return {"transition_radius": float(radii)}
    model = _needed(model, "an array of radii")
    pairs = model._pairs
    if radii.shape == pairs.shape:
        ids = {"idstate": model.states[pairs.rows], "idaction": model.actions[pairs.columns]}
        return {"radii": ids | {"transition_radius": pairs.gather(radii)}}
    if radii.shape != pairs.shape[:1]:
        raise InputError(f"the radii have the shape {radii.shape}, but it must be {pairs.shape[:1]} or {pairs.shape}")
    rows = np.unique(pairs.rows)
    return {"radii": {"idstate": model.states[rows], "transition_radius": radii[rows]}}


def _near(distances: Any, model: Model) -> list[list[tuple[int, float]]]:
    distances = distances.tocsr() if is_sparse(distances) else floats("distances", distances, [model.states] * 2)
    if distances.shape != (len(model.states),) * 2:
        raise InputError(f"the distances have the shape {distances.shape}, but there are {len(model.states)} states")
    if not is_sparse(distances):
        return [[(int(to), row[to]) for to in np.flatnonzero(row != np.inf)] for row in distances]
    entries = list(zip(distances.indices.tolist(), distances.data.tolist()))
    return [entries[first:end] for first, end in zip(distances.indptr, distances.indptr[1:])]
