"""Playing a policy, with the usual physics or with changed ones."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._agent import Agent
from ._environments import Environment, task_keywords
from ._errors import InputError, UsageError
from ._options import Floats, Path, TaskOptions
from ._pictures import temporary_file
from ._problem import check_names
from ._progress import showing_progress
from ._solution import Solution
from ._tables import to_pandas

if TYPE_CHECKING:
    from typing_extensions import Unpack

_NOISES = ("action_noise", "observation_noise")


@dataclass(frozen=True, eq=False, repr=False)
class Stressed:
    """The returns of a stress test. Each array has one axis for each parameter. A notebook shows a picture."""

    vary: dict[str, Floats]
    mean_return: Floats
    standard_error: Floats
    least_return: Floats
    _svg: str | None

    def to_dict(self) -> dict[str, Floats]:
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
            raise UsageError("a plot needs one or two varied parameters, and a name that ends in .svg")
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
    """Returns each episode's total reward. The environment is given as for `train`."""
    check_names("play", options, TaskOptions)
    player, task = _prepare(policy, environment, options.get("physics") or {})
    with showing_progress({"episodes": episodes, "seed": seed, **options} | task) as keywords:
        return _native.play(player, keywords)


def stress(
    policy: Agent | Solution,
    environment: Environment,
    vary: Mapping[str, Iterable[float]],
    *,
    episodes: int = 20,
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
    axes = {name: np.array(list(values), dtype=np.float64) for name, values in vary.items()}
    if isinstance(policy, Solution) and "observation_noise" in axes:
        raise UsageError("a table's states have no features for `observation_noise`")
    firsts = {name: float(values[0]) for name, values in axes.items() if len(values) and name not in _NOISES}
    player, task = _prepare(policy, environment, {**(options.get("physics") or {}), **firsts})
    given = {"vary": [(name, values.tolist()) for name, values in axes.items()], "shock_at": shock_at, **options}
    with temporary_file("stress.svg") as path, showing_progress(given | task) as keywords:
        picture = path if len(axes) in (1, 2) else None
        returns = _native.stress(player, keywords | {"episodes": episodes, "seed": seed, "picture": picture})
        svg = picture.read_text(encoding="utf-8") if picture else None
    shape = [len(values) for values in axes.values()]
    return Stressed(axes, _svg=svg, **{name: column.reshape(shape) for name, column in returns.items()})


def _prepare(
    policy: Agent | Solution, environment: Environment, parameters: Mapping[str, float]
) -> tuple[_native.Network | list[list[float]], dict[str, Any]]:
    if isinstance(policy, Agent):
        return policy._network, task_keywords(environment, parameters)[0]
    if not isinstance(policy, Solution) or policy.policy_by_step is not None:
        raise UsageError("the policy must be an Agent, or a Solution with no horizon")
    task, spaces = task_keywords(environment, parameters, is_tabular=True)
    states, actions = (spaces.states, spaces.actions) if spaces else (0, 0)
    if policy.states[:states].tolist() != list(range(states)) or policy.actions.tolist() != list(range(actions)):
        raise InputError(f"the policy is not for the environment's {states} states and {actions} actions")
    # Under other physics, an episode may go on from a state that is terminal in the model.
    table = policy.policy[:states]
    return np.where(table.any(axis=1, keepdims=True), table, 1 / actions).tolist(), task
