"""Frames go to the library as CSV, so that they are read exactly as files are."""

import csv
import io
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._errors import InputError, UsageError
from ._options import Id, Path, States, Table


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def is_frame(source: object) -> bool:
    return isinstance(source, Mapping) or hasattr(source, "columns")


def by_state(entries: Any, column: str) -> Table:
    """A pandas series, or a dictionary from states to single entries, as a table. Anything else stays as it is."""
    is_series = hasattr(entries, "iloc") and entries.ndim == 1
    if is_series or (isinstance(entries, Mapping) and all(map(np.isscalar, entries.values()))):
        return {"state": list(entries.keys()), column: [entry for _, entry in entries.items()]}
    return entries


def add_table(keywords: dict[str, Any], name: str, table: Table) -> Path:
    """Returns the path by which the library finds the table. Messages call a frame by the `name`."""
    if is_path(table):
        return table
    keywords.setdefault("tables", {})[name] = _to_csv(name, table).encode()
    return name


def _to_csv(name: str, frame: Table) -> str:
    if hasattr(frame, "write_csv"):
        return frame.write_csv()
    if is_frame(frame) and hasattr(frame, "to_csv"):
        return frame.to_csv(index=any(name is not None for name in frame.index.names))
    if not isinstance(frame, Mapping):
        raise UsageError(f"{name} must be a path, a frame or a dictionary of columns, not {type(frame).__name__}")
    try:
        rows = list(zip(*frame.values(), strict=True))
    except (TypeError, ValueError):
        raise InputError(f"{name}: the columns must be lists of one length") from None
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(frame), *rows])
    return text.getvalue()


def id_list(name: str, states: States) -> list[Id]:
    ids = np.asarray(states if np.ndim(states) or not isinstance(states, set) else list(states), dtype=object).ravel()
    if any(isinstance(state, bool) for state in ids):
        raise UsageError(f"{name} takes ids and not a mask; `numpy.flatnonzero` gives them")
    return list(ids)


def reading_keywords(options: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the options, with those that say how to read in the form that the compiled part takes."""
    keywords = {name: value for name, value in options.items() if value is not None}
    if "terminal" in keywords:
        keywords["terminal"] = [str(state) for state in id_list("terminal", keywords["terminal"])]
    if keywords.get("rewards") is False:
        keywords["ignores_rewards"] = not keywords.pop("rewards")
    start = by_state(keywords.get("start"), "probability")
    if is_path(start) or is_frame(start):
        keywords["start"] = start
    elif start is not None and np.ndim(start) == 0:
        keywords["start"] = str(start)
    elif start is not None:
        keywords["start"] = {"state": range(len(start)), "probability": list(start)}
    for name in ["start", "reward_file", "radii", "weights", "successors"]:
        if name in keywords:
            keywords[name] = add_table(keywords, f"the {name.removesuffix('_file')} table", keywords[name])
    return keywords


def to_pandas(columns: dict[str, Any]) -> Any:
    import pandas

    return pandas.DataFrame(columns)
