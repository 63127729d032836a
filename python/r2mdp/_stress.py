"""Playing a policy, with the usual physics or with changed ones."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._agent import Agent
from ._environments import Environment, are_numbers, as_numbers, mapping, task_keywords
from ._errors import InputError, UsageError
from ._options import Floats, Path, TaskOptions, check_names
from ._pictures import temporary_file
from ._progress import showing_progress
from ._solution import Solution
from ._tables import to_pandas

if TYPE_CHECKING:
    from typing_extensions import Unpack

_NOISES = ("action_noise", "observation_noise")


@dataclass(frozen=True, eq=False, repr=False)
class Stressed:
    """The returns of a stress test. Each array has one axis for each parameter. A notebook shows a picture."""

    vary: dict[str, NDArray[Any]]
    mean_return: Floats
    standard_error: Floats
    least_return: Floats
    _svg: str | None

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """The columns of a table with a row for each combination of the parameters."""
        columns = dict(zip(self.vary, np.meshgrid(*self.vary.values(), indexing="ij")))
        columns |= {name: getattr(self, name) for name in ["mean_return", "standard_error", "least_return"]}
        return {name: column.ravel() for name, column in columns.items()}

    def to_frame(self) -> Any:
        """The same table as a pandas frame."""
        return to_pandas(self.to_dict())

    def plot(self, path: Path) -> None:
        """Writes SVG: a line for one parameter, or a heat map for two."""
        if self._svg is None or not os.fspath(path).lower().endswith(".svg"):
            raise UsageError("a plot needs one or two varied numbers, and a name that ends in .svg")
        _native.write_whole(path, self._svg.encode())

    def _repr_svg_(self) -> str | None:
        return self._svg

    def __repr__(self) -> str:
        mean, worst = self.mean_return.mean(), self.mean_return.min()
        return f"<Stressed over {' × '.join(self.vary) or 'nothing'}: mean {mean:.4g}, worst mean {worst:.4g}>"


def play(
    policy: Agent | Solution,
    environment: Environment,
    episodes: int = 100,
    seed: int = 0,
    **options: Unpack[TaskOptions],
) -> Floats:
    """Returns each episode's total reward. The environment is given as for `train`.

    `time_limit` cuts off the episodes of a Gymnasium environment that has no limit of its own, or a longer one.
    """
    check_names("play", options, TaskOptions)
    player, given = _prepare(policy, environment, {}, dict(options))
    with showing_progress(given | {"episodes": episodes, "seed": seed}) as keywords:
        return _native.play(player, keywords)


def stress(
    policy: Agent | Solution,
    environment: Environment,
    vary: Mapping[str, Iterable[Any]],
    *,
    episodes: int = 10,
    seed: int = 0,
    shock_at: int = 0,
    **options: Unpack[TaskOptions],
) -> Stressed:
    """Plays the policy at every combination of the parameters' values, from the same seed.

    A Gymnasium environment's parameters are keywords of `gymnasium.make`, or of your function that makes it.
    `action_noise` can be varied in any environment, and `observation_noise` wherever the features have bounds.
    With `shock_at`, a built-in task keeps its usual physics for that many steps.
    """
    check_names("stress", options, TaskOptions)
    axes = {name: _listed(name, values) for name, values in mapping("vary", vary).items()}
    if isinstance(policy, Solution) and "observation_noise" in axes:
        raise UsageError("a table's states have no features for `observation_noise`")
    varied = {name: values for name, values in axes.items() if name not in _NOISES}
    player, given = _prepare(policy, environment, varied, dict(options))
    given |= {"vary": [(name, as_numbers(values)) for name, values in axes.items()], "shock_at": shock_at}
    with temporary_file("stress.svg") as path, showing_progress(given) as keywords:
        picture = path if len(axes) in (1, 2) and all(map(are_numbers, axes.values())) else None
        returns = _native.stress(player, keywords | {"episodes": episodes, "seed": seed, "picture": picture})
        svg = picture.read_text(encoding="utf-8") if picture else None
    arrays = {name: np.array(it) if are_numbers(it) else np.fromiter(it, object) for name, it in axes.items()}
    shape = [len(values) for values in axes.values()]
    return Stressed(arrays, _svg=svg, **{name: column.reshape(shape) for name, column in returns.items()})


def _listed(name: str, values: Any) -> list[Any]:
    listed = list(values) if np.iterable(values) and not isinstance(values, str) else None
    if listed is None or (name in _NOISES and not are_numbers(listed)):
        raise UsageError(f"vary needs a list of values for {name}, not {values!r}")
    return listed


def _prepare(
    policy: Agent | Solution, environment: Environment, varied: Mapping[str, list[Any]], options: dict[str, Any]
) -> tuple[_native.Network | list[list[float]], dict[str, Any]]:
    """The policy and the keywords, as the compiled part takes them."""
    is_tabular = not isinstance(policy, Agent)
    if is_tabular and not (isinstance(policy, Solution) and policy.policy_by_step is None):
        raise UsageError("the policy must be an Agent, or a Solution with no horizon")
    time_limit = options.get("time_limit")
    task, spaces = task_keywords(
        environment, options.get("physics"), varied, is_tabular=is_tabular, must_end=time_limit is None
    )
    if spaces and time_limit is not None:
        if not isinstance(time_limit, Integral) or int(options.pop("time_limit")) < 1:
            raise UsageError(f"time_limit must be a whole number of at least 1, not {time_limit!r}")
        task["description"] = (*task["description"][:2], time_limit)
    if isinstance(policy, Agent):
        return policy._network, options | task
    assert spaces is not None
    states, actions = spaces.first_state + np.arange(spaces.states), spaces.first_action + np.arange(spaces.actions)
    # Any further states must be the ends that were added to the environment's own.
    has_same_states = (
        policy.states[: len(states)].tolist() == states.tolist() and not policy.policy[len(states) :].any()
    )
    if not has_same_states or policy.actions.tolist() != actions.tolist():
        raise InputError(
            f"the policy is not for the environment, whose states are the numbers {states[0]} to {states[-1]}, "
            f"and whose actions are {actions[0]} to {actions[-1]}"
        )
    # Under other physics, an episode may go on from a state that is terminal in the model.
    table = policy.policy[: len(states)]
    return np.where(table.any(axis=1, keepdims=True), table, 1 / len(actions)).tolist(), options | task
