"""From dense or sparse arrays of any layout to compressed rows, with one row for each pair."""

import reprlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError, UsageError
from ._options import Floats

# How each layout is transposed to states × actions × states.
_AXES = {
    "states-first": ((0, 1, 2), "states × actions × states"),
    "actions-first": ((1, 0, 2), "actions × states × states"),
    "actions-last": ((0, 2, 1), "states × states × actions"),
}
_MAX_INDEX = 2**32 - 2


class Rows(NamedTuple):
    states: int
    actions: int
    indices: list[NDArray[np.uint32]]
    numbers: list[Floats]


def is_sparse(matrix: object) -> bool:
    return hasattr(matrix, "tocsr")


def floats(name: str, array: Any, ids: Sequence[NDArray[Any]] = ()) -> Floats:
    """The labels of a pandas object are matched with the `ids` of each axis, which count from 0 by default."""
    if hasattr(array, "detach"):
        array = array.detach().cpu().double().numpy()
    elif hasattr(array, "iloc"):
        array = _by_label(name, array, ids)
    try:
        numbers = np.asarray(array)
        if numbers.dtype.kind in "biufO" and not np.ma.is_masked(array):
            return numbers.astype(np.float64, copy=False)
    except (TypeError, ValueError) as cause:
        raise InputError(f"{name} is no array of numbers: {cause}") from None
    raise InputError(f"{name} must have real numbers, with none masked, and it has {numbers.dtype}")


def _by_label(name: str, array: Any, ids: Sequence[NDArray[Any]]) -> Any:
    for axis, labels in enumerate(array.axes):
        expected = ids[axis].tolist() if axis < len(ids) else list(range(len(labels)))
        if len(labels) != len(expected) or set(labels) != set(expected):
            raise InputError(
                f"the labels of {name} are {reprlib.repr(list(labels))}, and not {reprlib.repr(expected)}; "
                "to go by position, give its `to_numpy()`"
            )
        array = array.reindex(expected) if axis == 0 else array.reindex(columns=expected)
    return array


def compressed_rows(P: Any, R: Any, axes: str | None, s_indices: Any, a_indices: Any) -> Rows:
    if (axes or "states-first") not in _AXES:
        raise UsageError(f"axes: `{axes}` is not one of {', '.join(_AXES)}")
    matrix, given_shape = _as_matrix("P", P, axes)
    rows, states = matrix.shape
    if s_indices is None and a_indices is None:
        pairs, actions = np.empty(0, np.uint32), rows // states
        if rows % states:
            raise InputError(
                f"P has {rows} rows, which is not one for each action of its {states} states; "
                "if states lack actions, give s_indices and a_indices"
            )
    else:
        listed = [_listed(name, it, rows) for name, it in [("s_indices", s_indices), ("a_indices", a_indices)]]
        pairs, actions = np.stack(listed, axis=1).ravel(), int(listed[1].max()) + 1

    if is_sparse(matrix):
        starts, columns, probabilities = matrix.indptr, matrix.indices[: matrix.nnz], matrix.data[: matrix.nnz]
    else:
        is_listed = matrix != 0
        starts = np.concatenate([[0], is_listed.sum(axis=1).cumsum()])
        columns, probabilities = np.nonzero(is_listed)[1], matrix[is_listed]

    by_pair, by_transition = np.empty(0), np.empty(0)
    R = R if is_sparse(R) or _is_sparse_list(R) else floats("R", R)
    shape = (len(R), *R[0].shape) if _is_sparse_list(R) else R.shape
    if shape == given_shape:
        row_of_entry = np.repeat(np.arange(rows), np.diff(starts))
        by_transition = floats("R", _as_matrix("R", R, axes)[0][row_of_entry, columns])
    else:
        by_pair = _pair_rewards(R.toarray() if is_sparse(R) else R, given_shape, (states, actions), pairs)
    numbers = [floats("P", probabilities), by_pair, by_transition]
    indices = [pairs, _indices(starts), _indices(columns)]
    return Rows(states, actions, indices, [np.require(it.ravel(), np.float64, ["C", "A"]) for it in numbers])


def _is_sparse_list(matrices: Any) -> bool:
    is_list = isinstance(matrices, list | tuple) or (isinstance(matrices, np.ndarray) and matrices.ndim == 1)
    return is_list and len(matrices) > 0 and all(map(is_sparse, matrices))


def _as_matrix(name: str, array: Any, axes: str | None) -> tuple[Any, tuple[int, ...]]:
    """The array with one row for each pair, and the shape that it had."""
    if _is_sparse_list(array):
        from scipy.sparse import vstack

        states, actions = array[0].shape[0], len(array)
        if axes not in (None, "actions-first") or any(it.shape != (states, states) for it in array):
            raise InputError(f"as a list, {name} must have one matrix of states × states for each action")
        by_state = np.arange(actions * states).reshape(actions, states).T.ravel()
        return vstack(list(array), format="csr")[by_state], (actions, states, states)
    array = array if is_sparse(array) else floats(name, array)
    order, layout = _AXES[axes or "states-first"]
    if array.ndim == 2 and 0 not in array.shape:
        if axes is not None:
            raise UsageError(f"{name} is a matrix with one row for each pair, so it takes no axes")
        return array.tocsr() if is_sparse(array) else array, array.shape
    if array.ndim != 3 or is_sparse(array) or 0 in array.shape or array.shape[order[0]] != array.shape[order[2]]:
        raise InputError(
            f"{name} has the shape {array.shape}, but it must be {layout}, or a matrix with one row for each pair; "
            'for another order, give axes="actions-first" or axes="actions-last"'
        )
    return array.transpose(order).reshape(-1, array.shape[order[2]]), array.shape


def _pair_rewards(R: Any, shape_of_p: tuple[int, ...], sizes: tuple[int, int], pairs: NDArray[np.uint32]) -> Floats:
    (states, actions), R = sizes, floats("R", R)
    by_row = [(len(pairs) // 2,)] if len(pairs) else [sizes, (states * actions,)]
    if R.shape in by_row:
        return R
    if R.shape == (states,) and not len(pairs):
        return R.repeat(actions)
    allowed = ", ".join(map(str, by_row if len(pairs) else [*by_row, (states,)]))
    raise InputError(f"R has the shape {R.shape}, but it must be {allowed}, or P's {shape_of_p}")


def _listed(name: str, indices: Any, rows: int) -> NDArray[np.uint32]:
    indices = np.asarray(indices)
    if indices.shape != (rows,) or indices.dtype.kind not in "iu" or indices.min() < 0:
        raise InputError(f"{name} must have a whole number from 0 up for each of P's {rows} rows")
    return _indices(indices)


def _indices(indices: NDArray[Any]) -> NDArray[np.uint32]:
    if indices.dtype == np.int32:
        # This saves a copy. A negative index becomes a huge one, which the library refuses.
        return np.require(indices, requirements=["C", "A"]).view(np.uint32)
    if indices.size and not 0 <= indices.min() <= indices.max() <= _MAX_INDEX:
        raise InputError(f"an index is not from 0 to {_MAX_INDEX}")
    return indices.astype(np.uint32)
