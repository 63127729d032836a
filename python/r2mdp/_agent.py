"""A trained network."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _native
from ._environments import Environment, Spaces, as_features, task_keywords
from ._errors import InputError, UsageError
from ._options import Floats, Path
from ._pictures import svg_or_none, temporary_file

_PICKLE_VERSION = 1


class Agent:
    """A q-network, from `train` or `Agent.load`. A notebook shows its learning curve."""

    history: dict[str, Floats]
    """The columns of the learning curve, with a row for each validation. A loaded agent has none."""
    _network: _native.Network
    _spaces: Spaces | None

    def __init__(self) -> None:
        raise TypeError("get an agent from r2mdp.train or Agent.load")

    @classmethod
    def _of(cls, network: _native.Network, spaces: Spaces | None, history: dict[str, Floats]) -> Agent:
        agent = cls.__new__(cls)
        agent._network, agent._spaces, agent.history = network, spaces, history
        return agent

    @classmethod
    def load(cls, path: Path, environment: Environment | None = None) -> Agent:
        """Reads the file that `save`, the library or the command wrote.

        The file does not hold the spaces. Give the environment, unless its observations are arrays and its actions
        count from 0.
        """
        return cls._of(_native.Network.load(path), environment and task_keywords(environment)[1], {})

    def save(self, path: Path) -> None:
        """Writes the network as a safetensors file, which the library reads too."""
        self._network.save(path)

    def q_values(self, observation: Any) -> Floats:
        """Each action's q-value at one observation."""
        return self._network.q_values((self._spaces.features if self._spaces else as_features)(observation))

    def act(self, observation: Any) -> int:
        """The action with the largest q-value."""
        return int(self.q_values(observation).argmax()) + (self._spaces.first_action if self._spaces else 0)

    def plot(self, path: Path) -> None:
        """Draws the learning curve as SVG."""
        lines = []
        for name in ["training", "validation"]:
            points = zip(self.history.get("steps", []), self.history.get(f"{name}_return", []))
            if line := [(step, earned) for step, earned in points if np.isfinite(earned)]:
                lines.append((name, line))
        if not lines:
            raise UsageError("the agent has no learning curve")
        _native.draw_history(path, lines)

    def _repr_svg_(self) -> str | None:
        return svg_or_none(self.plot)

    def __repr__(self) -> str:
        steps, returns = (self.history.get(name, np.empty(0)) for name in ["steps", "validation_return"])
        trained = f" after {steps[-1]:,.0f} steps" if len(steps) else ""
        best = f", best validation return {np.nanmax(returns):.4g}" if np.isfinite(returns).any() else ""
        return f"<Agent{trained}{best}>"

    def __eq__(self, other: object) -> bool:
        """Two agents are equal if they have the same network."""
        return isinstance(other, Agent) and self._network == other._network

    def __getstate__(self) -> tuple[Any, ...]:
        spaces = self._spaces and (self._spaces.observation_space, self._spaces.action_space)
        with temporary_file("agent.safetensors") as path:
            self.save(path)
            return _PICKLE_VERSION, path.read_bytes(), spaces, self.history

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] != _PICKLE_VERSION:
            raise InputError("the agent was pickled by a later version of r2mdp")
        _, stored, spaces, self.history = state
        with temporary_file("agent.safetensors") as path:
            path.write_bytes(stored)
            self._network, self._spaces = _native.Network.load(path), spaces and Spaces(*spaces)
