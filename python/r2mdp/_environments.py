"""Gymnasium's environments, in the form that the compiled part steps."""

import copy
import math
import weakref
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ._errors import InputError, UsageError
from ._options import Floats

# A built-in task's name, Gymnasium's id, an environment, or a function that makes one.
Environment: TypeAlias = Any

_BUILT_IN_TASKS = ("cartpole", "cart-pole", "acrobot", "mountaincar", "mountain-car")
# Spaces give a huge bound where they mean that there is none.
_MAX_BOUND = 1e30


def is_built_in(environment: Environment) -> bool:
    return isinstance(environment, str) and environment.lower() in _BUILT_IN_TASKS


class Spaces:
    """Turns an environment's observations into features, and the learner's actions into its own."""

    def __init__(self, observation_space: Any, action_space: Any, is_tabular: bool = False) -> None:
        from gymnasium import spaces

        if not isinstance(action_space, spaces.Discrete):
            raise UsageError(f"the actions must be Discrete, and this environment's are {action_space}")
        self.observation_space, self.action_space = observation_space, action_space
        self.actions, self.first_action = int(action_space.n), int(action_space.start)
        self.ranges: list[tuple[float, float] | None]
        self.features: Callable[[Any], Floats]
        if is_tabular:
            self._firsts, self._sizes = _discrete_parts(observation_space)
            self.states, self.features, self.ranges = math.prod(self._sizes), self._number, [None]
        elif isinstance(observation_space, spaces.Box):
            bounds = zip(observation_space.low.ravel().tolist(), observation_space.high.ravel().tolist())
            self.ranges = [(low, high) if -_MAX_BOUND < low < high < _MAX_BOUND else None for low, high in bounds]
            self.features = as_features
        elif observation_space.is_np_flattenable:
            self.ranges = [None] * spaces.flatdim(observation_space)
            self.features = lambda observation: as_features(spaces.flatten(observation_space, observation))
        else:
            raise UsageError(f"a network needs observations of one size, and these are {observation_space}")

    def _number(self, observation: Any) -> Floats:
        number = 0
        for part, first, size in zip(np.ravel(observation).tolist(), self._firsts, self._sizes, strict=True):
            if not first <= part < first + size:
                raise InputError(f"the observation {observation} is not in {self.observation_space}")
            number = number * size + part - first
        return np.array([number], dtype=np.float64)


def as_features(observation: Any) -> Floats:
    return np.asarray(observation, dtype=np.float64).ravel()


def _discrete_parts(space: Any) -> tuple[list[int], list[int]]:
    from gymnasium import spaces

    if isinstance(space, spaces.MultiDiscrete):
        return space.start.ravel().tolist(), space.nvec.ravel().tolist()
    parts: Any = space.spaces if isinstance(space, spaces.Tuple) else [space]
    if not all(isinstance(part, spaces.Discrete) for part in parts):
        raise UsageError(f"a table needs discrete observations, and these are {space}; `train` fits a network")
    return [int(part.start) for part in parts], [int(part.n) for part in parts]


class _Instance:
    def __init__(self, environment: Any, spaces: Spaces) -> None:
        self._environment, self._spaces = environment, spaces
        weakref.finalize(self, environment.close)

    def reset(self, seed: int) -> Floats:
        return self._spaces.features(self._environment.reset(seed=seed)[0])

    def step(self, action: int) -> tuple[Floats, float, bool, bool]:
        observation, reward, terminated, truncated, _ = self._environment.step(action + self._spaces.first_action)
        return self._spaces.features(observation), float(reward), bool(terminated), bool(truncated)


def _make(environment: Environment, parameters: Mapping[str, Any]) -> Any:
    if isinstance(environment, str):
        import gymnasium

        return gymnasium.make(environment, **parameters)
    if callable(environment):
        return environment(**parameters)
    if not hasattr(environment, "observation_space"):
        raise UsageError(
            f"give a task's name, a Gymnasium environment or a function that makes one, not {environment!r}"
        )
    if parameters:
        raise UsageError(f"to change {min(parameters)}, give a function that takes it and makes the environment")
    return copy.deepcopy(environment)


def task_keywords(
    environment: Environment, parameters: Mapping[str, float], is_tabular: bool = False
) -> tuple[dict[str, Any], Spaces | None]:
    """A first instance is made with the `parameters`, to learn its spaces. A built-in task has none."""
    if is_built_in(environment):
        if is_tabular:
            raise UsageError(f"a table needs discrete observations, and {environment} has none; `train` fits a network")
        return {"task": environment.lower()}, None
    first = _make(environment, parameters)
    first.close()
    spaces = Spaces(first.observation_space, first.action_space, is_tabular)
    return {
        "make": lambda parameters: _Instance(_make(environment, parameters), spaces),
        "description": (spaces.actions, spaces.ranges, getattr(first.spec, "max_episode_steps", None)),
    }, spaces
