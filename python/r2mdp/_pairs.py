"""The library has one number for each pair. Users see arrays of states × actions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._options import Floats, Id


def id_array(ids: list[Id]) -> NDArray[Any]:
    """It is read-only, because the model hands out the same one each time."""
    array = np.array(ids, dtype=object if any(isinstance(it, str) for it in ids) else np.int64)
    array.flags.writeable = False
    return array


class Pairs:
    """Each pair's row and column. The columns are the numbered actions in order, and then the named ones."""

    def __init__(self, model: _native.Model, numbered_actions: int | None) -> None:
        """With `numbered_actions`, even an action that no state has keeps its column."""
        states, pairs, _ = model.sizes()
        if numbered_actions and states * numbered_actions == pairs:
            self.actions = id_array(list(range(numbered_actions)))
            self.rows = np.arange(states).repeat(numbered_actions)
            self.columns = np.tile(self.actions, states)
        else:
            found = model.pairs()
            numbers = sorted({it for it in found["ids"] if isinstance(it, int)} | set(range(numbered_actions or 0)))
            self.actions = id_array([*numbers, *(it for it in found["ids"] if isinstance(it, str))])
            columns = {action: column for column, action in enumerate(self.actions.tolist())}
            self.rows = found["states"]
            self.columns = np.array([columns[action] for action in found["ids"]])[found["actions"]]
        self.shape = (states, len(self.actions))

    def gather(self, table: Floats) -> Floats:
        return table[..., self.rows, self.columns]

    def columns_of(self, state: int) -> NDArray[np.int64]:
        first, end = np.searchsorted(self.rows, [state, state + 1])
        return self.columns[first:end].copy()
