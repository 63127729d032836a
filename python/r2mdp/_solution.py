"""The result of planning or of q-learning."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import UsageError
from ._model import Model
from ._options import Floats, Path
from ._pictures import svg_or_none
from ._tables import to_pandas


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Values and a policy. With a horizon, they are those of the first step. A notebook shows them as a picture."""

    model: Model | None
    """The model that was solved, or a log's estimate of it. Q-learning in an environment has none."""
    values: Floats
    """Each state's value, which is a cost if the model has costs."""
    method: str
    _by_pair: dict[str, Floats]
    error_bound: float | None = None
    """A proved bound on the error of every value, or of the `gain`."""
    residual: float | None = None
    iterations: int | None = None
    gain: float | None = None
    """With `average`, the reward for each step. The values are then relative ones."""
    values_by_step: Floats | None = None
    occupancy: Floats | None = None
    """With `occupancy=True`, each state's discounted visits."""
    worst_case: Model | None = None
    """With `worst_case=True`, the model in the set under which the policy earns these values."""
    guaranteed: Floats | None = None
    """From a log, what the policy earns at least in each state, if the `assumptions` hold."""
    assumptions: list[str] = field(default_factory=list)
    _first_ids: tuple[int, int] = (0, 0)

    @classmethod
    def _of(cls, model: Model | None, results: dict[str, Any]) -> Solution:
        by_pair = {name: results.pop(name, None) for name in ["policy", "nominal_q", "robust_q"]}
        if horizon := results.pop("horizon", None):
            results["values_by_step"] = results["values"].reshape(horizon, -1)
            by_pair["policy_by_step"] = by_pair["policy"].reshape(horizon, -1)
            results["values"], by_pair["policy"] = results["values_by_step"][0], by_pair["policy_by_step"][0]
        if results.get("worst_case") and model:
            results["worst_case"] = Model._of(results["worst_case"], model._numbered_actions)
        compiled = results.pop("model", None)
        return cls(model or (compiled and Model._of(compiled)), _by_pair=by_pair, **results)

    def _spread(self, name: str, missing: float) -> Any:
        """Each array is made when it is first needed, because states × actions can be far more than the pairs."""
        by_pair = self._by_pair.get(name)
        if by_pair is None or self.model is None:
            return by_pair if by_pair is None else by_pair.reshape(len(self.values), -1)
        return self.model._spread(by_pair, missing)

    @cached_property
    def policy(self) -> Floats:
        """The probability of each action in each state. A terminal state's row is all 0."""
        return self._spread("policy", 0)

    @cached_property
    def policy_by_step(self) -> Floats | None:
        """With a horizon, an array of steps × states × actions."""
        return self._spread("policy_by_step", 0)

    @cached_property
    def nominal_q(self) -> Floats | None:
        """With `q_values=True`, each r + γ·⟨P, v⟩ under the model's own probabilities. A missing action has NaN."""
        return self._spread("nominal_q", np.nan)

    @cached_property
    def robust_q(self) -> Floats | None:
        """With `q_values=True`, or from q-learning, the q-values after nature's choice."""
        return self._spread("robust_q", np.nan)

    @property
    def states(self) -> NDArray[Any]:
        """The id of each row."""
        return self.model.states if self.model else np.arange(len(self.values)) + self._first_ids[0]

    @property
    def actions(self) -> NDArray[Any]:
        """The id of each column."""
        return self.model.actions if self.model else np.arange(self.policy.shape[1]) + self._first_ids[1]

    @property
    def start_value(self) -> float | None:
        """The mean value of the start states, if the model has any."""
        return self._start_mean(self.values)

    @property
    def start_guaranteed(self) -> float | None:
        """From a log, the mean of the start states' `guaranteed` values."""
        return self._start_mean(self.guaranteed)

    def _start_mean(self, values: Floats | None) -> float | None:
        start = self.model.start if self.model else None
        return None if start is None or values is None else float(start[start > 0] @ values[start > 0])

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """The columns of a table with a row for each action that is taken, which `evaluate` reads as a policy.

        A terminal state has no row. With a horizon, the table has a column `step`.
        """
        is_finite = self.policy_by_step is not None
        policies = self.policy[None] if self.policy_by_step is None else self.policy_by_step
        values = self.values[None] if self.values_by_step is None else self.values_by_step
        steps, rows, columns = np.nonzero(policies)
        return {
            **({"step": steps} if is_finite else {}),
            "state": self.states[rows],
            "action": self.actions[columns],
            "probability": policies[steps, rows, columns],
            "value": values[steps, rows],
            **({} if self.guaranteed is None else {"guaranteed": self.guaranteed[rows]}),
        }

    def to_frame(self) -> Any:
        """The same table as a pandas frame."""
        return to_pandas(self.to_dict())

    def plot(self, path: Path) -> None:
        """Draws the values and the policy as SVG: a heat map with arrows for a grid, and otherwise bars."""
        if self.model is None:
            raise UsageError("a picture needs a model, and an environment gives none")
        self.model._compiled.draw(path, self._by_pair["policy"].tolist(), self.values.tolist(), {})

    def _repr_svg_(self) -> str | None:
        return svg_or_none(self.plot)

    def __repr__(self) -> str:
        parts = [f"{len(self.values):,} states by {self.method}"]
        parts += [
            f"{name} {it:.7g}"
            for name, it in [("gain", self.gain), ("start value", self.start_value)]
            if it is not None
        ]
        parts += [f"values from {self.values.min():.7g} to {self.values.max():.7g}"]
        parts += ["no error bound" if self.error_bound is None else f"error bound {self.error_bound:.2g}"]
        return f"<Solution of {', '.join(parts)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}
