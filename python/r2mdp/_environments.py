"""Gymnasium's environments, in the form that the compiled part steps."""

import copy
import math
import weakref
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from ._errors import InputError, UsageError, warn
from ._options import Floats

# A built-in task's name, Gymnasium's id, an environment, or a function that makes one.
Environment: TypeAlias = Any

_BUILT_IN_TASKS = ("cartpole", "cart-pole", "acrobot", "mountaincar", "mountain-car")
# Spaces give a huge bound where they mean that there is none.
_MAX_BOUND = 1e30
# The longest episode that is played without `time_limit`.
_MAX_STEPS = 100_000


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
        self.first_state = int(observation_space.start) if isinstance(observation_space, spaces.Discrete) else 0
        self.ranges: list[tuple[float, float] | None]
        self.features: Callable[[Any], Floats]
        self._firsts, self._sizes = _discrete_parts(observation_space)
        if is_tabular and not self._sizes:
            raise UsageError(
                f"a table needs discrete observations, and these are {observation_space}; `train` fits a network"
            )
        if is_tabular:
            self.states, self.features, self.ranges = math.prod(self._sizes), self._number, [None]
        elif isinstance(observation_space, spaces.Box):
            bounds = zip(observation_space.low.ravel().tolist(), observation_space.high.ravel().tolist())
            self.ranges = [(low, high) if -_MAX_BOUND < low < high < _MAX_BOUND else None for low, high in bounds]
            self.features = as_features
        elif observation_space.is_np_flattenable:
            self.ranges = [None] * spaces.flatdim(observation_space)
            self.features, self._flatten = self._flattened, spaces.flatten
        else:
            raise UsageError(f"a network needs observations of one size, and these are {observation_space}")

    def check_same(self, environment: Any, parameters: Mapping[str, float]) -> None:
        """The bounds of a box may follow the physics, but nothing may change what a number means."""
        has_same_states = _discrete_parts(environment.observation_space) == (self._firsts, self._sizes)
        if not has_same_states or environment.action_space != self.action_space:
            raise InputError(f"the environment's spaces change with {', '.join(parameters) or 'each instance'}")

    def _flattened(self, observation: Any) -> Floats:
        if self._sizes:
            self._number(observation)  # Gymnasium would wrap an observation that is out of range.
        return as_features(self._flatten(self.observation_space, observation))

    def _number(self, observation: Any) -> Floats:
        number, parts = 0, np.ravel(observation).tolist()
        for part, first, size in zip(parts, self._firsts, self._sizes):
            if len(parts) != len(self._sizes) or part not in range(first, first + size):
                raise InputError(f"the observation {observation} is not in {self.observation_space}")
            number = number * size + part - first
        return np.array([number], dtype=np.float64)


def as_features(observation: Any) -> Floats:
    return np.asarray(observation, dtype=np.float64).ravel()


def _discrete_parts(space: Any) -> tuple[list[int], list[int]]:
    """The first value and the size of each part. Both are empty unless every part is discrete."""
    from gymnasium import spaces

    if isinstance(space, spaces.MultiDiscrete):
        return space.start.ravel().tolist(), space.nvec.ravel().tolist()
    parts: Any = space.spaces if isinstance(space, spaces.Tuple) else [space]
    if not all(isinstance(part, spaces.Discrete) for part in parts):
        return [], []
    return [int(part.start) for part in parts], [int(part.n) for part in parts]


class _Instance:
    def __init__(self, environment: Any, spaces: Spaces, max_steps: float) -> None:
        self._environment, self._spaces, self._max_steps, self._steps = environment, spaces, max_steps, 0
        weakref.finalize(self, environment.close)

    def reset(self, seed: int) -> Floats:
        self._steps = 0
        return self._spaces.features(_answer("reset", self._environment.reset(seed=seed), 2)[0])

    def step(self, action: int) -> tuple[Floats, float, bool, bool]:
        self._steps += 1
        if self._steps > self._max_steps:
            raise UsageError(f"an episode has passed {self._max_steps:,} steps: give `time_limit`")
        answer = self._environment.step(action + self._spaces.first_action)
        observation, reward, terminated, truncated, _ = _answer("step", answer, 5)
        return self._spaces.features(observation), float(reward), bool(terminated), bool(truncated)


def _answer(method: str, answer: Any, length: int) -> tuple[Any, ...]:
    if not isinstance(answer, tuple) or len(answer) != length:
        raise InputError(f"`{method}` must return a tuple of {length}, as in Gymnasium, and it returned {answer!r}")
    return answer


def make(environment: Environment, parameters: Mapping[str, Any]) -> Any:
    if isinstance(environment, str):
        import gymnasium

        try:
            return gymnasium.make(environment, **parameters)
        except gymnasium.error.UnregisteredEnv as cause:
            raise UsageError(str(cause)) from None
    made = environment(**parameters) if callable(environment) else environment
    if not hasattr(made, "observation_space"):
        raise UsageError(f"give a task's name, a Gymnasium environment or a function that makes one, not {made!r}")
    if callable(environment):
        return made
    if parameters:
        raise UsageError(f"to change {min(parameters)}, give a function that takes it and makes the environment")
    return copy.deepcopy(environment)


def _unwrapped(environment: Any) -> Any:
    return getattr(environment, "unwrapped", environment)


def _warn_of_lost_changes(original: Any, copied: Any) -> None:
    """Box2D's and MuJoCo's environments are copied by calling their constructors again."""
    before, after = (getattr(_unwrapped(it), "__dict__", {}) for it in (original, copied))
    settings = [name for name, it in after.items() if np.isscalar(it) and np.isscalar(before.get(name))]
    if lost := [name for name in settings if repr(before[name]) != repr(after[name])]:
        warn(f"a copy of the environment has another {', '.join(lost)}; give a function that makes it as you want it")


def mapping(name: str, given: Any) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise UsageError(f"{name} must be a dictionary with the parameters' names as its keys, not {given!r}")
    return dict(given or {})


def as_numbers(values: Sequence[Any]) -> list[float]:
    """The library's parameters are floats. Where the values are not numbers, their positions stand for them."""
    return [float(it) for it in (values if are_numbers(values) else range(len(values)))]


def are_numbers(values: Sequence[Any]) -> bool:
    return all(isinstance(value, Real | np.bool_) for value in values)


def task_keywords(
    environment: Environment,
    physics: Any = None,
    varied: Mapping[str, Sequence[Any]] | None = None,
    *,
    is_tabular: bool = False,
    must_end: bool = False,
) -> tuple[dict[str, Any], Spaces | None]:
    """`varied` has the values that the library will set. A first instance shows the spaces, unless it is built in."""
    physics, varied = mapping("physics", physics), varied or {}
    if twice := physics.keys() & varied.keys():
        raise UsageError(f"{min(twice)} is varied, so `physics` cannot fix it")
    if is_built_in(environment):
        if is_tabular:
            raise UsageError(f"a table needs discrete observations, and {environment} has none; `train` fits a network")
        for name in [name for name, values in varied.items() if not are_numbers(values)][:1]:
            raise UsageError(f"the values of {name} must be numbers")
        return {"task": environment.lower(), "physics": physics}, None
    listed = {name: [value] for name, value in physics.items()} | dict(varied)
    originals = {name: dict(zip(as_numbers(values), values)) for name, values in listed.items()}
    first = make(environment, {name: values[0] for name, values in listed.items() if len(values)})
    first.close()
    if not (callable(environment) or isinstance(environment, str)):
        _warn_of_lost_changes(environment, first)
    spaces = Spaces(first.observation_space, first.action_space, is_tabular)
    time_limit = getattr(getattr(first, "spec", None), "max_episode_steps", None)
    max_steps = math.inf
    if must_end:
        # Each instance then truncates by itself, because its limit may follow the parameters.
        max_steps, time_limit = max(_MAX_STEPS, time_limit or 0), None

    def instance(parameters: Mapping[str, float]) -> _Instance:
        made = make(environment, {name: originals[name].get(it, it) for name, it in parameters.items()})
        if _unwrapped(made) is _unwrapped(first):
            raise UsageError("the function must make a new environment each time, because several run side by side")
        spaces.check_same(made, parameters)
        return _Instance(made, spaces, max_steps)

    numbers = {name: as_numbers([value])[0] for name, value in physics.items()}
    return {"make": instance, "description": (spaces.actions, spaces.ranges, time_limit), "physics": numbers}, spaces
