"""The model, and the ways to make one."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import compressed_rows
from ._environments import make
from ._errors import InputError, UsageError, warn
from ._options import ArrayOptions, Floats, Path, ReadOptions, Table, check_names
from ._pairs import Pairs, id_array
from ._tables import add_table, is_frame, reading_keywords, to_pandas

if TYPE_CHECKING:
    from typing_extensions import Unpack

_PICKLE_VERSION = 1


class Model:
    """A finite Markov decision process. Make one with `from_arrays`, `from_frame`, `from_gymnasium` or `read`.

    A result has a row for each of the `states`, and a column for each of the `actions`. A state may lack some
    actions, and a state that has none is terminal.
    """

    _compiled: _native.Model
    _numbered_actions: int | None
    _has_rewards: bool

    def __init__(self) -> None:
        raise TypeError("make a model with Model.from_arrays, from_frame, from_gymnasium or read")

    @classmethod
    def _of(cls, compiled: _native.Model, numbered_actions: int | None = None, has_rewards: bool = True) -> Model:
        model = cls.__new__(cls)
        model._compiled, model._numbered_actions, model._has_rewards = compiled, numbered_actions, has_rewards
        return model

    @classmethod
    def from_arrays(
        cls,
        P: Any,
        R: Any,
        *,
        axes: Literal["states-first", "actions-first", "actions-last"] | None = None,
        s_indices: ArrayLike | None = None,
        a_indices: ArrayLike | None = None,
        **options: Unpack[ArrayOptions],
    ) -> Model:
        """Copies a model from NumPy or SciPy.

        `P` is states × actions × states, unless `axes` gives another order. It may also be a dense or sparse
        matrix with one row for each pair, in which row s·actions + a is that of state s and action a, unless
        `s_indices` and `a_indices` list the pairs. Or it is a list of one sparse matrix for each action.

        `R` has a reward for each state, for each pair, or for each entry of `P`. A row of zeros in `P`, or a
        reward of −∞, marks an action that the state lacks.
        """
        check_names("from_arrays", options, ArrayOptions)
        rows = compressed_rows(P, R, axes, s_indices, a_indices)
        if options.get("zero_rows") == "end" and not len(rows.numbers[1]):
            raise UsageError('zero_rows="end" needs rewards by state or by pair')
        return cls._of(_native.Model.from_rows(*rows, reading_keywords(options)), rows.actions)

    @classmethod
    def from_frame(cls, frame: Table, **options: Unpack[ReadOptions]) -> Model:
        """Reads a pandas or polars frame, or a dictionary of columns, with one row for each transition.

        The columns are found as a file's are, such as `state`, `action`, `next_state`, `probability` and `reward`.
        For other names, give `column={"next": "destination"}`.
        """
        if not is_frame(frame):
            raise UsageError(f"from_frame takes a frame or a dictionary of columns, not {type(frame).__name__}")
        return cls.read(frame, **options)

    @classmethod
    def from_gymnasium(cls, environment: Any, **options: Unpack[ArrayOptions]) -> Model:
        """Reads the table `P` of an environment such as FrozenLake or Taxi, or of its id, and where episodes start.

        Nothing is earned after a step that terminates. For that, terminal states may be added after the
        environment's own. The time limit and any wrappers are no part of the table.
        """
        if isinstance(environment, str):
            environment = make(environment, {})
        inner = getattr(environment, "unwrapped", environment)
        if not isinstance(getattr(inner, "P", None), dict):
            raise UsageError(f"{inner} has no table `P` of its transitions; `learn` and `train` need none")
        if getattr(inner, "fickle_passenger", False):
            warn("Taxi's table does not have the fickle passenger, so this model lacks it")
        rows = [
            (state, action, *outcome)
            for state, actions in inner.P.items()
            for action, outcomes in actions.items()
            for outcome in outcomes
        ]
        names = ["state", "action", "probability", "next_state", "reward", "done"]
        keywords: dict[str, Any] = {"start": getattr(inner, "initial_state_distrib", None), **options}
        return cls.read(dict(zip(names, zip(*rows), strict=True)), **keywords)

    @classmethod
    def read(cls, path: Path | Table, **options: Unpack[ReadOptions]) -> Model:
        """Reads a CSV, NumPy, UMB, DRN or PRISM file, or makes a built-in model such as "maze" or "mars-rover:0.1".

        `rewards` names one of a model checker's reward structures. With `rewards=False` the file need have none,
        and the model then serves only for `reach`.
        """
        keywords = reading_keywords(options)
        compiled = _native.Model.read(add_table(keywords, "the frame", path), keywords)
        return cls._of(compiled, has_rewards=options.get("rewards") is not False)

    @cached_property
    def states(self) -> NDArray[Any]:
        """The id of each state."""
        return id_array(self._compiled.state_ids())

    @property
    def actions(self) -> NDArray[Any]:
        """The id of each action that any state has."""
        return self._pairs.actions

    @property
    def allowed(self) -> NDArray[np.bool_]:
        """Whether each state has each action."""
        return self._spread(np.ones(len(self._pairs.rows)), 0) > 0

    @property
    def start(self) -> Floats | None:
        """The probability of starting in each state, if the source or `start` gave one."""
        return self._compiled.initial()

    @property
    def labels(self) -> dict[str, NDArray[Any]]:
        """The ids of the states that have each of a model checker's labels."""
        return {label: self.states[states] for label, states in self._compiled.labels().items()}

    @property
    def has_costs(self) -> bool:
        """Whether the rewards are costs. Values are then costs too."""
        return self._compiled.has_costs()

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """The columns of a table with one row for each nominal transition."""
        steps = self._compiled.transitions()
        return {
            "state": self.states[self._pairs.rows[steps["pair"]]],
            "action": self.actions[self._pairs.columns[steps["pair"]]],
            "next_state": self.states[steps["next_state"]],
            "probability": steps["probability"],
            "cost" if self.has_costs else "reward": steps["reward"],
        }

    def to_frame(self) -> Any:
        """The same table as a pandas frame."""
        return to_pandas(self.to_dict())

    def write(self, path: Path) -> None:
        """Writes CSV, or the format that `.npz`, `.umb` or `.drn` stands for. It warns of what that cannot hold."""
        self._compiled.write(path)

    @cached_property
    def _pairs(self) -> Pairs:
        return Pairs(self._compiled, self._numbered_actions)

    def _spread(self, by_pair: Floats, missing: float) -> Floats:
        """Turns the last axis into states × actions."""
        states, pairs, _ = self._compiled.sizes()
        if states * (self._numbered_actions or 0) == pairs:
            return by_pair.reshape(*by_pair.shape[:-1], states, -1)
        table = np.full(by_pair.shape[:-1] + self._pairs.shape, missing, dtype=np.float64)
        table[..., self._pairs.rows, self._pairs.columns] = by_pair
        return table

    def __repr__(self) -> str:
        states, pairs, transitions = self._compiled.sizes()
        costs = ", with costs" if self.has_costs else ""
        return f"<Model of {states:,} states, {pairs:,} pairs and {transitions:,} transitions{costs}>"

    def __getstate__(self) -> tuple[Any, ...]:
        return _PICKLE_VERSION, self._compiled.to_bytes(), self._numbered_actions, self._has_rewards

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] != _PICKLE_VERSION:
            raise InputError("the model was pickled by a later version of r2mdp")
        _, stored, self._numbered_actions, self._has_rewards = state
        self._compiled = _native.Model.from_bytes(stored)
